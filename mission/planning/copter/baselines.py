"""What a careful pilot would fly, and the paper's two planners put to work for a copter.

If the battery cannot do all sensors, each tries the first few, the last few and the nearest few,
with and without those of low priority, and keeps the best.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from dronetank.mission.frame import Floats
from dronetank.solver.arrays import Ints
from dronetank.solver.enumeration import choices
from dronetank.solver.motion.scurve import HOLD, SPEED
from dronetank.solver.search.copter.anneal import Problem
from dronetank.solver.search.copter.chains import Score, cost_j, score
from dronetank.solver.search.copter.space import LEAST_SPEED_M_S, SHORTEST_LEG_M
from dronetank.solver.uavfp import BudgetTooSmallError, uav_fp

_LEVELS = (0.0, 0.34, 0.68, 1.0)  # quantiles of priority; sensors below each are left out in turn
_COUNTS_TRIED = 4  # of a ranking's first sensors, in each of two rounds
_AS_GOOD = 0.004  # of all data: within this, the route that visits more sensors is kept
_OVERFLY_TOLERANCE_M = 0.5  # a sensor this near the line needs no waypoint
_SPEEDS_TRIED = 12  # for `overfly`, in equal ratios from the slowest to the top one
_UAV_FP_ATTEMPTS = 8  # each on a smaller budget, since Eq. 12 only estimates the energy


class Visits(NamedTuple):
    """The sensors that a sortie could visit, in the order of a tour."""

    spots: Floats  # where the drone comes nearest each
    weights: Floats
    need_s: Floats  # to connect and to send everything from there
    pay: Floats  # weighted bytes for each of those seconds
    energy_mj: Floats


def _last_true(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The last number up to `high` for which `holds`, taken to be true at `low`."""
    if holds(high):
        return high
    while high - low > 1:
        middle = (low + high) // 2
        if holds(middle):
            low = middle
        else:
            high = middle
    return low


def _straightened(places: Floats, tolerance_m: float) -> Floats:
    """The places that keep the line from home through them within the tolerance."""
    if len(places) < 2:
        return places
    line = shapely.linestrings(np.vstack([[0.0, 0.0], places]))
    kept: Floats = shapely.get_coordinates(
        shapely.simplify(line, tolerance_m, preserve_topology=False)
    )
    return kept[1:]


@dataclass(frozen=True)
class Baselines:
    """Each method gives its best waypoints, scored in the quick form; or None if nothing fits."""

    problem: Problem
    visits: Visits
    with_detours: Callable[[Floats], Floats]  # adds the waypoints that lead around no-fly zones

    def through(self, places: Floats, holds_s: Floats | float = 0.0) -> Floats:
        """From home through these places and back. Places that all but coincide become one."""
        speed_m_s = self.problem.costs.speed_m_s
        rows = [[0.0, 0.0, 0.0, 0.0, speed_m_s]]
        for (x, y), hold_s in zip(
            places.tolist(), np.broadcast_to(holds_s, len(places)).tolist(), strict=True
        ):
            if math.dist(rows[-1][:2], (x, y)) >= SHORTEST_LEG_M or (hold_s and len(rows) == 1):
                rows.append([x, y, 0.0, hold_s, speed_m_s])
            else:
                rows[-1][HOLD] += max(0.0, hold_s - 1)
        if len(rows) == 1 or math.hypot(*rows[-1][:2]) > 0:
            rows.append([0.0, 0.0, 0.0, 0.0, speed_m_s])
        return self.with_detours(np.array(rows))

    def _spare_j(self, waypoints: Floats) -> float:
        return self.problem.budget_j - cost_j(waypoints, self.problem)

    def _best(self, tries: list[Floats]) -> Score | None:
        scores = [score(waypoints, self.problem) for waypoints in tries]
        fitting = [tried for tried in scores if tried.cost_j <= self.problem.budget_j]
        return max(fitting, key=lambda tried: tried.merit, default=None)

    def _rankings(self, by_priority: bool) -> Iterator[Ints]:
        """The visits, listed by which to give up last."""
        weights = self.visits.weights
        from_home_m = np.hypot(*self.visits.spots.T)
        levels = np.quantile(weights, _LEVELS if by_priority else [0], method="higher")
        for least in np.unique(levels):
            kept = np.flatnonzero(weights >= least)
            yield kept
            yield kept[np.argsort(from_home_m[kept], kind="stable")]
            if from_home_m[kept[-1]] < 0.8 * from_home_m[kept].max():  # the tour comes back
                yield kept[::-1]

    def _best_subset(
        self,
        cheapest: Callable[[Ints], Floats],
        plan: Callable[[Ints], Score | None],
        by_priority: bool = True,
    ) -> Score | None:
        """The best `plan` among sets of visits whose `cheapest` waypoints fit."""
        tried: dict[bytes, tuple[tuple[float, ...], Score | None]] = {}

        def rank(chosen: Ints) -> tuple[float, ...]:
            if chosen.tobytes() not in tried:
                found = plan(chosen)
                key: tuple[float, ...] = (-1,)
                if found:
                    key = round(found.expected / _AS_GOOD), len(chosen), found.merit
                tried[chosen.tobytes()] = key, found
            return tried[chosen.tobytes()][0]

        def search(ranking: Ints) -> None:
            low = 0
            high = _last_true(
                0, len(ranking), lambda n: self._spare_j(cheapest(np.sort(ranking[:n]))) >= 0
            )
            for _ in range(2):  # coarsely, then around the best
                counts = np.unique(np.linspace(low, high, _COUNTS_TRIED + 1).round().astype(int))
                best = max(range(len(counts)), key=lambda k: rank(np.sort(ranking[: counts[k]])))
                low = counts[max(0, best - 1)]
                high = counts[min(len(counts) - 1, best + 1)]

        everyone = np.arange(len(self.visits.spots))
        if rank(everyone)[0] < 1 / _AS_GOOD - 1 and len(everyone):
            for ranking in self._rankings(by_priority):
                search(ranking)
        return max(tried.values(), key=lambda pair: pair[0])[1]

    def _at_best_speed(self, waypoints: Floats, speeds: int) -> Score | None:
        """The best of so many, from the slowest that the battery allows to the top one."""

        def at(tenths: int) -> Floats:
            timed = waypoints.copy()
            timed[:, SPEED] = tenths / 10
            return timed

        top = round(10 * self.problem.costs.speed_m_s)
        if self._spare_j(at(top)) < 0:
            return None
        slowest = -_last_true(
            -top, -round(10 * LEAST_SPEED_M_S), lambda less: self._spare_j(at(-less)) >= 0
        )
        return self._best(
            [at(tenths) for tenths in np.unique(np.geomspace(slowest, top, speeds).round())]
        )

    def overfly(self) -> Score | None:
        """Pass over each sensor at the best single speed."""

        def cheapest(chosen: Ints) -> Floats:
            return self.through(_straightened(self.visits.spots[chosen], _OVERFLY_TOLERANCE_M))

        best = self._best_subset(cheapest, lambda chosen: self._at_best_speed(cheapest(chosen), 1))
        return best and self._at_best_speed(best.waypoints, _SPEEDS_TRIED)

    def passing(self, tolerance_m: float) -> Score | None:
        """Pass within this distance of the sensors, at top speed. It is a start for the search."""

        def cheapest(chosen: Ints) -> Floats:
            return self.through(_straightened(self.visits.spots[chosen], tolerance_m))

        return self._best_subset(cheapest, lambda chosen: self._best([cheapest(chosen)]))

    def hover(self) -> Score | None:
        """Stop above each sensor, and give the seconds that are left to those that pay most."""
        costs = self.problem.costs

        def cheapest(chosen: Ints) -> Floats:
            return self.through(self.visits.spots[chosen], 1.0)

        def plan(chosen: Ints) -> Score | None:
            spare_s = np.floor(self._spare_j(cheapest(chosen)) / costs.airframe.power_w[0])
            if spare_s < 0:
                return None
            wanted_s = np.ceil(np.maximum(0.0, self.visits.need_s[chosen] - costs.lost_s[-1, -1]))
            wanted_s[:1] += self.problem.targets.deaf_s
            by_pay = np.argsort(-self.visits.pay[chosen], kind="stable")
            holds_s = np.ones(len(chosen))
            holds_s[by_pay] += np.diff(
                np.minimum(np.cumsum(wanted_s[by_pay]), spare_s), prepend=0.0
            )
            return self._best([self.through(self.visits.spots[chosen], holds_s)])

        return self._best_subset(cheapest, plan)

    def above_home(self) -> Score | None:
        """Climb, and wait for as long as is needed or the battery lasts. A start for the search."""
        waypoints = self.through(np.zeros((0, 2)))
        spare_s = self._spare_j(waypoints) / self.problem.costs.airframe.power_w[0]
        needed_s = 2 * self.visits.need_s.sum() + self.problem.targets.deaf_s
        waypoints[-1, HOLD] = max(0, math.floor(min(spare_s, needed_s)))
        return self._best([waypoints])

    def uav_fp(self, most: float = math.inf) -> Score | None:
        """Stop at the turning points of UAV-FP. Of more than `most` sensors, a sample does."""
        spots = self.visits.spots
        costs = self.problem.costs
        # Eq. 12 for this drone. A stop loses the time of one ramp, which covers half the ground.
        ramp_s = 2 * costs.lost_s[-1, -1]
        turn_m = costs.speed_m_s * (1.0 + ramp_s)
        ramp_m = max(1.0, costs.speed_m_s * ramp_s / 2)
        j_per_m = costs.airframe.power_w[0] / costs.speed_m_s

        def ends(chosen: Ints) -> Floats:
            return self.through(spots[chosen[[0, -1]] if len(chosen) else chosen], 1.0)

        def plan(chosen: Ints) -> Score | None:
            if len(chosen) > most:
                chosen = chosen[np.linspace(0, len(chosen) - 1, int(most)).round().astype(int)]
            budget_m = self._spare_j(ends(chosen)) / j_per_m
            if len(chosen) <= 2 or budget_m < 0:
                return self._best([ends(chosen)])
            budget_m += math.dist(*spots[chosen[[0, -1]]]) + turn_m
            energy_mj = self.visits.energy_mj[chosen]
            for attempt in range(1, _UAV_FP_ATTEMPTS):
                try:
                    turns = uav_fp(
                        spots[chosen],
                        energy_mj,
                        budget_m,
                        turn_m,
                        ramp_m,
                        self.problem.space.lowest_m,
                    )
                except BudgetTooSmallError:
                    break
                waypoints = self.through(spots[chosen[turns.turning_points]], 1.0)
                over_m = -self._spare_j(waypoints) / j_per_m
                if over_m <= 0:
                    return self._best([waypoints])
                budget_m = turns.energy - attempt * min(over_m, 0.1 * turns.energy) - 1e-6
            return self._best([ends(chosen)])

        return self._best_subset(ends, plan, by_priority=False)

    def exhaustive(self) -> Score | None:
        """Stop at the best of all sets of turning points."""
        spots = self.visits.spots
        best = self.uav_fp()
        for chosen in choices(spots, math.inf, 0.0) if len(spots) else []:
            tried = self._best([self.through(spots[list(chosen)], 1.0)])
            if tried and (best is None or tried.merit > best.merit):
                best = tried
        return best
