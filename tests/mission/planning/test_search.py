"""The copter's joint search: its order, its heights and its effort."""

import numpy as np
import pytest

import dronetank
from dronetank import DroneTankError
from dronetank.adapters.logs.reader import read_flights
from dronetank.sitl.flying import fly_plan
from support.audit import mission_path, mission_rows
from support.planning import FRAME, line, quick, site_at, tidy
from support.vehicles import arducopter_path, sitl_firmware

pytestmark = pytest.mark.slow

FREE = {"altitude_m": 50, "lowest_altitude_m": 15}
MASTS = [(300, 0), (600, 0), (450, 150), (750, 150)]


def masts():
    return site_at(MASTS, data_mb=30, height_m=[45, 45, 0, 0])


def test_a_refusal_says_when_it_is_the_wind_margin_that_binds():
    site = site_at([(2700, 0)])
    assert quick(site, flight={"wind_margin_m_s": 0}).data > 0
    with pytest.raises(DroneTankError, match=r"too small.*--wind-margin"):
        quick(site)


def test_a_poor_order_is_mended():
    """The given order zigzags across a ring of sensors, and only the way round fits the battery."""
    angles = np.radians([0, 180, 45, 225, 90, 270, 135, 315])
    site = site_at(600 * np.column_stack([np.cos(angles), np.sin(angles)]), data_mb=2)
    plan = quick(site, effort=0.3, **tidy(drone={"battery_wh": 70}))
    assert plan.data == pytest.approx(plan.waiting)
    assert max(result.data for result in plan.methods[:-1]) < 0.8 * plan.data


@pytest.mark.parametrize("radio", [{}, {"antenna": "whip"}])
def test_free_heights_do_as_well_as_either_end(radio):
    site, found = line(4, 500, data_mb=300, energy_j=40), []
    for flight in ({"altitude_m": 15}, {"altitude_m": 30}, {"altitude_m": 30, "lowest_altitude_m": 15}):
        found.append(quick(site, effort=0.5, **tidy(flight=flight, radio=radio)).data)
    assert found[2] >= 0.99 * max(found[:2])


@pytest.mark.parametrize("method", ["joint", "overfly", "hover", "uav-fp"])
def test_a_mast_lifts_the_route_only_around_it(method, tmp_path):
    plan = quick(masts(), tmp_path, method=method, flight=FREE)
    path = mission_path(mission_rows(tmp_path, 1, 1))
    aside_m = np.linalg.norm(FRAME.to_xy(*path.T[:2])[:, None] - MASTS[:2], axis=2).min(axis=1)
    assert path[aside_m < 20, 2].min(initial=50) >= 50 - 0.01
    assert (path[:, 2].min(), plan.sorties[0].failsafe_rtl_alt_m) == (15, 50)
    assert path[:, 2].max() <= 50


def test_a_mast_at_home_lifts_the_take_off():
    plan = quick(site_at([(10, 0), (400, 0)], height_m=[30, 0]), flight=FREE)
    assert min(plan.sorties[0].items[1].alt_m, plan.sorties[0].waypoints[-1].alt_m) >= 35


def test_a_range_that_begins_inside_the_clearance_is_refused():
    with pytest.raises(DroneTankError, match=r"--altitude 5\.\.30"):
        quick(line(), flight={"lowest_altitude_m": 3})


def test_arducopter_flies_free_heights_as_planned(tmp_path):
    site = site_at(MASTS, data_mb=80, energy_j=40, height_m=[45, 45, 0, 0])
    settings = tidy(flight=FREE, drone={"battery_wh": 50}, navigation={"firmware": sitl_firmware()})
    plan = quick(site, tmp_path, effort=1, **settings)
    (record,) = fly_plan(plan, tmp_path, simulator=arducopter_path())
    last = len(plan.sorties[0].items) - 1
    path = np.array([(f.lat, f.lon, f.alt_m) for f in read_flights(record.log)[0].fixes if 2 < f.item < last])
    aside_m = np.linalg.norm(FRAME.to_xy(*path.T[:2])[:, None] - MASTS[:2], axis=2).min(axis=1)
    replay = dronetank.replay(plan, record.log)
    print(f"{np.ptp(path[:, 2]):.0f} m of climb; {replay.by_clock / replay.planned:.1%} by the clock")
    assert path[:, 2].min() > 14
    assert path[aside_m < 10, 2].min(initial=50) > 49
    assert replay.by_clock >= 0.95 * replay.planned
    assert replay.by_progress >= 0.98 * replay.planned


@pytest.mark.parametrize("method", ["joint", "hover"])
def test_near_sensors_are_given_time_to_wake(method):
    plan = quick(site_at([(30, 0), (0, 40)], data_mb=5), method=method, radio={"wake_s": 150, "spread_db": 0})
    assert plan.data == pytest.approx(plan.waiting)
    assert min(plan.sorties[0].schedule.slot) > 150


def test_a_wind_near_the_top_airspeed_with_its_margin_is_still_planned_for():
    plan = quick(line(data_mb=2), flight={"wind_m_s": 5, "wind_from_deg": 270}, radio={"spread_db": 0})
    assert plan.data > 0


def test_a_crowd_along_a_winding_line_is_served_better_than_by_any_simple_method():
    east_m = np.linspace(20, 1500, 300)
    xy = np.column_stack([east_m, 200 * np.sin(east_m / 150)]) + np.random.default_rng(4).uniform(-40, 40, (300, 2))
    plan = quick(site_at(xy.tolist(), data_mb=4), effort=0.3, radio={"spread_db": 0, "connect_s": 0})
    by_method = {result.method: result.weighted for result in plan.methods}
    assert by_method.pop("joint") > 1.05 * max(by_method.values())


def test_sensors_that_are_short_of_energy_are_not_held_to_slow_places_that_the_route_passes():
    river = dronetank.read_site(dronetank.example("river"))
    by_method = {r.method: r.weighted for r in quick(river, homes=(), effort=1, radio={"spread_db": 0}).methods}
    assert by_method["joint"] > 1.02 * by_method["hover"]
