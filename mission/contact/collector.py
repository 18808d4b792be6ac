"""The decisions of `collect` for one real flight: telemetry, bytes and exits in, orders out."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dronetank.mission.contact.battery import Battery
from dronetank.mission.contact.beliefs import News
from dronetank.mission.contact.decisions import Decider, Where
from dronetank.mission.contact.outlook import links_of, outlook_of
from dronetank.mission.flight import Fix
from dronetank.mission.frame import LocalFrame
from dronetank.mission.plan import Plan

_DECIDE_EVERY_S = 0.95  # bytes reach the disk in bursts, so a shorter look would misjudge their rate
_RENEW_WITH_S = 3.0  # left on the hold's timer, so that a lost command can be sent again
_LAST_CHANCE_S = 1.5

HoldOrder = Literal["renew", "leave"]


@dataclass(frozen=True)
class Moment:
    """What the vehicle has last reported."""

    fix: Fix
    progress_s: float  # when the plan has the drone where it is now
    standing: bool  # in AUTO, on the plan's mission, and still at the hold of `fix.item`
    battery_wh: float | None = None  # left by its own reading, the reserve included
    attitude_rad: tuple[float, float, float] | None = None  # roll, pitch and yaw


@dataclass(frozen=True)
class Orders:
    """What should happen now."""

    fetch: frozenset[str] = frozenset()  # the sensors whose commands should be running
    wake: tuple[str, ...] = ()
    hold: HoldOrder | None = None  # start this hold's timer again, or end the hold
    reason: str = ""


class Collector:
    """Call `step` with every fix. All times are the vehicle's."""

    def __init__(
        self,
        plan: Plan,
        sortie: int = 1,
        steer: bool = False,
        had_bytes: Mapping[str, float] | None = None,
        emptied: Collection[str] = (),
        at_once: int | None = None,
    ) -> None:
        """`had_bytes` and `emptied` tell what is on disk already. `at_once` limits the commands that run together."""
        self._outlook, chosen = outlook_of(plan, sortie)
        self._sensors = [plan.sensors[i] for i in chosen]
        self._ids = [sensor.id for sensor in self._sensors]
        self._column = {sensor: k for k, sensor in enumerate(self._ids)}
        had = np.array([[(had_bytes or {}).get(sensor, 0.0) for sensor in self._ids]], float)
        done = np.array([[sensor in emptied for sensor in self._ids]])
        self._decider = Decider(self._outlook, np.array([steer]), had, done, at_once)
        home = plan.sorties[sortie - 1].home
        self._frame, self._links = LocalFrame(home.lat, home.lon), links_of(plan, sortie, chosen)
        self._battery, self._steer = Battery(plan.settings, self._outlook.path), steer
        self._grown, self._ended = np.zeros(len(chosen)), np.zeros(len(chosen), bool)
        self._last_s: float | None = None
        self._undecided_s, self._held_s, self._xyz = 0.0, 0.0, np.zeros(3)
        self._hold_item, self._timer_s, self._leaving = 0, 0.0, ""

    def step(self, moment: Moment, grown: Mapping[str, float], exits: Mapping[str, int]) -> Orders:
        """`grown` holds the bytes since the last step, and `exits` the status of commands that ended by themselves."""
        fix = moment.fix
        step_s = 0.0 if self._last_s is None else max(0.0, fix.t_s - self._last_s)
        first, self._last_s = self._last_s is None, fix.t_s
        self._undecided_s += step_s
        self._timer_s -= step_s
        self._note(grown, exits)
        hold_row = self._outlook.path.hold_rows.get(fix.item) if moment.standing and fix.on_mission else None
        progress_s = moment.progress_s if hold_row is None else float(self._outlook.path.reached_s[hold_row])
        self._battery.update(step_s, progress_s, fix.alt_m, hold_row is not None, moment.battery_wh)
        if moment.attitude_rad is not None:
            self._battery.feel_wind(step_s, *moment.attitude_rad)
        arrived = hold_row is not None and not self._held_s
        self._held_s = 0.0 if hold_row is None else self._held_s + max(step_s, 1e-3)
        wake: tuple[str, ...] = ()
        if first or arrived or exits or self._undecided_s >= _DECIDE_EVERY_S:
            wake = self._decide(fix, self._outlook.path.row_at(progress_s))
        order, reason = self._at_hold(fix.item, hold_row) if self._steer and hold_row is not None else (None, "")
        emptied = self._decider.beliefs.emptied[0]
        return Orders(frozenset(self._ids[k] for k in self._decider.calls if not emptied[k]), wake, order, reason)

    def drop(self, sensor: str) -> None:
        """Never call this sensor again."""
        if sensor in self._column:
            self._decider.beliefs.emptied[0, self._column[sensor]] = True

    def link_gains_db(self) -> dict[str, float]:
        """How much better than the bare radio model each link was, for those that sent enough to tell."""
        beliefs = self._decider.beliefs
        return {
            self._ids[k]: round(float(beliefs.gain_db[0, k]) + (self._sensors[k].link_gain_db or 0.0), 1)
            for k in np.flatnonzero(beliefs.measured()[0])
        }

    def out_of_energy(self) -> list[str]:
        """The sensors that are no longer called, because they have sent for as long as their `energy_j` allows."""
        outlook, beliefs = self._outlook, self._decider.beliefs
        spent = outlook.rationed & (beliefs.sent_s[0] >= outlook.stock.airtime_s) & ~beliefs.emptied[0]
        return [self._ids[k] for k in np.flatnonzero(spent)]

    def _note(self, grown: Mapping[str, float], exits: Mapping[str, int]) -> None:
        for sensor in grown.keys() & self._column.keys():
            self._grown[self._column[sensor]] += max(0.0, grown[sensor])
        for sensor in exits.keys() & self._column.keys():
            self._ended[self._column[sensor]] = True
            if exits[sensor] == 0:
                self.drop(sensor)

    def _decide(self, fix: Fix, row: int) -> tuple[str, ...]:
        decider, calls, rows = self._decider, self._decider.calls, np.array([row])
        xyz = np.append(self._frame.to_xy(fix.lat, fix.lon), fix.alt_m)
        emptied = decider.beliefs.emptied[0, calls]
        news = News(self._grown[calls], emptied, self._ended[calls] & ~emptied)
        self._grown[calls] = 0.0
        decider.beliefs.got[0] += self._grown  # the last bytes of commands that were stopped
        step_s, moved_m = np.array([self._undecided_s]), np.array([math.dist(xyz, self._xyz)])
        held_s, spare_s = np.array([self._held_s]), np.array([self._battery.spare_s()])
        decider.step(step_s, Where(rows, self._links.margins_db(xyz[None]), moved_m, held_s, spare_s), news)
        self._grown[:], self._ended[:], self._undecided_s, self._xyz = 0.0, False, 0.0, xyz
        return tuple(self._ids[k] for k in decider.woken)

    def _at_hold(self, item: int, row: int) -> tuple[HoldOrder | None, str]:
        path = self._outlook.path
        stored_s = float(path.stored_s[row])
        if item != self._hold_item:
            self._hold_item, self._timer_s, self._leaving = item, stored_s, ""
        # If this program dies, the timer runs out by itself and every later hold is flown as stored.
        allowed_s = self._battery.spare_s() - float(path.stored_later_s[row])
        awaited = int(self._decider.awaited[0])
        if not self._leaving and (allowed_s <= 0 or awaited < 0):
            self._leaving = "the battery is needed for the rest" if allowed_s <= 0 else "nothing here is worth the wait"
        if self._leaving:
            return "leave", self._leaving
        # A renewal buys the whole stored hold again, so the last one comes early, while that is still affordable.
        last_chance = allowed_s - stored_s < _LAST_CHANCE_S and self._timer_s < stored_s - 1.0
        if allowed_s >= stored_s and (self._timer_s < _RENEW_WITH_S or last_chance):
            self._timer_s = stored_s
            return "renew", f"waiting for {self._ids[awaited]}"
        return None, ""
