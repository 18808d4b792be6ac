"""Plans a site again for several drones, each on its own ground."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from dronetank.mission.crew.arranging import PAD, Layout
from dronetank.mission.crew.drafting import Task, joined
from dronetank.mission.crew.launching import Ground, home_at, places_of
from dronetank.mission.crew.shares import (
    BORDER_M,
    PADS_APART_M,
    Ints,
    Work,
    even_pads,
    ground_of,
    owners,
)
from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import LocalFrame
from dronetank.mission.physics.outlines import outlines_of, polygons_in, zones_of
from dronetank.mission.plan import Plan
from dronetank.mission.settings import MAX_SORTIES
from dronetank.mission.site import Home, Zone

_TRIES = 3  # each knows how long the drones really took in those before
AS_MUCH = 0.99  # of one drone's data: a shorter day may cost no more

_EVEN_ENOUGH = 1.05  # the slowest drone's time over the mean, below which no further try is made
_CARRYING_S_PER_M = 0.5  # a price on distant pads, which only settles ties


def tries(effort: float) -> int:
    """How often the site may be shared out among the same number of drones."""
    return _TRIES if effort else 1


class Share(NamedTuple):
    """One drone's part of the site."""

    stop: Home
    pad: Home
    neighbours: list[Home]  # the pads whose ground borders on its own
    sensors: Ints  # indices into the sensors of the plan for one drone
    time_s: float  # as estimated


@dataclass(frozen=True)
class Sharing:
    """Starts from `whole`, the plan for one drone."""

    task: Task
    whole: Plan
    frame: LocalFrame
    ground: Ground

    def rounds(self, drones: int) -> int:
        """For as many stops as one drone makes, or for two sorties at each: one each way."""
        stops = min(len(self.whole.stops), len(self.whole.sorties) / 2)
        return math.ceil(stops / drones)

    def layouts(self, pads: int, homes: Sequence[Home] | None) -> Iterator[Layout]:
        """From so many of these `homes`; or, with None, from so many round each launch point."""
        work = Work.of(self.whole, self.frame)
        share_out = self._round_each_stop if homes is None else partial(self._among, homes)
        for attempt in range(tries(self.task.settings.effort)):
            shares = share_out(work, pads, self.task.settings.seed + attempt)
            if not 1 < len(shares) <= self._batteries:
                return
            if (planned := self._parts(shares)) is None:
                continue
            ids = [self._ids(share) for share in shares]
            plan = joined(self.whole, list(zip(planned, ids, strict=True)))
            pairs = zip(shares, planned, strict=True)
            yield Layout(plan, [share.stop for share, part in pairs for _ in part.sorties])

            took_s = [sum(s.duration_s + work.change_s for s in part.sorties) for part in planned]
            if max(took_s) <= _EVEN_ENOUGH * np.mean(took_s) and fetches_as_much(plan, self.whole):
                return
            seconds = work.seconds.copy()
            for share, time_s in zip(shares, took_s, strict=True):
                seconds[share.sensors] *= time_s / share.time_s
            work = replace(work, seconds=seconds)

    def _among(self, homes: Sequence[Home], work: Work, count: int, seed: int) -> list[Share]:
        s_per_m = 3.6 / self.task.settings.crew.drive_km_h
        places = places_of(self.frame, homes)
        chosen = even_pads(work, places, count, fixed=False, s_per_m=s_per_m, seed=seed)
        return self._shares([homes[i] for i in chosen], None, work, np.arange(len(work.xy)))

    def _round_each_stop(self, work: Work, drones: int, seed: int) -> list[Share]:
        """The launch point stays one of the pads."""
        stops = list(dict.fromkeys(sortie.home for sortie in self.whole.sorties))
        centres = places_of(self.frame, stops)
        stop_of = owners(centres, work.xy)
        for sortie in self.whole.sorties:
            stop_of[sortie.schedule.sensor] = stops.index(sortie.home)
        shares = []
        for index, stop in enumerate(stops):
            own = np.flatnonzero(stop_of == index)
            if not len(own):
                continue
            most_m = self.task.settings.crew.pads_within_m
            around = self.ground.pads_round(centres[index], PADS_APART_M, most_m)
            places = np.vstack([centres[index], around])
            chosen = even_pads(
                work.of_sensors(own),
                places,
                drones,
                fixed=True,
                s_per_m=_CARRYING_S_PER_M,
                seed=seed,
            )
            amsl_m = None if self.task.job.terrain else stop.amsl_m
            pads = [stop if i == 0 else home_at(self.frame, places[i], PAD, amsl_m) for i in chosen]
            shares += self._shares(pads, stop, work, own)
        return shares

    def _shares(
        self,
        pads: list[Home],
        stop: Home | None,
        work: Work,
        sensors: Ints,
    ) -> list[Share]:
        """Without a `stop`, the vehicle parks at each pad."""
        places = places_of(self.frame, pads)
        owner = owners(places, work.xy[sensors])
        times_s = work.of_sensors(sensors).times_s(places)
        return [
            Share(stop or pad, pad, [*pads[:i], *pads[i + 1 :]], sensors[owner == i], times_s[i])
            for i, pad in enumerate(pads)
        ]

    @property
    def _batteries(self) -> int:
        sorties = self.task.settings.sorties
        return MAX_SORTIES if sorties == "auto" else sorties

    def _parts(self, shares: Sequence[Share]) -> list[Plan] | None:
        """Each with the batteries that it needs, if there are enough. None if one has no plan."""
        is_short = any(sensor.shortfall == "drone's time" for sensor in self.whole.sensors)
        parts: list[Plan | None] = []
        if self.task.settings.sorties == "auto" or not is_short:
            parts = [self._plan(share, "auto", len(shares)) for share in shares]
        if not parts or sum(len(part.sorties) for part in parts if part) > self._batteries:
            dealt = zip(shares, _dealt(self._batteries, shares), strict=True)
            parts = [self._plan(share, batteries, len(shares)) for share, batteries in dealt]
        planned = [part for part in parts if part is not None]
        return planned if len(planned) == len(shares) else None

    def _ids(self, share: Share) -> set[str]:
        return {self.whole.sensors[i].id for i in share.sensors}

    def _plan(self, share: Share, sorties: int | Literal["auto"], of_shares: int) -> Plan | None:
        """On its own ground. If a zone bars the way, it may leave that, and then takes turns."""
        if self.task.progress.interrupted:
            return None
        ids = self._ids(share)
        task = self.task.part(ids, sorties, 1 / of_shares)
        wanted = {s.id for s in self.whole.sensors if s.id in ids and s.data > 0}
        plan = None
        if ground := self._ground(share):
            with suppress(DroneTankError):
                plan = task.inside(ground).draft([share.pad], 1 / of_shares)
        barred = {s.id for s in plan.sensors if s.shortfall == "out of reach"} if plan else wanted
        if plan is None or barred & wanted:
            with suppress(DroneTankError):
                plan = task.draft([share.pad], 0.0)
        return plan

    def _ground(self, share: Share) -> list[Zone]:
        """As keep-in zones, inside the user's. The planner keeps its own margin from their edge."""
        settings = self.task.settings
        frame = LocalFrame(share.pad.lat, share.pad.lon)
        inset_m = BORDER_M - settings.flight.no_fly_margin_m
        drone = self.whole.settings.drone
        reach_m = drone.top_airspeed_m_s * 3600 * drone.battery_wh / drone.hover_w
        ground = ground_of(places_of(frame, share.neighbours), inset_m, reach_m)
        keep_in = self.task.job.keep_in
        allowed = outlines_of(keep_in, frame) & ground if keep_in else ground
        pieces = polygons_in(allowed)
        return zones_of(["a drone's own ground"] * len(pieces), pieces, frame)


def _dealt(batteries: int, shares: Sequence[Share]) -> list[int]:
    """At least one for each share, and the rest by need."""
    given = [1] * len(shares)
    for _ in range(batteries - len(shares)):
        given[max(range(len(shares)), key=lambda i: shares[i].time_s / given[i])] += 1
    return given


def fetches_as_much(plan: Plan, other: Plan, share: float = AS_MUCH) -> bool:
    """Nearly the other's data; and if that was to be everything, from as many sensors."""
    leaves_some_out = other.settings.sorties == "auto" and _heard(plan) < _heard(other)
    return fetched_once(plan) >= share * other.weighted and not leaves_some_out


def _heard(plan: Plan) -> int:
    return sum(sensor.data > 0 for sensor in plan.sensors)


def fetched_once(plan: Plan) -> float:
    """The weighted data. A drone cannot go on where another left off: each has its own disk."""
    data = np.zeros((plan.drones, len(plan.sensors)))
    for sortie in plan.sorties:
        np.add.at(data[sortie.drone - 1], sortie.schedule.sensor, sortie.schedule.data)
    twice = data.sum(axis=0) - data.max(axis=0)
    return plan.weighted - float(twice @ [sensor.priority for sensor in plan.sensors])
