"""The simulated worlds have the statistics and the rules that they claim, and none of the policy's guesses."""

import math
import subprocess
import sys

import numpy as np
import pytest

from dronetank.mission.contact.channel import Air, Line, carry, fade_db
from dronetank.mission.physics.radio import link_for
from dronetank.mission.settings import Settings
from dronetank.sitl.worlds import DEAD_DB, UNTOLD_WORLDS, RoughSensors, world_of
from support.contacts import stopping_plan

FULL_RATE, STRONG_DB = 2.5e6, 30.0


def drawn(name=None, draws=1000):
    plan = stopping_plan()
    return world_of(plan, plan.sensors, 1, range(draws), *([UNTOLD_WORLDS[name]] if name else []))


@pytest.mark.slow
def test_gains_fades_and_sizes():
    world = drawn()
    fields = world.waves.reshape(-1, *world.waves.shape[2:])
    here, aside, far = (np.array([fade_db(waves, 100.0, y, 30.0) for waves in fields]) for y in (0, 30, 150))
    assert (world.gain_db.std(), here.std()) == pytest.approx((4.0, 4.5), rel=0.04)
    assert np.corrcoef([here, aside, far])[0, 1:] == pytest.approx([1 / math.e, 0.0], abs=0.05)
    assert np.quantile(world.sizes / 20e6, [0, 0.5, 1]) == pytest.approx([0.8, 1.025, 1.25], abs=0.01)


@pytest.mark.slow
def test_each_untold_world_differs_as_it_says():
    assert drawn("weak").gain_db.mean() == pytest.approx(-12, abs=0.2)
    assert (drawn("dead").gain_db == DEAD_DB).mean() == pytest.approx(0.2, abs=0.02)
    assert np.log(drawn("uneven").sizes / 20e6).std() == pytest.approx(1, abs=0.04)
    assert drawn("full").sizes.mean() == pytest.approx(2.5 * 1.025 * 20e6, rel=0.01)
    assert (drawn("slow-5", 1).air.ceiling, drawn("join-15", 1).air.connect_s) == pytest.approx((5e5, 15))


@pytest.mark.slow
def test_a_sensors_luck_does_not_depend_on_the_others_or_on_the_number_of_draws():
    plan = stopping_plan()
    size = world_of(plan, plan.sensors[2:], 7, range(2)).sizes[1, 0]
    assert size == RoughSensors(plan, 7, draw=1).size_bytes("s3") != RoughSensors(plan, 8, 1).size_bytes("s3")


def loaded_by(module):
    code = f"import sys, {module}; print(*sys.modules)"
    return set(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split())


@pytest.mark.slow
def test_the_worlds_load_nothing_that_holds_a_guess():
    """The layers keep the policy from importing them in turn."""
    policy = {name.rpartition(".")[2] for name in loaded_by("dronetank.sitl.worlds") if ".mission.contact." in name}
    assert policy == {"channel", "rates"}


@pytest.mark.slow
def test_the_decisions_load_no_compiler_and_no_gis():
    assert not loaded_by("dronetank.mission.contact.collector") & {"numba", "scipy", "shapely", "pyproj"}


def carried(margins_db, share=1.0, ceiling=math.inf, wake_s=0.0, **radio):
    """The bytes and breaks of each second, for a row of margins a second. NaN: that sensor is not called."""
    air = Air(link_for(Settings(radio=radio), planning=False), 2.0, wake_s, 3.0, ceiling, True)
    lines, steps = [Line() for _ in margins_db[0]], []
    for row in margins_db:
        for line, margin_db in zip(lines, row, strict=True):
            line.called, line.margin_db = math.isfinite(margin_db), margin_db
        carry(lines, air, 1.0, share)
        steps.append((round(sum(line.sent for line in lines) / FULL_RATE, 6), any(line.broken for line in lines)))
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


def test_another_drone_and_a_ceiling_each_lower_the_rate():
    assert [carried([[STRONG_DB]] * 3, **how)[-1][0] for how in ({"share": 0.5}, {"ceiling": 5e5})] == [0.5, 0.2]


def test_a_call_wakes_a_sensor():
    assert [data for data, _ in carried([[STRONG_DB]] * 6, wake_s=3.0)] == [0] * 5 + [1]
