"""The rough world has the statistics and the rules that it claims."""

import math

import numpy as np
import pytest

from dronetank.mission.contact.world import Channel, RoughSensors, draws_of
from dronetank.mission.settings import Settings
from support.contacts import stopping_plan

FULL_RATE, STRONG_DB = 2.5e6, 30.0


def test_gains_fades_and_sizes():
    world = draws_of(stopping_plan().sensors, 6.0, 1, np.arange(1500), known=False)
    links = np.arange(world.sizes.size)
    here, aside, far = (
        world.excess_db(links, np.array([[100.0, y, 30.0]])) - world.gain_db.ravel() for y in (0, 30, 150)
    )
    assert (world.gain_db.std(), here.std()) == pytest.approx((4.0, 4.5), rel=0.04)
    assert np.corrcoef([here, aside, far])[0, 1:] == pytest.approx([1 / math.e, 0.0], abs=0.04)
    assert np.quantile(world.sizes / 20e6, [0, 0.5, 1]) == pytest.approx([0.8, 1.025, 1.25], abs=0.01)


def test_a_sensors_luck_does_not_depend_on_the_others_or_on_the_number_of_draws():
    plan = stopping_plan()
    few = draws_of(plan.sensors[2:], 6.0, 7, np.arange(2), known=False)
    assert (
        few.sizes[1, 0] == RoughSensors(plan, 7, draw=1).size_bytes("s3") != RoughSensors(plan, 8, 1).size_bytes("s3")
    )


def carried(margins_db, **radio):
    """The bytes and breaks of each second, for a row of margins a second. NaN: that sensor is not called."""
    channel, steps = Channel(Settings(radio={"connect_s": 2.0} | radio), (1, len(margins_db[0]))), []
    for row in np.array(margins_db, float):
        calls = np.flatnonzero(np.isfinite(row))
        data, broken = channel.carry(np.ones(1), calls, row[calls], np.full(len(calls), np.inf))
        steps.append((round(data.sum() / FULL_RATE, 6), bool(broken.any())))
    return steps


def test_a_contact_connects_survives_a_short_loss_and_breaks_after_a_long_one():
    near, lost = [STRONG_DB], [-1.0]
    steps = carried([lost] * 4 + [near] * 3 + [lost] * 2 + [near] + [lost] * 3 + [near] * 3)
    assert [data for data, _ in steps] == [0] * 6 + [1, 0, 0, 1] + [0] * 5 + [1]
    assert [k for k, (_, broken) in enumerate(steps) if broken] == [12]


def test_a_second_call_shares_the_channel_and_a_new_call_connects_again():
    one, both, none = [STRONG_DB, np.nan], [STRONG_DB] * 2, [np.nan] * 2
    assert [data for data, _ in carried([one] * 3 + [both] * 3 + [none, one])] == [0, 0, 1, 0.5, 0.5, 1, 0, 0]


def test_duty_cycled_sensors_share_only_once_the_channel_is_full():
    totals = [carried([[STRONG_DB] * count] * 3, duty_cycle_percent=25.0)[-1][0] for count in (1, 4, 8)]
    assert totals == [0.25, 1, 1]


def test_a_call_wakes_a_sensor():
    assert [data for data, _ in carried([[STRONG_DB]] * 6, wake_s=3.0)] == [0] * 5 + [1]
