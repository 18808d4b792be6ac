"""What a wind that nobody told of does to a mission's energy.

A rough model ranks some hundred winds at once, and only the worst few are flown in the full one.
"""

import math
from typing import NamedTuple

import numpy as np

from dronetank.mission.frame import Floats
from dronetank.mission.items import Mission
from dronetank.mission.physics import power
from dronetank.mission.physics.drone import Wind, top_airspeed_m_s
from dronetank.mission.physics.itinerary import Itinerary
from dronetank.mission.physics.predict import fly, strongest_wind_m_s
from dronetank.mission.settings import Drone, Navigation
from dronetank.solver.motion.wind import ground_speed_m_s

_DIRECTIONS_DEG = np.arange(0.0, 360.0, 10.0)
_MOST_TRACK_ROWS = 600
_MOST_FLOWN = 3  # of the directions that are worse than their neighbours
_RIVAL_SHARE = 0.93  # one that the rough model puts below this share of the worst is not flown
_STEPS_PER_M_S = 10


class WorstWind(NamedTuple):
    """The dearest wind within a margin around the told one."""

    energy_wh: float  # infinite if the drone makes no headway
    wind: Wind  # the told wind and the untold one together
    from_deg: float  # where the untold one comes from


def allowed_wh(drone: Drone) -> float:
    """What a flight may spend in the margin's wind: the battery, less half the reserve."""
    return (drone.battery_wh + drone.usable_wh) / 2


def worst_wind(items: Mission, navigation: Navigation, drone: Drone, wind: Wind, margin_m_s: float) -> WorstWind:
    """The most that a mission costs in the told wind plus up to `margin_m_s` from any direction."""
    if wind[0] + margin_m_s > strongest_wind_m_s(drone):
        return WorstWind(math.inf, (wind[0] + margin_m_s, wind[1]), wind[1])
    return _Weather(items, navigation, drone, wind).worst(margin_m_s)


def greatest_margin_m_s(items: Mission, navigation: Navigation, drone: Drone, wind: Wind) -> float:
    """The most untold wind, in tenths of a m/s, that leaves half the reserve. 0 if even the told wind does not."""
    too_much = math.floor(_STEPS_PER_M_S * (strongest_wind_m_s(drone) - wind[0]) - 1e-9) + 1
    if too_much <= 1:
        return 0.0
    weather, safe, scale = _Weather(items, navigation, drone, wind), 0, 1.0
    while too_much - safe > 1:
        # Fly the margin that the rough model takes for the last safe one, and correct that model by the result.
        low, high = safe + 1, too_much
        while high - low > 1:
            middle = (low + high) // 2
            fits = scale * weather.rough_wh(middle / _STEPS_PER_M_S).max() <= allowed_wh(drone)
            low, high = (middle, high) if fits else (low, middle)
        energy_wh = weather.worst(low / _STEPS_PER_M_S).energy_wh
        safe, too_much = (low, too_much) if energy_wh <= allowed_wh(drone) else (safe, low)
        scale = energy_wh / weather.rough_wh(low / _STEPS_PER_M_S).max()
    return safe / _STEPS_PER_M_S


def _blowing(speed_m_s: float, from_deg: Floats | float) -> Floats:
    """Where the air is going, east and north."""
    angle = np.radians(from_deg)
    return np.stack([-speed_m_s * np.sin(angle), -speed_m_s * np.cos(angle)], axis=-1)


class _Weather:
    """One mission, in the winds around a told one."""

    def __init__(self, items: Mission, navigation: Navigation, drone: Drone, wind: Wind) -> None:
        self._itinerary, self._drone, self._told = Itinerary(items, navigation), drone, wind
        calm = fly(self._itinerary, drone, (0.0, 0.0))[0]
        self._calm_wh = float(calm[-1, 4]) / 3600
        steps = np.diff(calm[:: max(10, len(calm) // _MOST_TRACK_ROWS)], axis=0)
        self._step_s, moves = steps[:, 0], steps[:, 1:3]
        moved_m = np.maximum(np.hypot(*moves.T), 1e-9)
        self._speeds_m_s, self._headings = moved_m / self._step_s, moves / moved_m[:, None]

    def worst(self, margin_m_s: float) -> WorstWind:
        rough_wh = self.rough_wh(margin_m_s)
        peaks = (rough_wh >= np.roll(rough_wh, 1)) & (rough_wh >= np.roll(rough_wh, -1))
        peaks &= rough_wh >= _RIVAL_SHARE * rough_wh.max()
        ranked = sorted(np.flatnonzero(peaks), key=lambda peak: -rough_wh[peak])[:_MOST_FLOWN]
        untold = [(margin_m_s, float(_DIRECTIONS_DEG[peak])) for peak in ranked] if margin_m_s > 0 else []
        # A hover is dearest in still air, so the worst may lie inside the margin.
        untold.append((min(margin_m_s, self._told[0]), (self._told[1] + 180) % 360))
        if margin_m_s > 0 and self._told[0] > 0:
            untold.append((0.0, self._told[1]))
        return max(self._flown(*wind) for wind in untold)

    def _flown(self, untold_m_s: float, from_deg: float) -> WorstWind:
        east, north = _blowing(*self._told) + _blowing(untold_m_s, from_deg)
        speed_m_s = min(math.hypot(east, north), self._told[0] + untold_m_s)  # against rounding
        wind = speed_m_s, math.degrees(math.atan2(-east, -north)) % 360
        if speed_m_s < 1e-9:
            return WorstWind(self._calm_wh, (0.0, 0.0), from_deg)
        return WorstWind(float(fly(self._itinerary, self._drone, wind)[0][-1, 4]) / 3600, wind, from_deg)

    def rough_wh(self, margin_m_s: float) -> Floats:
        """For each direction: the calm flight, slowed wherever it would need more than the top airspeed."""
        winds = _blowing(*self._told) + _blowing(margin_m_s, _DIRECTIONS_DEG)
        tail = winds @ self._headings.T
        cross = winds[:, ::-1] * (1, -1) @ self._headings.T
        top_m_s = top_airspeed_m_s(self._drone, self._told[0] + margin_m_s, self._itinerary.home.alt_m)
        speeds = np.minimum(self._speeds_m_s, ground_speed_m_s(tail, cross, top_m_s))
        watts = power.level_w(self._drone, np.hypot(speeds - tail, cross))
        energy_wh: Floats = (watts * self._speeds_m_s / speeds) @ self._step_s / 3600
        return energy_wh
