"""Turns flags into settings."""

from collections.abc import Mapping
from typing import Any

from dronetank.adapters.store.parameters import read_parameters
from dronetank.adapters.store.settings_file import Table, given_keys, layered_keys, layered_settings
from dronetank.flags.drone_flags import DroneFlags
from dronetank.flags.options import parse_numbers, parse_wind
from dronetank.mission.errors import InputError
from dronetank.mission.plan import Plan
from dronetank.mission.settings import Settings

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
        "top_airspeed": "drone.top_airspeed_m_s",
        "wind_margin": "flight.wind_margin_m_s",
        "max_distance": "flight.max_distance_m",
        "no_fly_margin": "flight.no_fly_margin_m",
        "drones": "crew.drones",
        "day_hours": "crew.day_hours",
        "packs": "crew.packs",
        "sensor_data_mb": "sensors.data_mb",
        "sensor_energy_j": "sensors.energy_j",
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


def _heights(text: str) -> list[float]:
    """The highest, and after it the lowest if a range is given."""
    example = "a height such as 30, or a range such as 15..30"
    heights_m = [parse_numbers(part, "--altitude", example, (1,))[0] for part in text.split("..", 1)]
    if heights_m != sorted(heights_m):
        raise InputError(f"--altitude {text}: the lower height comes first.")
    return heights_m[::-1]


def _columns(pairs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        ours, _, theirs = pair.partition("=")
        if not theirs:
            raise InputError(f"--column {pair}: write it as OURS=THEIRS, such as id=Tower.")
        if columns.setdefault(ours, theirs) != theirs:
            raise InputError(f"--column names both {columns[ours]} and {theirs} for {ours}. Keep one of them.")
    return columns


def parameters_from(flags: DroneFlags, reported: Mapping[str, float] | None = None) -> dict[str, float] | None:
    """Those of --params, on top of what a vehicle reported. None if there are neither."""
    parameters = dict(reported or {})
    for file in flags.params or []:
        parameters |= read_parameters(file)
    return parameters if flags.params or reported is not None else None


def settings_from(
    flags: DroneFlags,
    earlier: Plan | None = None,
    parameters: Mapping[str, float] | None = None,
    model: str | None = None,
) -> Settings:
    """What an earlier plan was given, then the files, the parameters and the flags. Each beats those before it."""
    return laid_over(given_keys(earlier) if earlier else {}, flags, parameters, model)[0]


def laid_over(
    base: Table,
    flags: DroneFlags,
    parameters: Mapping[str, float] | None = None,
    model: str | None = None,
) -> tuple[Settings, Table]:
    """The settings, and their keys as a base for further flags."""
    given = dict(vars(flags))
    files = flags.config or []
    model = layered_settings(base, files, {"model": model or given.get("model")}, {"model": "--model"}).model
    keys = _ANY_MODEL | _BY_MODEL[model]
    for other, names in _BY_MODEL.items():
        if foreign := [name for name in names if name not in keys and given.get(name) is not None]:
            raise InputError(
                f"{_flag(foreign[0])} has no meaning in the {model} model. Drop it, or use --model {other}."
            )
    overrides: dict[str, Any] = {"flight": {}, "columns": _columns(given.get("column") or [])}
    if given.get("altitude") is not None:
        given["altitude"], *lowest_m = _heights(given["altitude"])
        if lowest_m and model == "paper":
            raise InputError("--altitude takes one height in the paper model.")
        overrides["flight"]["lowest_altitude_m"] = lowest_m[0] if lowest_m else None
    for name, key in keys.items():
        section, _, leaf = key.rpartition(".")
        (overrides.setdefault(section, {}) if section else overrides)[leaf] = given.get(name)
    if flags.wind is not None:
        overrides["flight"] |= dict(zip(("wind_m_s", "wind_from_deg"), parse_wind(flags.wind), strict=True))
    places = {key: _flag(name) for name, key in keys.items()} | {"flight.lowest_altitude_m": "--altitude"}
    table = layered_keys(base, files, overrides, parameters)
    return layered_settings(table, [], None, places), table
