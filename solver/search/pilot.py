"""What a careful pilot would fly: over the sensors at one speed, or a stop above each.

If the battery cannot do all of them, both try the first few, the last few and the nearest few, with and without
those of low priority, and keep the best.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dronetank.solver.compiled import Floats, Ints
from dronetank.solver.link import floors_mw, full_power
from dronetank.solver.motion.scurve import HOLD, SPEED
from dronetank.solver.search.course import LEAST_SPEED_M_S
from dronetank.solver.search.joint import Problem
from dronetank.solver.search.moves import SHORTEST_LEG_M
from dronetank.solver.search.slots import rate_sketch
from dronetank.solver.sensors import ENERGY, WAITING, WEIGHT

Detours = Callable[[Floats], Floats]  # adds the rows that take a sketch around no-fly zones

_PRIORITY_LEVELS = 3
_SHARING_ROUNDS = 6
_SPARE_S_FOR_A_STOP = 15.0
_OVERFLY_TOLERANCE_M = 0.5
_GROUP_RANGES, _MIDDLE_TOLERANCE_RANGES = 0.7, 0.08  # as shares of the radio's range


class Tried(NamedTuple):
    """A sketch and its score."""

    sketch: Floats
    value: float  # -inf if over budget
    energy: float
    visited: int = 0

    def rank(self) -> tuple[float, int, float]:
        """More data; for the same data more sensors visited, then less energy."""
        return float(f"{self.value:.9g}"), self.visited, -self.energy


def _groups(xy: Floats, size_m: float) -> list[int]:
    """A number for each point. It goes up when a point lies this far from the first of its group."""
    places, first, groups = xy.tolist(), 0, []
    for number, place in enumerate(places):
        first = number if math.dist(places[first], place) > size_m else first
        groups.append(first)
    return groups


def _straightened(places: Floats, tolerance_m: float) -> Floats:
    """The places that keep the line from home through them within the tolerance (Douglas and Peucker)."""
    xy = np.vstack([[0.0, 0.0], places])
    kept, spans = {0, len(xy) - 1}, [(0, len(xy) - 1)]
    while spans:
        start, stop = spans.pop()
        if stop - start > 1:
            leg, offsets = xy[stop] - xy[start], xy[start + 1 : stop] - xy[start]
            along = np.clip(offsets @ leg / max(float(leg @ leg), 1e-12), 0, 1)
            misses_m = np.hypot(*(offsets - along[:, None] * leg).T)
            if misses_m.max() > tolerance_m:
                kept.add(worst := start + 1 + int(misses_m.argmax()))
                spans += [(start, worst), (worst, stop)]
    return xy[sorted(kept)[1:]]


def _last_true(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The last number up to `high` for which `holds`, taken to be true at `low`."""
    if holds(high):
        return high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


class Pilot:
    """Plans for sensors that are to be visited in `order`, from the origin and back."""

    def __init__(self, problem: Problem, order: Ints, detours: Detours) -> None:
        self.problem, self.order, self.detours = problem, order, detours
        self.top_m_s = problem.course.top_speed_m_s

    def sketch(self, places: Floats, hold_s: float = 0.0) -> Floats:
        """From home through these places and back, at top speed. Places that all but coincide become one."""
        rows = [[0.0, 0.0, 0.0, 0.0, self.top_m_s]]
        for x, y in places.tolist():
            if math.dist(rows[-1][:2], (x, y)) >= SHORTEST_LEG_M or (hold_s and len(rows) == 1):
                rows.append([x, y, 0.0, hold_s, self.top_m_s])
        if len(rows) == 1 or math.hypot(*rows[-1][:2]) > 0:
            rows.append([0.0, 0.0, 0.0, 0.0, self.top_m_s])
        return self.detours(np.array(rows))

    def score(self, sketch: Floats, visited: int = 0) -> Tried:
        value, energy, _, _ = rate_sketch(
            sketch, self.problem.sensors, self.problem.course, self.problem.link, self.problem.budget
        )
        return Tried(sketch, value, energy, visited)

    def energy(self, sketch: Floats) -> float:
        """Without a schedule, and so quicker than `score`."""
        return rate_sketch(
            sketch, self.problem.sensors[:0], self.problem.course, self.problem.link, 4 * self.problem.budget
        )[1]

    def _rankings(self, by_priority: bool) -> Iterator[Ints]:
        """Places in `order`, listed by which to give up last."""
        weights = self.problem.sensors[self.order, WEIGHT]
        from_home_m = np.hypot(*self.problem.spots[self.order].T)
        levels = np.quantile(weights, np.arange(_PRIORITY_LEVELS) / _PRIORITY_LEVELS + 0.01, method="higher")
        seen = set()
        for least in sorted({weights.min(), *levels[1:], weights.max()}) if by_priority else [0.0]:
            kept = np.flatnonzero(weights >= least)
            rankings = [kept, kept[np.argsort(from_home_m[kept], kind="stable")]]
            if from_home_m[kept[-1]] < 0.8 * from_home_m[kept].max():  # the order comes back towards home
                rankings.append(kept[::-1])
            for ranking in rankings:
                if ranking.tobytes() not in seen:
                    seen.add(ranking.tobytes())
                    yield ranking

    def best_subset(
        self, cheapest: Callable[[Ints], Floats], plan: Callable[[Ints], Tried], by_priority: bool = True
    ) -> Tried:
        """The best `plan` among sets of sensors whose `cheapest` sketch fits."""
        tried: dict[bytes, Tried] = {}

        def attempt(ranking: Ints, count: int) -> Tried:
            chosen = self.order[np.sort(ranking[:count])]
            if chosen.tobytes() not in tried:
                tried[chosen.tobytes()] = plan(chosen)._replace(visited=count)
            return tried[chosen.tobytes()]

        def search(ranking: Ints) -> None:
            def fits(count: int) -> bool:
                return self.energy(cheapest(self.order[np.sort(ranking[:count])])) <= self.problem.budget

            low, high = 0, _last_true(0, len(ranking), fits)
            for _ in range(2):  # coarsely, then around the best
                counts = np.unique(np.linspace(low, high, 6).round().astype(int)).tolist()
                best = max(range(len(counts)), key=lambda k: attempt(ranking, counts[k]).rank())
                low, high = counts[max(0, best - 1)], counts[min(len(counts) - 1, best + 1)]

        for ranking in self._rankings(by_priority) if len(self.order) else [self.order]:
            search(ranking)
        return max(tried.values(), key=Tried.rank)

    def overfly(self) -> Tried:
        """Pass over each sensor at the best single speed."""

        def cheapest(chosen: Ints) -> Floats:
            return self.sketch(_straightened(self.problem.spots[chosen], _OVERFLY_TOLERANCE_M))

        best = self.best_subset(cheapest, lambda chosen: self.best_speed(cheapest(chosen), 3))
        return max(best, self.best_speed(best.sketch, 24)._replace(visited=best.visited), key=Tried.rank)

    def down_the_middle(self, retrace: bool) -> Tried:
        """Follow the middle of a crowd of sensors at the best single speed. With `retrace`, come back the same way."""
        range_m = self.problem.link.range_m
        groups = _groups(self.problem.spots[self.order], _GROUP_RANGES * range_m)
        group_of = np.zeros(len(self.problem.spots), np.int64)
        group_of[self.order] = groups

        def cheapest(chosen: Ints) -> Floats:
            spots, group = self.problem.spots[chosen], np.unique(group_of[chosen], return_inverse=True)[1]
            middles = np.column_stack([np.bincount(group, side) / np.bincount(group) for side in spots.T])
            places = _straightened(middles, _MIDDLE_TOLERANCE_RANGES * range_m)
            return self.sketch(np.vstack([places, places[-2::-1]]) if retrace and len(places) > 1 else places)

        return self.best_subset(cheapest, lambda chosen: self.best_speed(cheapest(chosen), 1), by_priority=False)

    def best_speed(self, sketch: Floats, steps: int) -> Tried:
        """The best of so many speeds, from the slowest that the battery allows to the top one."""

        def at(tenths: int) -> Floats:
            timed = sketch.copy()
            timed[:, SPEED] = tenths / 10
            return timed

        top, least = int(10 * self.top_m_s + 1e-6), round(10 * LEAST_SPEED_M_S)
        slowest = -_last_true(-top, -least, lambda tenths: self.energy(at(-tenths)) <= self.problem.budget)
        speeds = np.unique(np.geomspace(slowest, top, steps).round().astype(int))
        return max((self.score(at(tenths)) for tenths in speeds), key=Tried.rank)

    def hover(self) -> Tried:
        """Stop above each sensor, and give the seconds that are left to those that gain most from them."""

        def cheapest(chosen: Ints) -> Floats:
            return self.sketch(self.problem.spots[chosen], hold_s=1.0)

        return self.best_subset(cheapest, lambda chosen: self.share_holds(cheapest(chosen)))

    def with_stops(self, sketch: Floats) -> Floats:
        """With stops at the rows nearest the sensors that have most left, and the spare seconds shared among them."""
        sensors, course = self.problem.sensors, self.problem.course
        _, energy, _, left = rate_sketch(sketch, sensors, course, self.problem.link, self.problem.budget)
        aside_m = np.linalg.norm(sketch[1:, None, :2] - sensors[:, :2], axis=2)
        wanted = np.where(aside_m.min(axis=0) < self.problem.link.range_m, left[:, WAITING] * left[:, WEIGHT], 0.0)
        wanted = np.bincount(aside_m.argmin(axis=0), wanted)
        count = int(max(0.0, self.problem.budget - energy) / course.airframe.power_w[0] / _SPARE_S_FOR_A_STOP)
        stopping = sketch.copy()
        stopping[1 + np.argsort(-wanted, kind="stable")[: min(count, np.count_nonzero(wanted))], HOLD] = 1.0
        return self.share_holds(stopping).sketch

    def share_holds(self, sketch: Floats) -> Tried:
        """Lengthen the holds of a sketch, or the one above home if it has none, while sensors gain from it."""
        stops = np.flatnonzero(sketch[:, HOLD] > 0) if sketch[:, HOLD].any() else np.array([len(sketch) - 1])
        best = self._lengthened(sketch, stops)
        if self.problem.course.deaf_s:  # or first wait for the sensors to wake
            waiting = sketch.copy()
            waiting[stops[0], HOLD] += self.problem.course.deaf_s
            best = max(best, self._lengthened(waiting, stops), key=lambda tried: tried.value)
        return best

    def _lengthened(self, sketch: Floats, stops: Ints) -> Tried:
        sensors, course, link = self.problem.sensors, self.problem.course, self.problem.link
        aside_m = np.linalg.norm(sketch[stops, None, :2] - sensors[:, :2], axis=2)
        stop_of = stops[aside_m.argmin(axis=0)]
        up_m = course.altitude_m - sensors[:, 2] * (len(course.ground_m) == 0)
        floors = floors_mw(np.column_stack([aside_m.min(axis=0), np.zeros(len(sensors)), up_m]), link)
        per_second, draw_mw = full_power(floors, link)
        by_gain = [i for i in np.argsort(-per_second * sensors[:, WEIGHT], kind="stable") if per_second[i] > 0]
        best = Tried(sketch, -math.inf, math.inf)
        for round_ in range(_SHARING_ROUNDS):
            value, energy, _, left = rate_sketch(sketch, sensors, course, link, self.problem.budget)
            if value <= best.value:
                break
            best, sketch = Tried(sketch, value, energy), sketch.copy()
            spare_s = int((self.problem.budget - energy) / course.airframe.power_w[0])
            # A sensor that spent its energy from afar would have done better from above.
            could_send = np.minimum(sensors[:, WAITING], sensors[:, ENERGY] / draw_mw * per_second)
            gains = could_send - (sensors[:, WAITING] - left[:, WAITING])
            for i in by_gain:
                if gains[i] > 1e-6 * could_send[i]:
                    # A hold also frees slots for the neighbours, so the first round gives only part.
                    extra_s = min(spare_s, math.ceil(gains[i] / per_second[i] * (0.8 if round_ == 0 else 1.0)))
                    sketch[stop_of[i], HOLD] += extra_s
                    spare_s -= extra_s
        return best
