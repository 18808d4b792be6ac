"""The methods of the copter model. Each gives a flight that the full model has checked."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.frame import Floats
from dronetank.mission.planning.surroundings import MODEL_ERROR, Flown, Launch
from dronetank.mission.settings import Method
from dronetank.solver.compiled import Ints
from dronetank.solver.enumeration import choices
from dronetank.solver.motion.scurve import HOLD
from dronetank.solver.search.by_hand import Pilot, Tried
from dronetank.solver.search.course import flesh_out
from dronetank.solver.search.joint import Pace, Problem, improve
from dronetank.solver.search.ordering import tour
from dronetank.solver.sents import ENERGY, WAITING, WEIGHT
from dronetank.solver.uavfp import BudgetTooSmallError, uav_fp

MAX_EXHAUSTIVE_SENSORS = 20

_LAG_SHARE = 0.002  # of the budget: the searches only estimate how the vehicle lags its target
_SPARE_DATA = 1.01  # the searches plan for this much more, so that rounding leaves no crumbs
_ATTEMPTS = 8
_LEAST_AIMED_SHARE = 0.2  # of the terrain tolerance
_MOST_REPAIR_WORK = 3e7
_HEAT_S = 0.7  # of hovering
_STRAIGHTER_SHARES_OF_RANGE = (0.06, 0.2)


class Methods:
    """One sortie from a launch point, for the sensors' present state. `urgency` multiplies their priorities."""

    def __init__(self, launch: Launch, urgency: Floats | float = 1.0) -> None:
        self.launch, self.sensors = launch, launch.sensors()
        self.sensors[:, WEIGHT] *= urgency
        self.live = np.flatnonzero(self.sensors[:, ENERGY : WEIGHT + 1].all(axis=1) & np.isfinite(launch.floors))
        sensors = self.sensors[self.live]
        sensors[:, WAITING] *= _SPARE_DATA
        stride_m = float(np.clip(0.5 * launch.link.range_m, 30.0, 300.0))
        budget_j, heat_j = launch.budget_j * (1 - _LAG_SHARE), _HEAT_S * launch.airframe.power_w[0]
        spots = launch.spots[self.live]
        self.problem = Problem(sensors, spots, launch.full_course, launch.link, budget_j, stride_m, heat_j)

    @cached_property
    def order(self) -> Ints:
        """The sensors that the drone could get to, in the order of their visits."""
        spots = self.problem.spots
        within = np.flatnonzero(np.hypot(*spots.T) <= self.launch.range_m)
        order = within if self.launch.field.is_ordered else within[tour(spots[within], np.zeros(2))]
        if self.launch.relief.terrain is not None:
            line = Pilot(self.problem, order, self.launch.airspace.with_detours).sketch(spots[order])[:, :2]
            self.launch.relief.known_m(self.launch.relief.along(line[:-1], line[1:]), "the route")
        return order

    def _pilot(self, problem: Problem) -> Pilot:
        return Pilot(problem, self.order, self.launch.airspace.with_detours)

    def _checked(self, sketch_for: Callable[[Problem], Floats | None]) -> Flown | None:
        """Ask again, nearer the ground's shape or with a smaller budget, until the full model agrees."""
        problem, tolerance_m = self.problem, self.launch.settings.flight.terrain_tolerance_m
        for attempt in range(_ATTEMPTS):
            sketch = sketch_for(problem)
            if sketch is None:
                return None
            flown = self.launch.fly(flesh_out(sketch, problem.course), self.sensors, sketch)
            if (error_m := self.launch.height_error_m(flown)) > tolerance_m:
                if problem.course.tolerance_m < _LEAST_AIMED_SHARE * tolerance_m:
                    raise DroneTankError(
                        f"The ground is too rough to follow within {tolerance_m:g} m: the route would stray by "
                        f"{error_m:.1f} m. Raise terrain_tolerance_m under [flight], or use a smoother model."
                    )
                problem = problem._replace(course=problem.course._replace(tolerance_m=problem.course.tolerance_m / 2))
            elif (excess_j := flown.energy_j - self.launch.budget_j) > 0:
                problem = problem._replace(budget=self._pilot(problem).energy(sketch) - excess_j * (1.5 + attempt))
            else:
                return flown
        return None

    def baseline(self, method: Method) -> Flown | None:
        """Any method but the joint search. None if no flight fits."""
        plans: dict[Method, Callable[[Pilot], Tried]] = {
            "overfly": Pilot.overfly,
            "hover": Pilot.hover,
            "uav-fp": self._uav_fp,
            "exhaustive": self._exhaustive,
        }

        def sketch_for(problem: Problem) -> Floats | None:
            tried = plans[method](self._pilot(problem))
            return tried.sketch if tried.value > -math.inf else None

        return self._checked(sketch_for)

    def _paper_terms(self, pilot: Pilot) -> tuple[float, float, float]:
        """Joules a metre, the turn cost in metres and the ramp in metres: Eq. 12 for this drone."""
        course = self.launch.course._replace(most_items=100)
        flat = Pilot(pilot.problem._replace(course=course, budget=math.inf), self.order, lambda sketch: sketch)
        length_m = 100 * course.top_speed_m_s

        def out_and_back_j(*stops_m: float) -> float:
            return flat.energy(flat.sketch(np.column_stack([stops_m, np.zeros(len(stops_m))]), hold_s=1.0))

        j_per_m = (out_and_back_j(2 * length_m) - out_and_back_j(length_m)) / (2 * length_m)
        turn_j = out_and_back_j(length_m, 2 * length_m) - out_and_back_j(2 * length_m)
        # A stop loses the time of one ramp, and a ramp covers half the ground of cruising.
        ramp_m = course.top_speed_m_s * (turn_j / course.airframe.power_w[0] - 1.0) / 2
        return j_per_m, turn_j / j_per_m, max(1.0, ramp_m)

    def _ends(self, pilot: Pilot, chosen: Ints) -> Floats:
        """Stops at the first and the last sensor alone."""
        return pilot.sketch(pilot.problem.spots[chosen[[0, -1]] if len(chosen) else chosen], hold_s=1.0)

    def _budget_m(self, pilot: Pilot, chosen: Ints, j_per_m: float, turn_m: float) -> float:
        """What is left for Eq. 12 after take-off, transit, return and landing."""
        straight_m = math.dist(*pilot.problem.spots[chosen[[0, -1]]]) + turn_m
        return straight_m + (pilot.problem.budget - pilot.energy(self._ends(pilot, chosen))) / j_per_m

    def _uav_fp(self, pilot: Pilot) -> Tried:
        j_per_m, turn_m, ramp_m = self._paper_terms(pilot)
        spots, energy_mj = pilot.problem.spots, pilot.problem.sensors[:, ENERGY]

        def plan(chosen: Ints) -> Tried:
            budget_m = self._budget_m(pilot, chosen, j_per_m, turn_m) if len(chosen) > 2 else -math.inf
            for attempt in range(_ATTEMPTS if len(chosen) > 2 else 0):
                try:
                    turns = uav_fp(
                        spots[chosen],
                        energy_mj[chosen],
                        budget_m,
                        turn_m,
                        ramp_m,
                        self.launch.course.altitude_m,
                    )
                except BudgetTooSmallError:
                    break
                tried = pilot.score(pilot.sketch(spots[chosen[turns.turning_points]], hold_s=1.0))
                if tried.value > -math.inf:
                    return tried
                excess_m = min((tried.energy - pilot.problem.budget) / j_per_m, 0.1 * turns.energy)
                budget_m = turns.energy - (1 + attempt) * excess_m - 1e-6
            return pilot.score(self._ends(pilot, chosen))

        return pilot.best_subset(lambda chosen: self._ends(pilot, chosen), plan, by_priority=False)

    def _exhaustive(self, pilot: Pilot) -> Tried:
        order = self.order
        if len(order) > MAX_EXHAUSTIVE_SENSORS:
            raise InputError(
                f"--method exhaustive takes up to {MAX_EXHAUSTIVE_SENSORS} sensors in the copter model, and "
                f"{len(order)} are in reach. Use --method joint."
            )
        best = self._uav_fp(pilot)._replace(visited=0)
        for chosen in choices(pilot.problem.spots[order], math.inf, 0.0) if len(order) else []:
            tried = pilot.score(pilot.sketch(pilot.problem.spots[order[list(chosen)]], hold_s=1.0))
            best = max(best, tried, key=Tried.rank)
        return best

    def _own_starts(self, pilot: Pilot) -> list[Tried]:
        """Straighter lines than a pilot would draw, out and straight back or the same way back."""
        return [
            pilot.overfly(share * self.launch.link.range_m, retrace)
            for share in _STRAIGHTER_SHARES_OF_RANGE
            for retrace in (False, True)
        ]

    def joint(self, others: list[Flown], work: float, seed: list[int], pace: Pace) -> Flown | None:
        """Search from the other methods' flights, and never end below them."""
        pilot = self._pilot(self.problem)
        starts = [*(pilot.score(flown.sketch) for flown in others), *self._own_starts(pilot)]
        sketches = [tried.sketch for tried in sorted(starts, key=lambda t: (-t.value, t.energy)) if tried.value > 0]
        if not sketches:
            return max(others, key=Flown.rank, default=None)
        found = improve(self.problem, sketches, work, seed, pace)

        def sketch_for(problem: Problem) -> Floats | None:
            energy = self._pilot(problem).energy
            over_s = np.ceil((energy(found) - problem.budget) / self.launch.airframe.power_w[0])
            if over_s <= 0:
                return found
            shorter = found.copy()
            if shorter[:, HOLD].max() > over_s:
                shorter[shorter[:, HOLD].argmax(), HOLD] -= over_s
                return shorter
            again = improve(problem, [found], min(work / 10, _MOST_REPAIR_WORK), seed, Pace())
            return again if energy(again) <= problem.budget else None

        flown = self._checked(sketch_for)
        return max([*others, *([flown] if flown else [])], key=Flown.rank, default=None)

    def least_battery_wh(self) -> float:
        """What it takes to stop above the nearest sensor and come home, reserve included."""
        pilot = self._pilot(self.problem._replace(budget=math.inf))
        nearest = np.hypot(*self.problem.spots.T).argmin()
        joules = pilot.energy(pilot.sketch(self.problem.spots[[nearest]], hold_s=1.0))
        drone = self.launch.settings.drone
        return 1.01 * joules / 3600 / (1 - MODEL_ERROR) * drone.battery_wh / drone.usable_wh
