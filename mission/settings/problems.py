"""What is wrong with a setting, in the same words for a file, a flag and Python."""

import difflib

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from dronetank.mission.errors import InputError
from dronetank.mission.settings.section import Section

Keys = tuple[str, ...]  # a section and its key, or a key at the top

_LEAST_LIKENESS = 0.7  # of two spellings, from 0 to 1; below it a suggestion would mislead
_LIKENESS_WITHOUT_UNIT = 0.85  # "altitude" for altitude_m
_OWN_SECTION_BONUS = 0.1  # its own section wins unless another is clearly nearer


class SettingsError(InputError, ValueError):
    """Also a ValueError, which is what programs catch around `Settings(...)`."""


def is_table(key: object, top: type[Section]) -> bool:
    """Does this key of `top` hold further keys?"""
    field = top.model_fields.get(str(key))
    return key == "columns" or (field is not None and isinstance(field.default, Section))


def place_of(keys: Keys, top: type[Section]) -> str:
    """As a TOML file shows it: `[drone] battery_wh`."""
    return " ".join([f"[{keys[0]}]" if is_table(keys[0], top) else keys[0], *keys[1:]])


def first_problem(error: ValidationError, top: type[Section]) -> tuple[Keys, str]:
    """The key to mend first, and what to do about it."""
    # A misspelt key often causes the other errors.
    first = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
    location = first["loc"] or ("settings",)
    keys = tuple(map(str, location[: 2 if is_table(location[0], top) else 1]))
    return keys, _problem(keys, first, top)


def _problem(keys: Keys, details: ErrorDetails, top: type[Section]) -> str:
    if details["type"] == "extra_forbidden":
        section = keys[0] if len(keys) > 1 else ""
        return f"unknown key. {_suggestion(section, keys[-1], top)}"
    if details["type"] == "value_error":
        return f"{details['msg'].removeprefix('Value error, ')}."
    if len(keys) == 1 and is_table(keys[0], top):
        example = 'preset = "lora"' if keys == ("radio",) else "its keys"
        remedy = f"Write [{keys[0]}] on a line of its own, with {example} below it."
        return f"should be a section. {remedy}"
    wanted = details["msg"].removeprefix("Input ").partition(", unable")[0].partition(", got")[0]
    if keys == ("sorties",):
        wanted = "should be 'auto' or a whole number from 1 to 1000"
    return f"{wanted}, not {details['input']!r:.40}. Correct it."


def _known_keys(top: type[Section]) -> dict[str, list[str]]:
    """By section; "" is the top of the file."""
    known = {"": [key for key in top.model_fields if key != "param_file"]}
    for name, field in top.model_fields.items():
        if isinstance(field.default, Section):
            known[name] = list(type(field.default).model_fields)
    known["drone"].append("param_file")
    return known


def _suggestion(section: str, unknown: str, top: type[Section]) -> str:
    """The nearest known key, from any section."""
    typed = unknown.lower().replace("-", "_")
    known = _known_keys(top)

    def likeness(candidate: tuple[str, str]) -> float:
        home, key = candidate
        ratio = difflib.SequenceMatcher(None, typed, key).ratio()
        lacks_unit = key.startswith(typed + "_")
        bonus = _OWN_SECTION_BONUS * (home == section)
        return max(ratio, _LIKENESS_WITHOUT_UNIT * lacks_unit) + bonus

    best = max(((home, key) for home, keys in known.items() for key in keys), key=likeness)
    home, key = best
    if likeness(best) < _LEAST_LIKENESS:
        return f"Remove it, or use one of {', '.join(known[section])}."
    if home == section or is_table(key, top):
        return f"Did you mean {place_of((key,), top)}?"
    where = f"under [{home}]" if home else "at the top, before any section"
    return f"Did you mean {key}, {where}?"
