"""Writes a calibration as a commented settings file, and keeps what the user had put in that file."""

import itertools
import json
import re
import shutil
import textwrap
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dronetank.adapters.files import write_atomically
from dronetank.adapters.text_files import read_text
from dronetank.mission.errors import InputError
from dronetank.mission.flying.calibration.result import Calibration

_WIDTH = 110
# One curve: none of its keys may outlive the others.
_POWER_KEYS = {"hover_power_w", "hover_time_min", "cruise_saving_percent", "cruise_airspeed_m_s"}
_POWER_KEYS |= {"fast_extra_percent", "fastest_flown_m_s"}
_KEPT = "# Kept from the earlier file."


class Written(NamedTuple):
    """The files of a calibration."""

    settings: Path
    plot: Path
    earlier: Path | None  # where the file that was replaced is now


def check_name(file: Path) -> None:
    """Refuse before any work is done, and before a log is written over."""
    if file.suffix.lower() != ".toml" or file.is_dir():
        raise InputError(f"{file}: the settings need a file whose name ends in .toml, such as drone.toml.")


def write_calibration(calibration: Calibration, file: Path, plot_svg: str) -> Written:
    """An earlier file is set aside, and those of its keys that were not measured now are carried over."""
    check_name(file)
    old_text = read_text(file, "a TOML settings file") if file.exists() else ""
    try:
        text = _text(calibration, _unmeasured(tomllib.loads(old_text), calibration.table))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{file}: exists, and is no settings file ({error}). Name another with -o.") from error
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{file}: cannot write ({error.strerror}). Choose a folder you can write to.") from error
    plot, earlier = file.with_name(f"{file.stem}-fit.svg"), None
    write_atomically(plot, plot_svg)
    if old_text.strip() and old_text != text:
        names = (file.with_name(f"{file.stem}-old-{number}.toml") for number in itertools.count(1))
        earlier = next(name for name in names if not name.exists())
        try:
            shutil.copyfile(file, earlier)  # byte for byte, whatever its encoding
        except OSError as error:
            raise InputError(f"{earlier}: cannot keep the earlier file there ({error.strerror}).") from error
    write_atomically(file, text)
    return Written(file, plot, earlier)


def _unmeasured(old: dict[str, Any], new: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """The old keys by section, with "" for the top of the file."""
    kept = {"": {key: value for key, value in old.items() if not isinstance(value, dict)}}
    for section, keys in old.items():
        if isinstance(keys, dict):
            measured = set(new.get(section, ()))
            measured |= _POWER_KEYS if "hover_power_w" in measured else set()
            kept[section] = {key: value for key, value in keys.items() if key not in measured}
    return kept


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else "?" for letter in text.replace("±", "+/-"))
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)


def _lines(values: Mapping[str, Any]) -> list[str]:
    """JSON spells numbers and strings as TOML does."""
    if any(isinstance(value, dict) for value in values.values()):
        raise ValueError("it has a table within a table")
    return [f"{_key(key)} = {json.dumps(value, ensure_ascii=False, allow_nan=False)}" for key, value in values.items()]


def _text(calibration: Calibration, kept: Mapping[str, Mapping[str, Any]]) -> str:
    names = "; ".join(flight.name for flight in calibration.flights)
    lines = _comment(f"Measured by `dronetank calibrate` on {names}. Use it with --config.")
    lines += _comment("Each +/- is two standard deviations of the fit. Calibrate again when the load changes.")
    for warning in calibration.warnings:
        lines += _comment(f"WARNING: {warning}")
    if kept[""]:
        lines += ["", _KEPT, *_lines(kept[""])]
    for section in dict.fromkeys([*(finding.section for finding in calibration.findings), *filter(None, kept)]):
        lines += ["", f"[{_key(section)}]"]
        own = kept.get(section, {})
        for finding in (finding for finding in calibration.findings if finding.section == section):
            lines += _comment(f"{finding.topic}: {finding.text}")
            lines += _comment(f"To pin it down: {finding.advice}") if finding.advice else []
            examples = {key: value for key, value in finding.examples.items() if key not in own}
            lines += [*_lines(finding.values), *(f"# {line}" for line in _lines(examples)), ""]
        lines += [_KEPT, *_lines(own)] if own else []
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).rstrip() + "\n"
