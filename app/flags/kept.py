"""The flags of `plan` as the keys of a file, and back. A new flag needs no change here."""

import dataclasses
import difflib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from dronetank.flags.plan_flags import PlanFlags
from dronetank.mission.errors import InputError

EXAMPLE_PREFIX = "example:"
NOT_KEPT = ("output", "after", "on")  # they say which plan to make, not how

_ADDING = ("no_fly", "allow_zone", "params", "config", "column")
_TYPES = get_type_hints(PlanFlags)
_LENIENT = ConfigDict(coerce_numbers_to_str=True)


def names_a_file(name: str, value: Any) -> bool:
    """Is this value of that flag a path?"""
    if name == "home":
        return Path(value).suffix[1:].isalpha() or Path(value).is_file()
    if name == "sensors":
        return not str(value).startswith(EXAMPLE_PREFIX)
    return isinstance(value, Path)


def keys_of(flags: PlanFlags, path_text: Callable[[Path], str]) -> dict[str, Any]:
    """Those that were given, with each file as `path_text` names it."""

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, list):
            return [plain(name, one) for one in value]
        if names_a_file(name, value):
            return path_text(Path(value))
        is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
        return int(value) if is_whole or (name == "sorties" and value.isdecimal()) else value

    given = {
        field.name: getattr(flags, field.name)
        for field in sorted(dataclasses.fields(flags), key=lambda field: field.name != "sensors")
        if field.name not in NOT_KEPT and getattr(flags, field.name) not in ([], field.default)
    }
    return {name: plain(name, value) for name, value in given.items()}


def flags_of(keys: Mapping[str, Any], root: Path, place: str) -> PlanFlags:
    """Paths start at `root`. `place` comes before a wrong key in the message."""
    given = {}
    for name, value in keys.items():
        if name not in _TYPES or name in NOT_KEPT:
            near = difflib.get_close_matches(name, _TYPES.keys() - NOT_KEPT, 1)
            remedy = f"Did you mean {near[0]}?" if near else "See `dronetank plan --help`."
            raise InputError(f"{place}{name}: not a flag that can be kept. {remedy}")
        if value is not None:
            given[name] = _from_root(name, _typed(name, value, place), root)
    return PlanFlags(**given)


def as_typed(keys: Mapping[str, Any]) -> str:
    """
    >>> as_typed({"wind": "4,270", "no_fly": ["a.kml", "b.kml"], "no_steer": True})
    '--wind 4,270 --no-fly a.kml --no-fly b.kml --no-steer'
    """
    words = []
    for name, value in keys.items():
        for one in value if isinstance(value, list) else [value]:
            words += ["--" + name.replace("_", "-"), *([] if one is True else [str(one)])]
    return " ".join(words)


def _typed(name: str, value: Any, place: str) -> Any:
    kind = _TYPES[name]
    repeatable = any(get_origin(part) is list for part in get_args(kind))
    value = _as_text(value, numbers_too=name in ("home", "wind"))
    if repeatable and not isinstance(value, list):
        value = [value]
    if isinstance(value, bool) and kind is not bool:
        raise InputError(f"{place}{name}: takes a value, not {str(value).lower()}.")
    try:
        return TypeAdapter(kind, config=_LENIENT).validate_python(value)
    except ValidationError as error:
        wanted = error.errors()[0]["msg"].removeprefix("Input ").partition(", unable")[0]
        raise InputError(f"{place}{name}: {wanted}, not {value!r:.40}.") from error


def _as_text(value: Any, numbers_too: bool) -> Any:
    """With `numbers_too`, [47.2, 8.9] is "47.2,8.9"."""
    if not isinstance(value, list | tuple):
        return str(value) if isinstance(value, Path) else value
    if numbers_too and value and all(isinstance(part, int | float) for part in value):
        return ",".join(map(str, value))
    return [_as_text(part, numbers_too) for part in value]


def _from_root(name: str, value: Any, root: Path) -> Any:
    if isinstance(value, list):
        return [_from_root(name, one, root) for one in value]
    if not names_a_file(name, value):
        return value
    path = root / Path(value).expanduser()
    return path if isinstance(value, Path) else str(path)


def combined(layers: Sequence[PlanFlags]) -> PlanFlags:
    """A later flag replaces an earlier one, but zones and the like add up."""
    given: dict[str, Any] = {}
    for flags in layers:
        for field in dataclasses.fields(flags):
            if (value := getattr(flags, field.name)) not in ([], field.default):
                adds = field.name in _ADDING
                given[field.name] = _once([*given.get(field.name, []), *value]) if adds else value
    return PlanFlags(**given)


def _once(values: list[Any]) -> list[Any]:
    return list(dict.fromkeys(values))
