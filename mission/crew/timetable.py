"""The clock of a crew's day: driving, setting up, flying, changing packs and charging.

The work goes in rounds. In a round the vehicle sets a drone down at each of the next few pads, and
collects them all before it drives on. So only sorties of one round can be up together.
"""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dronetank.mission.frame import Floats
from dronetank.mission.plan import Sortie, Step
from dronetank.mission.settings import Crew

_IN_EARSHOT_M = 200.0  # a crew that stays together may use stops that are this near at once


class Pad(NamedTuple):
    """A place to launch from, and the work there."""

    stop: int  # an index into the stops, which are in driving order
    sorties: tuple[int, ...]  # indices


class Slot(NamedTuple):
    """Who flies a sortie, and when."""

    sortie: int  # an index, as are those in `waits_for`
    drone: int  # from 1, as is the day
    day: int
    round: int
    stop: int
    start_s: float
    waits_for: tuple[int, ...]


@dataclass
class Timetable:
    """In its steps, `sortie` is still an index."""

    slots: list[Slot] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    def days_s(self) -> list[float]:
        """How long each day is."""
        ends_s: dict[int, float] = {}
        for step in self.steps:
            ends_s[step.day] = max(step.end_s, ends_s.get(step.day, 0.0))
        return list(ends_s.values())

    def driven_from(self) -> list[int]:
        """For each step, the stop at which the vehicle stood last, counted from 1."""
        at: dict[int, int] = {}  # by day
        for slot in sorted(self.slots, key=lambda slot: (slot.round, slot.drone)):
            at.setdefault(slot.day, slot.stop + 1)
        stops = []
        for step in self.steps:
            stops.append(at[step.day])
            if step.kind == "drive":
                at[step.day] = step.stop
        return stops


@dataclass
class _Packs:
    """One drone's packs, and its charger."""

    full_at_s: list[float]  # empty if there are enough
    charger_free_s: float = 0.0

    def ready_s(self) -> float:
        return min(self.full_at_s, default=0.0)

    def use(self, landing_s: float, charging_s: float) -> None:
        if self.full_at_s:
            self.charger_free_s = max(self.charger_free_s, landing_s) + charging_s
            self.full_at_s.remove(self.ready_s())
            self.full_at_s.append(self.charger_free_s)


@dataclass
class _Pilot:
    """One drone during a round."""

    drone: int
    stop: int
    left: list[int]  # the sorties still to fly
    free_s: float  # since it was set down, or last landed
    latest_s: float  # by when it must have landed
    has_flown: bool = False


@dataclass
class _Day:
    """A day so far."""

    number: int
    packs: list[_Packs]
    now_s: float = 0.0
    at: int | None = None  # the stop where the vehicle is


@dataclass(frozen=True)
class Clock:
    """Lays sorties out in time."""

    sorties: Sequence[Sortie]
    metres: Floats  # of driving, between the stops
    may_fly_together: Callable[[int, int], bool]
    crew: Crew
    battery_wh: float

    def timetable(self, pads: Sequence[Pad], drones: int) -> Timetable | None:
        """For pads in driving order. None if some sortie fits into no day."""
        table = Timetable()
        day = self._new_day(1, drones)
        waiting = list(pads)
        while waiting:
            taken = self._next_round(waiting, drones)
            number = table.slots[-1].round + 1 if table.slots else 0
            done, day = self._as_much_as_fits(taken, day, number)
            if day.at is None:
                return None
            table.slots += done.slots
            table.steps += done.steps
            flown = {slot.sortie for slot in done.slots}
            left = [Pad(p.stop, tuple(s for s in p.sorties if s not in flown)) for p in taken]
            waiting[: len(taken)] = [pad for pad in left if pad.sorties]
            if any(pad.sorties for pad in left):
                day = self._new_day(day.number + 1, drones)
        table.steps.sort(key=lambda step: (step.day, step.start_s, step.drone or 0))
        return table

    @property
    def _limit_s(self) -> float:
        return 3600 * (self.crew.day_hours or math.inf)

    def _new_day(self, number: int, drones: int) -> _Day:
        return _Day(number, [_Packs([0.0] * (self.crew.packs or 0)) for _ in range(drones)])

    def _drive_s(self, start: int | None, end: int) -> float:
        return 0.0 if start is None else float(self.metres[start, end]) * 3.6 / self.crew.drive_km_h

    def _next_round(self, waiting: Sequence[Pad], drones: int) -> list[Pad]:
        """A pad for each drone. The pads of one stop stay in one round if they can."""
        first = waiting[0].stop
        taken = list(waiting[:drones])
        cut_off = waiting[drones].stop if len(waiting) > drones else None
        farthest_m = _IN_EARSHOT_M if self.crew.stay_together else math.inf
        while taken[-1].stop != first:
            spread_m = max(self.metres[first, pad.stop] for pad in taken)
            if taken[-1].stop != cut_off and spread_m <= farthest_m:
                break
            taken.pop()
        return taken

    def _as_much_as_fits(self, pads: list[Pad], day: _Day, number: int) -> tuple[Timetable, _Day]:
        """The round, and the day after it. No pad is visited at which nothing can be flown."""
        while pads:
            after = copy.deepcopy(day)
            done = self._round(pads, after, number)
            working = {slot.drone - 1 for slot in done.slots}
            if len(working) == len(pads) and after.now_s <= self._limit_s:
                return done, after
            busy = [pad for index, pad in enumerate(pads) if index in working]
            pads = busy if 0 < len(busy) < len(pads) else pads[:-1]
        return Timetable(), day

    def _round(self, pads: Sequence[Pad], day: _Day, number: int) -> Timetable:
        table = Timetable()
        pilots = []
        for index, pad in enumerate(pads):
            self._drive(pad.stop, day, table)
            onward = zip(pads[index:], pads[index + 1 :], strict=False)
            latest_s = self._limit_s - sum(self._drive_s(a.stop, b.stop) for a, b in onward)
            pilots.append(_Pilot(index + 1, pad.stop, list(pad.sorties), day.now_s, latest_s))
        while slot := self._next_slot(pilots, day, table.slots, number):
            self._fly(slot, pilots[slot.drone - 1], day, table)
        for pilot in pilots:
            self._drive(pilot.stop, day, table)
            day.now_s = max(day.now_s, pilot.free_s)
        return table

    def _drive(self, stop: int, day: _Day, table: Timetable) -> None:
        if day.at is not None and day.at != stop:
            end_s = day.now_s + self._drive_s(day.at, stop)
            step = Step(
                kind="drive",
                day=day.number,
                start_s=day.now_s,
                end_s=end_s,
                stop=stop + 1,
                distance_m=round(float(self.metres[day.at, stop]), 1),
            )
            table.steps.append(step)
            day.now_s = end_s
        day.at = stop

    def _prepared_s(self, pilot: _Pilot) -> float:
        minutes = self.crew.change_min if pilot.has_flown else self.crew.setup_min
        return pilot.free_s + 60 * minutes

    def _landing_s(self, slot: Slot) -> float:
        return slot.start_s + self.sorties[slot.sortie].duration_s

    def _next_slot(
        self,
        pilots: Sequence[_Pilot],
        day: _Day,
        flown: Sequence[Slot],
        number: int,
    ) -> Slot | None:
        """The sortie that can take off first, of those that land in time."""
        slots = []
        for pilot in pilots:
            ready_s = max(self._prepared_s(pilot), day.packs[pilot.drone - 1].ready_s())
            others = [slot for slot in flown if slot.drone != pilot.drone]
            for sortie in pilot.left:
                # A drone's sorties land in turn, so only its last one in the way is waited for.
                clashing = [s for s in others if not self.may_fly_together(s.sortie, sortie)]
                in_the_way = {slot.drone: slot for slot in clashing}
                start_s = max([ready_s, *map(self._landing_s, in_the_way.values())])
                waits_for = tuple(slot.sortie for slot in in_the_way.values())
                slot = Slot(sortie, pilot.drone, day.number, number, pilot.stop, start_s, waits_for)
                if self._landing_s(slot) <= pilot.latest_s:
                    slots.append(slot)
                    if start_s == ready_s:
                        break
        return min(slots, key=lambda slot: slot.start_s, default=None)

    def _fly(self, slot: Slot, pilot: _Pilot, day: _Day, table: Timetable) -> None:
        packs = day.packs[pilot.drone - 1]
        prepared_s = self._prepared_s(pilot)
        ends_s = {
            "change pack" if pilot.has_flown else "set up": prepared_s,
            "charge": max(prepared_s, packs.ready_s()),
            "wait": slot.start_s,
            "fly": self._landing_s(slot),
        }
        whose = {
            "day": day.number,
            "stop": pilot.stop + 1,
            "drone": pilot.drone,
            "sortie": slot.sortie,
        }
        for kind, end_s in ends_s.items():
            if end_s > pilot.free_s:
                times = {"kind": kind, "start_s": pilot.free_s, "end_s": end_s}
                table.steps.append(Step.model_validate(whose | times))
                pilot.free_s = end_s
        used = self.sorties[slot.sortie].energy / self.battery_wh
        packs.use(pilot.free_s, 60 * self.crew.charge_min * used)
        pilot.left.remove(slot.sortie)
        pilot.has_flown = True
        table.slots.append(slot)
