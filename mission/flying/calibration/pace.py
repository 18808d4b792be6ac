"""Whether a vehicle flies its missions as fast as it is told to. A real one was seen to fly every leg 4 % slower."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dronetank.mission.checks.parameters import speed_knob
from dronetank.mission.flight import Flight
from dronetank.mission.flying.calibration.seconds import Seconds
from dronetank.mission.items import Command
from dronetank.mission.physics import drone as craft
from dronetank.mission.settings import Navigation

_STEADY_M_S2, _LEVEL_M_S = 0.2, 0.5
_LEAST_LEG_S = 5
_LEAST_LEGS = 2
_PLAUSIBLE = (0.92, 1.02)  # beyond, it was told another speed than is known here
_ROUND_SPEED_M_S, _ROUND_WITHIN = 0.5, 0.005
_GROUND_SPEED_TYPES = (0, 1)


def _told_m_s(flight: Flight, item: int, navigation: Navigation) -> float | None:
    """The speed of the leg to this item; None unless it is a plain waypoint, as far as the log shows."""
    if flight.mission is None:
        return navigation.speed_m_s
    if item >= len(flight.mission) or flight.mission[item].command != Command.WAYPOINT:
        return None
    changes = [before.params for before in flight.mission[:item] if before.command == Command.CHANGE_SPEED]
    speeds_m_s = [params[1] for params in changes if params[0] in _GROUND_SPEED_TYPES and params[1] > 0]
    return speeds_m_s[-1] if speeds_m_s else navigation.speed_m_s


class _Leg(NamedTuple):
    flown_m_s: float
    told_m_s: float


def _long_legs(
    flight: Flight,
    seconds: Seconds,
    navigation: Navigation,
    at_ease: NDArray[np.bool_],
) -> list[_Leg]:
    t_s, items = np.array([(fix.t_s, fix.item * fix.on_mission) for fix in flight.fixes]).T
    item = items[np.searchsorted(t_s, seconds.t_s) - 1].astype(int)
    limits = craft.limits(navigation, flight.fixes[0].lat)  # the autopilot's metre is not quite a metre
    speed_m_s = np.linalg.norm(seconds.velocity_m_s[:, :2] * (limits.scale_x, limits.scale_y), axis=1)
    steady = (np.linalg.norm(seconds.acceleration_m_s2[:, :2], axis=1) < _STEADY_M_S2) & at_ease
    steady &= (np.abs(seconds.velocity_m_s[:, 2]) < _LEVEL_M_S) & (speed_m_s > 1) & (item > 0)
    return [
        _Leg(float(np.median(speed_m_s[steady & (item == number)])), told_m_s)
        for number, count in enumerate(np.bincount(item[steady]))
        if count >= _LEAST_LEG_S and (told_m_s := _told_m_s(flight, number, navigation))
    ]


def slower_speed_m_s(
    flight: Flight,
    seconds: Seconds,
    navigation: Navigation,
    at_ease: NDArray[np.bool_],
) -> float | None:
    """The vehicle's own waypoint speed, if no leg came near the one in `navigation`."""
    has_knob = speed_knob(flight.parameters) is not None
    if flight.mission is None and "speed_m_s" in navigation.model_fields_set and not has_knob:
        return None  # the parameter is known, so more likely the mission asked for less

    def fastest_m_s(among: NDArray[np.bool_]) -> float:
        legs = _long_legs(flight, seconds, navigation, among)
        own = (leg for leg in legs if has_knob or leg.told_m_s == navigation.speed_m_s)
        return max((leg.flown_m_s for leg in own), default=0.0)

    flown_m_s = fastest_m_s(np.ones_like(at_ease))
    is_slower = 0 < flown_m_s <= _PLAUSIBLE[0] * navigation.speed_m_s
    was_not_held_back = fastest_m_s(at_ease) >= _PLAUSIBLE[0] * flown_m_s
    return round(flown_m_s, 1) if is_slower and was_not_held_back else None


def leg_paces(flight: Flight, seconds: Seconds, navigation: Navigation, at_ease: NDArray[np.bool_]) -> list[float]:
    """For each long leg, its steady speed as a share of what it was told.

    `at_ease` marks the seconds in which the drag cannot have held the copter back.
    """
    flown_and_told = _long_legs(flight, seconds, navigation, at_ease)
    legs = [(flown, told) for flown, told in flown_and_told if _PLAUSIBLE[0] < flown / told < _PLAUSIBLE[1]]
    if len(legs) < _LEAST_LEGS:
        return []
    usual_m_s = float(np.median([flown for flown, _ in legs]))
    round_m_s = _ROUND_SPEED_M_S * round(usual_m_s / _ROUND_SPEED_M_S)
    if flight.mission is None and round_m_s != navigation.speed_m_s and abs(usual_m_s / round_m_s - 1) < _ROUND_WITHIN:
        return []  # more likely the mission asked for just that
    return [flown / told for flown, told in legs]
