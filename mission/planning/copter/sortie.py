"""Plans one sortie by any method. The quick form proposes, and the full model decides."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.frame import Floats
from dronetank.mission.planning.aircraft import MODEL_ERROR
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.copter.baselines import Baselines, Visits
from dronetank.mission.planning.predicted import PredictedFlight, mission_items
from dronetank.mission.settings import Method
from dronetank.solver.arrays import Flags, Ints
from dronetank.solver.motion.scurve import HOLD
from dronetank.solver.route import Point, as_route
from dronetank.solver.search.copter.anneal import Problem
from dronetank.solver.search.copter.chains import Chain, Cooling, Score, cool, cost_j, score
from dronetank.solver.search.copter.space import route_for
from dronetank.solver.search.copter.targets import (
    Radio,
    no_targets,
    sendable,
    targets_for,
    with_time_to_wait,
)
from dronetank.solver.search.ordering import tour
from dronetank.solver.search.pace import Pace
from dronetank.solver.sensors import Sensors

MAX_EXHAUSTIVE_SENSORS = 20  # each more doubles the time

_ATTEMPTS = 8  # to get a route that the full model passes
_FIT_SLACK = 1e-3  # of the budget: the quick form's error differs a little from route to route
_LEAST_AIMED_SHARE = 0.2  # of the terrain tolerance
_STRIDES_M = 30.0, 300.0  # the radio's range sets how far a move goes, within these
_PASSING_RANGES = 0.25  # how near one start of the search passes the sensors
_UAV_FP_SAMPLE = 100  # sensors, when it is planned only to compare with
_ALWAYS_CONSIDERED = 200  # sensors; of more, only those that pay best...
_CONSIDERED_BATTERIES = 2.5  # ...until they would fill so many batteries
_NEAR_BUDGET = 0.9  # below this share of the budget, the quick form's error cannot matter
_OWED = 0.06  # of all data, for each sensor that is left out: more than any saving of energy
_ALL_OF_IT = 0.9  # a start that expects this share shows that everything can be fetched

# Many chains explore, and the best go on, on the budget that the full model allows.
_EXPLORING = Cooling(0.5, 0.05)
_SETTLING = Cooling(0.1, 0.003)
_TRIMMING = Cooling(0.005, 0.002)
_EXPLORING_SHARE = 0.5  # of the work
_TRIMMING_SHARE = 0.04  # likewise, for each attempt
_LEAST_WORK = 1e6  # about 15 ms, whatever the effort: it gives a start its holds
# Targets of the search, and its work at an effort of 1. A second does about 6e7.
_WORK = ((1, 4e6), (8, 2.5e7), (24, 3.5e7), (100, 7e7), (600, 1.8e8))
_MOST_CHAINS = 32  # more effort than that goes into longer chains


class Effort(NamedTuple):
    """How much to search, and with what luck."""

    level: float  # as `--effort`
    seed: tuple[int, ...]

    def part(self, share: float, luck: int | None = None) -> "Effort":
        return Effort(share * self.level, self.seed if luck is None else (*self.seed, luck))

    def work(self, targets: int) -> float:
        return max(_LEAST_WORK, self.level * float(np.interp(targets, *np.transpose(_WORK))))

    @property
    def chains(self) -> int:
        """That explore; half of them go on."""
        return int(np.clip(4 * math.sqrt(self.level), 2, _MOST_CHAINS))


def _worth_considering(area: Area, near: Sensors, live: Flags, radio: Radio) -> Flags:
    """For each live sensor: can it send, and is it among those that pay best, if there are many?"""
    data, send_s = sendable(near[live], area.floors[live], area.link)
    need_s = (send_s + radio.contact_s) / radio.at_once
    craft = area.aircraft
    nearness = np.clip(1 - np.hypot(*area.spots[live].T) / max(craft.range_m, 1.0), 1e-3, 1)
    by_pay = np.argsort(-near.weight[live] * data / need_s * nearness**0.25, kind="stable")
    is_plenty = np.cumsum(need_s[by_pay]) > _CONSIDERED_BATTERIES * craft.budget_j / craft.hover_w
    considered: Flags = data > 0
    considered[by_pay[_ALWAYS_CONSIDERED:][is_plenty[_ALWAYS_CONSIDERED:]]] = False
    return considered


def _too_rough(flight: PredictedFlight, tolerance_m: float) -> DroneTankError:
    errors_m = flight.height_errors_m()
    lat, lon = flight.area.frame.to_degrees(flight.cruise()[errors_m.argmax()])
    remedy = "If the model is right there, raise terrain_tolerance_m under [flight]."
    if errors_m.max() > 2 * tolerance_m:
        remedy = "Use a better model, or keep out of that place with --no-fly."
    return DroneTankError(
        f"The ground is too rough to follow within {tolerance_m:g} m: the route would stray by "
        f"{errors_m.max():.1f} m at {lat:.5f}, {lon:.5f}. Check the terrain model there. {remedy}"
    )


class SortiePlanner:
    """From the home of an area, for what the site's sensors hold in `state`.

    `ranks` gives the order of visits, if one is known, and `own` the sensors to visit, if not all.
    `load` is the most of the battery to use. `heard` says if there is anything to plan.
    """

    def __init__(
        self,
        area: Area,
        state: Sensors,
        radio: Radio,
        ranks: Ints | None,
        own: Flags | None = None,
        load: float = 1.0,
    ) -> None:
        self._load = load
        self.area = area
        self._radio = radio
        self._ranks = ranks
        near = area.sensors(state)
        self._live: Flags = near.worth_hearing & np.isfinite(area.floors)
        self._live[self._live] = _worth_considering(area, near, self._live, radio)
        self._sensors = near[self._live]
        self._own = (state.worth_hearing if own is None else own)[area.near][self._live]
        self.heard = bool(self._live.any())

    @cached_property
    def problem(self) -> Problem:
        area = self.area
        craft = area.aircraft
        ups_m = area.heights_m[:, self._live] - self._sensors.places_m[:, 2]
        hills_m = self._radio.range_m if area.ground.terrain else 0.0
        targets = targets_for(
            self._sensors,
            self._own,
            area.floors[self._live],
            (float(ups_m.min()) - hills_m, float(ups_m.max()) + hills_m),
            self._radio,
            craft.costs.speed_m_s,
            craft.budget_j / craft.hover_w,
        )
        stride_m = float(np.clip(self._radio.range_m, *_STRIDES_M))
        return Problem(targets, craft.costs, area.space, self._load * craft.budget_j, stride_m)

    @cached_property
    def _baselines(self) -> Baselines:
        area = self.area
        spots = area.spots[self._live]
        order = np.flatnonzero(self._own & (np.hypot(*spots.T) <= area.aircraft.range_m))
        if self._ranks is None:
            order = order[tour(spots[order], np.zeros(2))]
        else:
            order = order[np.argsort(self._ranks[area.near[self._live][order]], kind="stable")]
        sensors = self._sensors[order]
        data, send_s = sendable(sensors, area.floors[self._live][order], area.link)
        need_s = send_s + self._radio.contact_s
        visits = Visits(
            spots[order], sensors.weight, need_s, sensors.weight * data / need_s, sensors.energy_mj
        )
        baselines = Baselines(self.problem, visits, area.airspace.with_detours)
        if area.ground.terrain is not None:
            line = baselines.through(visits.spots)[:, :2]
            area.ground.known_m(area.ground.along(line[:-1], line[1:]), "the route")
        return baselines

    def _flight(self, waypoints: Floats, problem: Problem) -> PredictedFlight | None:
        route = route_for(waypoints, problem.space, problem.costs.winds[0])
        if route is None:
            return None
        area = self.area
        return PredictedFlight(area, mission_items(route, area.frame, area.home.amsl_m or 0.0))

    def _checked(
        self, propose: Callable[[Problem], Floats | None], problem: Problem
    ) -> PredictedFlight | None:
        """Ask again, nearer the ground's shape or for less energy, until the full model agrees."""
        tolerance_m = self.area.rules.terrain_tolerance_m
        for attempt in range(_ATTEMPTS):
            waypoints = propose(problem)
            flight = None if waypoints is None else self._flight(waypoints, problem)
            if waypoints is None or flight is None:
                return None
            if not self.area.masts.are_cleared_by(flight.cruise()):
                return None
            if flight.height_errors_m().max(initial=0.0) > tolerance_m:
                aimed_m = problem.space.tolerance_m
                if aimed_m < _LEAST_AIMED_SHARE * tolerance_m:
                    raise _too_rough(flight, tolerance_m)
                problem = problem._replace(space=problem.space._replace(tolerance_m=aimed_m / 2))
            elif flight.excess_j > 0:
                over_j = (1 + attempt) * (flight.excess_j + _FIT_SLACK * problem.budget_j)
                problem = problem._replace(budget_j=cost_j(waypoints, problem) - over_j)
            else:
                return flight
        return None

    def baseline(self, method: Method, to_compare: bool = False) -> PredictedFlight | None:
        """Any method but the joint search. None if no flight fits."""
        methods: dict[Method, Callable[[Baselines], Score | None]] = {
            "overfly": Baselines.overfly,
            "hover": Baselines.hover,
            "uav-fp": partial(Baselines.uav_fp, most=_UAV_FP_SAMPLE if to_compare else math.inf),
            "exhaustive": Baselines.exhaustive,
        }
        count = len(self._baselines.visits.spots)
        if method == "exhaustive" and count > MAX_EXHAUSTIVE_SENSORS:
            raise InputError(
                f"--method exhaustive takes up to {MAX_EXHAUSTIVE_SENSORS} sensors in the copter "
                f"model, and {count} are in reach. Use --method joint."
            )

        def propose(problem: Problem) -> Floats | None:
            found = methods[method](replace(self._baselines, problem=problem))
            return found.waypoints if found else None

        return self._checked(propose, self.problem)

    @cached_property
    def _starts(self) -> list[Score]:
        """The most promising first."""
        baselines = self._baselines
        passing = baselines.passing(_PASSING_RANGES * self._radio.range_m)
        found = [start for start in (baselines.hover(), passing, baselines.above_home()) if start]
        starts = sorted(
            (start for start in found if start.expected > 0), key=lambda start: -start.merit
        )
        return starts[:2]

    def promise(self, seed: Sequence[int]) -> float:
        """The weighted bytes to expect, after a brief search."""
        chains = [Chain.starting_at(start) for start in self._starts]
        if not chains:
            return 0.0
        best = cool(chains, self.problem, _SETTLING, 3 * _LEAST_WORK, seed, Pace())[0].best
        found = self._starts[0] if best is None else score(best, self.problem)
        return found.expected * self.problem.targets.worth

    def joint(self, effort: Effort, pace: Pace, owed: bool) -> PredictedFlight | None:
        """The search. With `owed`, or if the battery is ample, it leaves no sensor out."""
        if not self._starts:
            return None
        start = self._starts[0]
        spare_s = (self.problem.budget_j - start.cost_j) / self.area.aircraft.hover_w
        targets = with_time_to_wait(self.problem.targets, spare_s + start.waypoints[:, HOLD].sum())
        if owed or start.expected > _ALL_OF_IT:
            targets = targets._replace(owed=_OWED)
        problem = self.problem._replace(targets=targets)
        starts = self._starts * effort.chains
        chains = [Chain.starting_at(start) for start in starts[: effort.chains]]
        work = effort.work(len(problem.targets.table))
        exploring = _EXPLORING_SHARE * work
        chains = cool(chains, problem, _EXPLORING, exploring, (*effort.seed, 0), pace.share(0, 2))
        chains = [chain.at_its_best() for chain in chains[: max(2, effort.chains // 2)]]
        problem = self._calibrated(chains[0].waypoints, problem)
        settling = work - exploring
        chains = cool(chains, problem, _SETTLING, settling, (*effort.seed, 1), pace.share(1, 1))
        trimmed = [chains[0]]
        trimming = max(_LEAST_WORK, _TRIMMING_SHARE * min(work, 1e3 * _LEAST_WORK))

        def propose(problem: Problem) -> Floats | None:
            chain = trimmed[-1].at_its_best()
            seed = (*effort.seed, 1 + len(trimmed))
            trimmed.append(cool([chain, chain], problem, _TRIMMING, trimming, seed, Pace())[0])
            return trimmed[-1].best

        return self._checked(propose, problem) or self.baseline("hover")

    def _calibrated(self, waypoints: Floats, problem: Problem) -> Problem:
        """With the budget in the quick form's joules, by the full model of this route."""
        quick_j = cost_j(waypoints, problem)
        is_near = quick_j > _NEAR_BUDGET * problem.budget_j
        flight = self._flight(waypoints, problem) if is_near else None
        if flight is None or self._load < 1:
            return problem
        share = np.clip(
            (quick_j - flight.excess_j) / problem.budget_j, _NEAR_BUDGET, 1 / _NEAR_BUDGET
        )
        return problem._replace(budget_j=float(share - _FIT_SLACK) * problem.budget_j)


def least_battery_wh(area: Area, with_margin: bool) -> float:
    """What it takes to stop above the nearest sensor and come home, reserve included."""
    craft = area.aircraft
    spots = area.spots[area.table.full.worth_hearing[area.near] & np.isfinite(area.floors)]
    home = Point(0.0, 0.0, speed_m_s=craft.costs.speed_m_s)
    x, y = spots[np.hypot(*spots.T).argmin()]
    waypoints = area.airspace.with_detours(
        as_route([home, home._replace(x=x, y=y, hold_s=1.0), home])
    )
    costs = craft.costs if with_margin else craft.costs._replace(winds=craft.costs.winds[:1])
    joules = cost_j(waypoints, Problem(no_targets(), costs, area.space, math.inf, 1.0))
    usable_wh = (1 + 2 * MODEL_ERROR) * joules / 3600 / (1 - MODEL_ERROR)
    return usable_wh * craft.drone.battery_wh / craft.drone.usable_wh
