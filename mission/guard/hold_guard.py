"""The one guard that lets a hold grow.

A hold is renewed only if all that follows is paid for with every later hold as stored. So the
program may die at any moment. Seconds come from one of two sources:

- the pack, judged by the worst that is known of it;
- earlier holds that were cut short, since the flight is then no longer than the stored mission.

Doubt alone never makes the flight shorter than stored. Only a pack that falls short at its
best does.
"""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from dronetank.mission.contact.battery import LEEWAY_S, spendable_wh
from dronetank.mission.contact.path import Path
from dronetank.mission.flight import Attitude, Fix
from dronetank.mission.guard.pack import Charge, Pack, PackMemory
from dronetank.mission.guard.wind import FeltWind
from dronetank.mission.settings import Drone

NO_BATTERY = "the battery is needed for the rest"
NO_TIME_SAVED = "the time that other holds saved is spent"

_RENEW_WITH_S = 3.0  # left on the hold's timer, so that a lost command can be sent again
_LAST_CHANCE_S = 1.5  # a renewal that is this close to being unaffordable is made at once
_AIRBORNE_M = 0.5
_AIRBORNE_AFTER_S = 4.0  # the motors have run for this long by then
# A flight that is first met higher up, or further into its plan, has an unknown past.
_SEEN_TAKING_OFF_M = 5.0
_SEEN_TAKING_OFF_S = 10.0
_LONGEST_STEP_S = 1.5  # between fixes; what happened in a longer gap is unknown
_LATE_BY_CHANCE_S = 3.0  # the prediction is no better
_PACE_EVIDENCE_S = 30.0  # lateness is judged as if at least this much had been flown
_SETTLED_S = 1.5  # after a stop, the lean is the wind's and no longer the braking's

HoldOrder = Literal["renew", "leave"]  # start the hold's timer again, or end the hold


@dataclass
class Memory:
    """The flight so far: all that a guard needs to go on after a restart."""

    pack: PackMemory = field(default_factory=PackMemory)
    whole: bool = True  # it reaches back to the take-off
    now_s: float = 0.0  # on the vehicle's clock
    aloft_s: float = 0.0
    flown_s: float = 0.0  # how far along the route it is, in planned seconds without holds
    held_s: float = 0.0
    paused_s: float = 0.0  # out of AUTO


class HoldGuard:
    """Follows one flight. Give `pack` the readings on the ground, and `update` every fix."""

    def __init__(self, path: Path, drone: Drone, wind: FeltWind, memory: Memory) -> None:
        self.memory = memory
        self.pack = Pack(drone, memory.pack)
        self._path = path
        self._drone = drone
        self._wind = wind
        self._row = 0
        self._item = 0  # the hold at which it is; 0 if none
        self._timer_s = 0.0  # what the vehicle has left of that hold
        self._standing_s = 0.0
        self._leaving = ""  # the reason

    def update(
        self,
        fix: Fix,
        progress_s: float,
        standing: bool,
        attitude: Attitude | None,
    ) -> None:
        """`progress_s` is when the stored mission would be here; `standing` is at a hold."""
        memory = self.memory
        step_s = max(0.0, fix.t_s - memory.now_s)
        memory.now_s = fix.t_s
        was_holding = bool(self._item)
        self._locate(fix, progress_s, standing, step_s)
        flown_s = float(self._path.flown_s[self._row])
        if not memory.aloft_s:
            self._watch_take_off(fix, progress_s, flown_s)
        else:
            memory.aloft_s += step_s
            if step_s > _LONGEST_STEP_S:  # whatever the route does not explain was a hold
                memory.held_s += max(0.0, step_s - (flown_s - memory.flown_s))
            elif not fix.on_mission:
                memory.paused_s += step_s
            elif was_holding:
                memory.held_s += step_s
        memory.flown_s = flown_s
        if fix.battery and memory.aloft_s > _AIRBORNE_AFTER_S + _SETTLED_S:
            self.pack.load(fix.battery, self._spent_wh() / self._drone.battery_wh)
        self._standing_s = self._standing_s + step_s if standing else 0.0
        if attitude and self._standing_s > _SETTLED_S:
            self._wind.feel(step_s, attitude)

    @property
    def is_aloft(self) -> bool:
        return self.memory.aloft_s > 0

    def spare_s(self) -> float:
        """The seconds that this hold and all later ones may still take together."""
        return max(self._spares_s())

    def order(self, awaited: str | None) -> tuple[HoldOrder | None, str]:
        """What to do where it stands, and why. `awaited` is a sensor that is worth the wait."""
        if not self._item:
            return None, ""
        stored_s = float(self._path.stored_s[self._row])
        later_s = float(self._path.stored_later_s[self._row])
        by_pack_s, as_stored_s = (spare_s - later_s for spare_s in self._spares_s())
        if not self._leaving and max(by_pack_s, as_stored_s) <= 0:
            self._leaving = NO_TIME_SAVED if self.pack.at_start()[0] is None else NO_BATTERY
        if not self._leaving and awaited is None:
            self._leaving = "nothing here is worth the wait"
        if self._leaving:
            return "leave", self._leaving
        # A renewal buys the whole stored hold again, so the last one comes early.
        room_s = max(by_pack_s, as_stored_s - LEEWAY_S) - stored_s
        last_chance = room_s < _LAST_CHANCE_S and self._timer_s < stored_s - 1.0
        if self.memory.whole and room_s >= 0 and (self._timer_s < _RENEW_WITH_S or last_chance):
            self._timer_s = stored_s
            return "renew", f"waiting for {awaited}"
        return None, ""

    def _spares_s(self) -> tuple[float, float]:
        """By the pack at its worst; and by the stored holds, as far as the pack may allow them."""
        memory = self.memory
        modelled = self._spent_wh() / self._drone.battery_wh
        rest_wh = self._rest_wh()
        worst_s = self._seconds(self.pack.at_worst(memory.now_s, modelled), rest_wh)
        best_s = self._seconds(self.pack.at_best(memory.now_s, modelled), rest_wh)
        stored_s = float(self._path.stored_s.sum()) - memory.held_s
        # Stored holds end by themselves. Only cutting them takes an order, and so leeway.
        return worst_s - LEEWAY_S, stored_s if stored_s <= best_s else best_s - LEEWAY_S

    def _seconds(self, views: list[Charge], rest_wh: float) -> float:
        """Of holding, once the rest of the route and the reserve are paid."""
        battery_wh = self._drone.battery_wh
        kept_wh = battery_wh - spendable_wh(self._drone)
        left_wh = min((view.left * battery_wh - kept_wh) / view.drain for view in views)
        return 3600 * (left_wh - rest_wh) / self._path.hold_w

    def _locate(self, fix: Fix, progress_s: float, standing: bool, step_s: float) -> None:
        """A hold lasts from the arrival until the next item, whether or not the drone is still."""
        path = self._path
        row = path.hold_rows.get(fix.item) if fix.on_mission else None
        arrived = standing or fix.item == self._item
        if row is None or not (arrived or progress_s > path.reached_s[row]):
            self._item = 0
            self._row = path.row_at(progress_s)
        elif fix.item == self._item:
            self._timer_s -= step_s
        else:
            self._item = fix.item
            self._row = row
            # After a gap, the timer may be about to run out.
            self._timer_s = float(path.stored_s[row]) if step_s <= _LONGEST_STEP_S else 0.0
            self._leaving = ""

    def _watch_take_off(self, fix: Fix, progress_s: float, flown_s: float) -> None:
        memory = self.memory
        if fix.alt_m > _AIRBORNE_M or progress_s > _SEEN_TAKING_OFF_S:
            memory.aloft_s = max(progress_s, _AIRBORNE_AFTER_S)
            memory.whole = progress_s <= _SEEN_TAKING_OFF_S and fix.alt_m <= _SEEN_TAKING_OFF_M
            if not memory.whole:  # the holds so far are taken as stored
                memory.held_s = float(self._path.reached_s[self._row]) - flown_s
        elif fix.battery and memory.pack.resting is None:  # idling motors only make it look emptier
            self.pack.rest(fix.battery)

    def _late_s(self) -> float:
        memory = self.memory
        return max(0.0, memory.aloft_s - memory.held_s - memory.paused_s - memory.flown_s)

    def _spent_wh(self) -> float:
        """By the model."""
        path = self._path
        flying_w = max(path.hold_w, 3600 * float(path.spent_wh[-1] / path.flown_s[-1]))
        off_plan_s = self._late_s() + self.memory.paused_s
        extra_j = self.memory.held_s * path.hold_w + off_plan_s * flying_w
        return float(path.spent_wh[self._row]) + extra_j / 3600

    def _rest_wh(self) -> float:
        """The route from here without its holds: as slow as so far, or as the wind makes it."""
        path = self._path
        row = self._row
        late_s = max(0.0, self._late_s() - _LATE_BY_CHANCE_S)
        slowed = 1 + late_s / max(self.memory.flown_s, _PACE_EVIDENCE_S)
        steps_wh = np.diff(path.spent_wh[row:])
        velocity_m_s = np.diff(path.xyz[row:, :2], axis=0) / path.step_s[row:-1, None]
        return float(max(slowed * steps_wh.sum(), steps_wh @ self._wind.factors(velocity_m_s)))
