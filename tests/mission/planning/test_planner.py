"""Plans in the copter model, each checked from its exported files by `support.audit`."""

import dataclasses
import os
import random
import re

import numpy as np
import pytest

from dronetank import DroneTankError, InputError, Settings
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.planner import draft_plan
from dronetank.mission.site import Home
from support.planning import FRAME, line, quick, site_at, tidy

from sites import as_site, curve

pytestmark = pytest.mark.slow

METHODS = ["joint", "uav-fp", "exhaustive", "overfly", "hover"]


@pytest.mark.parametrize("seed", range(10))
def test_random_plans_keep_every_limit_and_stay_under_the_bound(seed, tmp_path):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 9))
    xy = curve(rng, count + 1, rng.uniform(20, 1500), 200, 1.5)[:count] + rng.normal(0, 15, (count, 2))
    site = as_site(
        xy,
        "random",
        lat=rng.uniform(-80, 80),
        lon=rng.choice([180.0, rng.uniform(-180, 180)]),
        data_mb=10 ** rng.uniform(-2, 2.3, count),
        energy_j=10 ** rng.uniform(-1, 2, count),
        priority=rng.choice([1, 1, 5], count),
        height_m=rng.uniform(0, 12, count),
    )
    settings = {
        "drone": {"battery_wh": rng.uniform(20, 90), "reserve_percent": rng.uniform(10, 30)},
        "flight": {"altitude_m": rng.uniform(18, 45), "wind_m_s": rng.choice([0, 4]), "wind_from_deg": 70},
        "radio": {
            "preset": ["wifi", "ble", "wifi", "802.15.4", "lora"][seed % 5],
            "ground": ["open", "open", "suburban"][seed % 3],
        },
    }
    forecasting = ("joint", METHODS[seed % len(METHODS)])
    plans = {
        method: quick(site, tmp_path, homes=(), method=method, forecast=method in forecasting, **settings)
        for method in METHODS
    }
    assert all(
        plans["joint"].weighted >= plans[other].weighted * (1 - 1e-9) for other in ("uav-fp", "overfly", "hover")
    )


def test_the_bound_counts_the_way_there():
    """One sensor 1.5 km away with endless data: nearly half the battery goes on transit."""
    plan = quick(site_at([(1500, 0)], data_mb=1e5, energy_j=1e5))
    assert 0.75 < plan.share_of_best < 1
    assert plan.bound < 0.7 * 2e6 * 75 * 3600 / 323


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("xy", [[(0, 0)], [(300, 0)], [(50, 0), (400, 0)], [(200, 0)] * 3])
def test_few_and_coincident_sensors(xy, method, tmp_path):
    plan = quick(site_at(xy, data_mb=10), tmp_path, method=method, forecast=True)
    assert plan.data == pytest.approx(1e7 * len(xy))


def test_with_little_to_fetch_the_drone_goes_home_early():
    plan = quick(line(data_mb=1), effort=1, **tidy())
    by_method = {result.method: result for result in plan.methods}
    assert plan.data == pytest.approx(plan.waiting)
    assert plan.sorties[0].energy < 0.95 * by_method["overfly"].energy
    assert len(plan.sorties[0].waypoints) <= 3


def test_hover_stops_above_each_sensor_and_overfly_keeps_one_speed():
    site = line(data_mb=[5, 5, 5, 90, 5, 5, 5, 5], energy_j=100)
    holds = {point.sensor: point.hold_s for point in quick(site, method="hover").sorties[0].waypoints}
    assert all(holds[sensor.id] >= 1 for sensor in site.sensors)
    assert max(holds, key=holds.get) == "s4"
    overfly = quick(site, method="overfly").sorties[0]
    assert [item.command for item in overfly.items].count(178) == 1
    assert not any(point.hold_s for point in overfly.waypoints)


def test_priority_decides_who_is_served_when_time_is_short():
    site = site_at([(-400, 0), (400, 0)], data_mb=2000, energy_j=1e4, priority=[1, 3])
    low, high = quick(site).sensors
    assert high.data > 10 * low.data


def test_speed_changes_follow_only_stops():
    items = quick(line(data_mb=80, energy_j=100), effort=1).sorties[0].items
    changes = [k for k, item in enumerate(items) if item.command == 178]
    assert all(items[k - 1].command == 22 or items[k - 1].params[0] >= 1 for k in changes)


def test_each_shortfall_has_its_reason():
    site = site_at(
        [(50, 0), (100, 0), (150, 0), (200, 0), (20_000, 0)],
        data_mb=[1, 50, 5, 5000, 5],
        energy_j=[9, 1, 0, 1e4, 9],
    )
    plan = quick(site, **tidy())
    assert [s.shortfall for s in plan.sensors] == [
        None,
        "own energy",
        "own energy",
        "drone's time",
        "out of reach",
    ]
    assert "--sorties" in plan.hints[0]


def test_a_battery_that_is_too_small_is_told_what_would_do():
    site = site_at([(900, 0), (1000, 0)])
    with pytest.raises(DroneTankError, match="too small") as caught:
        quick(site, drone={"battery_wh": 15})
    needed_wh = float(re.search(r"--battery-wh ([\d.]+)", str(caught.value))[1])
    assert quick(site, drone={"battery_wh": needed_wh}).data > 0
    with pytest.raises(DroneTankError, match="too small"):
        quick(site, drone={"battery_wh": 0.95 * needed_wh})


@pytest.mark.parametrize(
    ("columns", "settings", "message"),
    [
        ({"height_m": 27}, {}, "too low: sensor s1 stands 27 m high.*--altitude 32"),
        ({"energy_j": 0}, {}, "nothing to fetch"),
        ({"energy_j": 0.05}, {"radio": {"connect_s": 2}}, "too little energy to connect"),
        ({}, {"flight": {"altitude_m": 400}, "drone": {"battery_wh": 400}}, "radio range"),
        ({}, {"flight": {"wind_m_s": 9.5}}, "no headway"),
        ({}, {"drone": {"battery_wh": 5000}}, "not mAh"),
        ({}, {"homes": [Home(8.9, 47.2)]}, "latitude comes first"),
        (
            {},
            {"sorties": "auto", "sensors": {"energy_j": 1e9, "data_mb": 1e6}},
            "would take about",
        ),
    ],
)
def test_refusals_name_the_cause(columns, settings, message):
    with pytest.raises(DroneTankError, match=message):
        quick(line(**columns), **settings)


def test_exhaustive_refuses_a_large_site():
    with pytest.raises(InputError, match="--method joint"):
        quick(line(40), method="exhaustive")


def test_assumptions_and_warnings():
    plan = quick(line(data_mb=1), flight={"altitude_m": 130}, drone={"battery_wh": 150})
    assert {"25 % reserve", "Wi-Fi", "flat ground", "each sensor has the energy to send all its data"} <= set(
        plan.assumptions
    )
    assert not any("battery" in text or "MB" in text for text in plan.assumptions)
    assert any("120 m" in text for text in plan.warnings)


@pytest.mark.parametrize("model", ["copter", "paper"])
def test_shuffled_rows_give_the_same_plan(model):
    site = line(12, 200, data_mb=30)
    sensors = [dataclasses.replace(sensor, order=None) for sensor in site.sensors]
    plans = []
    for seed in range(2):
        random.Random(seed).shuffle(sensors)
        plans.append(
            quick(
                dataclasses.replace(site, sensors=tuple(sensors)),
                homes=(),
                forecast=True,
                model=model,
                paper={"budget": 400},
            )
        )
    assert plans[0] == plans[1]
    assert np.hypot(*FRAME.to_xy(plans[0].sorties[0].home.lat, plans[0].sorties[0].home.lon)) < 45


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="cannot choose the cores here")
def test_a_seed_gives_one_plan_on_any_number_of_cores():
    site, cores = line(data_mb=200, energy_j=200), os.sched_getaffinity(0)
    on_all = quick(site, seed=3, forecast=True)
    os.sched_setaffinity(0, {min(cores)})
    try:
        assert quick(site, seed=3, forecast=True) == on_all
    finally:
        os.sched_setaffinity(0, cores)
    assert quick(site, seed=4).sorties != on_all.sorties


def test_ctrl_c_keeps_the_best_plan_so_far():
    def interrupt(done):
        if 0 < done < 1:
            raise KeyboardInterrupt

    plan = draft_plan(Job(line(data_mb=200), Settings()), interrupt)
    assert plan.weighted >= max(result.weighted for result in plan.methods)
    assert any("interrupted" in text for text in plan.warnings)


def test_a_time_limit_ends_a_search_that_would_take_hours():
    assert quick(line(data_mb=200), effort=10_000, time_limit_s=1).data > 0
