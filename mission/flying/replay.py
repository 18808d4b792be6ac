"""Scores a plan's slots and powers at the positions that were really flown."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dronetank.mission.flight import Flight
from dronetank.mission.flying.follower import Follower
from dronetank.mission.flying.matching import Matches
from dronetank.mission.frame import Floats, LocalFrame, each_second, resampled
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import Plan, Sortie
from dronetank.mission.progress import Event
from dronetank.mission.scores import FlightScores, FlownTrack, Replay, SensorScores
from dronetank.mission.site import BYTES_PER_MB, Sensor, Site
from dronetank.solver.compiled import Ints
from dronetank.solver.link import draw_mw, floors_mw, rate
from dronetank.solver.schedule.timetable import timetable
from dronetank.solver.sensors import Sensors
from dronetank.solver.sents import IDLE, in_order

_WAYS = ("planned", "by_clock", "by_progress", "best_possible")
_DATA, _SPENT = range(2)
_NOTABLY_LONGER = 0.03


def events(plan: Plan, sortie: int, flight: Flight) -> list[Event]:
    """What `follow` says during this flight."""
    follower = Follower(plan, sortie)
    return [event for fix in flight.fixes for event in follower.update(fix)] + follower.finish()


@dataclass(frozen=True)
class _Bursts:
    """Transmissions in time order."""

    t_s: Floats  # the middle of each, on the vehicle's clock
    sensor: Ints
    power_mw: Floats
    airtime_s: Floats


class _Scorer:
    """One flight beside its sortie. Each way of scoring returns rows of data and of millijoules, by sensor."""

    def __init__(self, plan: Plan, number: int, flight: Flight) -> None:
        self.plan, self.number, self.flight = plan, number, flight
        self.sortie, self.link = plan.sorties[number - 1], link_for(plan.settings, planning=False)
        self.frame = LocalFrame(self.sortie.home.lat, self.sortie.home.lon)
        fixes = np.array([(fix.t_s, fix.lat, fix.lon, fix.alt_m) for fix in flight.fixes])
        self.t_s, self.xyz = (fixes[:, 0], np.column_stack([self.frame.to_xy(fixes[:, 1], fixes[:, 2]), fixes[:, 3]]))
        ground = np.array([(s.lat, s.lon, s.ground_m + s.height_m - self.sortie.ground_m) for s in plan.sensors])
        self.places = np.column_stack([self.frame.to_xy(ground[:, 0], ground[:, 1]), ground[:, 2]])
        self.slot_offset_s = -plan.settings.conventions.scored_early_s
        self.called, self.located = self._follow()
        by_place_s = self.located[0, 0] - self.located[0, 1] if len(self.located) else self.t_s[-1]
        self.start_s = flight.item_starts_s.get(self.sortie.clock_item, by_place_s)
        self.end_s = flight.disarmed_s or self.t_s[-1]
        if not plan.settings.conventions.is_real:
            self.end_s = flight.item_starts_s.get(len(self.sortie.items) - 1, self.end_s)

    def _follow(self) -> tuple[_Bursts, Floats]:
        """Run the follower over the log. Also returns rows of (time, progress) while on the route."""
        follower, index = Follower(self.plan, self.number), {s.id: i for i, s in enumerate(self.plan.sensors)}
        rows, located, before_s = [], [], 0.0
        sending: Event | None = None
        for fix in self.flight.fixes:
            changes = follower.update(fix)
            if sending and not (changes and changes[0].t_s == before_s):
                airtime_s = (fix.t_s - before_s) * sending.duty
                rows.append(((before_s + fix.t_s) / 2, index[sending.sensor], sending.power_mw, airtime_s))
            if changes:
                sending = None if changes[-1].kind == "stop" else changes[-1]
            if follower.on_route and follower.progress_s < self.sortie.duration_s:
                located.append((fix.t_s, follower.progress_s))
            before_s = fix.t_s
        t_s, sensor, power_mw, airtime_s = np.reshape(rows, (-1, 4)).T
        return _Bursts(t_s, sensor.astype(np.int64), power_mw, airtime_s), np.reshape(located, (-1, 2))

    def _send(self, bursts: _Bursts, sensors: Sensors) -> Floats:
        """Each sensor sends as told until its energy or its data runs out."""
        floors = floors_mw(resampled(self.t_s, self.xyz, bursts.t_s) - self.places[bursts.sensor], self.link)
        recorded = (bursts.t_s >= self.t_s[0] - 1) & (bursts.t_s <= self.t_s[-1])
        data = rate(bursts.power_mw, floors, self.link) * bursts.airtime_s * recorded
        spent_mj = draw_mw(bursts.power_mw, self.link) * bursts.airtime_s * recorded
        used = np.zeros((2, len(sensors)))
        for i, amount, cost_mj in zip(bursts.sensor.tolist(), data.tolist(), spent_mj.tolist(), strict=True):
            data_left, energy_left = sensors.waiting[i] - used[_DATA, i], sensors.energy_mj[i] - used[_SPENT, i]
            share = max(0.0, min(1.0, data_left / max(amount, 1e-12), energy_left / max(cost_mj, 1e-12)))
            used[_DATA, i] += share * amount
            used[_SPENT, i] += share * cost_mj
        return used

    def by_clock(self, sensors: Sensors) -> Floats:
        rows = self.sortie.schedule
        t_s = self.start_s + np.array(rows.slot) + self.slot_offset_s
        return self._send(
            _Bursts(t_s, np.array(rows.sensor, np.int64), np.array(rows.power_mw), np.array(rows.airtime_s)), sensors
        )

    def by_progress(self, sensors: Sensors) -> Floats:
        return self._send(self.called, sensors)

    def best_possible(self, sensors: Sensors) -> Floats:
        """Solved afresh. The other two ways are schedules too, and count if they happen to be better."""
        placed = replace(sensors, places_m=self.places)
        slots = np.arange(1, max(1, math.ceil(self.end_s - self.start_s + self.slot_offset_s)) + 1)
        slots = slots[self.start_s + slots >= self.t_s[0]]
        positions = resampled(self.t_s, self.xyz, self.start_s + slots + self.slot_offset_s)
        if not self.plan.settings.conventions.is_real:
            sent = in_order(positions, placed, self.link)
        else:
            planned = dict(zip(self.sortie.schedule.slot, self.sortie.schedule.sensor, strict=True))
            sent = timetable(positions, placed, self.link, np.array([planned.get(j, IDLE) for j in slots], np.int64))
        ways = np.array(sent.by_sensor(len(placed), self.link)), self.by_clock(sensors), self.by_progress(sensors)
        return max(ways, key=lambda used: float(used[_DATA] @ sensors.weight))

    def scores(self, totals: dict[str, float]) -> FlightScores:
        planned_t_s, planned_xyz = np.array(self.sortie.track.t_s), self.sortie.track.xyz(self.frame)
        during = (self.t_s >= self.start_s) & (self.t_s <= self.end_s)
        misses_m = resampled(planned_t_s, planned_xyz, self.t_s[during] - self.start_s) - self.xyz[during]
        t_s = each_second(max(0.0, self.t_s[-1] - self.start_s))
        xyz = resampled(self.t_s, self.xyz, self.start_s + t_s)
        lat, lon = self.frame.to_degrees(xyz)
        last_item = len(self.sortie.items) - 1
        return FlightScores(
            **totals,
            sortie=self.number,
            position_rms_m=_rms(np.linalg.norm(misses_m, axis=1)),
            time_rms_s=_rms(self.located[:, 0] - self.start_s - self.located[:, 1]),
            planned_s=self.sortie.duration_s,
            flown_s=max(0.0, self.end_s - self.start_s),
            complete=self.flight.disarmed_s is not None and last_item in self.flight.item_starts_s,
            rehearsal=self.flight.rehearsal,
            track=FlownTrack(
                t_s=t_s.round(2).tolist(),
                lat=lat.round(7).tolist(),
                lon=lon.round(7).tolist(),
                alt_m=xyz[:, 2].round(2).tolist(),
            ),
        )


def _rms(values: Floats) -> float:
    return math.sqrt(float(np.mean(values**2))) if len(values) else 0.0


def _as_planned(plan: Plan, sortie: Sortie) -> Floats:
    rows = sortie.schedule
    spent_mj = draw_mw(np.array(rows.power_mw), link_for(plan.settings)) * rows.airtime_s
    senders = np.array(rows.sensor, int)
    return np.array([np.bincount(senders, part, len(plan.sensors)) for part in (rows.data, spent_mj)], float)


def replay_flights(plan: Plan, matches: Matches) -> Replay:
    """Sorties share the sensors. An earlier one that has no log is taken to have gone as planned."""
    count = len(plan.sensors)
    full = Sensors.of(
        np.zeros((count, 3)),
        [1000 * sensor.energy_j for sensor in plan.sensors],
        [math.inf if sensor.waiting is None else sensor.waiting for sensor in plan.sensors],
        [sensor.priority for sensor in plan.sensors],
    )
    left, got = dict.fromkeys(_WAYS, full), {way: np.zeros((2, count)) for way in _WAYS}
    planned = {number: _as_planned(plan, sortie) for number, sortie in enumerate(plan.sorties, 1)}
    flights, notes = [], list(matches.notes)
    for number, sortie in enumerate(plan.sorties[: max(matches.flights)], 1):
        used = dict.fromkeys(_WAYS, planned[number])
        if flight := matches.flights.get(number):
            scorer = _Scorer(plan, number, flight)
            used["by_clock"] = scorer.by_clock(left["by_clock"])
            used["by_progress"] = scorer.by_progress(left["by_progress"])
            # Solved on its own, a sortie would drain from afar the sensors that later ones fly up to.
            kept = sum((planned[later] for later in matches.flights if later > number), np.zeros((2, count)))
            used["best_possible"] = scorer.best_possible(left["best_possible"].after(*kept))
            flights.append(scorer.scores({way: float(used[way][_DATA].sum()) for way in _WAYS}))
            notes += flight.notes
            if sortie.clock_item not in flight.item_starts_s:
                notes.append(f"The log of sortie {number} misses its start, so the clock is set by the first position.")
            if (
                plan.settings.conventions.is_real
                and (over := flights[-1].flown_s / sortie.duration_s - 1) > _NOTABLY_LONGER
            ):
                notes.append(
                    f"Sortie {number} took {100 * over:.0f} % longer than planned, which the battery pays for."
                )
            if not flights[-1].complete:
                notes.append(f"Sortie {number} was cut short, or its log was: the rest counts as not collected.")
        for way in _WAYS:
            left[way] = left[way].after(*used[way])
            got[way] += used[way] if flight else 0.0
    return Replay(
        **{way: got[way][_DATA].sum() for way in _WAYS},
        position_rms_m=_rms(np.array([flight.position_rms_m for flight in flights])),
        time_rms_s=_rms(np.array([flight.time_rms_s for flight in flights])),
        rehearsal=any(flight.rehearsal for flight in flights),
        sensors=[
            SensorScores(
                id=sensor.id, spent_j=got["by_progress"][_SPENT, i] / 1000, **{way: got[way][_DATA, i] for way in _WAYS}
            )
            for i, sensor in enumerate(plan.sensors)
        ],
        flights=flights,
        notes=list(dict.fromkeys(notes)),
    )


def what_is_left(site: Site, plan: Plan, replay: Replay) -> Site:
    """The site after these flights, by progress. Sensors that the plan does not know stay as they are."""
    before = {planned.id: (planned, scored) for planned, scored in zip(plan.sensors, replay.sensors, strict=True)}

    def after(sensor: Sensor) -> Sensor:
        if sensor.id not in before:
            return sensor
        planned, scored = before[sensor.id]
        sensor = replace(sensor, energy_j=max(0.0, planned.energy_j - scored.spent_j))
        if planned.waiting is None:
            return sensor
        return replace(sensor, data_mb=round(max(0.0, planned.waiting - scored.by_progress)) / BYTES_PER_MB)

    return replace(site, sensors=tuple(map(after, site.sensors)))
