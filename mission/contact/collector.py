"""The decisions of `collect` for one real flight: telemetry, bytes and exits in, orders out."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dronetank.mission.contact.beliefs import findings, first_beliefs
from dronetank.mission.contact.briefing import Briefings
from dronetank.mission.contact.decisions import PRICE_STEPS, Where, decide
from dronetank.mission.contact.learning import learn
from dronetank.mission.contact.rates import margins_db
from dronetank.mission.flight import Fix
from dronetank.mission.frame import LocalFrame
from dronetank.mission.plan import Plan

_DECIDE_EVERY_S = 0.95  # bytes come in bursts, so a shorter look would misjudge their rate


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
        """`had_bytes` and `emptied` tell what is on disk. `at_once` limits the commands."""
        self._plan = plan
        self._briefing = Briefings(plan)[sortie]
        beliefs, self._common = first_beliefs(plan, self._briefing, steer, at_once)
        self._sensors = {sensor.id: sensor for sensor in self._briefing.sensors}
        self._beliefs = dict(zip(self._sensors, beliefs, strict=True))
        for sensor, belief in self._beliefs.items():
            belief.got = (had_bytes or {}).get(sensor, 0.0)
            belief.barred = sensor in emptied
        home = plan.sorties[sortie - 1].home
        self._frame = LocalFrame(home.lat, home.lon)
        self._xyz = np.zeros(3)
        self._last_s: float | None = None
        self._undecided_s = 0.0
        self._held_s = 0.0
        self._awaited: str | None = None

    def step(
        self,
        moment: Moment,
        grown: Mapping[str, float],
        exits: Mapping[str, int],
        left: Mapping[str, int] | None = None,
    ) -> Orders:
        """`grown` holds the new bytes, and `exits` the status of commands that ended by themselves.

        `left` holds the bytes that are listed and not yet on disk, for the transfers that know it.
        """
        fix = moment.fix
        path = self._briefing.path
        is_first = self._last_s is None
        step_s = 0.0 if self._last_s is None else max(0.0, fix.t_s - self._last_s)
        self._last_s = fix.t_s
        self._undecided_s += step_s
        self._note(grown, exits, left or {})
        hold_row = path.hold_rows.get(fix.item) if moment.standing and fix.on_mission else None
        has_arrived = hold_row is not None and not self._held_s
        self._held_s = 0.0 if hold_row is None else self._held_s + max(step_s, 1e-3)
        woken: tuple[str, ...] = ()
        if is_first or has_arrived or exits or self._undecided_s >= _DECIDE_EVERY_S:
            woken = self._decide(moment, hold_row or path.row_at(moment.progress_s))
        calls = (name for name, each in self._beliefs.items() if each.calling and not each.barred)
        return Orders(frozenset(calls), woken, None if hold_row is None else self._awaited)

    def drop(self, sensor: str) -> None:
        """Never call this sensor again."""
        if sensor in self._beliefs:
            self._beliefs[sensor].barred = True

    def findings(self, sensor: str) -> dict[str, Any]:
        """What is known of this sensor by now, as fields of its `Contact`."""
        if sensor not in self._beliefs:
            return {}
        belief = self._beliefs[sensor]
        planned = self._sensors[sensor]
        return findings(belief, self._common, self._briefing.ahead, planned, self._plan.radio)

    def out_of_energy(self) -> list[str]:
        """The sensors that are no longer called, because they have spent their `energy_j`."""
        connect_mj = self._common.connect_s * self._briefing.ahead.on_mw
        return [
            sensor
            for sensor, belief in self._beliefs.items()
            if belief.answered and not belief.done and belief.energy_mj <= connect_mj
        ]

    def _note(
        self, grown: Mapping[str, float], exits: Mapping[str, int], left: Mapping[str, int]
    ) -> None:
        for sensor in (grown.keys() | exits.keys() | left.keys()) & self._beliefs.keys():
            belief = self._beliefs[sensor]
            new_bytes = max(0.0, grown.get(sensor, 0.0))
            belief.sent += new_bytes
            if sensor in left or belief.listed > 0:
                belief.listed = left.get(sensor, max(0.0, belief.listed - new_bytes))
            if exits.get(sensor) == 0:
                belief.done = True
                belief.listed = 0.0
            belief.failed |= bool(exits.get(sensor))

    def _decide(self, moment: Moment, row: int) -> tuple[str, ...]:
        """Returns the sensors to wake."""
        ahead = self._briefing.ahead
        beliefs = list(self._beliefs.values())
        xyz = np.append(self._frame.to_xy(moment.fix.lat, moment.fix.lon), moment.fix.alt_m)
        model_db = margins_db(self._briefing.placed, np.arange(len(beliefs)), xyz, ahead.link)
        moved_m = math.dist(xyz, self._xyz)
        where = Where(row, model_db, self._undecided_s, self._held_s, moment.spare_s)
        asleep = [name for name, belief in self._beliefs.items() if belief.asleep_s == math.inf]
        learn(beliefs, self._common, ahead, model_db, where.step_s, moved_m)
        awaited = decide(beliefs, self._common, ahead, where, np.zeros(PRICE_STEPS))
        self._awaited = None if awaited < 0 else self._briefing.sensors[awaited].id
        self._undecided_s = 0.0
        self._xyz = xyz
        return tuple(name for name in asleep if self._beliefs[name].asleep_s < math.inf)
