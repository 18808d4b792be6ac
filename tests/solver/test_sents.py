"""SEN-TS against trying every split, and the schedule of a whole flight against a linear program."""

import functools
import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

from dronetank import Settings
from dronetank.mission.physics.radio import link_for
from dronetank.solver import Link, paper_positions, sen_ts
from dronetank.solver.link import floors_mw, full_power
from dronetank.solver.schedule.timetable import timetable
from dronetank.solver.sensors import Sensors
from support.links import dual_tank, random_link

from peers import convex_tank, printed_sen_ts
from sites import paper_site


def by_enumeration(positions, sensors, energy_mj, link, waiting, priority, tank):
    @functools.cache
    def value(i, start, stop):
        distances = np.linalg.norm(positions[start:stop] - sensors[i], axis=1)
        floors = distances[distances <= link.range_m] ** link.exponent
        return priority[i] * min(waiting[i], tank(floors, energy_mj[i], link)) if len(floors) else 0.0

    splits = itertools.combinations_with_replacement(range(len(positions) + 1), len(sensors) - 1)
    return max(
        sum(value(i, *window) for i, window in enumerate(itertools.pairwise((0, *split, len(positions)))))
        for split in splits
    )


def check(seed, slots, count, tank):
    rng = np.random.default_rng(seed)
    link = random_link(rng) if seed % 4 else Link()
    # A random walk leaves and re-enters range, so available slots are not consecutive.
    positions = np.column_stack([np.cumsum(rng.normal(1, 6, (slots, 2)), axis=0), np.full(slots, 5.0)])
    sensors = positions[np.sort(rng.integers(0, slots, count))] * [1, 1, 0] + rng.normal(0, 2, (count, 3))
    energy_mj = 10 ** rng.uniform(1, 3.7, count) * (rng.random(count) > 0.1)
    waiting = np.where(rng.random(count) < 0.5, rng.uniform(0, 8, count), math.inf)
    priority = rng.choice([0.0, 1.0, 1.0, 3.0], count)
    sent = sen_ts(positions, sensors, energy_mj, link, waiting, priority)
    best = by_enumeration(positions, sensors, energy_mj, link, waiting, priority, tank)
    assert sent.data @ priority[sent.sensor] == pytest.approx(best, rel=1e-5, abs=1e-6)
    assert (np.diff(sent.sensor[sent.sensor >= 0]) >= 0).all()


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.slow
def test_no_split_is_better(seed):
    check(seed, slots=4 + seed % 11, count=1 + seed % 5, tank=dual_tank)


@pytest.mark.parametrize("seed", range(100, 106))
@pytest.mark.slow
def test_no_split_is_better_by_cvxpy(seed):
    check(seed, slots=6, count=3, tank=convex_tank)


@pytest.mark.parametrize("range_m", [9, 15, 60])
def test_algorithm_4_as_printed_agrees_on_long_windows(range_m):
    xy, energy_mj = paper_site(range_m)
    positions, sensors = paper_positions(xy[[0, 6, 13, 19]]), np.column_stack([xy, np.zeros(20)])
    link = Link(range_m=range_m)
    expected = printed_sen_ts(positions, sensors, energy_mj, link)
    assert sen_ts(positions, sensors, energy_mj, link).data.sum() == pytest.approx(expected)


def test_a_sensor_at_exactly_the_range_is_heard_and_one_beyond_is_not():
    assert sen_ts([(0, 0, 15)], [(0, 0, 0)], 100).sensor.tolist() == [0]
    assert sen_ts([(0, 0, 15.001)], [(0, 0, 0)], 100).sensor.tolist() == [-1]


@pytest.mark.parametrize("seed", range(4))
def test_a_flight_out_and_back_is_near_the_best_with_no_windows_at_all(seed):
    rng, link = np.random.default_rng(seed), link_for(Settings(radio={"connect_s": 0}))
    x = np.append(np.arange(0, 900, 8.0), np.arange(900, 0, -8.0))
    positions = np.column_stack([x, 0 * x, 0 * x + 30])
    places = np.column_stack([rng.uniform(0, 900, 15), rng.normal(0, 20, 15), np.zeros(15)])
    waiting = rng.uniform(5e6, 4e7, 15)
    rates = full_power(floors_mw(positions[:, None] - places, link), link)[0] / 1e6
    one_at_a_time = np.kron(np.eye(len(x)), np.ones(15))
    buffers = np.tile(np.eye(15), len(x)) * rates.ravel()
    best = -linprog(-rates.ravel(), np.vstack([one_at_a_time, buffers]), np.append(np.ones(len(x)), waiting / 1e6)).fun
    sent = timetable(positions, Sensors.of(places, 1e9, waiting), link)
    assert 0.96 * best <= sent.data.sum() / 1e6 <= best * (1 + 1e-9)


def test_a_sensor_keeps_its_energy_for_the_nearer_pass():
    x = np.arange(0, 600, 10.0)
    out, back = np.column_stack([x, 0 * x + 100, 0 * x + 30]), np.column_stack([x[::-1], 0 * x, 0 * x + 30])
    sent = timetable(np.vstack([out, back]), Sensors.of([(300, 0, 0)], 2000, 1e9), link_for(Settings()))
    assert np.flatnonzero(sent.sensor == 0).min() >= len(out)
