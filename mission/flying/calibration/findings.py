"""Turns each fit into settings and sentences: what is known, how well, and what flight would show more."""

import math
from collections.abc import Sequence

import numpy as np

from dronetank.mission.checks.parameters import speed_knob
from dronetank.mission.flight import Flight
from dronetank.mission.flying.calibration.curve import NEARLY_STILL_M_S, Curve
from dronetank.mission.flying.calibration.drag import MOST_BEYOND_FLOWN, Drag
from dronetank.mission.flying.calibration.result import Finding, FittedFlight
from dronetank.mission.physics.power import level_w
from dronetank.mission.settings import Drone
from dronetank.mission.wording import count

_DEFAULT = Drone()
_WELL_KNOWN_PERCENT = 3.0
_TELLING_AIRSPEED_M_S = 4.0  # slower flight says little about the top
_LEAST_EXTRA_S = 1.0  # the model's own ends are no more exact
_ONE_FLIGHT_ERROR_S = 2.0
_LEAST_SLOWER_PERCENT = 1.0
_USELESS_ERROR_M_S = 3.0
_CELL_V, _FULLEST_CELL_V = 3.7, 4.35

_RATES = {"speed_up_m_s": "climb", "land_speed_m_s": "land", "land_speed_high_m_s": "descend"}

_HOVER = "Hover for two minutes, above 3 m, on a calm day."
_LEGS = "Fly legs of 20 s out and back at a third, two thirds and all of the speed that you plan with."
_CLIMB = "Climb 30 m at full rate, three times."
_DASH = "Fly 20 s out and 20 s back as fast as you would ever want it to."
_MISSION = "Fly a mission that takes off and lands by itself, and log it until the copter disarms."


def hover(curve: Curve | None) -> Finding:
    if curve is None:
        text = f"Not measured. Set hover_time_min or hover_power_w yourself, or {_DEFAULT.hover_w:.0f} W is assumed."
        return Finding("Hover power", "drone", text, advice="Set up the battery monitor with a current sensor.")
    watts, error_w = curve.drone.hover_w, max(curve.hover_error_w, 0.01 * curve.drone.hover_w)
    text = f"{watts:.0f} ± {math.ceil(error_w)} W in still air, if the current sensor is true."
    if never_still := curve.slowest_m_s > NEARLY_STILL_M_S:
        text += f" It never flew slower than {curve.slowest_m_s:.1f} m/s through the air."
    advice = _HOVER if never_still or 100 * error_w > _WELL_KNOWN_PERCENT * watts else None
    return Finding("Hover power", "drone", text, {"hover_power_w": watts}, error_w, advice)


def power_curve(curve: Curve | None) -> Finding:
    if curve is None or (fastest_m_s := curve.drone.fastest_flown_m_s) is None:
        why = "Not measured" if curve is None else "Too narrow a range of speeds was flown"
        return Finding("Power curve", "drone", f"{why}, so no saving in cruise is counted on.", advice=_LEGS)
    drone, error = curve.drone, curve.saving_error_percent
    keys = ("cruise_saving_percent", "cruise_airspeed_m_s", "fast_extra_percent", "fastest_flown_m_s")
    saving = round(drone.cruise_saving_percent)
    if saving > 0:
        text = f"Cruising at {drone.cruise_airspeed_m_s:g} m/s saves {saving} ± {math.ceil(error)} % on hovering. "
        text += f"No saving is counted on above {fastest_m_s:g} m/s, the fastest airspeed flown."
    else:
        extra = round(100 * (float(level_w(drone, fastest_m_s)) / drone.hover_w - 1))
        text = f"Cruising saves nothing on hovering, ± {math.ceil(error)} %. "
        text += f"At {fastest_m_s:g} m/s, the fastest airspeed flown, it draws {extra} % more."
    advice = _LEGS if error > _WELL_KNOWN_PERCENT or fastest_m_s < 9 else None
    return Finding("Power curve", "drone", text, {key: getattr(drone, key) for key in keys}, error, advice)


def climbing(curve: Curve | None) -> Finding:
    if curve is None or "climb_percent_per_m_s" not in curve.drone.model_fields_set:
        why = "Not measured" if curve is None else "It climbed too little"
        text = f"{why}, so each m/s stays at {_DEFAULT.climb_percent_per_m_s:g} % of the hover power."
        return Finding("Climbing", "drone", text, advice=_CLIMB)
    percent, error = curve.drone.climb_percent_per_m_s, curve.climb_error_percent
    text = f"Each m/s adds {percent:.0f} ± {math.ceil(error)} % of the hover power."
    advice = _CLIMB if error > _WELL_KNOWN_PERCENT else None
    return Finding("Climbing", "drone", text, {"climb_percent_per_m_s": percent}, error, advice)


def top_airspeed(drag: Drag | None, fastest_m_s: float, most_lean_deg: float) -> Finding:
    """`fastest_m_s` is the fastest airspeed held in a known wind."""
    default_m_s = _DEFAULT.top_airspeed_m_s

    def found(text: str, top_m_s: float, error_m_s: float | None, advice: str | None) -> Finding:
        return Finding("Top airspeed", "drone", text, {"top_airspeed_m_s": top_m_s}, error_m_s, advice)

    def rounded(speed_m_s: float) -> float:
        return min(max(math.floor(10 * speed_m_s) / 10, 2.0), 50.0)

    if drag is None and fastest_m_s > default_m_s:
        text = f"At least {rounded(fastest_m_s):g} m/s, which it flew. The log does not show how far it leant."
        return found(text, rounded(fastest_m_s), None, _DASH)
    if drag is None:
        text = f"The log does not show how far it leant, so it stays at {default_m_s:g} m/s."
        return Finding("Top airspeed", "drone", text, advice="Give a log that has the attitude, such as the .BIN.")
    by_lean_m_s = drag.top_airspeed_m_s(max(fastest_m_s, 0.1), most_lean_deg)
    trusted_m_s = MOST_BEYOND_FLOWN * fastest_m_s
    if fastest_m_s < _TELLING_AIRSPEED_M_S or trusted_m_s < default_m_s <= by_lean_m_s:
        text = f"It flew no faster than {fastest_m_s:.1f} m/s, so it stays at {default_m_s:g} m/s."
        return Finding("Top airspeed", "drone", text, advice=_DASH)
    top_m_s = rounded(min(by_lean_m_s, max(trusted_m_s, default_m_s)))
    # Beyond what was flown, the law of the drag is a guess as well.
    error_m_s = math.hypot(drag.error_share * top_m_s, 0.3 * max(0.0, top_m_s - fastest_m_s), 0.2)
    leant_deg = drag.lean_at_deg(fastest_m_s)
    text = f"{top_m_s:g} ± {error_m_s:.1f} m/s. At {fastest_m_s:.1f} m/s it leant {leant_deg:.0f} degrees, "
    text += f"of the {most_lean_deg:g} allowed."
    if top_m_s < by_lean_m_s - 0.5:
        text += f" That points to {by_lean_m_s:.0f} m/s, which is too far beyond what it flew to count on."
    return found(text, top_m_s, error_m_s, _DASH if top_m_s > 1.15 * fastest_m_s else None)


def end(topic: str, key: str, extras_s: Sequence[float], least_s: float) -> Finding:
    """A take-off or a landing, from how much longer than the model it took in each flight."""
    if not extras_s:
        text = f"No automatic {topic.lower()} was recorded whole, so it stays as in ArduCopter's simulator."
        return Finding(topic, "drone", text, advice=_MISSION)
    mean_s = float(np.mean(extras_s))
    extra_s = max(round(mean_s, 1), least_s) if abs(mean_s) >= _LEAST_EXTRA_S else 0.0
    error_s = max(_ONE_FLIGHT_ERROR_S, 2 * float(np.std(extras_s))) / math.sqrt(len(extras_s))
    how = f"{abs(extra_s):g} s {'longer' if extra_s > 0 else 'shorter'} than" if extra_s else "As long as"
    text = f"{how} in ArduCopter's simulator, ± {error_s:.1f} s, from {count(len(extras_s), 'flight')}."
    advice = "Give the logs of two or three missions." if len(extras_s) == 1 else None
    return Finding(topic, "drone", text, {key: extra_s}, error_s, advice)


def pace(legs: Sequence[float], knows_speeds: bool) -> Finding:
    """From each long leg's speed as a share of what it was told."""
    if not legs:
        text = "No long legs of a mission at a known speed, so it is taken to fly as fast as it is told."
        return Finding("Pace", "navigation", text, advice="Fly a mission with a few legs of 150 m, and give its .BIN.")
    percent, error = 100 * float(np.median(legs)), max(0.5, 200 * float(np.std(legs)) / math.sqrt(len(legs)))
    if percent > 100 - max(error, _LEAST_SLOWER_PERCENT):
        return Finding("Pace", "navigation", "It flies as fast as it is told.", {"pace_percent": 100.0}, error)
    text = f"On {count(len(legs), 'leg')} it flew at {percent:.1f} ± {error:.1f} % of the speed that it was told"
    text += "." if knows_speeds else ", if that was the vehicle's waypoint speed."
    return Finding("Pace", "navigation", text, {"pace_percent": round(percent, 1)}, error)


def speed(flown_m_s: float, told_m_s: float, flight: Flight) -> Finding:
    """For a vehicle that flew its legs well below the speed that it was taken to have."""
    text = f"It flew its long legs at {flown_m_s:g} m/s, not {told_m_s:g}: that is its speed."
    if knob := speed_knob(flight.parameters):
        text += f" {knob} is 10, so a transmitter knob set it. Set {knob} to 0 and calibrate again."
    elif flight.mission is None:
        text += " If the mission asked for that speed, remove speed_m_s."
    return Finding("Speed", "navigation", text, {"speed_m_s": flown_m_s})


def battery(flights: Sequence[Flight]) -> Finding:
    """Only a suggestion: BATT_CAPACITY is often left at its default, and a pack ages."""
    text = "A log does not show its size. Set battery_wh to volts times amp-hours."
    for flight in reversed(flights):
        volts = [reading.voltage_v for reading in flight.batteries if reading.voltage_v and reading.monitor == 0]
        if volts and (capacity_mah := flight.parameters.get("BATT_CAPACITY", 0.0)) > 0:
            cells = max(1, math.ceil(np.percentile(volts, 99) / _FULLEST_CELL_V))
            size_wh = round(cells * _CELL_V * capacity_mah / 1000, 1)
            text = "Set battery_wh yourself. "
            text += f"If BATT_CAPACITY is right, its {cells} cells of {capacity_mah:g} mAh hold {size_wh:g} Wh."
            return Finding("Battery", "drone", text, examples={"battery_wh": size_wh})
    return Finding("Battery", "drone", text)


def wind(flights: Sequence[FittedFlight]) -> Finding:
    """It belongs to that day, so it is only shown."""
    winds = [(flight.name, flight.wind) for flight in flights if flight.wind]
    winds = [(name, wind) for name, wind in winds if wind.error_m_s < max(_USELESS_ERROR_M_S, wind.speed_m_s)]
    if not winds:
        text = "The log does not show it."
        return Finding("Wind", "flight", text, advice="Fly out and back in two directions, and log the attitude.")
    parts = [
        f"{wind.speed_m_s:.1f} ± {max(wind.error_m_s, 0.1):.1f} m/s from {wind.from_deg:.0f} degrees"
        + (f" in {name}" if len(flights) > 1 else "")
        for name, wind in winds
    ]
    last = winds[-1][1]
    return Finding(
        "Wind",
        "flight",
        "; ".join(parts) + ". The fit allows for it, but plans do not: it was that day's.",
        error=last.error_m_s,
        advice="Fly out and back in two directions." if last.error_m_s > 1.5 else None,
        examples={"wind_m_s": round(last.speed_m_s, 1), "wind_from_deg": round(last.from_deg)},
    )


def navigation(from_parameters: dict[str, float | str], measured: dict[str, float], firmware: str | None) -> Finding:
    parts, limits = [], from_parameters.keys() - {"firmware"}
    if limits:
        parts.append(f"{count(len(limits), 'limit')} from the vehicle's parameters.")
    else:
        parts.append("The log holds no navigation parameters.")
    if measured:
        rates = " and ".join(f"{_RATES[key]} at about {value:g} m/s" for key, value in measured.items())
        parts.append(f"It was seen to {rates}.")
    if not limits:
        parts.append(f"ArduCopter's defaults stand{' for the rest' if measured else ''}.")
    if firmware:
        parts.append(f"It takes corners as ArduCopter {firmware} does.")
    advice = None if limits else "Give the .BIN, which holds the parameters, or add --params FILE."
    values = from_parameters | measured | ({"firmware": firmware} if firmware else {})
    return Finding("Navigation", "navigation", " ".join(parts), values, advice=advice)
