"""Drives real MAVProxy through its standard input."""

import json
import os
import queue
import subprocess
import sys
import threading
import time
from dataclasses import asdict
from types import SimpleNamespace

import pytest

from dronetank.adapters.fetching.record import read_record
from dronetank.adapters.mavlink.protocol import Store
from dronetank.adapters.mavlink.transfer import fence_items
from dronetank.adapters.missions.reader import read_mission, waypoints_text
from dronetank.adapters.store.folder import write_plan
from dronetank.adapters.store.plan_file import load_plan
from support.following import fly, replayed, small_plan
from support.loggers import Logger, on_disk, serve_http
from support.sample_plan import sample_plan
from support.vehicles import HOME, essence, held, place, ring_mission, square_zone

pytest.importorskip("MAVProxy")
pytestmark = pytest.mark.slow


class Station:
    """MAVProxy with no outputs, and none of the modules that download maps or terrain."""

    def __init__(self, link, folder, rate_hz=10):
        self.lines = queue.SimpleQueue()
        command = [sys.executable, "-u", "-m", "MAVProxy.mavproxy", "--master", link, "--no-state"]
        self.process = subprocess.Popen(
            [*command, "--default-modules", "wp,fence", "--streamrate", str(rate_hz)],
            cwd=folder,
            env=os.environ | {"HOME": str(folder)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        threading.Thread(target=lambda: [*map(self.lines.put, self.process.stdout)], daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def until(self, expected):
        """The output up to the first line with `expected`."""
        seen, deadline = [], time.monotonic() + 240  # planning may have to compile first
        while not seen or expected not in seen[-1]:
            try:
                seen.append(self.lines.get(timeout=max(0, deadline - time.monotonic())))
            except queue.Empty:
                pytest.fail(f"no {expected!r} in {seen}")
            failed = any(word in seen[-1] for word in ("Error", "Traceback", "Failed"))
            assert expected in seen[-1] or not failed, "".join(seen)
        return "".join(seen)

    def run(self, command, expected):
        print(command, file=self.process.stdin, flush=True)
        return self.until(expected)

    def load(self):
        self.until("online system 1")
        self.run("module load dronetank", "Loaded module dronetank")


def test_an_upload_comes_back_from_wp_save(vehicle, tmp_path):
    plan = sample_plan(lat=HOME.lat, lon=HOME.lon, sorties=2)
    write_plan(plan, tmp_path / "my plan")
    # SITL runs ten times as fast. At 10 Hz, MAVProxy on a busy machine falls seconds behind its messages.
    with Station(vehicle.link, tmp_path, rate_hz=1) as station:
        station.load()
        station.run('dronetank upload "my plan"', "Error: This plan has 2 sorties")
        said = station.run("dronetank upload --sortie 2", "5 items and 3 fence points; the read-back matches")
        assert "Warning: FENCE_ENABLE is 0" in said
        station.until("Requesting 5 waypoints")  # the module has refreshed MAVProxy's own copy
        station.run("wp save back.txt", "waypoints to back.txt")
        station.run("dronetank status", "Uploaded sortie 2")
    ours, back = plan.sorties[1].items, read_mission(tmp_path / "back.txt").items
    assert essence(held(vehicle)) == essence(ours)
    assert len(held(vehicle, Store.FENCE)) == 3
    for sent, saved in zip(ours[1:], back[1:], strict=True):
        assert (saved.command, saved.params, saved.alt_m) == (sent.command, sent.params, sent.alt_m)
        assert (saved.lat_e7, saved.lon_e7) == pytest.approx((sent.lat_e7, sent.lon_e7), abs=5)  # 6 decimals


def test_it_answers_during_an_upload_and_waits_for_the_vehicle(built_in, tmp_path):
    write_plan(sample_plan(lat=HOME.lat, lon=HOME.lon), tmp_path / "out")
    built_in.edit = lambda message, _: None if message.get_type() == "MISSION_COUNT" else message
    with Station(built_in.link, tmp_path) as station:
        station.load()
        station.run("dronetank upload --sortie x", "invalid int value")
        (tmp_path / "out" / "mission.waypoints").write_text(waypoints_text(ring_mission()))
        station.run("dronetank upload out", "has been edited")
        station.run("dronetank upload out --ignore-edit", "Uploading sortie 1")
        said = station.run("dronetank status", "Busy with upload")
        assert "has not been verified" in said
        station.run("dronetank stop", "never stopped halfway")
        built_in.edit = None
        station.until("the read-back matches")
        station.run("dronetank follow", "Following sortie 1")
        station.run("dronetank stop", "Following has ended")
        station.run("module unload dronetank", "Unloaded module dronetank")
        station.run("dronetank status", "Unknown command")


def test_it_plans_from_where_the_vehicle_stands(built_in, tmp_path):
    lat, lon = place(80, 0)
    point = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [lon, lat]}}
    (tmp_path / "site.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [point]}))
    built_in.built_in.parameters["WPNAV_SPEED"] = 600
    built_in.built_in.stores[Store.FENCE].items = fence_items([], [square_zone(0, 0, 150)])
    with Station(built_in.link, tmp_path) as station:
        station.load()
        station.run("dronetank plan site.geojson --connect --method hover -o field", "Next: dronetank upload")
        station.run("dronetank status", "from 1 sensor in 1 sortie")
    plan = load_plan(tmp_path / "field")
    assert (plan.method, plan.settings.navigation.speed_m_s) == ("hover", 6)
    assert plan.sorties[0].items[0] == HOME
    assert len(plan.keep_in[0].corners) == 4


def test_it_follows_a_flight(built_in, tmp_path):
    write_plan(small_plan(), tmp_path / "out")
    with Station(built_in.link, tmp_path) as station:
        station.load()
        station.run("dronetank upload out", "the read-back matches")
        station.run("dronetank follow", "Following sortie 1")
        fly(built_in)
        said = station.until("Following has ended")
    live = [json.loads(line[line.index("{") :]) for line in said.splitlines() if "DroneTank: {" in line]
    assert live == list(map(asdict, replayed(next((tmp_path / "out").glob("follow-*.tlog")))))


def test_it_collects_and_steers_in_a_project(built_in, tmp_path):
    logger = Logger(tmp_path / "sensors")
    for name in ("north", "east"):
        logger.write(f"{name}/log", name.encode() * 999)
    write_plan(small_plan(), visit := tmp_path / "visits" / "2026-04-12")
    with serve_http(logger) as url, Station(built_in.link, tmp_path, rate_hz=4) as station:
        (tmp_path / "dronetank.toml").write_text(f'[collect]\nfetch = "{url}{{id}}/"\n')
        station.load()
        station.run("dronetank upload", "the read-back matches")
        station.run("dronetank collect", "holds the plan's mission")
        fly(built_in, speedup=10)
        station.until("2 of 2 sensors emptied")
    assert on_disk(tmp_path / "data") == logger.files
    record = read_record(next(visit.glob("collect-*.tlog")))
    assert (record.steered, record.ended, record.sensors["east"].bytes) == (True, True, 4 * 999)


def test_it_draws_the_sensors_once_the_map_is_loaded_and_completes(tmp_path, monkeypatch):
    """The map's window needs a display, so this one only collects MAVProxy's real shapes."""
    slip = pytest.importorskip("MAVProxy.modules.mavproxy_map.mp_slipmap_util", exc_type=ImportError)
    from MAVProxy.modules.lib import rline

    from dronetank.adapters.mavproxy.module import load

    modules, shapes = {}, []
    state = SimpleNamespace(command_map={}, completions={}, completion_functions={}, module=modules.get)
    module = load(state)
    module._session.plan = plan = sample_plan()
    module.idle_task()
    modules["map"] = SimpleNamespace(map=SimpleNamespace(add_object=shapes.append))
    module.idle_task()
    module.idle_task()
    assert list(map(type, shapes)) == [slip.SlipClearLayer, slip.SlipCircle, slip.SlipLabel]
    assert (shapes[1].latlon, shapes[2].label) == ((plan.sensors[0].lat, plan.sensors[0].lon), "well")

    monkeypatch.setattr(rline, "rline_mpstate", state)
    offered = rline.complete_rules(state.completions["dronetank"], [""])
    assert set(offered) == {"plan", "upload", "follow", "collect", "status", "stop"}
