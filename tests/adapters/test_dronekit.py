"""Drives real DroneKit."""

import importlib.util
import queue
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from dronetank.adapters.dronekit import collect, follow, import_dronekit, upload
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.mavlink.protocol import Store
from dronetank.adapters.mavlink.transfer import UploadError
from dronetank.adapters.store.folder import write_plan
from support.following import fly, small_plan
from support.loggers import Logger, on_disk, serve_http
from support.sample_plan import sample_plan
from support.vehicles import HOME, essence, held

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not importlib.util.find_spec("dronekit"), reason="no dronetank[dronekit]"),
]

EXAMPLE = Path(__file__).parents[2] / "examples" / "with_dronekit.py"
PLAN = sample_plan(lat=HOME.lat, lon=HOME.lon)


def connected(proxy):
    return closing(import_dronekit().connect(proxy.link, heartbeat_timeout=120))


def test_an_upload_arrives_to_the_last_digit_and_comes_back_through_dronekit(vehicle):
    ours = PLAN.sorties[0].items
    with connected(vehicle) as copter:
        result = upload(copter, PLAN)
        copter.commands.download()
        copter.commands.wait_ready(timeout=120)
        back = [(item.command, item.param1, item.x, item.y, item.z) for item in copter.commands]
    assert (result.items, result.fence_items) == (5, 3)
    assert any("FENCE_ENABLE is 0" in note for note in result.notes)
    assert essence(held(vehicle)) == essence(ours)
    assert len(held(vehicle, Store.FENCE)) == 3
    for sent, read in zip(ours[1:], back, strict=True):  # DroneKit downloads 32-bit floats
        assert read == pytest.approx((sent.command, sent.params[0], sent.lat, sent.lon, sent.alt_m), abs=1e-5)


def test_a_refusal_is_raised(built_in):
    def full(message, _):
        asks = message.get_type() in ("MISSION_REQUEST", "MISSION_REQUEST_INT") and message.get_srcSystem() == 1
        return mavlink.MAVLink_mission_ack_message(255, 0, mavlink.MAV_MISSION_NO_SPACE) if asks else message

    built_in.edit = full
    with connected(built_in) as copter, pytest.raises(UploadError, match="no room"):
        upload(copter, PLAN, fence=False)


def test_following_can_be_stopped(built_in):
    stop, events = threading.Event(), []
    with connected(built_in) as copter, ThreadPoolExecutor() as pool:
        following = pool.submit(follow, copter, small_plan(), events.append, stop=stop)
        stop.set()
        assert (following.result(), events) == (None, [])


def test_it_collects_through_dronekits_link(built_in, tmp_path):
    logger = Logger(tmp_path / "sensors")
    for name in ("north", "east"):
        logger.write(f"{name}/log", name.encode() * 999)
    notes, stop = queue.SimpleQueue(), threading.Event()
    options = {"into": tmp_path / "data", "log": tmp_path / "field.tlog", "on_note": notes.put, "stop": stop}
    with serve_http(logger) as url, connected(built_in) as copter, ThreadPoolExecutor() as pool:
        upload(copter, small_plan())
        collecting = pool.submit(collect, copter, small_plan(), url + "{id}/", steer=True, **options)
        try:
            while "holds the plan's mission" not in notes.get(timeout=120):
                pass
            fly(built_in, speedup=20)
            harvest = collecting.result(timeout=120)
        finally:
            stop.set()
    assert on_disk(tmp_path / "data") == logger.files
    assert harvest.steered
    assert [sensor.done for sensor in harvest.sensors.values()] == [True, True]


@contextmanager
def example_past_its_upload(proxy, folder):
    write_plan(small_plan(), folder)
    command = [sys.executable, EXAMPLE, folder, proxy.link]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as script:
        watchdog = threading.Timer(240, script.kill)  # DroneKit can wait for ever
        watchdog.start()
        try:
            assert "Uploaded and verified" in script.stdout.readline()
            yield script
        finally:
            watchdog.cancel()
            script.kill()


def test_the_example_uploads_and_follows(built_in, tmp_path):
    with example_past_its_upload(built_in, tmp_path) as script:
        fly(built_in)
        calls = [line.split()[2:4] for line in script.communicate()[0].splitlines()]
    assert script.returncode == 0
    assert {sensor for kind, sensor in calls if kind == "start"} == {"'north'", "'east'"}
    assert calls[-1][0] == "stop"


def test_an_upload_over_mavlink_1(built_in, tmp_path, monkeypatch):
    """In a process of its own: once pymavlink has heard version 2, it speaks that on every link."""
    monkeypatch.delenv("MAVLINK20", raising=False)
    built_in.mavlink1 = True
    with example_past_its_upload(built_in, tmp_path):
        assert essence(held(built_in)) == essence(small_plan().sorties[0].items)
