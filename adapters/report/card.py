"""The rows of the pre-flight card: what the plan was made for, and who said so."""

from typing import NamedTuple

from dronetank.mission.plan import Plan
from dronetank.mission.verdict.safety import wind_limit
from dronetank.mission.wording import distance


class Row(NamedTuple):
    """One line to check."""

    title: str
    value: str
    source: str = ""  # given, assumed or derived


def _source(plan: Plan, section: str, *keys: str) -> str:
    given = plan.inputs.settings
    if given is None:
        return ""
    final, asked = getattr(plan.settings, section), given.get(section, {})
    if any(getattr(final, key) != asked.get(key, getattr(type(final)(), key)) for key in keys):
        return "derived"
    return "given" if any(key in asked for key in keys) else "assumed"


def _drone(plan: Plan) -> list[Row]:
    drone, settings = plan.settings.drone, plan.settings
    checked = bool(plan.inputs.parameters)
    return [
        Row("Battery", f"{drone.battery_wh:g} Wh, full", _source(plan, "drone", "battery_wh")),
        Row("Reserve", f"{drone.reserve_percent:g} %", _source(plan, "drone", "reserve_percent")),
        Row("Power in hover", f"{drone.hover_w:.0f} W", _source(plan, "drone", "hover_power_w", "hover_time_min")),
        Row("Top airspeed", f"{drone.top_airspeed_m_s:g} m/s", _source(plan, "drone", "top_airspeed_m_s")),
        Row("ArduCopter", settings.navigation.firmware, _source(plan, "navigation", "firmware")),
        Row("Parameters", "checked" if checked else "not checked", "given" if checked else "assumed"),
        Row("Radio", settings.radio.preset, _source(plan, "radio", "preset")),
    ]


def _air(plan: Plan) -> list[Row]:
    rules = plan.settings.flight
    wind = f"{rules.wind_m_s:g} m/s from {rules.wind_from_deg:g}°" if rules.wind_m_s else "none"
    heights = "" if rules.lowest_altitude_m is None else f"{rules.lowest_altitude_m:g} to "
    most = "no limit" if rules.max_distance_m is None else distance(rules.max_distance_m)
    zones = (
        f"{len({zone.name for zone in plan.zones})}, kept {rules.no_fly_margin_m:g} m away" if plan.zones else "none"
    )
    return [
        Row("Wind", wind, _source(plan, "flight", "wind_m_s")),
        Row("Fly only in", wind_limit(plan) or "that wind", "derived"),
        Row("Height", f"{heights}{rules.altitude_m:g} m above ground", _source(plan, "flight", "altitude_m")),
        Row("Ground", plan.terrain or "flat", "given" if plan.terrain else "assumed"),
        Row("No-fly zones", zones, "given" if plan.zones or plan.inputs.no_fly_files else "assumed"),
        Row("Keep-in area", plan.keep_in[0].name if plan.keep_in else "none", "given" if plan.keep_in else "assumed"),
        Row("Distance allowed", most, _source(plan, "flight", "max_distance_m")),
    ]


def sections(plan: Plan) -> dict[str, list[Row]]:
    """By heading."""
    return {"The drone": _drone(plan), "Air and limits": _air(plan)}
