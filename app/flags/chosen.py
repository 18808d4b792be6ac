"""What dronetank.toml chooses for a plan, and the season that goes with it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from dronetank.adapters.files import write_atomically
from dronetank.adapters.geodata.sensors import read_site
from dronetank.adapters.project.folder import ProjectFolder
from dronetank.adapters.status.page import render_status
from dronetank.adapters.status.tables import status_csv
from dronetank.adapters.store.settings_file import Table, layered_keys
from dronetank.flags.kept import EXAMPLE_PREFIX, flags_of
from dronetank.flags.plan_flags import PlanFlags
from dronetank.flags.settings import laid_over, parameters_from
from dronetank.mission.errors import InputError
from dronetank.mission.season.status import Status, status_of
from dronetank.mission.settings import Settings
from dronetank.season import Season, read_season


@dataclass(frozen=True)
class Chosen:
    sensors: str  # their file
    flags: PlanFlags
    settings: Settings
    keys: Table  # of the settings, as a base for more flags
    parameters: Mapping[str, float] | None


def read_chosen(project: ProjectFolder) -> Chosen:
    """The files under `config` come first, then the file's own settings, and then [plan]."""
    place = f"{project.file}: [plan] "
    flags = flags_of(project.choices.flags("plan"), project.root, place)
    if flags.sensors is None or flags.sensors.startswith(EXAMPLE_PREFIX):
        raise InputError(
            f'{place}names no file of sensors. Add a line such as sensors = "sensors.csv".',
        )
    parameters = parameters_from(flags)
    try:
        settings, keys = laid_over(
            {},
            replace(flags, config=[*(flags.config or []), project.file]),
            parameters,
        )
    except InputError as error:
        if str(error).startswith("--"):
            raise InputError(place + str(error).removeprefix("--")) from error
        raise
    _refuse_twice_given(project, keys)
    if Path(flags.sensors).resolve() == project.status_table.resolve():
        raise InputError(
            f"{place}sensors: `dronetank status` would write over that file. Give it another name.",
        )
    if not settings.conventions.is_real:
        raise InputError(
            f"{project.file}: the paper's model has no bytes, so it cannot have a project.",
        )
    return Chosen(flags.sensors, flags, settings, keys, parameters)


def _refuse_twice_given(project: ProjectFolder, keys: Table) -> None:
    """A line that the same file overrules would be edited in vain."""
    for section, own in layered_keys({}, [project.file]).items():
        is_table = isinstance(own, dict)
        for key, value in own.items() if is_table else [(section, own)]:
            used = (keys.get(section, {}) if is_table else keys).get(key)
            if section != "navigation" and used != value and str(used) != str(value):
                place = f"[{section}] {key}" if is_table else key
                raise InputError(
                    f"{project.file}: {place}: a line under [plan] overrules it. Keep only one.",
                )


def season_of(project: ProjectFolder, chosen: Chosen, on: date | None) -> Season:
    site = read_site(chosen.sensors, crs=chosen.flags.crs, columns=chosen.settings.columns)
    settings = chosen.settings
    return read_season(project, site, settings.sensors.data_mb, settings.radio, on)


def publish_status(project: ProjectFolder, on: date | None) -> tuple[Status, bool]:
    """The status, and whether its page and its CSV could be written."""
    season = season_of(project, read_chosen(project), on)
    status = status_of(
        season.ledger,
        season.on,
        len(season.site.sensors),
        [*season.warnings, *season.notes],
    )
    try:
        write_atomically(project.status_table, status_csv(status))
        write_atomically(
            project.status_page,
            render_status(project.root.resolve().name, status, season.ledger),
        )
    except InputError as error:  # the answer is worth having without them
        return replace(status, notes=[*status.notes, str(error)]), False
    return status, True
