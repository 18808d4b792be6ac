"""Reads all that a plan needs beside its site, and plans."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

from dronetank.adapters.geodata.columns.trust import on_blurs
from dronetank.adapters.geodata.heights import check_ground, on_returns
from dronetank.adapters.geodata.homes import read_homes
from dronetank.adapters.geodata.roads import read_roads
from dronetank.adapters.geodata.terrain import read_terrain
from dronetank.adapters.geodata.zones import Areas, Reach, read_areas
from dronetank.adapters.store.settings_file import with_param_file
from dronetank.mission.checks.parameters import relevant
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.crew.day import plan_day
from dronetank.mission.crew.driving import Road
from dronetank.mission.crew.roadside import Roadside
from dronetank.mission.errors import InputError
from dronetank.mission.physics.airspeed import with_speed_as_evidence
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import Inputs, Plan
from dronetank.mission.planning.job import Job
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Site

_MOST_HOVER_SAVED = 0.4  # by any drone that the settings allow
_BEYOND_M = 1000.0


@dataclass(frozen=True)
class Sources:
    """Where the surroundings and the vehicle come from. Homes and zones may be files or GeoDataFrames."""

    homes: Sequence[Any] = ()  # or a Home, or (latitude, longitude)
    terrain: Sequence[str | Path] = ()
    no_fly: Sequence[Any] = ()
    keep_in: Sequence[Any] = ()
    allowed_zones: Sequence[str] = ()
    crs: str | None = None
    known: Areas = field(default_factory=Areas)  # zones that need no reading
    parameters: Mapping[str, float] = field(default_factory=dict)
    vehicle: VehicleState | None = None
    data_folder: str | None = None  # where earlier flights put their data
    roads: Sequence[Any] = ()  # files or GeoDataFrames
    as_listed: Site | None = None  # the sensors as their file gives them, if flights have changed them since
    plans_before: int = 0


def as_list(given: Any) -> list[Any]:
    """One file, frame or pair of numbers; or several."""
    if given is None:
        return []
    if isinstance(given, str | Path | Home) or hasattr(given, "geometry"):
        return [given]
    several = list(given)
    return [tuple(several)] if several and all(isinstance(part, Real) for part in several) else several


def _is_file(source: Any) -> bool:
    return isinstance(source, str | Path)


def _launch_points(given: Any, crs: str | None, notes: list[str]) -> list[Home]:
    if _is_file(given) or hasattr(given, "geometry"):
        return read_homes(given, crs=crs, notes=notes)
    if not isinstance(given, Home) and not 2 <= len(given) <= 4:
        raise InputError(f"The launch point {given!r:.60} is not a latitude and a longitude.")
    home = given if isinstance(given, Home) else Home(*given)
    if not (abs(home.lat) <= 90 and abs(home.lon) <= 180):
        raise InputError(f"The launch point {home.lat:g},{home.lon:g} is not on Earth. Give latitude, then longitude.")
    return [home]


def reach_m(settings: Settings) -> float:
    """No flight of this drone gets farther from home."""
    drone = with_speed_as_evidence(settings)[0].drone
    flying_s = 3600 * drone.battery_wh / drone.hover_w / (1 - _MOST_HOVER_SAVED)
    return drone.top_airspeed_m_s * flying_s / 2 + _BEYOND_M


def _roadside(site: Site, settings: Settings, sources: Sources, notes: list[str]) -> Roadside | None:
    if not (sources.roads and site.sensors):
        return None
    roads: list[Road] = []
    for source in sources.roads:
        read = read_roads(source, crs=sources.crs)
        roads += map(Road, read.lines, read.may_stop)
        notes += read.notes
    drone = with_speed_as_evidence(settings)[0].drone
    half_a_battery_m = drone.top_airspeed_m_s * 3600 * drone.usable_wh / drone.hover_w / 2
    return Roadside(roads, site.sensors, half_a_battery_m)


def _paths(sources: Sequence[Any]) -> list[str]:
    return [str(Path(source).absolute()) for source in sources if _is_file(source)]


def plan_from(site: Site, settings: Settings, sources: Sources, on_progress: Callable[[float], None] | None) -> Plan:
    """What the readers have to say joins the plan's warnings."""
    settings, on_file = with_param_file(settings)
    notes = on_blurs(site, link_for(settings).range_m)
    homes = [home for given in sources.homes for home in _launch_points(given, sources.crs, notes)]
    terrain = read_terrain(*sources.terrain) if sources.terrain else None
    ground = check_ground(terrain, homes, site, settings.flight.clearance_m)
    roadside = _roadside(site, settings, sources, notes)
    read, known = Areas(), sources.known
    if site.sensors and (sources.no_fly or sources.keep_in or sources.allowed_zones):
        top_m = settings.flight.altitude_m + (settings.flight.terrain_tolerance_m if terrain else 0.0)
        starts = [*homes, *(roadside.outline() if roadside else [])]
        reach = Reach(starts, site.sensors, reach_m(settings), top_m, terrain, ground.higher_by_m)
        read = read_areas(sources.no_fly, sources.keep_in, reach=reach, crs=sources.crs, allowed=sources.allowed_zones)
    keep_in = read.keep_in or known.keep_in
    fenced_in = sources.vehicle.narrowed(keep_in) if sources.vehicle and settings.conventions.is_real else keep_in
    all_files = all(map(_is_file, [*sources.no_fly, *sources.keep_in]))
    inputs = Inputs(
        parameters=relevant({**on_file, **sources.parameters}),
        crs=sources.crs,
        terrain_files=_paths(sources.terrain),
        no_fly_files=_paths(sources.no_fly),
        keep_in_files=_paths(sources.keep_in),
        road_files=_paths(sources.roads),
        zones_from_files=all_files and not (known.no_fly or known.keep_in) and fenced_in == keep_in,
        allowed_zones=list(sources.allowed_zones),
        data_folder=sources.data_folder,
        listed_mb={s.id: s.data_mb for s in (sources.as_listed or site).sensors if s.data_mb is not None},
        plans_before=sources.plans_before,
    )
    site = replace(site, notes=(*site.notes, *notes, *ground.notes, *read.notes, *known.notes))
    zones = list(dict.fromkeys([*known.no_fly, *read.no_fly]))
    job = Job(site, settings, homes, terrain, zones, fenced_in, inputs)
    plan = plan_day(job, on_progress or (lambda _: None), sources.vehicle, roadside)
    fenced = ["The vehicle holds an inclusion fence, so the plan stays inside that."] if fenced_in != keep_in else []
    warnings = [*plan.warnings, *on_returns(plan, terrain)]
    return plan.model_copy(update={"notes": [*fenced, *plan.notes], "warnings": warnings})
