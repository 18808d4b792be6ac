"""Predicts how ArduCopter flies a list of mission items, from take-off to disarming."""

import math
from dataclasses import dataclass

import numpy as np

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.items import Command, Frame, Mission, MissionItem
from dronetank.mission.physics import drone as craft
from dronetank.mission.physics.drone import Wind
from dronetank.mission.settings import Drone, Navigation
from dronetank.solver.compiled import floats
from dronetank.solver.motion.airframe import fly_route
from dronetank.solver.motion.scurve import HOLD, SPEED, X, Y, Z

MAX_DURATION_S = 86_400.0

_BRIEF_STOP_S = 1e-3
_RTL_CONE_SLOPE = 3.0  # near home, RTL climbs no higher than this many times the distance
_RTL_LEAST_ALT_M = 0.3
_LEAST_SPEED_M_S = 0.2
_VERTICAL_SPEED_TYPES = (2, 3)
_FRAME_ALIASES = {5: Frame.ABOVE_SEA, 6: Frame.ABOVE_HOME, 11: Frame.ABOVE_TERRAIN}
# Yaw, relays, servos, regions of interest, cameras and gimbals: they leave path and time alone.
_HARMLESS = {115, *range(181, 185), 189, *range(195, 198), *range(201, 207), 1000, 2000, 2001, 2500, 2501}


@dataclass(frozen=True)
class Prediction:
    """A flight at ten samples a second. Time starts with the take-off item."""

    t_s: Floats
    lat: Floats
    lon: Floats
    alt_m: Floats  # above home
    spent_wh: Floats
    item_starts_s: dict[int, float]
    unmodelled: tuple[str, ...]  # items that are left out or simplified, each in a sentence

    @property
    def duration_s(self) -> float:
        return float(self.t_s[-1])

    @property
    def energy_wh(self) -> float:
        return float(self.spent_wh[-1])


class _Interpreter:
    """Walks through the items as the autopilot does, and gathers the route between take-off and landing."""

    def __init__(self, items: Mission, navigation: Navigation) -> None:
        self.home, self.navigation = items[0], navigation
        placed = next((item for item in items if item.lat_e7 or item.lon_e7), self.home)
        self.frame = LocalFrame(placed.lat, placed.lon)
        self.speed_m_s = navigation.speed_m_s
        self.rows: list[list[float]] = []
        self.starts_after: dict[int, int] = {}  # item -> the row that it follows; -1 for the start
        self.unmodelled: list[str] = []
        self.lands = False
        if placed is not self.home:
            self.unmodelled.append("The mission has no home, so it is taken to start at its first place.")
        for number, item in enumerate(items[1:], 1):
            if self.lands:
                self.unmodelled.append(f"Item {number} and any after it follow the landing, and are left out.")
                break
            self.starts_after[number] = len(self.rows) - 1
            self._take(number, item)
        if not self.rows:
            raise InputError("The mission has no take-off. Add one as its first item after home.")
        if not self.lands:
            self.unmodelled.append("The mission does not land: the estimate ends in the air, at its last item.")

    def _take(self, number: int, item: MissionItem) -> None:
        if item.command in _HARMLESS:
            return
        if item.command == Command.CHANGE_SPEED and item.params[0] not in _VERTICAL_SPEED_TYPES:
            if item.params[1] >= _LEAST_SPEED_M_S:
                self.speed_m_s = item.params[1]
        elif not self.rows and item.command == Command.TAKEOFF:
            self.rows.append([0.0, 0.0, max(1.0, self._height_m(number, item, 0.0)), 0.0, self.speed_m_s])
        elif not self.rows and item.command < Command.DELAY:
            raise InputError(f"Item {number} moves the copter before any take-off. Put a take-off first.")
        elif item.command in (Command.WAYPOINT, Command.LOITER_TIME):
            hold_s = float(max(0, math.floor(item.params[0])))
            self._go(*self._place(item), self._height_m(number, item, self.rows[-1][Z]), hold_s)
        elif self.rows and item.command == Command.DELAY and item.params[0] > 0:
            self._stop()
            self.rows.append([*self.rows[-1][:HOLD], item.params[0], self.speed_m_s])
        elif item.command == Command.LAND:
            self._stop()
            self._go(*self._place(item), self.rows[-1][Z], _BRIEF_STOP_S)
            self.lands = True
        elif item.command == Command.RETURN_TO_LAUNCH:
            self._return()
        elif item.command < Command.DELAY and self.rows and (item.lat_e7 or item.lon_e7):
            self.unmodelled.append(f"Item {number} (command {item.command}) is taken for a plain waypoint.")
            self._go(*self._place(item), self._height_m(number, item, self.rows[-1][Z]), 0.0)
        else:
            self.unmodelled.append(f"Item {number} (command {item.command}) is not modelled, and is left out.")

    def _place(self, item: MissionItem) -> tuple[float, float]:
        if item.lat_e7 == item.lon_e7 == 0:
            return self.rows[-1][X], self.rows[-1][Y]
        x, y = self.frame.to_xy(item.lat, item.lon)
        return x, y

    def _height_m(self, number: int, item: MissionItem, now_m: float) -> float:
        frame = _FRAME_ALIASES.get(item.frame, item.frame)
        if frame == Frame.ABOVE_TERRAIN:
            self.unmodelled.append(f"Item {number} follows the terrain, which is taken to be flat.")
        if abs(item.alt_m) < 0.01:
            return now_m
        return item.alt_m - self.home.alt_m if frame == Frame.ABOVE_SEA else item.alt_m

    def _go(self, x: float, y: float, z: float, hold_s: float) -> None:
        self.rows.append([x, y, z, hold_s, self.speed_m_s])

    def _stop(self) -> None:
        self.rows[-1][HOLD] = max(self.rows[-1][HOLD], _BRIEF_STOP_S)

    def _return(self) -> None:
        last, braked_from_m_s = self.rows[-1], 0.0
        if len(self.rows) > 1 and last[HOLD] == 0:
            leg_m = math.dist(last[:Z], self.rows[-2][:Z])
            braked_from_m_s = min(last[SPEED], math.sqrt(0.5 * self.navigation.accel_m_s2 * leg_m))
        self._stop()
        x, y, z = self.rows[-1][:HOLD]
        height_m = max(z, _RTL_LEAST_ALT_M, min(self.navigation.rtl_alt_m, _RTL_CONE_SLOPE * math.hypot(x, y)))
        self.speed_m_s = self.navigation.rtl_speed_m_s or self.navigation.speed_m_s
        self._go(x, y, height_m, 0.0 if height_m > z else craft.rtl_delay_s(braked_from_m_s))
        self._go(0.0, 0.0, height_m, max(self.navigation.rtl_loiter_s, _BRIEF_STOP_S))
        self.lands = True


def _check_flyable(route: Floats, drone: Drone, wind: Wind) -> None:
    if wind[0] > 0.9 * drone.top_airspeed_m_s:
        raise DroneTankError(
            f"A wind of {wind[0]:g} m/s is too strong for a drone whose top airspeed is "
            f"{drone.top_airspeed_m_s:g} m/s. If it is faster, set top_airspeed_m_s under [drone]."
        )
    steps_m = np.diff(route[:, :HOLD], axis=0)
    least_s = np.sum(np.linalg.norm(steps_m, axis=1) / route[1:, SPEED]) + route[:, HOLD].sum()
    if not least_s + np.abs(route[:, Z]).max() <= MAX_DURATION_S:
        raise InputError("The mission would take more than a day. Look for a wrong coordinate, speed or hold.")


def predict(
    items: Mission, navigation: Navigation | None = None, drone: Drone | None = None, wind: Wind = (0.0, 0.0)
) -> Prediction:
    """The track, time and energy of a mission whose item 0 is home."""
    navigation, drone = navigation or Navigation(), drone or Drone()
    mission = _Interpreter(items, navigation)
    route, airframe = floats(mission.rows), craft.airframe(drone, wind)
    _check_flyable(route, drone, wind)
    climb = craft.takeoff(route[0, Z], navigation, airframe)
    cruise, passed_s = fly_route(route, craft.limits(navigation, mission.frame.lat), airframe)
    samples = np.vstack([climb, cruise[1:] + climb[-1] * (1, 0, 0, 0, 1)])
    if mission.lands:
        descent = craft.landing(max(0.0, route[-1, Z]), navigation, airframe)
        samples = np.vstack([samples, descent[1:] + samples[-1] * (1, 1, 1, 0, 1)])
    starts_s = {
        number: 0.0 if row < 0 else float(climb[-1, 0] + passed_s[row]) for number, row in mission.starts_after.items()
    }
    lat, lon = mission.frame.to_degrees(samples[:, 1:3])
    return Prediction(samples[:, 0], lat, lon, samples[:, 3], samples[:, 4] / 3600, starts_s, tuple(mission.unmodelled))
