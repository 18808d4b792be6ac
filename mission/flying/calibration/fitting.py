"""Calibrates a drone on its flights: first the wind, then the power at each airspeed, then take-off and landing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dronetank.mission.errors import InputError
from dronetank.mission.flight import Flight
from dronetank.mission.flying.battery import draw
from dronetank.mission.flying.calibration import ends, findings
from dronetank.mission.flying.calibration.curve import LEAST_SECONDS, Curve, fit_curve, modelled_w, wind_from_power
from dronetank.mission.flying.calibration.drag import fit_drag
from dronetank.mission.flying.calibration.pace import leg_paces, slower_speed_m_s
from dronetank.mission.flying.calibration.result import Calibration, Finding, FittedFlight
from dronetank.mission.flying.calibration.seconds import Seconds, airborne_seconds, fastest_held_m_s
from dronetank.mission.settings import Drone, Navigation
from dronetank.mission.settings.navigation import firmware_for

_DEFAULT_LEAN_DEG = 30.0
_EASY_SHARE_OF_TOP = 0.85
_WILD_SCATTER_SHARE = 0.35
_OTHER_DRONE_SHARE = 0.07
_SENSOR_REMEDY = "Check BATT_MONITOR, BATT_AMP_PERVLT and BATT_AMP_OFFSET, and fly again."


@dataclass(frozen=True)
class Logged:
    """A flight, with what its parameters say about navigation."""

    name: str
    flight: Flight
    navigation: Navigation


def calibrate_flights(logged: Sequence[Logged]) -> Calibration:
    """All flights are taken to be of one drone with one load. Where its parameters changed, the last count."""
    logged, tables, warnings = _in_the_air(logged)
    drag = fit_drag(tables)
    winds = [(drag and drag.winds[i]) or wind_from_power(table) for i, table in enumerate(tables)]
    winds_m_s = [wind.velocity_m_s if wind else np.zeros(2) for wind in winds]
    curve = fit_curve(tables, winds_m_s)
    if curve and curve.scatter_share > _WILD_SCATTER_SHARE:
        warnings.append(
            f"The battery current is implausible: it jumps by {100 * curve.scatter_share:.0f} % from second to "
            f"second, whatever the copter does. Its power was not used. {_SENSOR_REMEDY}"
        )
        curve = None
    flights = [
        FittedFlight(one.name, wind, table.watts, modelled_w(table, air, curve.drone if curve else Drone()))
        for one, table, wind, air in zip(logged, tables, winds, winds_m_s, strict=True)
    ]
    airspeeds = [table.airspeed_m_s(wind.velocity_m_s) for table, wind in zip(tables, winds, strict=True) if wind]
    fastest_m_s = fastest_held_m_s(np.concatenate(airspeeds)) if airspeeds else 0.0
    navigation, takeoff, landing = _navigation_and_ends(logged)
    top = findings.top_airspeed(drag, fastest_m_s, _most_lean_deg(logged))
    easy_m_s = _EASY_SHARE_OF_TOP * float(top.values.get("top_airspeed_m_s", Drone().top_airspeed_m_s))
    paces: list[float] = []
    slower: list[Finding] = []
    for one, table, air in zip(logged, tables, winds_m_s, strict=True):
        at_ease = table.airspeed_m_s(air) < easy_m_s
        paces += leg_paces(one.flight, table, one.navigation, at_ease)
        if speed_m_s := slower_speed_m_s(one.flight, table, one.navigation, at_ease):
            slower = [findings.speed(speed_m_s, one.navigation.speed_m_s, one.flight)]
    if slower and paces:  # another flight kept the speed that it was told
        seen_m_s = slower.pop().values["speed_m_s"]
        warnings.append(
            f"One flight kept to {seen_m_s} m/s, while another flew as fast as it was told. "
            "If the slower is the rule, calibrate on it alone."
        )
    elif slower:
        others = {key: value for key, value in navigation.values.items() if key != "speed_m_s"}
        navigation = replace(navigation, values=others)
    found = [
        findings.hover(curve),
        findings.power_curve(curve),
        findings.climbing(curve),
        top,
        takeoff,
        landing,
        findings.battery([one.flight for one in logged]),
        navigation,
        *slower,
        findings.pace(paces, knows_speeds=all(one.flight.mission for one in logged)),
        findings.wind(flights),
    ]
    warnings += _disagreements(logged, flights, curve)
    return Calibration(found, list(dict.fromkeys(warnings)), flights, curve, drag)


def _in_the_air(logged: Sequence[Logged]) -> tuple[list[Logged], list[Seconds], list[str]]:
    """The flights that are long enough, their seconds, and what is wrong with their logs."""
    kept, tables, short = [], [], []
    warnings: list[str] = []
    for one in logged:
        drawn = draw(one.flight)
        table = airborne_seconds(one.flight, drawn)
        warnings += one.flight.notes
        if len(table.t_s) < LEAST_SECONDS:
            short.append(one.name)
            continue
        kept.append(one)
        tables.append(table)
        if drawn.fault:
            warnings.append(f"{one.name} {drawn.fault}. Its power was not used. {_SENSOR_REMEDY}")
        elif np.sum(table.watts > 0) < LEAST_SECONDS:
            warnings.append(f"{one.name} has too few readings of the battery current. Give the .BIN, which has all.")
        elif drawn.monitors > 1:
            warnings.append(
                f"{one.name} has {drawn.monitors} battery monitors, whose power was added up. "
                f"If they watch one battery, divide hover_power_w by {drawn.monitors}."
            )
        elif drawn.repeats:
            warnings.append(
                f"{one.name} has {1 + drawn.repeats} battery monitors that see the same current, "
                "so it was counted once. If each has a pack of its own, double hover_power_w."
            )
        if one.flight.is_simulated:
            warnings.append(f"{one.name} is a simulator's flight, which says nothing about a real drone.")
    if not kept:
        raise InputError(
            f"{logged[0].name}: shows less than {LEAST_SECONDS} s of flight above 2 m, with a position at least every "
            "3 s. Give the log of a longer flight; the .BIN has every position."
        )
    if short:
        warnings.append(f"Left out for less than {LEAST_SECONDS} s in the air: {', '.join(short)}.")
    return kept, tables, warnings


def _most_lean_deg(logged: Sequence[Logged]) -> float:
    """The position controller's own limit beats the vehicle's."""
    parameters = {name: value for one in logged for name, value in one.flight.parameters.items()}
    vehicle_deg = parameters.get("ATC_ANGLE_MAX") or parameters.get("ANGLE_MAX", 0.0) / 100 or _DEFAULT_LEAN_DEG
    return min(max(parameters.get("PSC_ANGLE_MAX") or vehicle_deg, 5.0), 80.0)


def _navigation_and_ends(logged: Sequence[Logged]) -> tuple[Finding, Finding, Finding]:
    """Each end is measured against its own flight's limits, so that a later --params does not count them twice."""
    from_parameters: dict[str, float | str] = {}
    for one in logged:
        from_parameters |= one.navigation.model_dump(exclude_unset=True)
    measured: dict[str, float] = {}
    takeoffs_s, landings_s = [], []
    for one in logged:
        navigation = Navigation.model_validate(from_parameters | one.navigation.model_dump(exclude_unset=True))
        rates = ends.measured_rates(one.flight, navigation)
        measured |= rates
        navigation = navigation.model_copy(update=rates)
        takeoffs_s.append(ends.takeoff_extra_s(one.flight, navigation))
        landings_s.append(ends.landing_extra_s(one.flight, navigation))
    firmware = None
    for one in logged:
        version = one.flight.firmware
        firmware = firmware_for(*version) if version else "4.5" if one.flight.old_protocol else firmware
    return (
        findings.navigation(from_parameters, measured, firmware),
        findings.end("Take-off", "takeoff_extra_s", [s for s in takeoffs_s if s is not None], least_s=-3.0),
        findings.end("Landing", "landing_extra_s", [s for s in landings_s if s is not None], least_s=-2.0),
    )


def _disagreements(logged: Sequence[Logged], flights: Sequence[FittedFlight], curve: Curve | None) -> list[str]:
    warnings = []
    for flight in flights if curve and len(flights) > 1 else ():
        known = flight.measured_w > 0
        over = flight.measured_w[known].sum() / flight.modelled_w[known].sum() - 1 if known.any() else 0.0
        if abs(over) > _OTHER_DRONE_SHARE:
            warnings.append(
                f"{flight.name} drew {100 * abs(over):.0f} % {'more' if over > 0 else 'less'} than the fit to all "
                "flights. If it had another load, or was another drone, calibrate on it alone."
            )
    limits = [one.navigation.model_dump(exclude_unset=True) for one in logged]
    changed = sorted({key for a in limits for b in limits for key in a.keys() & b.keys() if a[key] != b[key]})
    if changed:
        warnings.append(f"The flights' parameters differ in {', '.join(changed)}. Those of the last log are written.")
    return warnings
