"""The built-in vehicle's flight: the planner's own prediction, played back a tenth of a second at a time."""

import math
from dataclasses import dataclass

import numpy as np

from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import Command, Mission, to_e7
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Navigation
from dronetank.sitl.scene import Scene

TICK_S = 0.1

_LAST_NAVIGATION_COMMAND = 95  # only those up to here become the current item
_NAMES: dict[int, str] = {  # as in ArduCopter's "Mission: 3 WP"
    Command.WAYPOINT: "WP",
    Command.LOITER_TIME: "LoitTime",
    Command.RETURN_TO_LAUNCH: "RTL",
    Command.LAND: "Land",
    Command.TAKEOFF: "Takeoff",
    Command.DELAY: "Delay",
    Command.CHANGE_SPEED: "ChangeSpeed",
}


@dataclass(frozen=True)
class Pose:
    """In the units of GLOBAL_POSITION_INT."""

    lat_e7: int
    lon_e7: int
    alt_mm: int = 0  # above home
    velocity_cm_s: tuple[int, int, int] = (0, 0, 0)  # north, east, down


class Rehearsal:
    """One flight of a stored mission."""

    def __init__(self, items: Mission, navigation: Navigation, scene: Scene) -> None:
        prediction = predict([scene.home, *items[1:]], navigation, scene.drone, scene.wind)
        t_s = np.arange(math.ceil(prediction.duration_s / TICK_S) + 1) * TICK_S
        frame = LocalFrame(scene.home.lat, scene.home.lon)
        east, north = frame.to_xy(prediction.lat, prediction.lon).T
        path_m = np.column_stack([np.interp(t_s, prediction.t_s, c) for c in (north, east, -prediction.alt_m)])
        self._lat, self._lon = frame.to_degrees(path_m[:, [1, 0]])
        self._alt_mm = np.rint(-1000 * path_m[:, 2]).astype(int).tolist()
        self._velocity_cm_s = np.rint(100 * np.gradient(path_m, TICK_S, axis=0)).astype(int).tolist()
        self._watts = (np.gradient(np.interp(t_s, prediction.t_s, prediction.spent_wh), TICK_S) * 3600).tolist()
        self._starts = sorted(prediction.item_starts_s.items(), reverse=True)
        self._commands = [item.command for item in items]
        self._holds_s = [item.params[0] * (item.command == Command.WAYPOINT) for item in items]
        self._tick = -1
        self._cut: tuple[int, int] | None = None  # the ticks of a hold that is to be left out
        self.item = 0
        self.lands = not {Command.RETURN_TO_LAUNCH, Command.LAND}.isdisjoint(self._commands)

    @property
    def finished(self) -> bool:
        return self._tick >= len(self._alt_mm) - 1

    @property
    def power_w(self) -> float:
        return float(self._watts[max(0, self._tick)])

    def set_current(self, number: int) -> bool:
        """At a hold, its own item starts the timer again and the next one ends it. It can make no other jump."""
        if not self._starts or not self._holds_s[self.item]:
            return number == self.item
        following, end_s = self._starts[-1]
        last_tick = math.ceil(end_s / TICK_S - 1e-6) - 1
        first_tick = last_tick - round(self._holds_s[self.item] / TICK_S) + 1
        if number == self.item:
            self._tick = min(self._tick, first_tick)
        elif number == following:
            self._cut = first_tick, last_tick
        return number in (self.item, following)

    def step(self) -> tuple[Pose, list[str]]:
        """Where it is one tick later, and the announcements of the items begun meanwhile."""
        if self._cut and self._tick >= self._cut[0]:  # if it was told early, it comes to a stop first
            self._tick, self._cut = max(self._tick, self._cut[1]), None
        tick = self._tick = min(self._tick + 1, len(self._alt_mm) - 1)
        texts = []
        while self._starts and self._starts[-1][1] <= tick * TICK_S + 1e-9:
            number = self._starts.pop()[0]
            texts.append(f"Mission: {number} {_NAMES.get(self._commands[number], '?')}")
            if self._commands[number] <= _LAST_NAVIGATION_COMMAND:
                self.item = number
        north, east, down = self._velocity_cm_s[tick]
        place = to_e7(float(self._lat[tick])), to_e7(float(self._lon[tick]))
        return Pose(*place, self._alt_mm[tick], (north, east, down)), texts
