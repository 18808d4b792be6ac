"""The methods of the copter model. Each gives a flight that the full model has checked."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.frame import Floats
from dronetank.mission.planning.aircraft import MODEL_ERROR
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.trial import Trial, excess_j, height_error_m, try_route
from dronetank.mission.settings import Method
from dronetank.solver.compiled import Ints
from dronetank.solver.search.course import flesh_out
from dronetank.solver.search.joint import Pace, Problem, improve
from dronetank.solver.search.moves import SHORTEST_LEG_M
from dronetank.solver.search.ordering import tour
from dronetank.solver.search.pilot import Pilot, Tried
from dronetank.solver.search.turning_points import by_exhaustive, by_uav_fp
from dronetank.solver.sensors import Sensors

MAX_EXHAUSTIVE_SENSORS = 20

_LAG_SHARE = 0.002  # of the budget: the searches only estimate how the vehicle lags its target
_SPARE_DATA = 1.01  # the searches plan for this much more, so that rounding leaves no crumbs
_ATTEMPTS = 8
_LEAST_AIMED_SHARE = 0.2  # of the terrain tolerance
_MOST_REPAIR_WORK = 3e7
_HEAT_S = 0.7  # of hovering
_STRAIGHTER_SHARES_OF_RANGE = (0.06, 0.2)


class Methods:
    """One sortie from a home, for sensors that hold `state`.

    `urgency` multiplies their priorities. They keep their energy in slots whose floor is above `worst_floors_mw`.
    """

    def __init__(
        self, area: Area, state: Sensors, worst_floors_mw: Floats | float = math.inf, urgency: Floats | float = 1.0
    ) -> None:
        near, aircraft, course = area.sensors(state), area.aircraft, area.course
        self.area, self.sensors = area, replace(near, weight=near.weight * urgency)
        self.worst_floors_mw = np.broadcast_to(worst_floors_mw, len(state))[area.near]
        self.live = np.flatnonzero(self.sensors.worth_hearing & np.isfinite(area.floors))
        table = replace(self.sensors, waiting=near.waiting * _SPARE_DATA).table(self.worst_floors_mw)[self.live]
        stride_m = float(np.clip(0.5 * area.link.range_m, 30.0, 300.0))
        budget_j, heat_j = aircraft.budget_j * (1 - _LAG_SHARE), _HEAT_S * aircraft.airframe.power_w[0]
        moves = stride_m, heat_j, course.top_speed_m_s, SHORTEST_LEG_M
        self.problem = Problem(table, area.spots[self.live], course, area.link, budget_j, *moves)

    @cached_property
    def order(self) -> Ints:
        """The sensors that the drone could get to, in the order of their visits."""
        spots = self.problem.spots
        within = np.flatnonzero(np.hypot(*spots.T) <= self.area.aircraft.range_m)
        order = within if self.area.roster.is_ordered else within[tour(spots[within], np.zeros(2))]
        if self.area.ground.terrain is not None:
            line = Pilot(self.problem, order, self.area.airspace.with_detours).sketch(spots[order])[:, :2]
            self.area.ground.known_m(self.area.ground.along(line[:-1], line[1:]), "the route")
        return order

    def _pilot(self, problem: Problem) -> Pilot:
        return Pilot(problem, self.order, self.area.airspace.with_detours)

    def _checked(self, sketch_for: Callable[[Problem], Floats | None]) -> Trial | None:
        """Ask again, nearer the ground's shape or with a smaller budget, until the full model agrees."""
        problem, tolerance_m = self.problem, self.area.settings.flight.terrain_tolerance_m
        for attempt in range(_ATTEMPTS):
            sketch = sketch_for(problem)
            if sketch is None:
                return None
            trial = try_route(self.area, flesh_out(sketch, problem.course), self.sensors, sketch, self.worst_floors_mw)
            if (error_m := height_error_m(self.area, trial)) > tolerance_m:
                if problem.course.tolerance_m < _LEAST_AIMED_SHARE * tolerance_m:
                    raise DroneTankError(
                        f"The ground is too rough to follow within {tolerance_m:g} m: the route would stray by "
                        f"{error_m:.1f} m. Raise terrain_tolerance_m under [flight], or use a smoother model."
                    )
                problem = problem._replace(course=problem.course._replace(tolerance_m=problem.course.tolerance_m / 2))
            elif (over_j := excess_j(self.area, trial)) > 0:
                problem = problem._replace(budget=self._pilot(problem).energy(sketch) - over_j * (1.5 + attempt))
            else:
                return trial
        return None

    def baseline(self, method: Method) -> Trial | None:
        """Any method but the joint search. None if no flight fits."""
        plans: dict[Method, Callable[[Pilot], Tried]] = {
            "overfly": Pilot.overfly,
            "hover": Pilot.hover,
            "uav-fp": by_uav_fp,
            "exhaustive": by_exhaustive,
        }
        if method == "exhaustive" and len(self.order) > MAX_EXHAUSTIVE_SENSORS:
            raise InputError(
                f"--method exhaustive takes up to {MAX_EXHAUSTIVE_SENSORS} sensors in the copter model, and "
                f"{len(self.order)} are in reach. Use --method joint."
            )

        def sketch_for(problem: Problem) -> Floats | None:
            tried = plans[method](self._pilot(problem))
            return tried.sketch if tried.value > -math.inf else None

        return self._checked(sketch_for)

    def _own_starts(self, pilot: Pilot) -> list[Tried]:
        """Straighter lines than a pilot would draw, out and straight back or the same way back."""
        return [
            pilot.overfly(share * self.area.link.range_m, retrace)
            for share in _STRAIGHTER_SHARES_OF_RANGE
            for retrace in (False, True)
        ]

    def joint(self, others: list[Trial], work: float, seed: list[int], pace: Pace) -> Trial | None:
        """Search from the other methods' flights, and never end below them."""
        pilot = self._pilot(self.problem)
        starts = [*(pilot.score(trial.sketch) for trial in others), *self._own_starts(pilot)]
        sketches = [tried.sketch for tried in sorted(starts, key=lambda t: (-t.value, t.energy)) if tried.value > 0]
        if not sketches:
            return max(others, key=Trial.rank, default=None)
        found = improve(self.problem, sketches, work, seed, pace)

        def sketch_for(problem: Problem) -> Floats | None:
            if (shorter := self._pilot(problem).shortened(found)) is not None:
                return shorter
            again = improve(problem, [found], min(work / 10, _MOST_REPAIR_WORK), seed, Pace())
            return again if self._pilot(problem).energy(again) <= problem.budget else None

        trial = self._checked(sketch_for)
        return max([*others, *([trial] if trial else [])], key=Trial.rank, default=None)

    def least_battery_wh(self) -> float:
        """What it takes to stop above the nearest sensor and come home, reserve included."""
        pilot = self._pilot(self.problem._replace(budget=math.inf))
        nearest = np.hypot(*self.problem.spots.T).argmin()
        joules = pilot.energy(pilot.sketch(self.problem.spots[[nearest]], hold_s=1.0))
        drone = self.area.settings.drone
        return 1.01 * joules / 3600 / (1 - MODEL_ERROR) * drone.battery_wh / drone.usable_wh
