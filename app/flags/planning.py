"""Turns the flags of `plan` and `run` into a written plan."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dronetank import api, terminal
from dronetank.adapters.store.parameters import read_parameters
from dronetank.adapters.store.plan_file import load_plan
from dronetank.adapters.store.settings_file import load_settings
from dronetank.flags.options import parse_numbers, parse_wind
from dronetank.flags.plan_flags import PlanFlags
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.plan import Plan
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Site

_EXAMPLE_PREFIX = "example:"

# A flag, and the setting that it stands for.
_ANY_MODEL = {name: name for name in ("model", "method", "sorties", "seed", "effort")} | {"time_limit": "time_limit_s"}
_BY_MODEL = {
    "copter": {
        "altitude": "flight.altitude_m",
        "speed": "flight.speed_m_s",
        "max_items": "flight.max_items",
        "battery_wh": "drone.battery_wh",
        "hover_power_w": "drone.hover_power_w",
        "hover_time_min": "drone.hover_time_min",
        "reserve": "drone.reserve_percent",
        "radio": "radio.preset",
    },
    "paper": {
        "altitude": "paper.altitude_m",
        "speed": "paper.speed_m_s",
        "budget": "paper.budget",
        "turn_cost": "paper.turn_cost",
        "range": "paper.range_m",
    },
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _settings(flags: PlanFlags, parameters: Mapping[str, float] | None) -> Settings:
    model = load_settings(flags.config, {"model": flags.model}, {"model": "--model"}).model
    keys = _ANY_MODEL | _BY_MODEL[model]
    for other, names in _BY_MODEL.items():
        if foreign := [name for name in names if name not in keys and getattr(flags, name) is not None]:
            raise InputError(
                f"{_flag(foreign[0])} has no meaning in the {model} model. Drop it, or use --model {other}."
            )
    overrides: dict[str, Any] = {"flight": {}}
    for name, key in keys.items():
        section, _, leaf = key.rpartition(".")
        (overrides.setdefault(section, {}) if section else overrides)[leaf] = getattr(flags, name)
    if flags.wind is not None:
        overrides["flight"] |= dict(zip(("wind_m_s", "wind_from_deg"), parse_wind(flags.wind), strict=True))
    for pair in flags.column or []:
        ours, _, theirs = pair.partition("=")
        if not theirs:
            raise InputError(f"--column {pair}: write it as OURS=THEIRS, such as id=Tower.")
        overrides.setdefault("columns", {})[ours] = theirs
    if flags.params is not None:
        parameters = {**(parameters or {}), **read_parameters(flags.params)}
    return load_settings(flags.config, overrides, {key: _flag(name) for name, key in keys.items()}, parameters)


def _home(text: str) -> Home | Path:
    if Path(text).suffix[1:].isalpha() or Path(text).is_file():
        return Path(text)
    lat, lon, *amsl_m = parse_numbers(text, "--home", "LAT,LON in decimal degrees, or give a file", (2, 3))
    return Home(lat, lon, *amsl_m[:1])  # type: ignore[arg-type]


def _site(flags: PlanFlags, settings: Settings) -> Site:
    name = flags.sensors.removeprefix(_EXAMPLE_PREFIX)
    site = api.read_site(name if name == flags.sensors else api.example(name), crs=flags.crs, columns=settings.columns)
    if flags.after is None:
        return site
    from dronetank.mission.flying.replay import what_is_left

    earlier = load_plan(flags.after[0])
    if not {sensor.id for sensor in site.sensors} & {sensor.id for sensor in earlier.sensors}:
        raise InputError(f"{flags.after[0]}: that plan has none of the sensors in {flags.sensors}. Give the same site.")
    return what_is_left(site, earlier, api.replay(earlier, flags.after[1]))


def _ask_vehicle(connect: str, sysid: int | None, needs_home: bool) -> tuple[list[Home], Mapping[str, float]]:
    from dronetank.adapters.mavlink.links.link import open_link
    from dronetank.adapters.mavlink.vehicle import read_vehicle

    with open_link(connect, sysid=sysid) as link:
        state = read_vehicle(link)
    if needs_home and state.home is None:
        raise DroneTankError(f"{connect}: the vehicle has no home yet. Wait for a GPS fix, or give --home.")
    return [state.home] if needs_home and state.home else [], state.parameters


def plan_and_export(flags: PlanFlags, connect: str | None = None, sysid: int | None = None) -> Plan:
    """With `connect`, home and the navigation limits come from that vehicle."""
    homes: list[Home | Path] = [_home(text) for text in flags.home or []]
    parameters = None
    if connect is not None:
        reported, parameters = _ask_vehicle(connect, sysid, needs_home=not homes)
        homes += reported
    settings = _settings(flags, parameters)
    with terminal.compile_notice():
        site = _site(flags, settings)
        with terminal.progress_bar("Planning") as on_progress:
            plan = api.plan(
                site,
                settings,
                homes=homes,
                terrain=flags.terrain,
                no_fly=flags.no_fly or [],
                crs=flags.crs,
                on_progress=on_progress,
            )
        api.export(plan, flags.output)
    return plan
