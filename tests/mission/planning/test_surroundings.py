"""Hills and no-fly zones, checked on the exported mission and on the track that ArduCopter flies."""

import dataclasses

import numpy as np
import pytest
import rasterio
from matplotlib import cbook
from scipy.interpolate import RegularGridInterpolator

import dronetank
from dronetank import DroneTankError, InputError
from dronetank.adapters.geodata.terrain import read_terrain
from dronetank.adapters.logs.reader import read_flights
from dronetank.mission.frame import LocalFrame
from dronetank.mission.site import Home, Zone
from dronetank.sitl.flying import fly_plan
from support.audit import gap_to_zone_m, mission_path, mission_rows
from support.planning import FRAME, HOME, line, quick, site_at
from support.vehicles import arducopter_path

from sites import as_site, curve

pytestmark = pytest.mark.slow

WEST, NORTH, CELL = -84.41375, 36.73292, 1 / 1200
NO_DATA = -9999


def write_dem(path, heights):
    transform = rasterio.Affine(CELL, 0, WEST, 0, -CELL, NORTH)
    with rasterio.open(path, "w", "GTiff", *heights.shape[::-1], 1, "EPSG:4326", transform, "int16", NO_DATA) as file:
        file.write(heights, 1)
    return read_terrain(path)


@pytest.fixture(scope="module")
def heights():
    """The Jacksboro fault in Tennessee, which ships with matplotlib."""
    return cbook.get_sample_data("jacksboro_fault_dem.npz")["elevation"]


def above_ground_m(path, heights, home):
    rows, columns = (np.arange(size) + 0.5 for size in heights.shape)
    ground = RegularGridInterpolator((NORTH - CELL * rows, WEST + CELL * columns), heights.astype(float))
    return path[:, 2] + ground([home.lat, home.lon])[0] - ground(path[:, :2])


def zone_at(frame, xy, name="zone"):
    return Zone(name, tuple(zip(*(axis.tolist() for axis in frame.to_degrees(np.array(xy, float))), strict=True)))


def hilly_site(seed):
    """A bent line of sensors, and a zone on the straight way home from its end."""
    rng = np.random.default_rng(seed)
    home = Home(round(rng.uniform(36.5, 36.68), 7), round(rng.uniform(-84.36, -84.14), 7))
    xy = curve(rng, 9, 1100, 400, 0.8)[1:]
    angles = np.sort(rng.uniform(0, 2 * np.pi, 7))
    corners = xy[-1] * rng.uniform(0.4, 0.6) + rng.uniform(40, 110, (7, 1)) * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    site = as_site(xy, "hills", home.lat, home.lon, data_mb=np.full(8, 25))
    return site, home, zone_at(LocalFrame(home.lat, home.lon), corners)


@pytest.mark.parametrize("seed", range(12))
def test_exported_missions_hold_their_height_and_keep_out(seed, heights, tmp_path):
    site, home, zone = hilly_site(seed)
    method = ["joint", "hover", "joint", "overfly", "joint", "uav-fp"][seed % 6]
    terrain = write_dem(tmp_path / "dem.tif", heights)
    plan = quick(site, tmp_path, [home], terrain, [zone], method=method, drone={"battery_wh": 140})
    path = mission_path(mission_rows(tmp_path, 1, 1))
    assert np.abs(above_ground_m(path, heights, home) - 30).max() <= 5
    assert gap_to_zone_m(path, zone.corners) >= 10
    assert plan.data > 0.7 * plan.waiting
    ways_home = np.vstack([np.linspace(point, path[0], 100) for point in path[::20]])
    ways_home[:, 2] = plan.sorties[0].failsafe_rtl_alt_m
    assert above_ground_m(ways_home, heights, home).min() >= 25


def test_arducopter_holds_its_height_and_keeps_out(heights, tmp_path):
    site, home, zone = hilly_site(103)
    plan = quick(site, tmp_path, [home], write_dem(tmp_path / "dem.tif", heights), [zone], drone={"battery_wh": 140})
    assert plan.sorties[0].failsafe_crosses == ["zone"]
    assert np.ptp(plan.sorties[0].track.ground_m) > 50
    (record,) = fly_plan(plan, tmp_path, simulator=arducopter_path())
    last = len(plan.sorties[0].items) - 1
    path = np.array([(f.lat, f.lon, f.alt_m) for f in read_flights(record.log)[0].fixes if 2 < f.item < last])
    above_m, gap_m = above_ground_m(path, heights, home), gap_to_zone_m(path, zone.corners)
    replay = dronetank.replay(plan, record.log)
    print(f"{above_m.min():.1f} to {above_m.max():.1f} m above the ground, {gap_m:.1f} m from the zone")
    assert np.abs(above_m - 30).max() <= 5
    assert gap_m > 5
    assert replay.by_clock >= 0.95 * replay.planned
    assert replay.by_progress >= 0.98 * replay.planned


def test_leaving_the_model_or_meeting_no_data_is_refused(heights, tmp_path):
    home = Home(36.6, -84.3)
    site = as_site(np.array([(20.0, 0), (1200, 0)]), "gap", home.lat, home.lon)
    holed = heights.copy()
    holed[:, round((-84.293 - WEST) / CELL)] = NO_DATA
    with pytest.raises(InputError, match=r"no elevation at 36\.6.*under the route"):
        quick(site, homes=[home], terrain=write_dem(tmp_path / "holed.tif", holed))
    with pytest.raises(InputError, match="no elevation at sensor s1"):
        quick(line(), terrain=write_dem(tmp_path / "dem.tif", heights))


def test_a_sensor_inside_a_zone_is_served_from_outside_if_the_radio_reaches(tmp_path):
    zone = zone_at(FRAME, [(200, -400), (1000, -400), (1000, 400), (200, 400)], "works")
    plan = quick(site_at([(250, 0), (600, 0)], data_mb=10), tmp_path, zones=[zone])
    assert [sensor.shortfall for sensor in plan.sensors] == [None, "out of reach"]
    assert gap_to_zone_m(mission_path(mission_rows(tmp_path, 1, 1)), zone.corners) >= 10


def test_the_way_home_goes_around_and_the_failsafe_is_warned_of(tmp_path):
    cup = zone_at(
        FRAME,
        [(200, -300), (600, -300), (600, -260), (240, -260), (240, 260), (600, 260), (600, 300), (200, 300)],
        "cup",
    )
    plan = quick(site_at([(450, 0)], data_mb=30), tmp_path, zones=[cup])
    assert plan.data == pytest.approx(plan.waiting)
    assert gap_to_zone_m(mission_path(mission_rows(tmp_path, 1, 1)), cup.corners) >= 10
    assert any("failsafe return would cross the no-fly zone cup" in text for text in plan.warnings)


def test_a_launch_point_in_a_zone_is_refused():
    yard = zone_at(FRAME, [(-50, -50), (50, -50), (0, 60)], "yard")
    with pytest.raises(DroneTankError, match="inside the no-fly zone yard"):
        quick(line(), zones=[yard], homes=[dataclasses.replace(HOME, name="gate")])
