"""Settings that fit a vehicle, and the fence that it stores."""

import numpy as np
import pytest
import shapely

from dronetank.mission.checks.fence import CIRCLE_IN, CIRCLE_OUT, POLYGON_IN, RETURN_POINT, Fence
from dronetank.mission.checks.limits import fit_to_vehicle
from dronetank.mission.checks.parameters import relevant
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import LocalFrame
from dronetank.mission.physics.outlines import outlines_of
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home
from support.fences import circle
from support.vehicles import HOME, place, square_zone

FRAME = LocalFrame(HOME.lat, HOME.lon)
LOW_BATTERY = {"BATT_CAPACITY": 5000, "BATT_LOW_MAH": 2000, "BATT_FS_LOW_ACT": 2}


@pytest.mark.parametrize(
    ("parameters", "flight", "reserve", "named"),
    [
        ({"FENCE_ENABLE": 0, "FENCE_RADIUS": 50, "FENCE_ALT_MAX": 10}, (None, 30, 10), 25, []),
        ({"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_RADIUS": 50}, (None, 30, 10), 25, []),
        ({"FENCE_AUTOENABLE": 3}, (293, 30, 10), 25, []),
        ({"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 12, "FENCE_MARGIN": 4}, (291, 8, 8), 25, ["FENCE_ALT_MAX is 12 m"]),
        ({"FENCE_ENABLE": 1, "FENCE_TYPE": 8, "FENCE_ALT_MIN": 15}, (None, 30, 17), 25, ["FENCE_ALT_MIN is 15 m"]),
        (LOW_BATTERY, (None, 30, 10), 42, ["BATT_LOW_MAH is 2000"]),
        (LOW_BATTERY | {"BATT_FS_LOW_ACT": 0}, (None, 30, 10), 25, []),
        (LOW_BATTERY | {"BATT_MONITOR": 3}, (None, 30, 10), 25, []),  # it measures no current
        (LOW_BATTERY | {"BATT_LOW_MAH": 1000}, (None, 30, 10), 25, []),
    ],
)
def test_settings_are_tightened_only_by_limits_in_force_and_only_once(parameters, flight, reserve, named):
    fitted, said = fit_to_vehicle(Settings(flight={"lowest_altitude_m": 10}), parameters)
    assert (fitted.flight.max_distance_m, fitted.flight.altitude_m, fitted.flight.lowest_altitude_m) == flight
    assert fitted.drone.reserve_percent == reserve
    assert all(sentence.startswith(start) for sentence, start in zip(said, named, strict=True))
    assert fit_to_vehicle(fitted, parameters) == (fitted, [])


def test_the_sideways_margin_of_4_7_holds_for_the_circle_and_the_zones_but_not_the_ceiling():
    parameters = relevant({"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 25, "FENCE_MARGIN_XY": 40})
    flight = fit_to_vehicle(Settings(), parameters)[0].flight
    assert (flight.max_distance_m, flight.no_fly_margin_m, flight.altitude_m) == (255, 40, 23)


def test_a_ceiling_counts_from_home_so_rising_ground_lowers_the_flight():
    parameters = {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 60}
    assert fit_to_vehicle(Settings(), parameters, rise_m=40)[0].flight.altitude_m == 18
    assert fit_to_vehicle(Settings(), parameters | {"FENCE_ALT_MAX_TP": 3}, rise_m=40)[0].flight.altitude_m == 30
    with pytest.raises(DroneTankError, match=r"ground rises 70 m.*Set FENCE_ALT_MAX to 102"):
        fit_to_vehicle(Settings(), parameters, rise_m=70)


def test_an_upload_keeps_all_of_the_pilots_fence_but_its_no_fly_polygons():
    own = [circle(RETURN_POINT, 0, 0, 0), circle(CIRCLE_OUT, 50, 50, 9), *Fence.of_zones(keep_in=[square_zone()]).items]
    old, new = Fence.of_zones([square_zone(7)]).items, Fence.of_zones([square_zone(9)])
    assert Fence.of_items([*old, *own]).joined_with(new).items == [*own, *new.items]
    assert Fence.of_items([*old, *own]).joined_with(Fence()).items == [*old, *own]


@pytest.mark.parametrize("seed", range(20))
def test_no_upload_widens_an_inclusion_fence_or_piles_up_polygons(seed):
    random = np.random.default_rng(seed)
    zones = [square_zone(*random.uniform(-40, 40, 2), random.uniform(50, 200)) for _ in range(3)]
    items = [*Fence.of_zones(keep_in=zones[:2]).items, circle(CIRCLE_IN, 0, 0, random.uniform(30, 300))]
    held, new = Fence.of_items(items, union=bool(seed % 2)), Fence.of_zones(keep_in=zones[2:])
    joined = held.joined_with(new)
    assert held.allowed(FRAME).buffer(0.01).covers(joined.allowed(FRAME))
    assert held.union or new.allowed(FRAME).buffer(0.6).covers(joined.allowed(FRAME))
    assert joined.joined_with(new) == joined


def test_the_ground_that_a_vehicle_allows_is_what_a_plan_keeps_in():
    fence = (circle(CIRCLE_IN, 0, 0, 100), *Fence.of_zones(keep_in=[square_zone(100, 0, 110)]).items)
    vehicle = VehicleState(Home(HOME.lat, HOME.lon), {}, fence=fence)
    (outline,) = outlines_of(vehicle.keep_in, FRAME)
    assert outline.bounds == pytest.approx((-10, -100, 100, 100), abs=0.2)
    assert not vehicle.stored_fence.joined_with(Fence.of_zones(keep_in=vehicle.keep_in)).only(POLYGON_IN).shapes[1:]
    narrowed = shapely.union_all(outlines_of(vehicle.narrowed([square_zone(0, 0, 20)]), FRAME))
    assert narrowed.bounds == pytest.approx((-10, -20, 20, 20), abs=0.1)
    elsewhere = Home(*place(5000, 0))
    assert VehicleState(elsewhere, {}, fence=fence).keep_in == []  # switched off, and for another site
    assert VehicleState(elsewhere, {"FENCE_ENABLE": 1}, fence=fence).keep_in == vehicle.keep_in
