"""The defaults that stand in for what the user did not say, in each model."""

from dronetank.mission.planning.site_table import HOME_BESIDE_M, SiteTable
from dronetank.mission.settings import Section, Settings

_RADIO = {
    "preset": "Wi-Fi",
    "fade_margin_db": "{:g} dB lost beyond free space",
    "spread_db": "links that stray by {:g} dB",
    "connect_s": "{:g} s to connect",
}
_SENSORS = {
    "data_mb": "holds {:g} MB",
    "energy_j": "has the energy to send all its data",
    "height_m": "has its antenna {:g} m up",
}


def _defaults(section: Section, phrases: dict[str, str]) -> list[str]:
    return [
        text.format(getattr(section, key))
        for key, text in phrases.items()
        if key not in section.model_fields_set
    ]


def _for_sensors(table: SiteTable, key: str, text: str) -> list[str]:
    lacking = sum(getattr(sensor, key) is None for sensor in table.sensors)
    if lacking == len(table.sensors):
        return [f"each sensor {text}"]
    return (
        [f"{'one sensor' if lacking == 1 else f'each of {lacking:,} sensors'} {text}"]
        if lacking
        else []
    )


def of_paper(table: SiteTable, settings: Settings) -> list[str]:
    phrases = {"budget": "budget {:g}", "turn_cost": "turn cost {:g}", "speed_m_s": "{:g} m/s"}
    said = _defaults(
        settings.paper, phrases | {"altitude_m": "altitude {:g} m", "range_m": "range {:g} m"}
    )
    return [
        *said,
        "flat ground",
        *_for_sensors(table, "energy_j", f"may spend {settings.paper.energy_mj:g} mJ"),
    ]


def of_copter(table: SiteTable, settings: Settings, has_home: bool, has_terrain: bool) -> list[str]:
    said = _defaults(
        settings.drone, {"battery_wh": "a {:g} Wh battery", "reserve_percent": "{:g} % reserve"}
    )
    if settings.drone.hover_power_w is None and settings.drone.hover_time_min is None:
        said.append(f"{settings.drone.hover_w:.0f} W in hover")
    said += _defaults(settings.flight, {"altitude_m": "altitude {:g} m", "wind_m_s": "no wind"})
    said += _defaults(settings.radio, _RADIO)
    if not settings.navigation.model_fields_set:
        said.append("ArduCopter's default limits")
    if not has_home:
        said.append(f"home {HOME_BESIDE_M:g} m from sensor {table.sensors[table.first()].id}")
    if not has_terrain:
        said.append("flat ground")
    for key, phrase in _SENSORS.items():
        for text in _defaults(settings.sensors, {key: phrase}):
            said += _for_sensors(table, key, text)
    return said
