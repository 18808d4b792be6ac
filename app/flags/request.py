"""What flags ask the planner for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from dronetank import api
from dronetank.flags.kept import EXAMPLE_PREFIX, names_a_file
from dronetank.flags.options import parse_numbers
from dronetank.flags.plan_flags import PlanFlags
from dronetank.flags.settings import parameters_from, settings_from
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.errors import InputError
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Site
from dronetank.planning import Sources

_YEARS = range(1971, 2200)  # beyond them it is a slip of the finger
_ONLY_IN_A_PROJECT = (
    "The sensors' rates, capacities and dates of emptying are not used: this plan goes by data_mb. "
    "They count in a project, which `dronetank init` makes."
)


@dataclass(frozen=True)
class Request:
    site: Site
    settings: Settings
    sources: Sources
    folder: Path
    sensors: str  # as the flags name their file
    steer: bool
    assumptions: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    once_written: Callable[[], None] = lambda: None


def parse_date(given: str | date | None) -> date | None:
    """The value of --on."""
    if given is None:
        return None
    try:
        day = given if isinstance(given, date) else date.fromisoformat(given.strip())
        day = date(day.year, day.month, day.day)  # a datetime is a date too
    except ValueError:
        day = date.min
    if day.year not in _YEARS:
        raise InputError(f"--on {given}: write the day as YEAR-MONTH-DAY, such as {date.today()}.")
    return day


def sensors_file(sensors: str) -> Path:
    name = sensors.removeprefix(EXAMPLE_PREFIX)
    return Path(name) if name == sensors else api.example(name)


def _home(text: str) -> Home | Path:
    if names_a_file("home", text):
        return Path(text)
    lat, lon, *amsl_m = parse_numbers(
        text,
        "--home",
        "LAT,LON in decimal degrees, or give a file",
        (2, 3),
    )
    return Home(lat, lon, *amsl_m[:1])  # type: ignore[arg-type]


def sources_from(
    flags: PlanFlags,
    vehicle: VehicleState | None,
    parameters: Mapping[str, float] | None,
) -> Sources:
    homes = [_home(text) for text in flags.home or []]
    return Sources(
        homes or ([vehicle.home] if vehicle else []),
        flags.terrain or [],
        flags.no_fly or [],
        flags.keep_in or [],
        flags.allow_zone or [],
        flags.crs,
        parameters=parameters or {},
        vehicle=replace(vehicle, parameters=parameters or {}) if vehicle else None,
        roads=flags.road or [],
    )


def file_request(sensors: str, flags: PlanFlags, vehicle: VehicleState | None) -> Request:
    """A plan outside any project."""
    if flags.on is not None:
        raise InputError(
            "--on is for a project's own sensors. In a project, leave SENSORS out. "
            "Otherwise make one with `dronetank init SENSORS -o FOLDER`.",
        )
    parameters = parameters_from(flags, vehicle.parameters if vehicle else None)
    sources = sources_from(flags, vehicle, parameters)
    file = sensors_file(sensors)
    if flags.after:
        from dronetank import going_on

        flown = going_on.earlier_plans(
            zip(map(Path, flags.after[::2]), map(Path, flags.after[1::2]), strict=True),
        )
        settings = settings_from(flags, flown[-1].plan, parameters)
        crs = flags.crs or flown[-1].plan.inputs.crs
        listed = api.read_site(file, crs=crs, columns=settings.columns)
        site = going_on.site_after(listed, flown, settings.sensors)
        sources = going_on.inherited(
            replace(sources, crs=crs, as_listed=listed),
            settings,
            flown[-1],
            file.parent,
        )
    else:
        settings = settings_from(flags, None, parameters)
        site = api.read_site(file, crs=sources.crs, columns=settings.columns)
    if any(one.mb_per_day is not None or one.capacity_mb or one.emptied_on for one in site.sensors):
        site = replace(site, notes=(*site.notes, _ONLY_IN_A_PROJECT))
    return Request(
        site,
        settings,
        sources,
        flags.output or Path("out"),
        sensors,
        steer=not flags.no_steer,
    )
