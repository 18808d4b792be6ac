"""The motion model against flights of ArduCopter 4.5.7 SITL, recorded and fresh."""

import dataclasses
from pathlib import Path

import pytest

from dronetank import DroneTankError, InputError
from dronetank.adapters.missions.reader import read_mission
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import (
    MissionItem,
    home_item,
    return_item,
    speed_item,
    takeoff_item,
    waypoint_item,
)
from dronetank.mission.physics.predict import predict
from dronetank.mission.settings import Drone, Navigation
from dronetank.sitl.flying import fly_mission
from support.vehicles import arducopter_path, sitl_navigation

from motion import errors
from random_missions import random_mission

FLIGHTS = Path(__file__).parents[2] / "data" / "flights"
RECORDED = Navigation(firmware="4.5")
HOME = home_item(47, 8, 400)


def east(metres, alt_m=30, hold_s=0):
    lat, lon = LocalFrame(47, 8).to_degrees([metres, 0])
    return waypoint_item(float(lat), float(lon), alt_m, hold_s)


def mission(*middle):
    return [HOME, takeoff_item(HOME, 30), *middle, return_item()]


@pytest.mark.parametrize("name", ["stops", "corners", "short-legs-through", "short-legs-stopping"])
def test_recorded_flights_within_one_percent_and_three_metres(name):
    _, error, rms_m = errors(
        read_mission(FLIGHTS / f"{name}.waypoints").items, FLIGHTS / f"{name}.tlog", navigation=RECORDED
    )
    assert abs(error) < 0.01
    assert rms_m < 3


@pytest.mark.parametrize(("log", "wind", "allowed"), [("speeds", (0, 0), 0.03), ("speeds-wind", (7, 20), 0.1)])
def test_late_speed_changes_top_speed_and_wind(log, wind, allowed):
    items = read_mission(FLIGHTS / "speeds.waypoints").items
    assert abs(errors(items, FLIGHTS / f"{log}.tlog", wind, RECORDED)[1]) < allowed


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
        predict([HOME, east(10)])
    with pytest.raises(InputError, match="more than a day"):
        predict(mission(waypoint_item(8, 47, 30)))
    with pytest.raises(DroneTankError, match="too strong"):
        predict(mission(east(100)), wind=(11, 90))
