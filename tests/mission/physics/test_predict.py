"""The motion model against flights of ArduCopter SITL, recorded and fresh."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from dronetank import DroneTankError, InputError
from dronetank.adapters.logs.reader import read_flights
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import (
    MissionItem,
    home_item,
    land_item,
    return_item,
    speed_item,
    takeoff_item,
    waypoint_item,
)
from dronetank.mission.physics.drone import airframe, joules_along, vertical_ends
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Drone, Navigation
from dronetank.sitl.flying import fly_mission
from support.vehicles import arducopter_path, sitl_navigation

from motion import errors, recorded_errors
from random_missions import random_mission

FLIGHTS = Path(__file__).parents[2] / "data" / "flights"
HOME = home_item(47, 8, 400)


def east(metres, alt_m=30, hold_s=0):
    lat, lon = LocalFrame(47, 8).to_degrees([metres, 0])
    return waypoint_item(float(lat), float(lon), alt_m, hold_s)


def mission(*middle):
    return [HOME, takeoff_item(HOME, 30), *middle, return_item()]


@pytest.mark.parametrize("name", ["stops", "corners", "short-legs-through", "short-legs-stopping", "4.6/slopes"])
def test_recorded_flights_within_one_percent_and_three_metres(name):
    _, error, rms_m = recorded_errors(FLIGHTS / f"{name}.tlog")
    assert abs(error) < 0.01
    assert rms_m < 3


def test_the_corners_of_4_5_would_miss_a_flight_of_4_6():
    log = FLIGHTS / "4.6/slopes.tlog"
    assert errors(read_flights(log)[0].mission, log, navigation=Navigation(firmware="4.5"))[2] > 5


@pytest.mark.parametrize(("name", "allowed"), [("speeds", 0.015), ("4.6/loiters", 0.02), ("4.6/splines", 0.04)])
def test_late_speed_changes_loiters_and_splines(name, allowed):
    assert abs(recorded_errors(FLIGHTS / f"{name}.tlog")[1]) < allowed


@pytest.mark.parametrize("name", ["speeds-wind", "4.6/headwind"])
def test_into_the_wind_the_prediction_is_late_rather_than_early(name):
    assert 0 <= recorded_errors(FLIGHTS / f"{name}.tlog")[1] < 0.06


def test_a_drone_that_hardly_makes_headway_still_arrives():
    """Its target must not run away from it, or the flight would seem to end early and far from home."""
    flight = predict([HOME, takeoff_item(HOME, 30), speed_item(20), east(100), land_item(HOME)], wind=(9.5, 90))
    assert LocalFrame(47, 8).to_xy(flight.lat, flight.lon)[:, 0].max() > 98
    assert flight.duration_s > 100 / (10.6 - 9.5)


def test_the_ends_that_the_search_adds_are_those_of_the_prediction():
    drone, navigation, wind = Drone(takeoff_extra_s=2, landing_extra_s=7), Navigation(), (3, 40)
    flight = predict([HOME, takeoff_item(HOME, 40), east(50), east(0, 25), land_item(HOME)], navigation, drone, wind)
    climb_m, descent_m, joules = vertical_ends(40, 25, navigation, drone, wind)
    route_s = flight.item_starts_s[2], flight.item_starts_s[4]
    assert (len(climb_m) - 1) / 10 == pytest.approx(route_s[0], abs=0.1)
    assert (len(descent_m) - 1) / 10 == pytest.approx(flight.duration_s - route_s[1], abs=0.15)
    (route_wh,) = np.diff(np.interp(route_s, flight.t_s, flight.spent_wh))
    assert joules / 3600 == pytest.approx(flight.energy_wh - route_wh, rel=0.005)


def test_the_power_model_on_a_predicted_track_gives_the_predicted_energy():
    items, wind = random_mission(3), (4, 100)
    flight = predict(items, wind=wind)
    xyz = np.column_stack([LocalFrame(items[0].lat, items[0].lon).to_xy(flight.lat, flight.lon), flight.alt_m])
    joules = joules_along(flight.t_s, xyz, airframe(Drone(), wind))
    assert joules[-1] / 3600 == pytest.approx(flight.energy_wh, rel=0.005)


def test_a_slower_pace_stretches_the_legs_and_not_the_holds():
    def legs_s(pace_percent):
        items = mission(speed_item(6), east(20), east(300, 50), east(100, hold_s=10))
        starts_s = predict(items, Navigation(pace_percent=pace_percent), Drone(top_airspeed_m_s=30)).item_starts_s
        return starts_s[6] - starts_s[2] - 10

    assert legs_s(90) == pytest.approx(legs_s(100) / 0.9, rel=0.002)


def test_the_input_time_follows_the_firmware_unless_it_is_given():
    assert [Navigation(firmware=name).input_time_s for name in ("4.5", "4.6", "4.7")] == [0.15, 0.15, 0.1]
    assert Navigation(firmware="4.6", input_time_s=0.1).input_time_s == 0.1
    assert Navigation(firmware="4.6").model_fields_set == {"firmware"}


@pytest.mark.slow
def test_a_fresh_flight(tmp_path):
    items = random_mission(77, legs=8)
    fly_mission(items, tmp_path / "flight.tlog", simulator=arducopter_path(), navigation=sitl_navigation())
    _, error, rms_m = errors(items, tmp_path / "flight.tlog", navigation=sitl_navigation())
    assert abs(error) < 0.01
    assert rms_m < 5


def test_a_hold_is_rounded_down_to_whole_seconds():
    def seconds(hold_s):
        return predict(mission(dataclasses.replace(east(100), params=(hold_s, 0, 0, 0)), east(200))).duration_s

    assert seconds(0.9) == seconds(0)
    assert seconds(5.9) - seconds(1) == pytest.approx(4, abs=0.1)


def test_hovering_costs_hover_power_and_cruising_the_measured_curve():
    def wh(*items):
        return predict(
            mission(*items), drone=Drone(battery_wh=50, hover_time_min=15, cruise_saving_percent=17)
        ).energy_wh

    assert wh(east(50, hold_s=370)) - wh(east(50, hold_s=10)) == pytest.approx(20, rel=1e-3)
    per_km = wh(speed_item(10), east(1500)) - wh(speed_item(10), east(1000))
    assert per_km == pytest.approx(200 / 390.95 * (70 + 3.91 - 131.96 + 390.95) * 100 / 3600, rel=0.01)
    assert wh(east(300, alt_m=60), east(600)) > wh(east(300), east(600))


def test_heights_above_the_sea_and_zeros_for_here_and_as_now():
    plain = predict(mission(east(100, 50), east(100, 20), east(200, 20)))
    coded = mission(
        dataclasses.replace(east(100, 450), frame=0),
        MissionItem(16, 3, alt_m=20),
        dataclasses.replace(east(200), alt_m=0),
    )
    assert predict(coded).duration_s == pytest.approx(plain.duration_s)


def test_the_return_keeps_its_own_speed():
    def return_s(speed_m_s, **navigation):
        flight = predict(mission(speed_item(speed_m_s), east(500, hold_s=5)), Navigation(**navigation))
        return flight.duration_s - flight.item_starts_s[4]

    assert return_s(3) == pytest.approx(return_s(9), abs=0.2)
    assert return_s(9, rtl_speed_m_s=5) > return_s(9) + 45


def test_missions_that_cannot_be_flown_are_refused():
    with pytest.raises(InputError, match="before any take-off"):
        predict([HOME, return_item()])
    with pytest.raises(InputError, match="more than a day"):
        predict(mission(waypoint_item(8, 47, 30)))
    with pytest.raises(DroneTankError, match="too strong"):
        predict(mission(east(100)), wind=(11, 90))
