"""Programs written against the first release. They must keep running: add to this file, and change nothing in it."""

import inspect
import json
import math
import pickle
import tomllib
from importlib import import_module
from pathlib import Path

import geopandas
import pytest

import dronetank
from dronetank import solver
from support.promises import check_signature, holds

DATA = Path(__file__).parents[1] / "data"
STORED = DATA / "plans" / "version-1"

SIGNATURES = {
    "dronetank:read_site": "source * crs columns",
    "dronetank:example": "name",
    "dronetank:load_settings": "path overrides flags parameters",
    "dronetank:plan": "site settings * homes terrain no_fly crs on_progress",
    "dronetank:export": "plan folder",
    "dronetank:load_plan": "path",
    "dronetank:replay": "plan * sortie folder",
    "dronetank:follow": "plan connect on_event * log sortie",
    "dronetank:Event": "t_s kind sensor slot power_mw duty",
    "dronetank:Site": "sensors name notes has_ids",
    "dronetank.adapters.dronekit:import_dronekit": "",
    "dronetank.adapters.dronekit:upload": "vehicle plan sortie * fence allow_armed",
    "dronetank.adapters.dronekit:follow": "vehicle plan on_event sortie * log patience_s stop",
    "dronetank.solver:water_tank": "floors_mw energy_mj link waiting",
    "dronetank.solver:sen_ts": "positions_m sensors_m energy_mj link waiting priority",
    "dronetank.solver:uav_fp": "sensors_m energy_mj budget turn_cost ramp_m height_m",
    "dronetank.solver:exhaustive": "sensors_m energy_mj budget motion link",
    "dronetank.solver:paper_positions": "turning_points_m motion",
    "dronetank.solver:PaperMotion": "speed_m_s ramp_m ramp_s turn_cost height_m",
    "dronetank.solver:Link": "max_power_mw range_m exponent floor_at_1_m_mw bandwidth min_snr max_snr circuit_mw "
    "efficiency duty ground_a ground_b in_sight_db out_of_sight_db",
}
# Pickles name these modules.
CLASSES = {
    "mission.errors": "DroneTankError InputError",
    "mission.items": "MissionItem",
    "mission.flight": "Fix Flight",
    "mission.plan": "Plan PlannedSensor Sortie Waypoint Track Schedule MethodResult",
    "mission.progress": "Event",
    "mission.scores": "Replay SensorScores FlightScores FlownTrack",
    "mission.settings": "Settings Drone Navigation FlightRules Radio SensorDefaults Paper",
    "mission.site": "Site Sensor Home Zone",
    "adapters.mavlink.transfer": "Upload UploadError Backup",
    "solver.link": "Link",
    "solver.paper": "PaperMotion",
    "solver.tank": "Pouring",
    "solver.sents": "Transmissions",
    "solver.uavfp": "FlightPlan BudgetTooSmallError",
    "solver.enumeration": "Optimum",
}


@pytest.mark.parametrize(("name", "released"), SIGNATURES.items())
def test_arguments_keep_their_names_and_places(name, released):
    check_signature(name, released)


@pytest.mark.parametrize(("module", "names"), CLASSES.items())
def test_classes_keep_their_modules(module, names):
    assert all(inspect.isclass(getattr(import_module(f"dronetank.{module}"), name)) for name in names.split())


def test_a_stored_plan_opens_whole_and_replays_to_the_same_figures(tmp_path):
    plan, stored = dronetank.load_plan(STORED), json.loads((STORED / "plan.json").read_text(encoding="utf-8"))
    del stored["version"]
    assert holds(plan.model_dump(mode="json"), stored)
    written = {path.name for path in dronetank.export(plan, tmp_path)}
    assert written >= {"plan.json", "mission.plan", "mission.waypoints", "schedule.csv", "route.geojson", "report.html"}
    assert dronetank.load_plan(tmp_path) == plan == pickle.loads(pickle.dumps(plan))
    replay = dronetank.replay(plan, STORED / "flight.tlog", sortie=1, folder=tmp_path)
    assert isinstance(replay, dronetank.Replay)
    assert holds(json.loads((tmp_path / "replay.json").read_text()), json.loads((STORED / "replay.json").read_text()))


def test_a_stored_settings_file_opens_whole(tmp_path):
    """With every key that it only shows as a comment."""
    lines = (STORED / "settings.toml").read_text(encoding="utf-8").splitlines()
    keys = [line[2:] if line.split()[2:3] == ["="] and "param_file" not in line else line for line in lines]
    (tmp_path / "all.toml").write_text("\n".join(keys))
    for file in (STORED / "settings.toml", tmp_path / "all.toml"):
        given = tomllib.loads(file.read_text())
        assert holds(dronetank.load_settings(file).model_dump(), given)
        assert holds(dronetank.Settings(**given).model_dump(), given)
    assert len(given["navigation"]) == 15


def test_planning_with_every_argument():
    frame = geopandas.read_file(DATA / "release" / "site.geojson")
    site, shares = dronetank.read_site(frame, crs="EPSG:4326", columns={"id": "Tag"}), []
    plan = dronetank.plan(
        site,
        dronetank.Settings(effort=0.05, drone={"battery_wh": 80}),
        homes=[(47.0, 8.0)],
        terrain=DATA / "release" / "ground.tif",
        no_fly=DATA / "release" / "zone.geojson",
        crs="EPSG:4326",
        on_progress=shares.append,
    )
    assert {sensor.id for sensor in plan.sensors} == {"Weir", "Bend"}
    assert 0 < plan.data <= plan.waiting * (1 + 1e-9)
    assert 0 < plan.share_of_best <= 1
    assert (plan.terrain, len(plan.zones), shares[-1]) == ("ground.tif", 1, 1.0)
    assert {"sortie", "waypoint", "lat", "lon", "alt_m", "hold_s", "sensor", "geometry"} <= set(plan.route_frame())
    columns = ["sensor", "slot", "time_s", "power_mw", "distance_m", "data", "airtime_s", "sortie"]
    assert list(plan.schedule_frame())[:8] == columns


def test_errors_keep_their_classes():
    with pytest.raises(dronetank.InputError) as refusal:
        dronetank.read_site(dronetank.example("river").with_name("missing.csv"))
    assert isinstance(refusal.value, dronetank.DroneTankError)
    with pytest.raises(ValueError, match="battery_wh"):
        dronetank.Settings(drone={"battery_wh": -1})
    with pytest.raises(solver.BudgetTooSmallError):
        solver.uav_fp([(0, 0), (500, 0)], 100, budget=10)


def test_the_solvers_with_every_argument():
    link, motion, places = solver.Link(max_power_mw=330), solver.PaperMotion(speed_m_s=7), [(0, 0), (30, 30), (90, 0)]
    power_mw, airtime_s, data = solver.water_tank(floors_mw=[25, 50], energy_mj=75, link=link, waiting=100)
    assert [*power_mw, *airtime_s, *data] == pytest.approx([50, 25, 1, 1, math.log2(3), math.log2(1.5)])
    turns, _, energy = solver.uav_fp(places, energy_mj=100, budget=150, turn_cost=20, ramp_m=7, height_m=5)
    assert (turns, energy) == ([0, 1, 2], pytest.approx(40 + math.hypot(30, 30) + math.hypot(60, 30)))
    positions = solver.paper_positions(turning_points_m=places, motion=motion)
    sender, _, _, data = solver.sen_ts(positions, [(*xy, 0) for xy in places], 100, link, waiting=1e9, priority=1)
    best = solver.exhaustive(sensors_m=places, energy_mj=100, budget=150, motion=motion, link=link)
    assert (best.turning_points, best.data, set(sender)) == (turns, pytest.approx(data.sum()), {-1, 0, 1, 2})
