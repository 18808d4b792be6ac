"""Reads mission items as the autopilot does, into the route between take-off and landing."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from dronetank.mission.errors import InputError
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import PLACED, Command, Frame, Mission, MissionItem
from dronetank.mission.physics import drone as craft
from dronetank.mission.settings import Navigation
from dronetank.mission.settings.navigation import Firmware
from dronetank.solver.motion.curves import Circle
from dronetank.solver.motion.legs import Leg

MAX_DURATION_S = 86_400.0

_MOST_REPEATED_S = 4 * 3600.0  # a loop is followed for longer than any battery lasts
_MOST_STEPS = 20_000
_JUMPS, _FOR_EVER = (Command.JUMP, Command.JUMP_TO_TAG), -1
_BRIEF_STOP_S = 1e-3
_RTL_CONE_SLOPE = 3.0  # near home, RTL climbs no higher than this many times the distance
_RTL_LEAST_ALT_M = 0.3
_LEAST_SPEED_M_S = 0.2
_AT_CENTRE_M = 3.0  # from there the turns begin at once, without a leg to the circle
_CLIMB_SPEED, _DESCENT_SPEED = 2, 3  # the first parameter of a change of speed; any other means level
_LAST_NAVIGATION_COMMAND = 95
_FRAME_ALIASES = {5: Frame.ABOVE_SEA, 6: Frame.ABOVE_HOME, 11: Frame.ABOVE_TERRAIN}
_COMMAND_ALIASES = {84: Command.TAKEOFF, 85: Command.LAND}  # a copter takes the VTOL commands for its own
_CONDITIONS = {112, 114, 115}  # a delay, a distance and a yaw: they hold up the DO items that follow, not the flight
# Markers, relays, servos, regions of interest, cameras, gimbals, grippers and sprayers leave path and time alone.
_HARMLESS = {
    *(*range(181, 185), 188, 189, *range(195, 198), *range(200, 207), 211, 215, 216),
    *(*range(530, 533), 534, Command.TAG, 1000, 1001, 2000, 2001, 2500, 2501),
}


def _with_plain_parameters(item: MissionItem) -> MissionItem:
    """Ground stations write NaN for a parameter that is not set."""
    if all(map(math.isfinite, item.params)):
        return item
    first, second, third, fourth = (value if math.isfinite(value) else 0.0 for value in item.params)
    return replace(item, params=(first, second, third, fourth))


def starts_with_takeoff(items: Mission) -> bool:
    """Whether a take-off comes before any other item that moves the copter."""
    commands = (_COMMAND_ALIASES.get(item.command, item.command) for item in items[1:])
    return next((one for one in commands if one < Command.DELAY), None) == Command.TAKEOFF


class _Walk:
    """Yields item numbers, following jumps. Afterwards `cut_short` says why it stopped early, if it did."""

    def __init__(self, items: Mission, firmware: Firmware) -> None:
        self._items = items
        self._counts_afresh = firmware == "4.7"  # before, an inner loop was used up in the outer one's first round
        self.cut_short: str | None = None
        self.too_long = False  # it would end, but after more steps than are followed
        self.loops = False  # for ever

    def __iter__(self) -> Iterator[int]:
        jumped: Counter[int] = Counter()
        seen_at_jumps = set()
        number, steps = 1, 0
        while number < len(self._items):
            item, steps = self._items[number], steps + 1
            if item.command not in _JUMPS:
                yield number
                number += 1
                continue
            target, repeats = self._target(number), int(item.params[1])
            if target is None:
                self.cut_short = f"Item {number} jumps to an item that is not there, which stops the mission."
                return
            state = number, frozenset(jumped.items())
            if repeats == _FOR_EVER and state in seen_at_jumps:
                self.cut_short = f"Item {number} jumps back for ever, so the mission never ends."
                self.loops = True
                return
            if steps > _MOST_STEPS:
                self.cut_short = f"Item {number} repeats too often to follow: the estimate stops part of the way."
                self.too_long = True
                return
            if repeats == _FOR_EVER:
                seen_at_jumps.add(state)
                number = target
            elif jumped[number] < repeats:
                jumped[number] += 1
                number = target
            else:
                if self._counts_afresh:
                    del jumped[number]
                number += 1

    def _target(self, number: int) -> int | None:
        jump = self._items[number]
        wanted = int(jump.params[0])
        if jump.command == Command.JUMP:
            return wanted if 0 < wanted < len(self._items) else None
        tags = (n for n, item in enumerate(self._items) if item.command == Command.TAG and item.params[0] == wanted)
        return next(tags, None)


class Itinerary:
    """The legs that are flown, in metres from home, and what they leave out."""

    def __init__(self, items: Mission, navigation: Navigation) -> None:
        self.home, self.navigation = items[0], navigation
        placed = next((item for item in items if item.lat_e7 or item.lon_e7), self.home)
        self.frame = LocalFrame(placed.lat, placed.lon)
        self.legs: list[Leg] = []
        self.starts_after: dict[int, int] = {}  # item -> the leg that it first follows; -1 for the start
        self.unmodelled: dict[str, None] = {}  # sentences, each once and in order
        self.lands = self.endless = False
        self.complete = True
        self._speed_m_s = navigation.speed_m_s
        self._up_m_s, self._down_m_s = navigation.speed_up_m_s, navigation.speed_down_m_s
        self._radius_m, self._least_s, self._held_up = 0.0, 0.0, False
        if placed is not self.home:
            self._doubt("The mission has no home, so it is taken to start at its first place.")
        self._items = [_with_plain_parameters(item) for item in items]
        self._follow(self._items)
        if not self.legs:
            raise InputError("The mission has no take-off. Add one as its first item after home.")

    def _follow(self, items: Mission) -> None:
        walk = _Walk(items, self.navigation.firmware)
        for number in walk:
            if self.lands:
                self.unmodelled[f"Item {number} and any after it follow the landing, and are left out."] = None
                # With MIS_OPTIONS set for it, the copter would take off again.
                self.complete &= all(item.command != Command.TAKEOFF for item in items[number:])
                return
            if number in self.starts_after and self._least_s > _MOST_REPEATED_S:
                self._doubt(f"Item {number} is repeated for hours: the estimate stops part of the way.")
                return
            self.starts_after.setdefault(number, len(self.legs) - 1)
            self._take(number, items[number])
            if self.endless:
                return
        if self.lands:
            return
        if walk.cut_short:
            self._doubt(walk.cut_short)
        if walk.loops:
            self.endless = True
        elif not walk.too_long:
            self._never_ends("The mission does not land: the estimate ends in the air, at its last item.")

    def _doubt(self, sentence: str) -> None:
        self.unmodelled[sentence] = None
        self.complete = False

    def _never_ends(self, sentence: str) -> None:
        self._doubt(sentence)
        self.endless = True

    def _take(self, number: int, item: MissionItem) -> None:
        command = _COMMAND_ALIASES.get(item.command, item.command)
        if command <= _LAST_NAVIGATION_COMMAND:
            self._held_up = False
        if command in _CONDITIONS:
            self._held_up = True
        elif command == Command.CHANGE_SPEED:
            self._change_speed(number, item)
        elif command == Command.TAKEOFF:
            self._take_off(number, item)
        elif not self.legs and command < Command.DELAY:
            self._take_off_by_hand(number)
            self._navigate(number, command, item)
        elif self.legs and command <= _LAST_NAVIGATION_COMMAND:
            self._navigate(number, command, item)
        elif command not in _HARMLESS:
            self._leave_out(number, item)

    def _leave_out(self, number: int, item: MissionItem) -> None:
        self._doubt(f"Item {number} (command {item.command}) is not modelled, and is left out.")

    def _change_speed(self, number: int, item: MissionItem) -> None:
        kind, speed_m_s = item.params[:2]
        if kind == _CLIMB_SPEED and speed_m_s > 0:
            self._up_m_s = speed_m_s
        elif kind == _DESCENT_SPEED and speed_m_s > 0:
            self._down_m_s = speed_m_s
        elif speed_m_s >= _LEAST_SPEED_M_S:
            self._speed_m_s = speed_m_s
        if self._held_up:
            self._doubt(f"Item {number} changes the speed after a condition, which is taken to be met at once.")

    def _forget_vertical_speeds(self) -> None:
        self._up_m_s, self._down_m_s = self.navigation.speed_up_m_s, self.navigation.speed_down_m_s

    def _take_off(self, number: int, item: MissionItem) -> None:
        if not self.legs:
            self._go(0.0, 0.0, max(1.0, self._height_m(number, item, 0.0)), 0.0)
            return
        self._stop()  # in the air it only climbs
        x, y, z = self.legs[-1].place
        self._go(x, y, max(z, self._height_m(number, item, z)), _BRIEF_STOP_S)

    def _take_off_by_hand(self, number: int) -> None:
        """At home, up to the first height that the mission gives."""
        later = enumerate(self._items[number:], number)
        heights_m = (self._height_m(n, item, 0.0) for n, item in later if item.command in PLACED)
        if not (height_m := next(filter(None, heights_m), 0.0)):
            raise InputError(f"Item {number} moves the copter before any take-off. Put one first.")
        self._go(0.0, 0.0, max(1.0, height_m), 0.0)

    def _navigate(self, number: int, command: int, item: MissionItem) -> None:
        hold_s = float(max(0, math.floor(item.params[0])))
        if command in (Command.WAYPOINT, Command.SPLINE_WAYPOINT):
            self._go(*self._target(number, item), hold_s, is_spline=command == Command.SPLINE_WAYPOINT)
        elif command == Command.LOITER_TIME:
            self._go(*self._target(number, item), max(hold_s, _BRIEF_STOP_S))
        elif command == Command.LOITER_UNLIMITED:
            self._go(*self._target(number, item), _BRIEF_STOP_S)
            self._never_ends(f"Item {number} loiters for ever, so the mission never ends.")
        elif command == Command.LOITER_TO_ALT:
            self._stop()
            self._go(*self._target(number, item), _BRIEF_STOP_S)
            self._forget_vertical_speeds()
        elif command == Command.LOITER_TURNS:
            self._circle(number, item)
        elif command == Command.DELAY:
            self._stop()
            self._go(*self.legs[-1].place, max(item.params[0], _BRIEF_STOP_S))
            if not item.params[0] > 0:
                self._doubt(f"Item {number} waits for a time of day, and that wait is left out.")
        elif command == Command.LAND:
            self._land(item)
        elif command == Command.RETURN_TO_LAUNCH:
            self._return(number)
        elif item.lat_e7 or item.lon_e7:
            self._doubt(f"Item {number} (command {item.command}) is taken for a plain waypoint.")
            self._go(*self._place(item), self.legs[-1].z, 0.0)
        else:
            self._leave_out(number, item)

    def _target(self, number: int, item: MissionItem) -> tuple[float, float, float]:
        return *self._place(item), self._height_m(number, item, self.legs[-1].z)

    def _place(self, item: MissionItem) -> tuple[float, float]:
        if item.lat_e7 == item.lon_e7 == 0:
            return self.legs[-1].x, self.legs[-1].y
        x, y = self.frame.to_xy(item.lat, item.lon)
        return x, y

    def _height_m(self, number: int, item: MissionItem, now_m: float) -> float:
        frame = _FRAME_ALIASES.get(item.frame, item.frame)
        if frame == Frame.ABOVE_TERRAIN:
            self._doubt(f"Item {number} follows the terrain, which is taken to be flat.")
        if abs(item.alt_m) < 0.01:
            return now_m
        return item.alt_m - self.home.alt_m if frame == Frame.ABOVE_SEA else item.alt_m

    def _go(
        self, x: float, y: float, z: float, hold_s: float, is_spline: bool = False, circle: Circle | None = None
    ) -> None:
        if self.legs:
            last = self.legs[-1]
            climbing_s = max((z - last.z) / self._up_m_s, (last.z - z) / self._down_m_s)
            self._least_s += max(math.hypot(x - last.x, y - last.y) / self._speed_m_s, climbing_s) + hold_s
        if not self._least_s + abs(z) <= MAX_DURATION_S:
            raise InputError("The mission would take more than a day. Look for a wrong coordinate, speed or hold.")
        self.legs.append(Leg(x, y, z, hold_s, self._speed_m_s, self._up_m_s, self._down_m_s, is_spline, circle))

    def _stop(self) -> None:
        self.legs[-1] = self.legs[-1]._replace(hold_s=max(self.legs[-1].hold_s, _BRIEF_STOP_S))

    def _circle(self, number: int, item: MissionItem) -> None:
        """To the nearest point of the circle, and round it."""
        turns, radius_m = max(0.0, item.params[0]), abs(item.params[2])
        # The autopilot keeps each in a byte. A radius of 0 is that of the circle before.
        turns = min(255, math.floor(turns)) if turns >= 1 else turns
        radius_m = math.floor(radius_m) if radius_m <= 255 else 10 * min(255, radius_m // 10)
        radius_m = self._radius_m = radius_m or self._radius_m
        x, y, z = self._target(number, item)
        start = math.atan2(self.legs[-1].y - y, self.legs[-1].x - x)
        angle = 2 * math.pi * turns * (1 if item.params[2] < 0 else -1)
        self._stop()
        last = self.legs[-1]
        if (away_m := math.dist((x, y, z), last.place)) > _AT_CENTRE_M:
            self._go(x + (last.x - x) * radius_m / away_m, y + (last.y - y) * radius_m / away_m, z, _BRIEF_STOP_S)
        z = self.legs[-1].z
        if turns > 0:
            self._least_s += abs(angle) * max(1.0, radius_m / self._speed_m_s)
            end = x + radius_m * math.cos(start + angle), y + radius_m * math.sin(start + angle)
            self._go(*end, z, _BRIEF_STOP_S, circle=Circle((x, y), radius_m, angle))

    def _land(self, item: MissionItem) -> None:
        self._stop()
        (x, y), here = self._place(item), self.legs[-1]
        on_the_spot = (item.lat_e7 or item.lon_e7) and math.dist((x, y), (here.x, here.y)) < 0.1
        self._go(x, y, here.z, craft.LAND_DELAY_S if on_the_spot else _BRIEF_STOP_S)
        self.lands = True

    def _return(self, number: int) -> None:
        navigation, last, braked_from_m_s = self.navigation, self.legs[-1], 0.0
        if len(self.legs) > 1 and last.hold_s == 0:
            leg_m = math.hypot(last.x - self.legs[-2].x, last.y - self.legs[-2].y)
            braked_from_m_s = min(last.speed_m_s, math.sqrt(0.5 * navigation.accel_m_s2 * leg_m))
        self._stop()
        x, y, z = last.place
        wanted_m = min(navigation.rtl_alt_m, _RTL_CONE_SLOPE * math.hypot(x, y))
        height_m = max(z + navigation.rtl_climb_min_m, _RTL_LEAST_ALT_M, wanted_m)
        self._speed_m_s = navigation.rtl_speed_m_s or navigation.speed_m_s
        self._forget_vertical_speeds()
        self._go(x, y, height_m, 0.0 if height_m > z else craft.rtl_delay_s(braked_from_m_s))
        self._go(0.0, 0.0, height_m, max(navigation.rtl_loiter_s, _BRIEF_STOP_S))
        if navigation.rtl_alt_final_m > 0:
            self._go(0.0, 0.0, navigation.rtl_alt_final_m, _BRIEF_STOP_S)
            self._never_ends(f"Item {number} returns and hovers for ever, because RTL_ALT_FINAL is above 0.")
        else:
            self.lands = True
