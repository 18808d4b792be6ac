"""The same problems solved apart from DroneTank's solvers. The benchmarks time them, and the tests compare."""

import math
from typing import Any

import numpy as np

from dronetank.mission.frame import Floats
from dronetank.solver import Link


def convex_tank(floors: Floats, energy_mj: float, link: Link, goal: float | None = None) -> float:
    """By cvxpy: the most data for this energy; or, with a `goal`, the least energy for that much data."""
    import cvxpy

    cp: Any = cvxpy
    on_s, snr_s = cp.Variable(len(floors), nonneg=True), cp.Variable(len(floors), nonneg=True)
    nats = -cp.sum(cp.rel_entr(on_s, on_s + snr_s))
    spent_mj = snr_s @ floors / link.efficiency + link.circuit_mw * cp.sum(on_s)
    most_snr = np.minimum(link.max_power_mw / floors, link.max_snr)
    limits = [on_s <= link.duty, snr_s <= cp.multiply(most_snr, on_s), snr_s >= link.min_snr * on_s]
    per_nat = link.bandwidth / math.log(2)
    if goal is not None:
        return float(cp.Problem(cp.Minimize(spent_mj), [*limits, nats >= goal / per_nat]).solve())
    return float(cp.Problem(cp.Maximize(nats), [*limits, spent_mj <= energy_mj]).solve() * per_nat)


def printed_tank(floors: list[float], energy_mj: float, max_power_mw: float) -> float:
    """Algorithms 2 and 3: raise the water from one floor or ceiling to the next."""
    marks = sorted([(floor, 1) for floor in floors] + [(floor + max_power_mw, -1) for floor in floors])
    level, filling = 0.0, 0
    for mark, change in marks:
        if filling and filling * (mark - level) >= energy_mj:
            level += energy_mj / filling
            break
        energy_mj -= filling * (mark - level)
        level, filling = mark, filling + change
    return sum(math.log2(1 + min(max(level - floor, 0), max_power_mw) / floor) for floor in floors)


def printed_sen_ts(positions: Floats, sensors: Floats, energy_mj: Floats, link: Link) -> float:
    """Algorithm 4, line by line."""
    earlier = [0.0] * (len(positions) + 1)
    for sensor, energy in zip(sensors, energy_mj.tolist(), strict=True):
        floors = ((positions - sensor) ** 2).sum(axis=1).tolist()
        earlier = [
            max(
                earlier[k] + printed_tank([f for f in floors[k:j] if f <= link.range_m**2], energy, link.max_power_mw)
                for k in range(j + 1)
            )
            for j in range(len(floors) + 1)
        ]
    return earlier[-1]


def leg_errors(
    xy: Floats, energy_mj: Floats, ramp_m: float = 7.0, height_m: float = 5.0
) -> dict[tuple[int, int], float]:
    """Eq. 9 plus Eq. 10 for every leg that the zone rule allows."""
    weights, zones = np.sqrt(energy_mj), []
    for i, point in enumerate(xy):
        far = np.flatnonzero(np.hypot(*(xy - point).T) > ramp_m)
        zones.append(slice(max(far[far < i], default=-1) + 1, min(far[far > i], default=len(xy))))
    errors = {}
    for i in range(len(xy)):
        turn = weights[zones[i]] @ (((xy[zones[i]] - xy[i]) ** 2).sum(axis=1) + height_m**2)
        for j in range(i + 1, len(xy)):
            if zones[i].stop <= zones[j].start:
                between, leg = slice(zones[i].stop, zones[j].start), xy[j] - xy[i]
                along = np.clip((xy[between] - xy[i]) @ leg / max(leg @ leg, 1e-300), 0, 1)
                misses_sq = ((xy[between] - xy[i] - np.outer(along, leg)) ** 2).sum(axis=1)
                errors[i, j] = float(turn + 7 * weights[between] @ (misses_sq + height_m**2))
    return errors


def highs_uav_fp(xy: Floats, errors: dict[tuple[int, int], float], budget: float, turn_cost: float = 20.0) -> float:
    """The least error, as an integer program: one unit of flow from the first sensor to the last."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    starts, ends = np.array(list(errors)).T
    legs = np.arange(len(starts))
    flow = csr_array((np.repeat([1.0, -1.0], len(legs)), (np.append(starts, ends), np.tile(legs, 2))))
    supply = np.zeros(len(xy))
    supply[[0, -1]] = 1, -1
    cost = np.hypot(*(xy[ends] - xy[starts]).T) + turn_cost
    limits = [LinearConstraint(flow, supply, supply), LinearConstraint(cost, 0, budget)]
    result = milp(
        list(errors.values()),
        constraints=limits,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return float(result.fun)
