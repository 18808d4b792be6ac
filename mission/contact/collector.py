"""The decisions of `collect` for one real flight: telemetry, bytes and exits in, orders out."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dronetank.mission.contact.beliefs import News
from dronetank.mission.contact.decisions import Decider, Where
from dronetank.mission.contact.outlook import links_of, outlook_of
from dronetank.mission.flight import Fix
from dronetank.mission.frame import LocalFrame
from dronetank.mission.plan import Plan

_DECIDE_EVERY_S = 0.95  # bytes reach the disk in bursts, so a shorter look would misjudge their rate


@dataclass(frozen=True)
class Moment:
    """What the vehicle has last reported."""

    fix: Fix
    progress_s: float  # when the plan has the drone where it is now
    standing: bool  # in AUTO, on the plan's mission, and still at the hold of `fix.item`
    spare_s: float  # what the guard allows for this hold and all later ones together


@dataclass(frozen=True)
class Orders:
    """What should happen now."""

    fetch: frozenset[str] = frozenset()  # the sensors whose commands should be running
    wake: tuple[str, ...] = ()
    awaited: str | None = None  # at a steered hold, the sensor that is worth waiting for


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
        self._grown, self._ended = np.zeros(len(chosen)), np.zeros(len(chosen), bool)
        self._last_s: float | None = None
        self._undecided_s, self._held_s, self._xyz = 0.0, 0.0, np.zeros(3)

    def step(
        self,
        moment: Moment,
        grown: Mapping[str, float],
        exits: Mapping[str, int],
        left: Mapping[str, int] | None = None,
        connect_s: Mapping[str, float] | None = None,
    ) -> Orders:
        """`grown` holds the bytes since the last step, and `exits` the status of commands that ended by themselves.

        For running transfers that know it, `left` holds the bytes that are listed and not yet on disk, and
        `connect_s` the seconds from the call to the first answer.
        """
        fix = moment.fix
        step_s = 0.0 if self._last_s is None else max(0.0, fix.t_s - self._last_s)
        first, self._last_s = self._last_s is None, fix.t_s
        self._undecided_s += step_s
        self._note(grown, exits)
        hold_row = self._outlook.path.hold_rows.get(fix.item) if moment.standing and fix.on_mission else None
        progress_s = moment.progress_s if hold_row is None else float(self._outlook.path.reached_s[hold_row])
        arrived = hold_row is not None and not self._held_s
        self._held_s = 0.0 if hold_row is None else self._held_s + max(step_s, 1e-3)
        wake: tuple[str, ...] = ()
        if first or arrived or exits or self._undecided_s >= _DECIDE_EVERY_S:
            wake = self._decide(fix, self._outlook.path.row_at(progress_s), moment.spare_s)
        waits_for = int(self._decider.awaited[0])
        awaited = self._ids[waits_for] if waits_for >= 0 and hold_row is not None else None
        emptied = self._decider.beliefs.emptied[0]
        return Orders(frozenset(self._ids[k] for k in self._decider.calls if not emptied[k]), wake, awaited)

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

    def findings(self, sensor: str) -> dict[str, Any]:
        """What is known of this sensor by now, as fields of its `Contact`."""
        return {"link_gain_db": self.link_gains_db().get(sensor)}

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

    def _decide(self, fix: Fix, row: int, allowed_s: float) -> tuple[str, ...]:
        decider, calls, rows = self._decider, self._decider.calls, np.array([row])
        xyz = np.append(self._frame.to_xy(fix.lat, fix.lon), fix.alt_m)
        emptied = decider.beliefs.emptied[0, calls]
        news = News(self._grown[calls], emptied, self._ended[calls] & ~emptied)
        self._grown[calls] = 0.0
        decider.beliefs.got[0] += self._grown  # the last bytes of commands that were stopped
        step_s, moved_m = np.array([self._undecided_s]), np.array([math.dist(xyz, self._xyz)])
        held_s, spare_s = np.array([self._held_s]), np.array([allowed_s])
        decider.step(step_s, Where(rows, self._links.margins_db(xyz[None]), moved_m, held_s, spare_s), news)
        self._grown[:], self._ended[:], self._undecided_s, self._xyz = 0.0, False, 0.0, xyz
        return tuple(self._ids[k] for k in decider.woken)
