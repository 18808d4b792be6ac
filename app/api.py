"""The functions behind `import dronetank`. Each does what its command does, with the same errors."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from dronetank.adapters.geodata.sensors import read_site
from dronetank.adapters.report.page import render_report
from dronetank.adapters.store.folder import write_plan
from dronetank.adapters.store.parameters import read_parameters
from dronetank.adapters.store.plan_file import load_plan
from dronetank.adapters.store.settings_file import layered_settings, load_settings
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.plan import Plan
from dronetank.mission.progress import Event
from dronetank.mission.scores import Replay
from dronetank.mission.settings import Settings
from dronetank.mission.site import Site
from dronetank.planning import Sources, as_list, plan_from

__all__ = ["example", "export", "fly", "follow", "plan", "read_site", "replay"]

EXAMPLE_PREFIX = "example:"

_EXAMPLES = ("creek", "river", "paper")


def example(name: str = "river") -> Path:
    """The file of a made-up site that ships with DroneTank: "creek", "river" or "paper"."""
    from importlib.resources import files

    if name not in _EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose one of {', '.join(_EXAMPLES)}.")
    return Path(str(files("dronetank.examples") / f"{name}.geojson"))


def plan(
    site: Any,
    settings: Settings | Mapping[str, Any] | str | Path | None = None,
    *,
    homes: Any = (),
    terrain: Sequence[str | Path] | str | Path | None = None,
    no_fly: Any = (),
    keep_in: Any = (),
    allow_zones: Sequence[str] | str = (),
    road: Any = (),
    after: Sequence[Any] | None = None,
    params: Sequence[str | Path] | str | Path | None = None,
    connect: str | None = None,
    sysid: int | None = None,
    steer: bool = True,
    crs: str | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Plan:
    """Plan the flights and the schedule. The keywords are the flags of `dronetank plan`.

    `site` is a Site, a file or a GeoDataFrame, and `settings` may be a TOML file or its keys.
    `homes`, `no_fly`, `keep_in` and `road` each take a file, a GeoDataFrame or a list of them, and
    a home may also be a (latitude, longitude). `after` is a plan's folder followed by its logs, or
    a list of such. `on_progress` gets the share done, from 0 to 1.
    """
    given = _as_settings(settings)
    launch_points = as_list(homes)
    vehicle = None if connect is None else ask_vehicle(connect, sysid, not launch_points)
    parameters = dict(vehicle.parameters) if vehicle else {}
    for file in as_list(params):
        parameters |= read_parameters(Path(file))
    if parameters:
        keys = given.model_dump(exclude_unset=True) | {"param_file": given.param_file}
        given = layered_settings(keys, [], parameters=parameters)
    sources = Sources(
        launch_points or ([vehicle.home] if vehicle else []),
        as_list(terrain),
        as_list(no_fly),
        as_list(keep_in),
        as_list(allow_zones),
        crs,
        parameters=parameters,
        vehicle=replace(vehicle, parameters=parameters) if vehicle else None,
        roads=as_list(road),
    )
    if after is None:
        made = plan_from(_as_site(site, crs, given.columns), given, sources, on_progress)
    else:
        made = plan_from(*_going_on(after, site, given, sources), on_progress)
    told = {"steer": steer, "sensors_file": _name_of(site)}
    return made.model_copy(update={"inputs": made.inputs.model_copy(update=told)})


def ask_vehicle(connect: str, sysid: int | None, needs_home: bool) -> VehicleState:
    """Its home, its parameters and its fence."""
    from dronetank.adapters.mavlink.links.link import open_link
    from dronetank.adapters.mavlink.vehicle import read_vehicle

    with open_link(connect, sysid=sysid) as link:
        vehicle = read_vehicle(link)
    if needs_home and vehicle.home is None:
        remedy = "Wait for a GPS fix, or give --home."
        raise DroneTankError(f"{connect}: the vehicle has no home yet. {remedy}")
    return vehicle


def _as_settings(given: object) -> Settings:
    if isinstance(given, Settings):
        return given
    if isinstance(given, str | Path):
        return load_settings(given)
    if given is None or isinstance(given, Mapping):
        return load_settings(None, given)
    raise InputError(f"settings: give Settings, a dict or a TOML file, not {given!r:.40}.")


def _as_site(given: Any, crs: str | None, columns: Mapping[str, str]) -> Site:
    if isinstance(given, Site):
        return given
    if isinstance(given, str) and given.startswith(EXAMPLE_PREFIX):
        given = example(given.removeprefix(EXAMPLE_PREFIX))
    if not (isinstance(given, str | PathLike) or hasattr(given, "columns")):
        raise InputError(f"site: give a file, a GeoDataFrame or a Site, not {given!r:.40}.")
    return read_site(given, crs=crs, columns=columns)


def _name_of(site: object) -> str | None:
    if isinstance(site, str) and site.startswith(EXAMPLE_PREFIX):
        return site
    return str(Path(site).absolute()) if isinstance(site, str | PathLike) else None


def _going_on(
    after: Sequence[Any],
    site: Any,
    settings: Settings,
    sources: Sources,
) -> tuple[Site, Settings, Sources]:
    """A file is read as the earlier plan read it, unless told otherwise."""
    from dronetank.going_on import go_on

    if isinstance(after, str | Path) or not after:
        raise InputError('after= takes a plan\'s folder and its logs: ("out", "out/a.tlog").')
    folder = after[0] if isinstance(after[0], str | Path) else after[-1][0]
    earlier = load_plan(folder)
    columns = {**earlier.settings.columns, **settings.columns}
    read = _as_site(site, sources.crs or earlier.inputs.crs, columns)
    return go_on(after, read, settings, sources)


def export(plan: Plan, folder: str | Path) -> list[Path]:
    """Write the missions, the schedule, the route, the report and plan.json: all, or none."""
    report = {"report.html": render_report(_checked(plan))}
    return write_plan(plan, folder, report, logging.getLogger("dronetank").warning)


def fly(
    plan: Plan,
    folder: str | Path,
    *,
    sortie: int | None = None,
    simulator: str | Path = "auto",
    connect: str | None = None,
    wind: tuple[float, float] | None = None,
    speedup: float | None = None,
    collect: bool = False,
) -> list[Path]:
    """Fly in a simulator, and return the logs, which go into `folder`.

    `wind` is metres a second and the degrees from which it blows. With `collect`, files are
    fetched from simulated sensors, as by `dronetank run --collect`.
    """
    from dronetank.adapters.onboard.collecting import Audience
    from dronetank.simulated_collecting import collect_simulated
    from dronetank.sitl.flying import check_choices, fly_plan

    check_choices(simulator, connect, speedup)
    choices: dict[str, Any] = {
        "sortie": sortie,
        "simulator": simulator,
        "connect": connect,
        "wind": wind,
        "speedup": speedup,
    }
    steer = _checked(plan).inputs.steer
    if collect:
        flights = collect_simulated(plan, Path(folder), Audience(), steer=steer, **choices).flights
    else:
        flights = fly_plan(plan, folder, **choices)
    return [flight.log for flight in flights]


def replay(
    plan: Plan,
    *logs: str | Path,
    sortie: int | None = None,
    folder: str | Path | None = None,
) -> Replay:
    """What these .tlog or .BIN files brought; with none named, those in `folder`.

    With a `folder`, replay.json and a fuller report are written there.
    """
    from dronetank.replaying import logs_in, replay_logs, replay_read

    place = None if folder is None else Path(folder)
    if logs or place is None:
        return replay_logs(_checked(plan), logs, sortie, place)
    found = logs_in(place, _checked(plan), sortie, logging.getLogger("dronetank").warning)
    return replay_read(plan, found, sortie, place)


def _checked(plan: object) -> Plan:
    if not isinstance(plan, Plan):
        raise InputError(f"{plan!r:.60} is not a Plan. Open a stored one with load_plan(folder).")
    return plan


def follow(
    plan: Plan, connect: str, on_event: Callable[[Event], None], *, log: str | Path, sortie: int | None = None
) -> None:
    """Listen to a vehicle until it has flown and disarmed, record it, and report which sensor should send."""
    from dronetank.adapters.mavlink.links.patient_link import PatientLink
    from dronetank.adapters.mavlink.listener import Listener, only_sortie

    listener = Listener(_checked(plan), only_sortie(plan, sortie), on_event, logging.getLogger("dronetank").warning)
    with PatientLink(connect, sysid=None, timeout_s=30.0) as link:
        listener.listen(link, Path(log))
