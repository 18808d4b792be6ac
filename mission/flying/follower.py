"""Which sensor should send now, by how far the drone has come. `follow` and replay's by_progress both run this."""

import math
from bisect import bisect_right

import numpy as np

from dronetank.mission.flight import Fix
from dronetank.mission.frame import LocalFrame, resampled
from dronetank.mission.plan import Plan
from dronetank.mission.progress import Event

OFF_ROUTE_M = 25.0
LONGEST_GAP_S = 3.0  # between fixes; after more, nobody was being called

_CLOCK_TRUST_M2_PER_S = 4.0  # where the drone hardly moves, the clock says more than the position
_ITEM_REPORT_LAG_S = 1.5
_FASTEST_PACE = 4.0
_STALLED_PACE, _PACE_MEMORY_S = 0.1, 1.5
_STEPS = np.linspace(0.0, 1.0, 81)


class Follower:
    """Uses only the fixes so far. Progress never goes back, so no slot is called twice."""

    def __init__(self, plan: Plan, sortie: int = 1) -> None:
        self._sortie = flight = plan.sorties[sortie - 1]
        self._frame = LocalFrame(flight.home.lat, flight.home.lon)
        self._t_s, self._xyz = np.array(flight.track.t_s), flight.track.xyz(self._frame)
        self._slot_lead_s = 0.5 + plan.settings.conventions.scored_early_s
        rows = flight.schedule
        self._calls = {
            slot: (plan.sensors[sensor].id, power_mw, airtime_s)
            for slot, sensor, power_mw, airtime_s in zip(
                rows.slot, rows.sensor, rows.power_mw, rows.airtime_s, strict=True
            )
        }
        self._last: Fix | None = None
        self._sending: Event | None = None
        self._pace = 1.0
        self.progress_s = 0.0  # when the plan has the drone where it is now
        self.on_route = False

    def update(self, fix: Fix) -> list[Event]:
        """Take the next fix, and return what should change."""
        step_s = math.inf if self._last is None else fix.t_s - self._last.t_s
        if step_s == 0:
            return []
        unbroken = 0 < step_s <= LONGEST_GAP_S
        events = [] if unbroken else self.finish()
        self._last, call, slot = fix, None, 0
        if fix.on_mission and self._sortie.clock_item <= fix.item < len(self._sortie.items):
            self._locate(fix, step_s if unbroken and self.on_route else None)
            # A call holds until the next fix, so aim at the middle of that time.
            slot = math.floor(self.progress_s + (0.5 * step_s if unbroken else 0.0) + self._slot_lead_s)
            call = self._calls.get(slot) if self.on_route and self._pace > _STALLED_PACE else None
        else:
            self.on_route = False
        if self._sending and (call is None or call[0] != self._sending.sensor):
            events += self.finish()
        if call and not (
            self._sending and np.allclose(call[1:], (self._sending.power_mw, self._sending.duty), 1e-6, 0)
        ):
            self._sending = Event(fix.t_s, "power" if self._sending else "start", call[0], slot, *call[1:])
            events.append(self._sending)
        return events

    def finish(self) -> list[Event]:
        """Stop whoever is sending: the flight is over, or the link is silent."""
        sending, self._sending = self._sending, None
        if sending is None or self._last is None:
            return []
        return [Event(self._last.t_s, "stop", sending.sensor, sending.slot, 0.0, 0.0)]

    def _locate(self, fix: Fix, step_s: float | None) -> None:
        """Move on to the nearest planned place that the current item allows. Without a step, search all of it."""
        starts_s = self._sortie.item_starts_s
        following = bisect_right(starts_s, starts_s[fix.item])
        latest_s = starts_s[following] + _ITEM_REPORT_LAG_S if following < len(starts_s) else self._t_s[-1] + 1.0
        earliest_s = max(self.progress_s, starts_s[fix.item] - 0.5)
        latest_s = max(earliest_s, latest_s)
        if step_s is None:
            times_s, pull = np.arange(earliest_s, latest_s + 0.01, 0.1), 0.05
            off_clock = times_s - earliest_s
        else:
            times_s = np.minimum(earliest_s + _STEPS * _FASTEST_PACE * step_s, latest_s)
            off_clock, pull = (times_s - self.progress_s - step_s) ** 2, _CLOCK_TRUST_M2_PER_S / step_s
        here = np.append(self._frame.to_xy(fix.lat, fix.lon), fix.alt_m)
        span = slice(
            max(0, min(int(times_s[0]), len(self._t_s)) - 2), int(times_s[-1]) + 3
        )  # the track has a row for each second
        misses_sq = ((resampled(self._t_s[span], self._xyz[span], times_s) - here) ** 2).sum(axis=1)
        best = int(np.argmin(misses_sq + pull * off_clock))
        self.on_route = bool(misses_sq[best] <= OFF_ROUTE_M**2)
        if self.on_route:
            if step_s is not None:
                pace = min(_FASTEST_PACE, (times_s[best] - self.progress_s) / step_s)
                self._pace += (pace - self._pace) * min(1.0, step_s / _PACE_MEMORY_S)
            self.progress_s = float(times_s[best])
