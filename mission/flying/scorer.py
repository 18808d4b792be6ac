"""Scores one sortie's slots and powers at the positions that were really flown."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dronetank.mission.flight import Flight
from dronetank.mission.flying.follower import Follower
from dronetank.mission.flying.liftoff import late_liftoff_s
from dronetank.mission.frame import Floats, LocalFrame, each_second, resampled
from dronetank.mission.items import Command
from dronetank.mission.physics.radio import link_for, planned_sensors
from dronetank.mission.plan import Plan
from dronetank.mission.progress import Event
from dronetank.mission.scores import FlightScores, FlownTrack
from dronetank.solver.arrays import Ints
from dronetank.solver.link import draw_mw, rate
from dronetank.solver.schedule.timetable import timetable
from dronetank.solver.sensors import Sensors
from dronetank.solver.sents import IDLE, in_order

DATA, SPENT = range(2)  # the rows of a score

_ON_TIME_S = 1.0  # a slow log cannot place a lift-off more exactly
_CONTACT_SURVIVES_S = 3.0  # out of range; after that it has to connect again


@dataclass(frozen=True)
class _Bursts:
    """Transmissions in time order."""

    t_s: Floats  # the middle of each, on the vehicle's clock
    length_s: Floats  # for how long it has the channel
    sensor: Ints
    power_mw: Floats
    airtime_s: Floats

    def connected_shares(self, in_range: NDArray[np.bool_], connect_s: float) -> Floats:
        """How much of each can carry data. A contact needs `connect_s` of one unbroken call, in range, to start."""
        if not connect_s:
            return np.ones(len(self.t_s))
        gaps_s = self.t_s - self.length_s / 2 - np.roll(self.t_s + self.length_s / 2, 1)
        goes_on = (self.sensor == np.roll(self.sensor, 1)) & (np.abs(gaps_s) < 1e-6)
        shares, due_s, unheard_s = np.zeros(len(self.t_s)), connect_s, 0.0
        for i, length_s in enumerate(self.length_s.tolist()):
            unheard_s = 0.0 if in_range[i] else unheard_s + length_s
            if not goes_on[i] or unheard_s > (0.0 if due_s else _CONTACT_SURVIVES_S):
                due_s = connect_s
            if in_range[i]:
                shares[i], due_s = max(0.0, 1 - due_s / length_s), max(0.0, due_s - length_s)
        return shares


class Scorer:
    """One flight beside its sortie. Each way of scoring returns rows of data and of millijoules, by sensor."""

    def __init__(self, plan: Plan, number: int, flight: Flight) -> None:
        self.plan, self.number, self.flight = plan, number, flight
        self.sortie, self.link = plan.sorties[number - 1], link_for(plan.settings, planning=False)
        self.frame = LocalFrame(self.sortie.home.lat, self.sortie.home.lon)
        fixes = np.array([(fix.t_s, fix.lat, fix.lon, fix.alt_m) for fix in flight.fixes])
        self.t_s, self.xyz = (fixes[:, 0], np.column_stack([self.frame.to_xy(fixes[:, 1], fixes[:, 2]), fixes[:, 3]]))
        self.placed = planned_sensors(plan, self.sortie)
        self.slot_offset_s = -plan.settings.conventions.scored_early_s
        self.called, self.located = self._follow()
        by_place_s = self.located[0, 0] - self.located[0, 1] if len(self.located) else self.t_s[-1]
        self.start_s = flight.item_starts_s.get(self.sortie.clock_item, by_place_s)
        self.late_liftoff_s = self._late_liftoff_s()
        if self.late_liftoff_s:
            self.start_s += self.late_liftoff_s
            self.located = self.located[self.located[:, 0] >= self.start_s]
        self.end_s = flight.disarmed_s or self.t_s[-1]
        if not plan.settings.conventions.is_real:
            self.end_s = flight.item_starts_s.get(len(self.sortie.items) - 1, self.end_s)

    def _late_liftoff_s(self) -> float:
        """AUTO announces the take-off at once, but with the throttle down the copter waits for its pilot."""
        first, track = self.sortie.clock_item, self.sortie.track
        if self.sortie.items[first].command != Command.TAKEOFF or first not in self.flight.item_starts_s:
            return 0.0
        late_s = late_liftoff_s(self.flight, self.start_s, np.array(track.t_s), np.array(track.alt_m)) or 0.0
        return late_s if abs(late_s) > _ON_TIME_S else 0.0

    def _follow(self) -> tuple[_Bursts, Floats]:
        """Run the follower over the log. Also returns rows of (time, progress) while on the route."""
        follower, index = Follower(self.plan, self.number), {s.id: i for i, s in enumerate(self.plan.sensors)}
        rows, located, before_s = [], [], 0.0
        sending: Event | None = None
        for fix in self.flight.fixes:
            changes = follower.update(fix)
            if sending and not (changes and changes[0].t_s == before_s):
                middle_s, length_s = (before_s + fix.t_s) / 2, fix.t_s - before_s
                rows.append((middle_s, length_s, index[sending.sensor], sending.power_mw, length_s * sending.duty))
            if changes:
                sending = None if changes[-1].kind == "stop" else changes[-1]
            if follower.on_route and follower.progress_s < self.sortie.duration_s:
                located.append((fix.t_s, follower.progress_s))
            before_s = fix.t_s
        t_s, lengths_s, sensor, power_mw, airtime_s = np.reshape(rows, (-1, 5)).T
        return _Bursts(t_s, lengths_s, sensor.astype(np.int64), power_mw, airtime_s), np.reshape(located, (-1, 2))

    def _send(self, bursts: _Bursts, sensors: Sensors) -> Floats:
        """Each sensor sends as told until its energy or its data runs out."""
        floors = self.placed.floors_mw(bursts.sensor, resampled(self.t_s, self.xyz, bursts.t_s), self.link)
        recorded = (bursts.t_s >= self.t_s[0] - 1) & (bursts.t_s <= self.t_s[-1])
        data = rate(bursts.power_mw, floors, self.link) * bursts.airtime_s * recorded
        data *= bursts.connected_shares(np.isfinite(floors), self.link.connect_slots)
        spent_mj = draw_mw(bursts.power_mw, self.link) * bursts.airtime_s * recorded
        used = np.zeros((2, len(sensors)))
        for i, amount, cost_mj in zip(bursts.sensor.tolist(), data.tolist(), spent_mj.tolist(), strict=True):
            data_left, energy_left = sensors.waiting[i] - used[DATA, i], sensors.energy_mj[i] - used[SPENT, i]
            share = max(0.0, min(1.0, data_left / max(amount, 1e-12), energy_left / max(cost_mj, 1e-12)))
            used[DATA, i] += share * amount
            used[SPENT, i] += share * cost_mj
        return used

    def by_clock(self, sensors: Sensors) -> Floats:
        rows = self.sortie.schedule
        t_s = self.start_s + np.array(rows.slot) + self.slot_offset_s
        senders = np.array(rows.sensor, np.int64)
        bursts = _Bursts(t_s, np.ones(len(t_s)), senders, np.array(rows.power_mw), np.array(rows.airtime_s))
        return self._send(bursts, sensors)

    def by_progress(self, sensors: Sensors) -> Floats:
        return self._send(self.called, sensors)

    def best_possible(self, sensors: Sensors) -> Floats:
        """Solved afresh. The other two ways are schedules too, and count if they happen to be better."""
        placed = replace(sensors, places_m=self.placed.places_m)
        slots = np.arange(1, max(1, math.ceil(self.end_s - self.start_s + self.slot_offset_s)) + 1)
        slots = slots[self.start_s + slots >= self.t_s[0]]
        positions = resampled(self.t_s, self.xyz, self.start_s + slots + self.slot_offset_s)
        if not self.plan.settings.conventions.is_real:
            sent = in_order(positions, placed, self.link)
        else:
            planned = dict(zip(self.sortie.schedule.slot, self.sortie.schedule.sensor, strict=True))
            sent = timetable(positions, placed, self.link, np.array([planned.get(j, IDLE) for j in slots], np.int64))
        ways = np.array(sent.by_sensor(len(placed), self.link)), self.by_clock(sensors), self.by_progress(sensors)
        return max(ways, key=lambda used: float(used[DATA] @ sensors.weight))

    def _planned_wh(self) -> float | None:
        """For as much of the sortie as the log shows."""
        if not self.plan.settings.conventions.is_real:
            return None
        track = self.sortie.track
        before_wh, until_wh = np.interp(self.t_s[[0, -1]] - self.start_s, track.t_s, track.energy)
        return float((self.sortie.energy if self.complete else until_wh) - before_wh)

    @property
    def complete(self) -> bool:
        return self.flight.disarmed_s is not None and len(self.sortie.items) - 1 in self.flight.item_starts_s

    def scores(self, totals: dict[str, float], used_wh: float | None) -> FlightScores:
        planned_t_s, planned_xyz = np.array(self.sortie.track.t_s), self.sortie.track.xyz(self.frame)
        during = (self.t_s >= self.start_s) & (self.t_s <= self.end_s)
        misses_m = resampled(planned_t_s, planned_xyz, self.t_s[during] - self.start_s) - self.xyz[during]
        t_s = each_second(max(0.0, self.t_s[-1] - self.start_s))
        xyz = resampled(self.t_s, self.xyz, self.start_s + t_s)
        lat, lon = self.frame.to_degrees(xyz)
        return FlightScores(
            **totals,
            sortie=self.number,
            position_rms_m=rms(np.linalg.norm(misses_m, axis=1)),
            time_rms_s=rms(self.located[:, 0] - self.start_s - self.located[:, 1]),
            planned_s=self.sortie.duration_s,
            flown_s=max(0.0, self.end_s - self.start_s),
            complete=self.complete,
            planned_wh=self._planned_wh(),
            used_wh=used_wh,
            late_liftoff_s=self.late_liftoff_s,
            rehearsal=self.flight.rehearsal,
            track=FlownTrack(
                t_s=t_s.round(2).tolist(),
                lat=lat.round(7).tolist(),
                lon=lon.round(7).tolist(),
                alt_m=xyz[:, 2].round(2).tolist(),
            ),
        )


def rms(values: Floats) -> float:
    return math.sqrt(float(np.mean(values**2))) if len(values) else 0.0
