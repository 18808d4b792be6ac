"""Roads as a network, and the order of the stops."""

import itertools

import numpy as np
import pytest

from dronetank.mission.crew.driving import Network, Road, driving_order
from dronetank.mission.crew.launching import thinned
from dronetank.mission.frame import LocalFrame

FRAME = LocalFrame(47.2, 8.9)


def network(*lines, bridge=None):
    roads = [Road(np.column_stack(FRAME.to_degrees(line))) for line in lines]
    roads += [Road(np.column_stack(FRAME.to_degrees(bridge)), may_stop=False)] if bridge else []
    return Network(roads, FRAME, np.zeros((1, 2)))


def driven_m(roads, start, end):
    return roads.metres(np.array([start], float), np.array([end], float))[0, 0]


@pytest.mark.parametrize("branch_starts", [(500, -300), (500, 0), (500, 8)], ids=["crossing", "touching", "short"])
def test_a_branch_joins_where_it_meets_the_road(branch_starts):
    roads = network([(0, 0), (1000, 0)], [branch_starts, (500, 700)])
    assert roads.joins(np.array([0, 0]), np.array([500, 700]))
    assert driven_m(roads, (0, 0), (500, 700)) == pytest.approx(1200, abs=25)


def test_a_hairpin_is_driven_round_and_its_path_says_so():
    roads = network([(0, 0), (2000, 0), (2000, 100), (0, 100)])
    assert driven_m(roads, (0, 0), (0, 100)) == pytest.approx(4100, abs=1)
    assert roads.path(np.array([0, 0]), np.array([0, 100])).round().tolist() == [
        [0, 0],
        [2000, 0],
        [2000, 100],
        [0, 100],
    ]


def test_a_bridge_is_no_junction_and_no_place_to_stop():
    roads = network([(0, 0), (1000, 0)], [(500, 300), (500, 900)], bridge=[(500, -300), (500, 300)])
    assert not roads.joins(np.array([0, 0]), np.array([500, 900]))
    assert driven_m(roads, (0, 0), (500, 900)) == pytest.approx(np.hypot(500, 900))
    assert not ((roads.verges[:, 1] > 1) & (roads.verges[:, 1] < 299)).any()


@pytest.mark.parametrize("seed", range(4))
def test_the_order_is_the_shortest_of_all(seed):
    places = np.random.default_rng(seed).uniform(0, 9000, (7, 2))
    metres = np.linalg.norm(places[:, None] - places, axis=2)

    def length_m(order):
        return sum(metres[leg] for leg in itertools.pairwise(order))

    assert length_m(driving_order(metres)) == pytest.approx(min(map(length_m, itertools.permutations(range(7)))), abs=6)


def test_a_long_road_is_thinned_but_never_beyond_the_line_of_sight():
    road = np.column_stack([np.arange(0, 100_000, 25.0), np.zeros(4000)])
    sensors = road[::4] + np.array([0, 60])
    assert 200 < len(thinned(road, sensors, np.inf)) <= 400
    assert np.diff(np.sort(thinned(road, sensors, 100)[:, 0])).max() <= 200
