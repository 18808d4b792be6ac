"""Other people's missions: jumps, loiters, delays and splines, and what makes the figures only lower limits."""

from dataclasses import replace

import numpy as np
import pytest

from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import Command, MissionItem, home_item, land_item, return_item, takeoff_item, waypoint_item
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Navigation

HOME = home_item(-31.2, 141.3, 584)


def at(east_m, north_m, command=Command.WAYPOINT, *params, alt_m=20):
    lat, lon = LocalFrame(HOME.lat, HOME.lon).to_degrees([east_m, north_m])
    return replace(waypoint_item(float(lat), float(lon), alt_m), command=command, params=(*params, 0, 0, 0, 0)[:4])


def do(command, *params):
    return MissionItem(command, 2, (*params, 0, 0, 0, 0)[:4])


def flight(*middle, **navigation):
    """The middle starts at item 2."""
    return predict([HOME, takeoff_item(HOME, 20), *middle, return_item()], Navigation(**navigation))


A, B, C = at(0, 200), at(200, 200), at(200, 0)


@pytest.mark.parametrize(
    ("middle", "flown_s"),
    [
        ([A, B, C, at(0, 0), do(Command.JUMP, 2, 9)], 965),
        ([at(0, 200, Command.LOITER_TURNS, 5, 0, 30)], 255),
        ([at(0, 100, Command.SPLINE_WAYPOINT, 30), at(100, 100, Command.SPLINE_WAYPOINT, 30)], 170),
    ],
    ids=["loop", "turns", "spline holds"],
)
def test_they_take_as_long_as_in_sitl(middle, flown_s):
    predicted = flight(*middle)
    assert predicted.duration_s == pytest.approx(flown_s, rel=0.01)
    assert (predicted.complete, predicted.endless, predicted.unmodelled) == (True, False, ())


@pytest.mark.parametrize(
    ("firmware", "written_out"), [("4.6", [A, B, C, B, C, A, B, C]), ("4.7", [A, B, C, B, C, A, B, C, B, C])]
)
def test_an_inner_loop_counts_afresh_only_from_4_7(firmware, written_out):
    nested = flight(A, B, C, do(Command.JUMP, 3, 1), do(Command.JUMP, 2, 1), firmware=firmware)
    assert nested.duration_s == flight(*written_out, firmware=firmware).duration_s
    assert nested.item_starts_s[3] == flight(*written_out, firmware=firmware).item_starts_s[3]


def test_jumps_to_tags_and_over_a_landing():
    tagged = flight(do(Command.TAG, 7), A, B, do(Command.JUMP_TO_TAG, 7, 1))
    assert tagged.duration_s == flight(A, B, A, B).duration_s
    assert flight(do(Command.JUMP, 4, -1), land_item(HOME), A).duration_s == flight(A).duration_s


@pytest.mark.parametrize(
    ("middle", "navigation", "words"),
    [
        ([at(0, 200, Command.LOITER_UNLIMITED)], {}, "Item 2 loiters for ever"),
        ([A, B, do(Command.JUMP, 2, -1)], {}, "Item 4 jumps back for ever"),
        ([A, do(Command.JUMP, 3, -1)], {}, "Item 3 jumps back for ever"),
        ([A, do(Command.JUMP, 40, 1)], {}, "an item that is not there"),
        ([A], {"rtl_alt_final_m": 10}, "RTL_ALT_FINAL"),
    ],
)
def test_a_flight_that_never_ends_empties_any_battery(middle, navigation, words):
    predicted = flight(*middle, **navigation)
    assert (predicted.endless, predicted.complete) == (True, False)
    assert words in predicted.unmodelled[0]
    assert predicted.alt_m[-1] > 5
    assert predicted.seconds_until(100) == pytest.approx(100 * 3600 / 391, rel=0.1)


@pytest.mark.parametrize(
    ("middle", "words"),
    [
        ([A, do(Command.DELAY, -1, 14, 30)], "time of day"),
        ([A, do(112, 20), do(Command.CHANGE_SPEED, 1, 3), B], "after a condition"),
        ([at(0, 200, 94)], "(command 94) is taken for a plain waypoint"),
        ([A, do(42702, 1)], "(command 42702) is not modelled"),
        ([replace(A, frame=10)], "follows the terrain"),
        ([A, land_item(HOME), takeoff_item(HOME, 20)], "follow the landing"),
        ([at(0, 2000), at(0, 0), do(Command.JUMP, 2, 30_000)], "part of the way"),
        ([A, do(2000), do(Command.JUMP, 3, 30_000)], "part of the way"),
    ],
)
def test_what_is_not_modelled_is_named_and_makes_the_figures_lower_limits(middle, words):
    predicted = flight(*middle)
    (sentence,) = predicted.unmodelled
    assert words in sentence
    assert (predicted.complete, predicted.endless) == (False, False)


def test_cameras_and_conditions_change_nothing():
    busy = flight(A, do(112, 20), do(2000), do(115, 90), B, do(Command.CHANGE_SPEED, 1, -1))
    assert (busy.duration_s, busy.complete) == (flight(A, B).duration_s, True)
    assert busy.seconds_until(busy.energy_wh + 1) is None


def test_vertical_speeds_and_the_least_climb_of_a_return():
    def seconds(*speeds, **navigation):
        return flight(*speeds, at(0, 0, alt_m=120), at(0, 0), **navigation).duration_s

    assert seconds(do(Command.CHANGE_SPEED, 2, 1)) - seconds() == pytest.approx(100 / 1 - 100 / 2.5, abs=2)
    assert seconds() - seconds(do(Command.CHANGE_SPEED, 3, 3)) == pytest.approx(100 / 1.5 - 100 / 3, abs=2)
    assert flight(A, rtl_climb_min_m=10).alt_m.max() == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_items_gives_an_unbroken_track(seed):
    """Places repeat on purpose: legs of no length are where curves go wrong."""
    rng = np.random.default_rng([11, seed])
    commands = [16, 16, 82, 82, 82, 18, 19, 22, 31, 93]
    middle = [
        at(
            *rng.choice([0, 40], 2),
            rng.choice(commands),
            *rng.choice([0, 0, 0.5, 2, -12], 3),
            alt_m=rng.choice([20, 30]),
        )
        for _ in range(8)
    ]
    wind = (rng.choice([0.0, 5.0]), rng.uniform(0, 360))
    predicted = predict([HOME, takeoff_item(HOME, 20), *middle, land_item(HOME)], wind=wind)
    xyz = np.column_stack([LocalFrame(HOME.lat, HOME.lon).to_xy(predicted.lat, predicted.lon), predicted.alt_m])
    assert np.diff(predicted.t_s).min() > 0
    assert np.linalg.norm(np.diff(xyz, axis=0), axis=1).max() < 2
    assert np.linalg.norm(xyz[-1]) < 1
    assert 0.95 * 391 < predicted.energy_wh * 3600 / predicted.duration_s < 1.25 * 391


@pytest.mark.parametrize("command", [Command.JUMP, Command.LOITER_TURNS, Command.DELAY, Command.CHANGE_SPEED, 16])
def test_a_parameter_that_is_not_set_counts_as_zero(command):
    unset = flight(A, at(50, 50, command, *[float("nan")] * 4), B)
    assert unset.duration_s == flight(A, at(50, 50, command), B).duration_s
