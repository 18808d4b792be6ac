"""Connection time, a least power and duty cycles, against brute force and a second-by-second reader."""

import itertools

import cvxpy as cp
import numpy as np
import pytest

from dronetank.solver import Link, sen_ts, water_tank
from dronetank.solver.schedule.timetable import timetable
from dronetank.solver.sensors import Sensors


def _contacts_are_paid_for(sent, positions, places, link):
    """Whoever sends has been alone on the channel, and in range, for the slots that connecting takes."""
    on_for = 0
    for j, i in enumerate(sent.sensor):
        on_for = 0 if i < 0 else on_for + 1 if j and sent.sensor[j - 1] == i else 1
        assert i < 0 or np.linalg.norm(positions[j] - places[i]) <= link.range_m
        assert sent.data[j] == 0 or on_for > link.connect_slots


@pytest.mark.parametrize("seed", range(25))
def test_sen_ts_with_connections_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    lead, slots = int(rng.integers(1, 4)), 13
    link = Link(range_m=22.0, circuit_mw=float(rng.choice([0, 30])), connect_slots=float(lead))
    positions = np.column_stack([np.sort(rng.uniform(0, 50, slots)), np.zeros(slots), np.full(slots, 5.0)])
    places = np.column_stack([np.sort(rng.uniform(0, 50, 3)), rng.uniform(-8, 8, 3), np.zeros(3)])
    connect_mj = lead * (link.max_power_mw + link.circuit_mw)
    energy, waiting, weight = connect_mj + rng.uniform(-100, 900, 3), rng.uniform(2, 15, 3), rng.uniform(1, 3, 3)

    def window(i, start, stop):
        floors = ((positions[start:stop] - places[i]) ** 2).sum(axis=1)
        floors = floors[floors <= link.range_m**2][lead:]
        return weight[i] * water_tank(floors, max(0, energy[i] - connect_mj), link, waiting[i]).data.sum()

    cuts = itertools.combinations_with_replacement(range(slots + 1), 2)
    best = max(window(0, 0, a) + window(1, a, b) + window(2, b, slots) for a, b in cuts)
    sent = sen_ts(positions, places, energy, link, waiting, weight)
    assert sent.weighted(weight) == pytest.approx(best, rel=1e-7)
    _contacts_are_paid_for(sent, positions, places, link)


@pytest.mark.parametrize("seed", range(15))
def test_a_wandering_flight_pays_for_each_contact(seed):
    rng = np.random.default_rng(seed)
    link = Link(range_m=60.0, circuit_mw=50.0, min_snr=0.05, connect_slots=2.0)
    turns = np.linspace(0, 7, 200)
    positions = np.column_stack([120 * np.sin(turns), 50 * np.sin(2.3 * turns + seed), np.full(200, 10.0)])
    places = np.column_stack([rng.uniform(-120, 120, 9), rng.uniform(-50, 50, 9), np.zeros(9)])
    sensors = Sensors.of(places, rng.uniform(500, 9000, 9), rng.uniform(1, 30, 9))
    sent = timetable(positions, sensors, link)
    data, spent_mj = sent.by_sensor(9, link)
    _contacts_are_paid_for(sent, positions, places, link)
    assert (data <= sensors.waiting * (1 + 1e-9)).all()
    assert (spent_mj <= sensors.energy_mj * (1 + 1e-9)).all()
    assert 0 < data.sum() <= timetable(positions, sensors, link._replace(connect_slots=0.0)).data.sum() * 1.02


@pytest.mark.parametrize("seed", range(4))
def test_the_tank_with_a_least_power_equals_cvxpy(seed):
    rng = np.random.default_rng(seed)
    floors, energy, link = rng.uniform(20, 200, 6), rng.uniform(50, 900), Link(min_power_mw=120.0, circuit_mw=10.0)
    on, joules = cp.Variable(6, nonneg=True), cp.Variable(6)
    limits = [on <= 1, joules >= 120 * on, joules <= 330 * on, cp.sum(joules + 10 * on) <= energy]
    best = cp.Problem(cp.Maximize(-cp.sum(cp.rel_entr(on, on + joules / floors)) / np.log(2)), limits).solve()
    poured = water_tank(floors, energy, link)
    assert poured.data.sum() == pytest.approx(best, rel=1e-4)
    assert (poured.power_mw[poured.airtime_s > 0] >= 120).all()


def test_sensors_with_a_duty_cycle_use_each_others_silence():
    link = Link(range_m=1e3, min_snr=1.0, max_snr=1.0, duty=0.05, burst_s=1.0)
    places = np.column_stack([np.arange(8.0), np.zeros((8, 2))])
    sent = timetable(np.tile([0.0, 0.0, 5.0], (400, 1)), Sensors.of(places, 1e9, 1e9), link)
    assert sent.data.sum() == pytest.approx(8 * 0.05 * 400)
    for i in range(8):
        assert np.diff(np.flatnonzero(sent.sensor == i)).min() >= 20
