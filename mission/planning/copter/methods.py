"""The methods of the copter model. Each gives a flight that the full model has checked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.frame import Floats
from dronetank.mission.planning.aircraft import MODEL_ERROR
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.trial import Trial, excess_j, height_error_m, scheduled, try_route
from dronetank.mission.settings import Method
from dronetank.solver.compiled import Ints
from dronetank.solver.link import full_power
from dronetank.solver.search.course import flesh_out
from dronetank.solver.search.fine.anneal import Flight
from dronetank.solver.search.fine.chains import Chain, begin, explore, owners_along, polish
from dronetank.solver.search.joint import Effort, Pace, Problem
from dronetank.solver.search.moves import SHORTEST_LEG_M
from dronetank.solver.search.ordering import tour
from dronetank.solver.search.pilot import Pilot, Tried
from dronetank.solver.search.starts import starts_for
from dronetank.solver.search.turning_points import by_exhaustive, by_uav_fp
from dronetank.solver.sensors import Sensors
from dronetank.solver.sents import IDLE
from dronetank.solver.uavfp import EXACT_UP_TO

MAX_EXHAUSTIVE_SENSORS = 20

_LAG_SHARE = 0.002  # of the budget: the searches only estimate how the vehicle lags its target
_POLISHING_SLACK = 4e-4  # likewise, once the full model has flown a route much like the last one
# The full model's slots fall a little differently. To leave no crumbs, plans are for more data than there is:
_SPARE_SHARE, _CHEAP = 0.01, 0.3  # this much, if all is fetched or 1 % more battery buys under this many % of data;
_MOST_SPARE_SHARE, _AMPLE = 0.05, 0.92  # and a slot at the edge of range, if all takes under this share of the battery
_CRUMB_ATTEMPTS = 2
_CROWD = 35  # sensors; among more, a smooth line is often a better start than one that seeks each out
_ATTEMPTS = 8
_LEAST_AIMED_SHARE = 0.2  # of the terrain tolerance
_REPAIR_WORK = 3e6, 2e7  # the least and the most
_HEAT_S = 0.7  # of hovering
# Shares of the work for routing, exploring and polishing. If a slot at the edge of range empties the usual sensor, and
# there are slots for all, then the path is all that matters.
_SHARES, _PATH_SHARES = (0.2, 0.62, 0.18), (0.4, 0.05, 0.15)


class Methods:
    """One sortie from a home, for sensors that hold `state`.

    `urgency` multiplies their priorities. They keep their energy in slots whose floor is above `worst_floors_mw`.
    """

    def __init__(
        self, area: Area, state: Sensors, worst_floors_mw: Floats | float = math.inf, urgency: Floats | float = 1.0
    ) -> None:
        near, aircraft = area.sensors(state), area.aircraft
        self.area, self.sensors = area, replace(near, weight=near.weight * urgency)
        self.worst_floors_mw = np.broadcast_to(worst_floors_mw, len(state))[area.near]
        live = np.flatnonzero(self.sensors.worth_hearing & np.isfinite(area.floors))
        slots = np.ceil(near.waiting[live] / full_power(area.floors[live], area.link)[0]) + area.link.connect_slots
        # The search looks first at those that pay most for a slot.
        self.live = live[np.argsort(-self.sensors.weight[live] * near.waiting[live] / slots, kind="stable")]
        self._everything = float(near.waiting[live] @ self.sensors.weight[live])
        self._edge_data = area.link.duty * area.link.bandwidth * math.log2(1 + area.link.min_snr)  # in one slot
        stride_m = float(np.clip(0.5 * area.link.range_m, 30.0, 300.0))
        budget_j, heat_j = aircraft.budget_j * (1 - _LAG_SHARE), _HEAT_S * aircraft.airframe.power_w[0]
        table, spots = self._table(_SPARE_SHARE * near.waiting), area.spots[self.live]
        self.problem = Problem(table, spots, area.course, area.link, budget_j, stride_m, heat_j, SHORTEST_LEG_M)

    def _table(self, spare_data: Floats | float) -> Floats:
        return replace(self.sensors, waiting=self.sensors.waiting + spare_data).table(self.worst_floors_mw)[self.live]

    def _in_order(self, wanted: NDArray[np.bool_]) -> Ints:
        """Those of the live sensors that are wanted and that the drone could get to, in the order of their visits."""
        spots, listed = self.problem.spots, np.argsort(self.live)
        within = listed[wanted[self.live[listed]] & (np.hypot(*spots[listed].T) <= self.area.aircraft.range_m)]
        order: Ints = within if self.area.roster.is_ordered else within[tour(spots[within], np.zeros(2))]
        return order

    @cached_property
    def order(self) -> Ints:
        """The sensors that the drone could get to, in the order of their visits."""
        order = self._in_order(self.sensors.worth_hearing)
        if self.area.ground.terrain is not None:
            line = self._pilot(self.problem, order).sketch(self.problem.spots[order])[:, :2]
            self.area.ground.known_m(self.area.ground.along(line[:-1], line[1:]), "the route")
        return order

    def _pilot(self, problem: Problem, order: Ints | None = None) -> Pilot:
        return Pilot(problem, self.live[:0] if order is None else order, self.area.airspace.with_detours)

    def _flown(self, sketch: Floats, problem: Problem) -> Trial:
        """Without a schedule."""
        return try_route(self.area, flesh_out(sketch, problem.course), None, sketch)

    def scheduled(self, trial: Trial, like: Flight | None = None) -> Trial:
        """With its final schedule, which is no worse than the search's own for a flight `like` it."""
        start = None
        if like is not None:
            owners = owners_along(trial.positions, like, self.problem._replace(sensors=self._table(0.0)))
            start = np.where(owners == IDLE, IDLE, self.live[owners])
        return scheduled(self.area, trial, self.sensors, self.worst_floors_mw, start)

    def _checked(self, sketch_for: Callable[[Problem], Floats | None], problem: Problem) -> Trial | None:
        """Ask again, nearer the ground's shape or with a smaller budget, until the full model agrees."""
        tolerance_m = self.area.settings.flight.terrain_tolerance_m
        for attempt in range(_ATTEMPTS):
            sketch = sketch_for(problem)
            if sketch is None:
                return None
            trial = self._flown(sketch, problem)
            if math.isinf(error_m := height_error_m(self.area, trial)):
                return None
            if error_m > tolerance_m:
                if problem.course.tolerance_m < _LEAST_AIMED_SHARE * tolerance_m:
                    raise DroneTankError(
                        f"The ground is too rough to follow within {tolerance_m:g} m: the route would stray by "
                        f"{error_m:.1f} m. Raise terrain_tolerance_m under [flight], or use a smoother model."
                    )
                problem = problem._replace(course=problem.course._replace(tolerance_m=problem.course.tolerance_m / 2))
            elif (over_j := excess_j(self.area, trial)) > 0:
                over_j = over_j * (1.2 + attempt) + _POLISHING_SLACK * problem.budget
                problem = problem._replace(budget=self._pilot(problem).energy(sketch) - over_j)
            else:
                return trial
        return None

    def baseline(self, method: Method) -> Trial | None:
        """Any method but the joint search. None if no flight fits."""
        plans: dict[Method, Callable[[Pilot], Tried]] = {
            "overfly": Pilot.overfly,
            "hover": Pilot.hover,
            "uav-fp": partial(by_uav_fp, most=EXACT_UP_TO if self.area.settings.method == "joint" else math.inf),
            "exhaustive": by_exhaustive,
        }
        if method == "exhaustive" and len(self.order) > MAX_EXHAUSTIVE_SENSORS:
            raise InputError(
                f"--method exhaustive takes up to {MAX_EXHAUSTIVE_SENSORS} sensors in the copter model, and "
                f"{len(self.order)} are in reach. Use --method joint."
            )

        def sketch_for(problem: Problem) -> Floats | None:
            tried = plans[method](self._pilot(problem, self.order))
            return tried.sketch if tried.value > -math.inf else None

        trial = self._checked(sketch_for, self.problem)
        return self.scheduled(trial) if trial else None

    def with_a_stop_at_each(self, wanted: NDArray[np.bool_]) -> Floats:
        """A sketch for these of the area's sensors, whether or not the battery lasts."""
        pilot = self._pilot(self.problem)
        return pilot.share_holds(pilot.sketch(self.problem.spots[self._in_order(wanted)], hold_s=1.0)).sketch

    def joint(self, others: Sequence[Trial], effort: Effort, sketches: Sequence[Floats] = ()) -> Trial | None:
        """Search from the other methods' flights and from `sketches`, and never end below those flights."""
        starts = [*(trial.sketch for trial in others), *sketches]
        if not sketches and len(self.order) > _CROWD:
            pilot = self._pilot(self.problem, self.order)
            starts += [pilot.down_the_middle(retrace).sketch for retrace in (False, True)]
        found = self._searched(starts, effort) if len(self.live) else None
        return max([*others, *([found] if found else [])], key=Trial.rank, default=None)

    def _searched(self, sketches: list[Floats], effort: Effort) -> Trial | None:
        problem, up_m = self.problem._replace(sensors=self._table(0.0)), self.area.spots_up_m[self.live]
        flight_s = problem.budget / self.area.aircraft.airframe.power_w[0]
        few = len(self.live) * (1 + problem.link.connect_slots) < flight_s
        light = few and np.quantile(self.sensors.waiting[self.live], 0.9) <= self._edge_data
        routing, exploring, polishing = _PATH_SHARES if light else _SHARES
        sketches = starts_for(self._pilot(problem), up_m, sketches, effort.part(routing, 0, 0.0))
        if not (chains := begin(problem, sketches)):
            return None
        chain = explore(problem, chains, effort.part(exploring, 1, routing))
        return self._finished(chain, problem, effort.part(polishing, 2, 1 - polishing))

    def _finished(self, chain: Chain, problem: Problem, effort: Effort) -> Trial | None:
        """Polish to the budget that the full model allows, and then for any crumbs that the final schedule leaves."""
        waiting, found = self.sensors.waiting, chain.best or chain.now
        has_all = found.value >= (1 - _SPARE_SHARE) * self._everything
        spare = _SPARE_SHARE * waiting * (has_all or chain.price * problem.budget < _CHEAP * found.value)
        if has_all and found.cost_j < _AMPLE * problem.budget:
            spare = spare + np.minimum(self._edge_data, _MOST_SPARE_SHARE * waiting)
        over_j = excess_j(self.area, self._flown(chain.now.layout.sketch, problem))
        budget_j = np.clip(chain.now.cost_j - over_j, 0.8 * problem.budget, 1.05 * problem.budget)
        problem = problem._replace(sensors=self._table(spare), budget=float(budget_j) * (1 - _POLISHING_SLACK))
        trial, chain = self._polished(chain, problem, effort, False)
        for attempt in range(_CRUMB_ATTEMPTS if has_all else 0):
            if trial is None or trial.value >= (1 - 1e-9) * self._everything or effort.pace.is_over():
                break
            short = waiting - trial.sent.by_sensor(len(waiting), self.area.link)[0]
            spare = spare + np.where(short > 1e-9 * waiting, short + self._edge_data, 0.0)
            problem = problem._replace(sensors=self._table(spare))
            again, chain = self._polished(chain, problem, effort.part(1.0, attempt, 0.0), True)
            trial = max(trial, again or trial, key=Trial.rank)
        return trial

    def _polished(self, start: Chain, problem: Problem, effort: Effort, repairing: bool) -> tuple[Trial | None, Chain]:
        """Polish, and briefly again whenever the full model disagrees."""
        brief = Effort(float(np.clip(effort.work / 5, *_REPAIR_WORK)), 1, effort.seed, Pace())
        chains = [start]

        def sketch_for(problem: Problem) -> Floats | None:
            chain = None if repairing or len(chains) > 1 else polish(problem, start, effort, repairing=False)
            if chain is None or chain.best is None:
                chain = polish(problem, chain or chains[-1], brief, repairing=True)
            if chain is None or chain.best is None:
                return None
            chains.append(chain)
            return chain.best.layout.sketch

        trial = self._checked(sketch_for, problem)
        return self.scheduled(trial, chains[-1].best) if trial else None, chains[-1]

    def least_battery_wh(self, with_margin: bool = True) -> float:
        """What it takes to stop above the nearest sensor and come home, reserve included."""
        course = self.problem.course
        course = course if with_margin else course._replace(other_winds=course.other_winds[:0])
        pilot = self._pilot(self.problem._replace(course=course, budget=math.inf))
        nearest = np.hypot(*self.problem.spots.T).argmin()
        joules = pilot.energy(pilot.sketch(self.problem.spots[[nearest]], hold_s=1.0))
        drone = self.area.settings.drone
        return 1.01 * joules / 3600 / (1 - MODEL_ERROR) * drone.battery_wh / drone.usable_wh
