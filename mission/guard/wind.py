"""The wind that a standing copter feels, and what it adds to the rest of the route."""

import math

import numpy as np

from dronetank.mission.flight import Attitude
from dronetank.mission.frame import Floats
from dronetank.mission.physics.power import level_w
from dronetank.mission.settings import Drone

_LEAN_MEMORY_S = 3.0  # evens out gusts
# The airframe's drag, turned round: this lean means the top airspeed, and a smaller one means less
# by this power of its tangent.
_TOP_LEAN_RAD = math.radians(30.0)
_DRAG_EXPONENT = 0.8
_LEAST_HEADWAY_M_S = 0.1  # keeps the cost of a leg finite


class FeltWind:
    """A copter that stands still leans into the wind. That shows a tailwind, as no clock does."""

    def __init__(self, drone: Drone, told_m_s: float, told_from_deg: float) -> None:
        self._drone = drone
        angle = math.radians(told_from_deg)
        self._told_m_s = -told_m_s * np.array([math.sin(angle), math.cos(angle)])
        self._lean = np.zeros(2)  # east and north, as tangents
        self._felt_s = 0.0

    def feel(self, step_s: float, attitude: Attitude) -> None:
        """Take the attitude of a copter that has come to rest."""
        if step_s <= 0:
            return
        forward = -math.tan(attitude.pitch_rad)
        right = math.tan(attitude.roll_rad)
        sin = math.sin(attitude.yaw_rad)
        cos = math.cos(attitude.yaw_rad)
        lean = np.array([forward * sin + right * cos, forward * cos - right * sin])
        self._felt_s += step_s
        weight = min(1.0, step_s / min(self._felt_s, _LEAN_MEMORY_S))
        self._lean += weight * (lean - self._lean)

    def factors(self, velocity_m_s: Floats) -> Floats:
        """The cost of steps at these velocities in the felt wind, over that in the told one."""
        if not self._felt_s:
            return np.ones(len(velocity_m_s))
        top_m_s = self._drone.top_airspeed_m_s
        lean = max(math.hypot(*self._lean), 1e-9)
        wind = -self._lean / lean * top_m_s * (lean / math.tan(_TOP_LEAN_RAD)) ** _DRAG_EXPONENT
        speed = np.maximum(np.hypot(*velocity_m_s.T), 1e-9)
        tail = velocity_m_s @ wind / speed
        fastest = tail + np.sqrt(np.maximum(0.0, top_m_s**2 - wind @ wind + tail**2))
        longer = np.maximum(1.0, speed / np.maximum(fastest, _LEAST_HEADWAY_M_S))
        felt_w = level_w(self._drone, np.hypot(*(velocity_m_s / longer[:, None] - wind).T))
        told_w = level_w(self._drone, np.hypot(*(velocity_m_s - self._told_m_s).T))
        factors: Floats = longer * felt_w / told_w
        return factors
