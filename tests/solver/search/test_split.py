"""Cutting a tour into sorties, against brute force."""

from itertools import combinations, pairwise

import numpy as np
import pytest

from dronetank.solver.search.split import Battery, Tour, split

# A tenth for take-off and landing, and the rest for 3 km or 300 s.
BATTERY = Battery(np.array([[0.1, 0.9 / 3000, 0.9 / 300]]), 10.0, 1e-9)


def tour(xy, homes, need_s=0.0):
    trips_m = np.linalg.norm(homes[:, None] - xy, axis=2)
    trips_m[trips_m > 1400] = np.inf
    return Tour(xy, np.broadcast_to(need_s, len(xy)), np.zeros(len(xy)), trips_m)


def along_a_line(rng, count):
    return np.column_stack([np.sort(rng.uniform(0, 2600, count)), rng.uniform(-200, 200, count)])


@pytest.mark.parametrize("seed", range(8))
def test_no_cut_of_the_tour_has_fewer_pieces(seed):
    rng = np.random.default_rng(seed)
    xy = along_a_line(rng, 9)
    homes = np.array([(1300.0, 0.0), *rng.uniform(0, 2600, (2, 2)) * (1, 0.1)])

    def fits(piece):
        ways = (np.vstack([home, piece, home]) for home in homes)
        return min(np.linalg.norm(np.diff(way, axis=0), axis=1).sum() for way in ways) <= 3000

    cuts = ((0, *inner, 9) for count in range(9) for inner in combinations(range(1, 9), count))
    fewest = next(len(cut) - 1 for cut in cuts if all(fits(xy[a:b]) for a, b in pairwise(cut)))
    pieces = split(tour(xy, homes), BATTERY)
    assert len(pieces) <= fewest
    assert sorted(np.concatenate([piece.sensors for piece in pieces])) == list(range(9))
    assert all(0.1 < piece.load <= 1 for piece in pieces)


@pytest.mark.parametrize("seed", range(10))
def test_more_homes_never_give_more_pieces_and_no_sensor_is_shared_between_homes(seed):
    rng = np.random.default_rng(seed)
    xy = along_a_line(rng, 12)
    need_s = rng.uniform(0, 100, 12)
    homes = np.array([(1300.0, 0.0), *rng.uniform(0, 2600, (4, 2)) * (1, 0.1)])
    cuts = [split(tour(xy, homes[:count], need_s), BATTERY) for count in (1, 2, 3, 5)]
    assert all(len(more) <= len(fewer) for fewer, more in pairwise(cuts))
    shares = np.zeros((5, 12))
    for piece in cuts[-1]:
        shares[piece.home, piece.sensors] += piece.shares
    assert shares.max(axis=0) == pytest.approx(1.0)
    assert shares.sum(axis=0) == pytest.approx(1.0)
