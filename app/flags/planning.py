"""Turns the flags of `plan` and `run` into a written plan."""

from dataclasses import replace
from pathlib import Path

from dronetank import api, terminal
from dronetank.adapters.report.page import render_report
from dronetank.adapters.store.folder import write_plan
from dronetank.flags.options import parse_numbers
from dronetank.flags.plan_flags import PlanFlags
from dronetank.flags.settings import parameters_from, settings_from
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.errors import DroneTankError
from dronetank.mission.plan import Plan
from dronetank.mission.site import Home
from dronetank.planning import Sources, plan_from
from dronetank.warmup import search_compiling

_EXAMPLE_PREFIX = "example:"


def _home(text: str) -> Home | Path:
    if Path(text).suffix[1:].isalpha() or Path(text).is_file():
        return Path(text)
    lat, lon, *amsl_m = parse_numbers(text, "--home", "LAT,LON in decimal degrees, or give a file", (2, 3))
    return Home(lat, lon, *amsl_m[:1])  # type: ignore[arg-type]


def _ask_vehicle(connect: str, sysid: int | None, needs_home: bool) -> VehicleState:
    from dronetank.adapters.mavlink.links.link import open_link
    from dronetank.adapters.mavlink.vehicle import read_vehicle

    with open_link(connect, sysid=sysid) as link:
        vehicle = read_vehicle(link)
    if needs_home and vehicle.home is None:
        raise DroneTankError(f"{connect}: the vehicle has no home yet. Wait for a GPS fix, or give --home.")
    return vehicle


def plan_and_export(flags: PlanFlags, connect: str | None = None, sysid: int | None = None) -> Plan:
    """With `connect`, home, the parameters and the fence come from that vehicle."""
    homes: list[Home | Path] = [_home(text) for text in flags.home or []]
    vehicle = None if connect is None else _ask_vehicle(connect, sysid, needs_home=not homes)
    if vehicle is None and sysid is not None:
        terminal.note("--sysid has no effect without --connect.")
    parameters = parameters_from(flags, vehicle.parameters if vehicle else None)
    sources = Sources(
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
    name = flags.sensors.removeprefix(_EXAMPLE_PREFIX)
    file = name if name == flags.sensors else api.example(name)
    with terminal.compile_notice():
        if flags.after:
            from dronetank import going_on as after

            flown = after.earlier_plans(zip(map(Path, flags.after[::2]), map(Path, flags.after[1::2]), strict=True))
            settings = settings_from(flags, flown[-1].plan, parameters)
            sources = replace(sources, crs=flags.crs or flown[-1].plan.inputs.crs)
            site = api.read_site(file, crs=sources.crs, columns=settings.columns)
            sources = replace(sources, as_listed=site)
            site = after.site_after(site, flown, settings.sensors)
            sources = after.inherited(sources, settings, flown[-1], Path(file).parent)
        else:
            settings = settings_from(flags, None, parameters)
            site = api.read_site(file, crs=sources.crs, columns=settings.columns)
        with search_compiling(settings), terminal.progress_bar("Planning") as on_progress:
            plan = plan_from(site, settings, sources, on_progress)
        write_plan(plan, flags.output, {"report.html": render_report(plan)}, terminal.note)
    return plan
