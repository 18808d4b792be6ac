"""What a flight drew from its battery, and whether its current sensor can be believed."""

from typing import NamedTuple

import numpy as np

from dronetank.mission.flight import Battery, Flight
from dronetank.mission.flying.monitors import to_add_up
from dronetank.mission.frame import Floats

LONGEST_GAP_S = 5.0  # between readings; nothing is known of a longer one

_LEAST_READINGS = 10
_FLYING_W = (15.0, 50_000.0)  # from a copter of 100 g to one of 250 kg
_VOLTS = (2.5, 150.0)
_HOURS_ON_A_BATTERY = (1 / 60, 3.0)
_COUNTER_TOLERANCE = 1.3  # the most by which two accounts of the same energy may differ
_SIDE_SHARE = 0.02  # a monitor that sees less of the power than this is on no flight battery


class Draw(NamedTuple):
    """The power of all flight batteries together. If it is of no use, `fault` says why, and the arrays are empty."""

    t_s: Floats
    watts: Floats
    used_wh: float | None  # from arming to the end of the record
    fault: str | None = None
    monitors: int = 1  # how many were added up
    repeats: int = 0  # how many more see the same current


def draw(flight: Flight) -> Draw:
    """Several monitors are added up, unless they see the same current."""
    monitors: dict[int, list[Battery]] = {}
    for reading in flight.batteries:
        if reading.power_w is not None:
            monitors.setdefault(reading.monitor, []).append(reading)
    sound = [readings for readings in monitors.values() if len(readings) >= _LEAST_READINGS]
    if not any(reading.current_a for readings in sound for reading in readings):
        return Draw(np.zeros(0), np.zeros(0), None, "has no battery current", monitors=0)
    main, *others = sorted(sound, key=lambda readings: -abs(_flying(readings, "power_w")))
    others = [readings for readings in others if _flying(readings, "power_w") > _SIDE_SHARE * _flying(main, "power_w")]
    if fault := _fault(main, flight):
        return Draw(np.zeros(0), np.zeros(0), None, f"has an implausible battery current: {fault}")
    seen = {readings[0].monitor: readings for readings in (main, *others)}
    usual_w = {monitor: _flying(readings, "power_w") for monitor, readings in seen.items()}
    main, *others = (seen[monitor] for monitor in to_add_up(usual_w, flight.parameters))
    t_s, watts = _series(main)
    watts = watts + sum(np.interp(t_s, *_series(readings)) for readings in others)
    used_wh = sum(_counted_wh(readings) or _summed_wh(readings) for readings in (main, *others))
    return Draw(t_s, watts, used_wh, None, 1 + len(others), len(seen) - 1 - len(others))


def _flying(readings: list[Battery], name: str) -> float:
    """A value typical of flight, even if the copter stood armed for most of the record."""
    values = np.array([getattr(reading, name) for reading in readings], dtype=float)
    sizes = np.abs(values)
    return float(np.median(values[sizes >= 0.3 * np.percentile(sizes, 90)]))


def _series(readings: list[Battery]) -> tuple[Floats, Floats]:
    """Times and watts. Readings that share a time are averaged."""
    t_s, group = np.unique([reading.t_s for reading in readings], return_inverse=True)
    watts = np.array([reading.power_w for reading in readings], dtype=float)
    # A damaged record can hold any number. No copter draws five times its usual power.
    watts = np.where(np.abs(watts) > 5 * abs(usual_w := _flying(readings, "power_w")), usual_w, watts)
    return t_s, np.bincount(group, watts) / np.bincount(group)


def _summed_wh(readings: list[Battery]) -> float:
    t_s, watts = _series(readings)
    return float(np.trapezoid(watts, t_s)) / 3600


def _counted_wh(readings: list[Battery]) -> float:
    """By the autopilot's own counter, which misses no reading; 0 if that does not cover the record."""
    counted = [(reading.t_s, reading.consumed_wh) for reading in readings if reading.consumed_wh is not None]
    if not counted or counted[-1][0] - counted[0][0] < readings[-1].t_s - readings[0].t_s - 2 * LONGEST_GAP_S:
        return 0.0
    return max(0.0, counted[-1][1] - counted[0][1])


def _fault(readings: list[Battery], flight: Flight) -> str | None:
    current_a, voltage_v, watts = (_flying(readings, name) for name in ("current_a", "voltage_v", "power_w"))
    if not (_FLYING_W[0] <= watts <= _FLYING_W[1] and _VOLTS[0] <= voltage_v <= _VOLTS[1]):
        return f"no copter flies on {current_a:.3g} A at {voltage_v:.3g} V"
    if np.ptp([reading.current_a or 0.0 for reading in readings]) == 0 and np.ptp([f.alt_m for f in flight.fixes]) > 2:
        return f"it stays at {current_a:.3g} A, whatever the copter does"
    capacity_mah = flight.parameters.get("BATT_CAPACITY", 0.0) if readings[0].monitor == 0 else 0.0
    if capacity_mah > 0 and not _HOURS_ON_A_BATTERY[0] <= capacity_mah / 1000 / current_a <= _HOURS_ON_A_BATTERY[1]:
        minutes = 60 * capacity_mah / 1000 / current_a
        return f"at {current_a:.3g} A its BATT_CAPACITY of {capacity_mah:g} mAh would last {minutes:.3g} minutes"
    counted_wh, summed_wh = _counted_wh(readings), _summed_wh(readings)
    unbroken = np.diff(_series(readings)[0]).max(initial=0.0) <= LONGEST_GAP_S
    if unbroken and counted_wh > 1 and not 1 / _COUNTER_TOLERANCE <= summed_wh / counted_wh <= _COUNTER_TOLERANCE:
        return f"it adds up to {summed_wh:.3g} Wh, but the autopilot counted {counted_wh:.3g} Wh"
    return None
