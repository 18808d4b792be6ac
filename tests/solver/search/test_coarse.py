"""Routing, scored again by shapely and against brute force."""

from itertools import permutations

import numpy as np
import pytest
import shapely

from dronetank.solver.search.coarse.anneal import Ways
from dronetank.solver.search.coarse.discs import on_a_grid
from dronetank.solver.search.coarse.routing import best_paths
from dronetank.solver.search.course import NOTHING
from dronetank.solver.search.joint import Effort, Pace


def routed(xy, radius_m, prizes, budget_m, walls=NOTHING, steps=1e5):
    discs = on_a_grid(np.column_stack([xy, np.full(len(xy), radius_m), prizes, np.zeros((len(xy), 2))]), 0.0)
    ways = Ways(np.zeros(2), 0.0, budget_m, walls)
    effort = Effort(steps, 1, (0,), Pace())
    line = shapely.LineString(best_paths(discs, ways, [np.zeros((2, 2))], 50, lambda _: 0.0, effort)[0])
    assert line.length <= budget_m
    return line, prizes[shapely.distance(line, shapely.points(xy)) <= radius_m + 1e-9].sum()


@pytest.mark.parametrize("seed", range(4))
def test_it_wins_as_much_as_the_best_tour_through_the_centres(seed):
    rng = np.random.default_rng(seed)
    xy, prizes = rng.uniform(-500, 500, (6, 2)), rng.integers(1, 10, 6).astype(float)
    tours = [list(tour) for count in range(1, 7) for tour in permutations(range(6), count)]
    best = max(prizes[t].sum() for t in tours if shapely.LineString([(0, 0), *xy[t], (0, 0)]).length <= 1800)
    assert routed(xy, 30.0, prizes, 1800.0)[1] >= best


def test_a_path_only_grazes_its_discs():
    """Four corners of a square about home: 200 m less than the tour through them is enough."""
    xy = np.array([(300.0, 300), (300, -300), (-300, -300), (-300, 300)])
    assert routed(xy, 100.0, np.ones(4), 2450.0)[1] == 4


def test_no_leg_crosses_a_wall():
    wall = np.array([[200.0, -100, 200, 100]])
    line, prize = routed(np.array([(400.0, 0), (0, 100)]), 120.0, np.ones(2), 1200.0, wall)
    assert prize == 2
    assert not line.intersects(shapely.LineString(wall.reshape(2, 2)))
