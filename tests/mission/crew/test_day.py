"""Whole days on tiny sites."""

import numpy as np
import pytest
import shapely

from dronetank.mission.errors import DroneTankError, InputError
from support.planning import no_forecast

from crew_sites import FRAME, Field, home, random_fleet, sensors, square_zone
from fleet_geometry import breaches, pairs_that_may_meet

pytestmark = pytest.mark.slow

SMALL = {"effort": 0, "drone": {"battery_wh": 45}}


@pytest.fixture(autouse=True)
def _quickly():
    with no_forecast():
        yield


def site_at(xy, mean_mb=40):
    return sensors("site", np.array(xy, float), mean_mb, np.random.default_rng(0))


def places(things):
    return FRAME.to_xy([thing.lat for thing in things], [thing.lon for thing in things])


def test_random_fleets_keep_apart_at_any_rtl_height():
    pairs = 0
    for seed in range(1000, 1005):
        plan = random_fleet(seed).plan().model_dump()
        pairs += len(list(pairs_that_may_meet(plan)))
        assert breaches(plan, dict(enumerate(np.random.default_rng(seed).uniform(0, 100, 4), 1))) == []
    assert pairs >= 4


def test_more_drones_end_the_day_sooner_even_on_a_straight_line_from_its_end():
    field = Field(site_at([(x, 0) for x in np.linspace(150, 700, 9)], 90), (home(0, 0),), settings=SMALL)
    one, two, three = (field.plan(crew={"drones": drones}) for drones in (1, 2, 3))
    assert three.day_s <= two.day_s < 0.85 * one.day_s
    assert three.data >= 0.99 * one.data
    assert breaches(three.model_dump(), {1: 15, 2: 50, 3: 30}) == []
    assert (three.keep_in, three.inputs.homes) == ([], [home(0, 0)])  # what the user gave, not what the parts got
    assert "not collision avoidance" in " ".join(three.notes)

    drones_of = {}
    for sortie in three.sorties:
        for sensor in sortie.schedule.sensor:
            drones_of.setdefault(sensor, set()).add(sortie.drone)
    assert [len(drones) for drones in drones_of.values()] == [1] * 9
    for index, sensor in enumerate(three.sensors):
        rows = (row for s in three.sorties for row in zip(s.schedule.sensor, s.schedule.data, strict=True))
        assert sum(data for sender, data in rows if sender == index) == pytest.approx(sensor.data)


def test_drones_that_cannot_be_used_are_explained():
    field = Field(site_at([(200, 0), (-200, 0)], 150), (home(0, 0),), settings=SMALL)
    plan = field.plan(crew={"drones": 2, "pads_within_m": 0})
    assert plan.drones == 1
    assert "The plan uses 1 of the 2 drones, so the sorties fly one after another: no pad" in plan.hints[0]


def test_given_launch_points_are_put_in_driving_order():
    along_m = (4000, 0, 6000, 2000)
    field = Field(site_at([(x, 150) for x in along_m], 5), tuple(home(x, 0) for x in along_m), settings=SMALL)
    plan = field.plan()
    assert places([sortie.home for sortie in plan.sorties])[:, 0].round().tolist() == [6000, 4000, 2000, 0]
    assert plan.drive_m == pytest.approx(6000, abs=1)


def test_stops_lie_on_the_road_outside_zones_and_keep_the_line_of_sight():
    roads = (np.array([(0, 0), (3000, 0)]), np.array([(1000, 0), (1000, 1500)]))
    site = site_at([(0, 90), (200, 90), (2000, 190), (2900, 90), (1090, 1400)], 10)
    field = Field(site, roads=roads, zones=(square_zone(2000, 0, 200),), settings=SMALL)
    plan = field.plan(flight={"max_distance_m": 300}, crew={"day_hours": 0.5})
    stops = shapely.points(places(plan.stops))
    assert shapely.distance(stops, shapely.MultiLineString([road.tolist() for road in roads])).max() < 0.1
    assert shapely.distance(stops, shapely.box(1900, -100, 2100, 100)).min() > 10
    assert plan.farthest_m <= 300
    assert all(sensor.data > 0.95 * sensor.waiting for sensor in plan.sensors)
    assert plan.days > 1
    assert plan.day_s <= 1800


def test_what_cannot_work_is_refused_with_its_remedy():
    site = site_at([(100, 90)])
    road = (np.array([(0, 0), (200, 0)]),)
    with pytest.raises(DroneTankError, match="no nearer to a sensor than 50"):
        Field(site, roads=(road[0] + (0, 50_000),)).plan()
    with pytest.raises(DroneTankError, match="No point of the road"):
        Field(site, roads=road, zones=(square_zone(100, -100, 300),)).plan()
    with pytest.raises(InputError, match=r"--day-hours 0.1 is too short.*Give 0.1\d or more"):
        Field(site, (home(0, 0),), settings=SMALL).plan(crew={"day_hours": 0.1})
    with pytest.raises(InputError, match="names 1 of the 2 drones"):
        Field(site).plan(crew={"drones": 2, "system_ids": [4]})
    with pytest.raises(InputError, match="paper's model has no road"):
        Field(site, roads=road).plan(model="paper")
