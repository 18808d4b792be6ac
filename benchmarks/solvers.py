"""Each solver against a peer, on the same inputs in the same run. The answers must agree."""

import math
import timeit
from collections.abc import Callable

import numpy as np

from dronetank.solver import Link, paper_positions, sen_ts, uav_fp, water_tank

from peers import convex_tank, highs_uav_fp, leg_errors, printed_sen_ts
from results import publish
from sites import paper_site

Solve = Callable[[], float]
SEEDS = range(5)


def seconds(solve: Solve) -> float:
    """The best of three, after a run that warms up."""
    number = math.ceil(0.05 / timeit.timeit(solve, number=1))
    return min(timeit.repeat(solve, number=number, repeat=3)) / number


def tank(seed: int, slots: int) -> tuple[Solve, Solve]:
    floors, energy_mj = np.random.default_rng(seed).uniform(25, 225, slots), 40.0 * slots
    return lambda: water_tank(floors, energy_mj).data.sum(), lambda: convex_tank(floors, energy_mj, Link())


def route(seed: int, count: int) -> tuple[Solve, Solve]:
    """HiGHS is handed the legs' errors; UAV-FP works them out in its own time."""
    (xy, energy_mj), budget = paper_site(seed, count), 15.0 * count
    errors = leg_errors(xy, energy_mj)
    return lambda: uav_fp(xy, energy_mj, budget).error, lambda: highs_uav_fp(xy, errors, budget)


def schedule(seed: int, count: int) -> tuple[Solve, Solve]:
    xy, energy_mj = paper_site(seed, count)
    positions = paper_positions(xy[[*range(0, count - 1, 4), count - 1]])
    ground = np.column_stack([xy, np.zeros(count)])
    return (
        lambda: sen_ts(positions, ground, energy_mj).data.sum(),
        lambda: printed_sen_ts(positions, ground, energy_mj, Link()),
    )


def main() -> None:
    rows = []
    for name, peer, make, unit, sizes in (
        ("Water tank", "cvxpy", tank, "slots", (10, 50, 500)),
        ("UAV-FP", "HiGHS", route, "sensors", (20, 50, 100)),
        ("SEN-TS", "Algorithm 4 in Python", schedule, "sensors", (20, 50)),
    ):
        for size in sizes:
            pairs = [make(seed, size) for seed in SEEDS]
            assert all(math.isclose(ours(), theirs(), rel_tol=1e-5) for ours, theirs in pairs)
            ours_s, theirs_s = (np.mean([seconds(pair[side]) for pair in pairs]) for side in range(2))
            times = f"{1e3 * ours_s:.3f} ms", peer, f"{1e3 * theirs_s:,.1f} ms", f"{theirs_s / ours_s:,.0f}"
            rows.append([name, f"{size} {unit}", *times])
    rows.append(["SEN-TS", "10,000 sensors", f"{1e3 * seconds(schedule(0, 10_000)[0]):.0f} ms", "", "", ""])
    publish("solvers", ["Solver", "Size", "Time", "Peer", "Its time", "Times faster"], rows, "paper")


if __name__ == "__main__":
    main()
