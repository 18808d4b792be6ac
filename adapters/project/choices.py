"""Reads dronetank.toml.

It is a settings file with more sections: one named after a command holds that command's flags.
"""

import difflib
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from dronetank.adapters.text_files import read_text
from dronetank.mission.errors import InputError
from dronetank.mission.settings import Settings

PROJECT_FILE = "dronetank.toml"
COMMANDS = ("plan", "upload", "collect", "onboard", "probe", "merge", "fly", "follow")
OWN_SECTIONS = ("project", "renamed", *COMMANDS)  # all else in the file is settings


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Season(_Section):
    """The keys under [project]."""

    visit_every_days: int | None = Field(None, ge=1, le=3650)  # None: as the visits so far


class Fetching(_Section):
    """The keys under [collect], which `onboard` and `probe` use too."""

    fetch: str | None = Field(None, min_length=1)
    wake: str | None = Field(None, min_length=1)
    at_once: int | None = Field(None, ge=1)
    steer: bool = True


class Merging(_Section):
    """The keys under [merge]."""

    drones: list[str] = []  # the project's copies on the drones


SectionT = TypeVar("SectionT", bound=_Section)


class Choices:
    """What the user chose. Raises InputError, with the place, for whatever is wrong."""

    def __init__(self, file: Path) -> None:
        self.file = file
        try:
            self._table = tomllib.loads(read_text(file, "a project's file"))
        except (ValueError, RecursionError) as error:
            remedy = 'Write key = 1.5 or key = "text", with / in paths.'
            raise InputError(f"{file}: not valid TOML: {error}. {remedy}") from error
        self.refuse_unknown("", self._table, [*OWN_SECTIONS, *Settings.model_fields])

    def flags(self, section: str) -> dict[str, Any]:
        """A section's keys, with _ for each dash."""
        given = self._section(section)
        flags = {key.lstrip("-").replace("-", "_"): value for key, value in given.items()}
        if len(flags) < len(given):
            raise InputError(f"{self.file}: [{section}] has a key twice, with - and _. Keep one.")
        return flags

    @property
    def season(self) -> Season:
        return self._checked("project", Season, self.flags("project"))

    @property
    def fetching(self) -> Fetching:
        flags = self.flags("collect")
        others = ("connect", "sysid", "passive", "timeout")  # `collect` reads these itself
        self.refuse_unknown("collect", flags, [*Fetching.model_fields, *others])
        own = {key: value for key, value in flags.items() if key not in others}
        return self._checked("collect", Fetching, own)

    @property
    def drones(self) -> list[str]:
        keys = self.flags("merge")
        if isinstance(keys.get("drones"), str):
            keys["drones"] = [keys["drones"]]
        return self._checked("merge", Merging, keys).drones

    @property
    def renamed(self) -> dict[str, str]:
        """Each former id and the one that came after it, which is empty for a retired sensor."""
        renamed = self._section("renamed")
        for old, new in renamed.items():
            if not isinstance(new, str):
                raise InputError(f'{self.file}: [renamed] {old}: write it as "old id" = "new id".')
        return renamed

    def refuse_unknown(self, section: str, keys: Collection[str], known: Collection[str]) -> None:
        for key in keys:
            if key not in known:
                near = difflib.get_close_matches(key, known, 1)
                remedy = f"Did you mean {near[0]}?" if near else "Remove it."
                place = f"[{section}] {key}" if section else key
                raise InputError(f"{self.file}: {place}: unknown key. {remedy}")

    def _section(self, name: str) -> dict[str, Any]:
        section = self._table.get(name, {})
        if not isinstance(section, dict):
            raise InputError(f"{self.file}: {name}: should be a section. Write [{name}] on a line.")
        return section

    def _checked(self, section: str, kind: type[SectionT], keys: Mapping[str, Any]) -> SectionT:
        self.refuse_unknown(section, keys, kind.model_fields)
        try:
            return kind(**keys)
        except ValidationError as error:
            first = error.errors()[0]
            wanted = first["msg"].removeprefix("Input ")
            place = f"{self.file}: [{section}] {first['loc'][0]}"
            raise InputError(f"{place}: {wanted}, not {first['input']!r:.40}.") from error
