"""A whole flight of `collect`: real commands, real HTTP, and the built-in vehicle."""

import json
import shlex
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import pytest

import dronetank
from dronetank import simulated_collecting
from dronetank.adapters.fetching.record import read_record
from dronetank.adapters.logs.reader import read_flights
from dronetank.adapters.mavlink.links.wire import mavlink
from dronetank.adapters.mavlink.transfer import upload_mission
from dronetank.adapters.mavlink.vehicle import command_message
from dronetank.adapters.onboard.collecting import Audience, collect
from dronetank.adapters.store.folder import write_plan
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.plan import Inputs
from dronetank.mission.site import Home, Sensor, Site
from dronetank.simulated_collecting import collect_simulated
from dronetank.sitl.sensors.field import Field
from dronetank.sitl.sensors.onboard import Onboard
from dronetank.sitl.sensors.server import content
from dronetank.sitl.worlds import RoughSensors
from support.following import fly, small_plan
from support.invoke import run_command
from support.vehicles import HOME, connect, place

pytestmark = pytest.mark.slow

BATTERY_WH, RESERVE = 22.0, 0.25
SLOW_RADIO = {"min_rate_kbps": 20, "max_rate_kbps": 200, "bandwidth_khz": 36}  # Wi-Fi's range, for small files
AUTO, LOITER = 3, 5


@cache
def holding_plan():
    """A hold above each of two sensors, and battery for some more waiting."""
    sensors = tuple(
        Sensor(name, *place(*xy), data_mb=0.2, energy_j=1e3) for name, xy in [("a", (0, 60)), ("b", (70, 20))]
    )
    settings = dronetank.Settings(
        method="hover", flight={"altitude_m": 12}, drone={"battery_wh": BATTERY_WH}, radio=SLOW_RADIO
    )
    return dronetank.plan(Site(sensors), settings, homes=[Home(HOME.lat, HOME.lon, HOME.alt_m)])


class Mishap(Onboard):
    """Notes what is sent. Subclasses meddle."""

    def __init__(self, *given):
        super().__init__(*given)
        self.sent, self.item, self.renewals, self.used_wh = [], 0, 0, 0.0

    def join(self, link):
        hear = super().join(link)
        self.link = link

        def tap(message):
            self.item = message.seq if message.get_type() == "MISSION_CURRENT" else self.item
            self.used_wh = getattr(message, "energy_consumed", 36 * self.used_wh) / 36
            hear(message)

        return tap

    def send(self, message):
        if message.get_type() != "NAMED_VALUE_FLOAT":
            self.sent.append(message)
            if getattr(message, "command", 0) == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
                self.renewals += message.param1 == self.item
        super().send(message)


class LostPackets(Mishap):
    heard = told = 0

    def receive(self, timeout_s):
        message = super().receive(timeout_s)
        self.heard += message is not None
        return message if self.heard % 5 or self.item == len(holding_plan().sorties[0].items) - 1 else None

    def send(self, message):
        self.told += message.get_type() != "NAMED_VALUE_FLOAT"
        if self.told % 5 or message.get_type() == "NAMED_VALUE_FLOAT":
            super().send(message)


class Pilot(Mishap):
    taken_s, mode = None, AUTO

    def receive(self, timeout_s):
        self.taken_s = self.taken_s or (self.renewals and self._now_s)
        mode = LOITER if self.taken_s and self._now_s < self.taken_s + 10 else AUTO
        if mode != self.mode:
            self.mode = mode
            self.link.send(command_message(self.link, mavlink.MAV_CMD_DO_SET_MODE, 1, mode))
        return super().receive(timeout_s)


class Endless(Field):
    def __init__(self, *given):
        super().__init__(*given)
        self.server.sizes = dict.fromkeys(self.server.sizes, 10**12)


class Dead(Field):
    def __init__(self, *given):
        super().__init__(*given)
        self.faults["a"] = 0.0


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    def simulate(mishap=Mishap, field=Field, **options):
        monkeypatch.setattr(simulated_collecting, "Field", field)
        monkeypatch.setattr(simulated_collecting, "Onboard", lambda *given: made.append(mishap(*given)) or made[-1])
        return collect_simulated(holding_plan(), tmp_path, Audience(), simulator="built-in", **options)

    simulate.onboards = made = []
    return simulate


def test_steering_brings_every_byte_home_even_without_curl(simulate, monkeypatch):
    which = shutil.which
    monkeypatch.setattr(shutil, "which", lambda name: None if name == "curl" else which(name))
    trial, world = simulate(), RoughSensors(holding_plan(), 0)
    record = read_record(trial.flights[0].log)
    assert record == trial.harvests[0]
    for sensor in "ab":
        size = world.size_bytes(sensor)
        assert (trial.into / sensor / "data").read_bytes() == content(sensor, 0, size)
        assert (record.sensors[sensor].bytes, record.sensors[sensor].done) == (size, True)
    fixes = read_flights(trial.flights[0].log)[0].fixes
    assert all(fixes[0].t_s <= contact.start_s <= contact.end_s <= fixes[-1].t_s for contact in record.contacts)


def test_without_steer_nothing_is_sent(simulate):
    assert simulate(steer=False, field=Endless).harvests[0].sensors["a"].bytes > 0
    assert simulate.onboards[0].sent == []


def test_a_dead_sensor_does_not_cost_the_other_its_data(simulate):
    sensors = simulate(field=Dead).harvests[0].sensors
    assert (sensors["a"].bytes, sensors["a"].done, sensors["b"].done) == (0, False, True)
    assert simulate.onboards[0].used_wh < (1 - RESERVE) * BATTERY_WH


@pytest.mark.parametrize("mishap", [LostPackets, Pilot])
def test_waiting_for_links_that_never_end_leaves_the_reserve(simulate, mishap):
    if mishap is Pilot:
        with pytest.raises(DroneTankError, match="left the mission"):
            simulate(mishap, Endless)
    else:
        simulate(mishap, Endless)
    (onboard,) = simulate.onboards
    assert onboard.renewals > 0
    assert holding_plan().sorties[0].energy < onboard.used_wh < (1 - RESERVE) * BATTERY_WH


def test_run_shows_the_files_and_replaces_only_its_own(tmp_path):
    site = tmp_path / "site.csv"
    site.write_text("id,lat,lon,data_mb\nwell,47.002,8,0.5\n")
    words = (
        "run",
        site,
        "--home",
        "47,8",
        "--effort",
        "0",
        "--simulator",
        "built-in",
        "-o",
        tmp_path / "out",
        "--collect",
    )
    data = tmp_path / "out" / "simulated-data" / "well" / "data"
    data.parent.mkdir(parents=True)
    data.write_text("mine")
    with pytest.raises(InputError, match="not simulated"):
        run_command(*words)
    data.unlink()
    assert "1 of 1 sensor emptied" in run_command(*words).stdout
    (well,) = json.loads(run_command(*words, "--json").stdout)["collect"]["sensors"]
    assert (well["bytes"], well["done"]) == (data.stat().st_size, True)


def test_the_command_prints_one_object_and_adds_to_the_earlier_data(built_in, tmp_path):
    earlier = tmp_path / "earlier"
    earlier.mkdir()
    write_plan(small_plan().model_copy(update={"inputs": Inputs(data_folder=str(earlier))}), tmp_path)
    with connect(built_in) as link:
        upload_mission(link, small_plan().sorties[0].items)
    fetch = """sh -c 'echo noise; printf %s "$1" > "$2/name"; head -c 999000 /dev/zero > "$2/data"' sh {id} {dir}"""
    words = "collect", tmp_path, "--connect", built_in.link, "--fetch", fetch, "--sysid", "1", "--json"
    with subprocess.Popen([sys.executable, "-m", "dronetank", *words], stdout=-1, stderr=-1, text=True) as process:
        try:
            assert any("holds none of it" in line for line in process.stderr)
            assert any("Collecting with system 1" in line for line in process.stderr)
            fly(built_in)
            result = json.loads(process.communicate(timeout=300)[0])
        finally:
            process.kill()
    assert [(s["id"], s["bytes"], s["done"]) for s in result["sensors"]] == [
        ("north", 999005, True),
        ("east", 999004, True),
    ]
    assert (earlier / "east" / "name").read_text() == "east"
    assert read_record(result["log"]).sensors["north"].bytes == 999005
    assert not any(getattr(sent, "command", 0) == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT for sent in built_in.sent)


def test_a_python_function_fetches_and_one_that_raises_stops_nothing(built_in, tmp_path):
    def fetch(call):
        return (call.dir / "data").write_text({"east": "1234"}[call.id]) > 0

    with connect(built_in) as link:
        upload_mission(link, small_plan().sorties[0].items)
    twice = small_plan().model_copy(update={"sorties": small_plan().sorties * 2})

    def flown(sortie):
        log = tmp_path / f"field-{sortie}.tlog"
        options = {"into": tmp_path, "log": log, "sortie": sortie, "sysid": 1}
        with ThreadPoolExecutor(1) as pool:
            collecting = pool.submit(dronetank.collect, twice, built_in.link, fetch, **options)
            while not (log.exists() or collecting.done()):
                time.sleep(0.05)
            fly(built_in)
            return collecting.result(timeout=300)

    harvest = flown(1)
    assert list(flown(2).sensors) == ["north"]  # it knows that the other is empty
    assert harvest == read_record(tmp_path / "field-1.tlog")
    assert {s.id: (s.bytes, s.done) for s in harvest.sensors.values()} == {"north": (0, False), "east": (4, True)}
    assert "KeyError: 'north'" in {contact.ending for contact in harvest.contacts}


def test_the_vehicles_mission_tells_the_sortie_and_the_next_line_works(built_in, tmp_path):
    flown = small_plan().sorties[0]
    other = flown.model_copy(update={"items": [replace(item, alt_m=item.alt_m + 5) for item in flown.items]})
    write_plan(small_plan().model_copy(update={"sorties": [other, flown]}), tmp_path)
    with connect(built_in) as link:
        upload_mission(link, flown.items)
    fetch = """sh -c 'head -c 999000 /dev/zero > "$1/data"' sh {dir}"""
    words = "collect", tmp_path, "--connect", built_in.link, "--fetch", fetch, "--sysid", 1, "--sortie", 1
    with ThreadPoolExecutor(1) as pool:
        collecting = pool.submit(run_command, *words)
        while not (list(tmp_path.glob("*.tlog")) or collecting.done()):
            time.sleep(0.05)
        fly(built_in)
        result = collecting.result(timeout=300)
    assert "holds sortie 2, not sortie 1" in result.stderr
    replayed = run_command(*shlex.split(result.stdout.splitlines()[-1])[2:], "--json")
    assert [sensor["measured"] for sensor in json.loads(replayed.stdout)["sensors"]] == [999_000] * 2


def test_mistakes_are_named_before_the_vehicle_is_awaited(built_in, tmp_path):
    options = {"into": tmp_path / "data", "log": tmp_path / "old.tlog"}
    with pytest.raises(InputError, match="no address"):
        collect(small_plan(), built_in.link, "echo {address} {dir}", **options)
    options["log"].touch()
    with pytest.raises(InputError, match="--log"):
        collect(small_plan(), built_in.link, "echo {dir}", **options)
    assert read_record(options["log"]) is None
