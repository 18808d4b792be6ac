"""A crew's day through the commands, and in ArduCopter."""

import csv
import json

import gpxpy
import numpy as np
import pytest
import shapely
from pymavlink import mavutil

import dronetank
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.mavlink.vehicle import command_message
from dronetank.mission.errors import DroneTankError
from dronetank.sitl.flying import fly_plan
from support.invoke import run_command
from support.planning import no_forecast
from support.vehicles import arducopter_path

from crew_sites import FRAME, Field, home, sensors
from fleet_geometry import too_near
from sites import write_geojson

pytestmark = pytest.mark.slow


def site_at(xy, mean_mb):
    return sensors("towers", np.array(xy, float), mean_mb, np.random.default_rng(0))


def test_a_day_along_a_road_is_exported_flown_and_planned_on_from(tmp_path, built_in):
    towers = write_geojson(site_at([(0, 80), (900, 80), (1800, 80), (2700, 80)], 10), tmp_path / "towers.geojson")
    lat, lon = FRAME.to_degrees([(0, 0), (1400, -50), (2700, 0)])
    road = tmp_path / "road.geojson"
    road.write_text(shapely.to_geojson(shapely.linestrings(lon, lat)))
    out = tmp_path / "out"
    crew = ("--road", road, "--drones", 2, "--day-hours", 4, "--max-distance", 250)
    with no_forecast():
        printed = json.loads(run_command("plan", towers, *crew, "--effort", 0, "-o", out, "--json").stdout)
    sorties = printed["sorties"]
    assert [(s["drone"], s["day"]) for s in sorties] == [(1, 1), (2, 1), (1, 1), (2, 1)]
    assert printed["day_s"] >= sorties[-1]["start_s"] + sorties[-1]["duration_s"]

    gpx = gpxpy.parse((out / "stops.gpx").read_text())
    homes = [(s["home"]["lat"], s["home"]["lon"]) for s in sorties]
    assert [(point.latitude, point.longitude) for point in gpx.waypoints] == homes
    assert [point.name[-1] for point in gpx.routes[0].points] == list("12123434")
    assert gpx.tracks[0].length_2d() == pytest.approx(dronetank.load_plan(out).drive_m, rel=0.01)
    with (out / "timetable.csv").open(newline="") as file:
        flights = [row for row in csv.DictReader(file) if row["what"] == "fly"]
    assert [(row["mission"], row["system_id"]) for row in flights[:2]] == [
        ("mission-1.plan", "1"),
        ("mission-2.plan", "2"),
    ]

    with pytest.raises(DroneTankError, match=r"Sortie 2 is for drone 2.*is system 1, which flies sortie 1, 3"):
        run_command("upload", out, "--sortie", 2, "--connect", built_in.link)
    assert "MISSION_COUNT" not in {message.get_type() for message in built_in.sent}

    run_command("fly", out, "--simulator", "built-in", "--sortie", 2)
    with no_forecast():
        run_command("plan", towers, "--after", out, out / "flight-2.tlog", "-o", out)
    later = dronetank.load_plan(out)
    assert (later.drones, later.settings.crew.day_hours, later.inputs.road_files) == (2, 4, [str(road)])


def test_three_arducopters_keep_apart_though_one_is_sent_home(tmp_path):
    """The third is sent home in mid-route, and alone has a high RTL_ALT."""
    simulator = arducopter_path()
    ring = [(170 * np.cos(angle), 170 * np.sin(angle)) for angle in np.linspace(0, 2 * np.pi, 7)[1:]]
    crew = {"drones": 3, "system_ids": [11, 12, 13], "shared_channel": False}
    with no_forecast():
        plan = Field(site_at(ring, 40), (home(0, 0),)).plan(effort=0, crew=crew)
    assert [sortie.together_with for sortie in plan.sorties] == [[2, 3], [1, 3], [1, 2]]

    def companion(link):
        if link.target[0] != 13:
            return lambda message: None
        link.send(mavlink.MAVLink_param_set_message(*link.target, b"RTL_ALT", 4500, mavlink.MAV_PARAM_TYPE_REAL32))
        link.send(mavlink.MAVLink_param_set_message(*link.target, b"RTL_ALT_M", 45, mavlink.MAV_PARAM_TYPE_REAL32))
        pad = FRAME.to_xy(plan.sorties[2].home.lat, plan.sorties[2].home.lon)
        sent = []

        def hear(message):
            if message.get_type() == "GLOBAL_POSITION_INT" and not sent:
                out_m = np.hypot(*(FRAME.to_xy(message.lat / 1e7, message.lon / 1e7) - pad))
                if out_m > 0.5 * plan.sorties[2].farthest_m:
                    sent.append(link.send(command_message(link, mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH)))

        return hear

    with pytest.raises(DroneTankError, match=r"Sortie 3: .* left the mission"):
        fly_plan(plan, tmp_path, simulator=simulator, companion=companion)

    logs = [tmp_path / f"flight-{number}.tlog" for number in (1, 2, 3)]
    paths = []
    for path, system_id in zip(logs, (11, 12, 13), strict=True):
        log = mavutil.mavlogfile(str(path))
        fixes = [message for message in iter(log.recv_msg, None) if message.get_type() == "GLOBAL_POSITION_INT"]
        log.close()
        assert {fix.get_srcSystem() for fix in fixes} == {system_id}
        lat, lon, up_mm = np.array([(fix.lat, fix.lon, fix.relative_alt) for fix in fixes]).T
        paths.append(np.column_stack([FRAME.to_xy(lat / 1e7, lon / 1e7), up_mm / 1000]))
    assert [round(path[:, 2].max() / 5) * 5 for path in paths] == [30, 30, 45]
    assert not any(too_near(paths[one], paths[one - 1]) for one in range(3))
    closest = dronetank.replay(plan, *logs).closest
    assert closest.kept
    assert closest.apart_m >= plan.closest.apart_m - 3
