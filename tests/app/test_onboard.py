"""`onboard` in a project, with the built-in vehicle, a pilot on the same link, and real transfers."""

import configparser
import shlex
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import pytest

from dronetank.adapters.fetching.record import read_record
from dronetank.adapters.mavlink.transfer import upload_mission
from dronetank.adapters.onboard import service
from dronetank.adapters.onboard.collecting import Audience
from dronetank.adapters.project.folder import ProjectFolder
from dronetank.adapters.store.folder import write_plan
from dronetank.mission.errors import InputError
from dronetank.mission.items import home_item
from dronetank.onboarding import onboard
from support.following import fly, small_plan
from support.invoke import run_command
from support.vehicles import HOME, connect, place, running_vehicle

pytestmark = pytest.mark.slow

FETCH = """sh -c 'head -c 999000 /dev/zero > "$1/data"' sh {dir}"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    (tmp_path / "dronetank.toml").write_text(f"[collect]\nfetch = '''{FETCH}'''\n")
    write_plan(small_plan(), tmp_path / "visits" / time.strftime("%Y-%m-%d"))
    monkeypatch.chdir(tmp_path)
    return ProjectFolder(tmp_path)


def texts(vehicle):
    return [sent.text for sent in vehicle.sent if sent.get_type() == "STATUSTEXT"]


def wait_for(words, vehicle, running):
    while not any(words in text for text in texts(vehicle)):
        assert not running.done(), running.result()
        assert time.monotonic() < running.deadline, texts(vehicle)
        time.sleep(0.02)


@contextmanager
def started(project, vehicle, landings):
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(onboard, project, vehicle.link, Audience(), landings.append, sysid=1, stop=stop)
        running.deadline = time.monotonic() + 200
        try:
            yield running
        finally:
            stop.set()


def test_it_fetches_under_an_unknown_mission_and_is_then_ready_for_the_plans(built_in, project):
    items = small_plan().sorties[0].items
    landings = []
    with connect(built_in) as link:
        upload_mission(link, [replace(item, alt_m=item.alt_m + 2) for item in items])
    with started(project, built_in, landings) as running:
        wait_for("NOT READY: unknown mission", built_in, running)
        fly(built_in)
        wait_for("all fetched", built_in, running)
        assert not any(getattr(sent, "command", 0) == 224 for sent in built_in.sent)
        with connect(built_in) as link:
            upload_mission(link, items)
        wait_for("ready for sortie 1", built_in, running)
        built_in.sent.clear()
        fly(built_in)
        wait_for("got ", built_in, running)
    unplanned, planned = landings
    assert (unplanned.harvest.kind, unplanned.log.parent.name) == ("unplanned", "unplanned")
    assert {sensor.id for sensor in unplanned.harvest.sensors.values() if sensor.done} == {"north", "east"}
    assert (planned.harvest.sortie, planned.log.parent) == (1, project.current_visit())
    assert read_record(planned.log) == planned.harvest
    assert abs(planned.harvest.zero_utc.timestamp() - built_in.built_in.booted_at) < 1
    assert {(sent.get_srcSystem(), sent.get_srcComponent()) for sent in built_in.sent if hasattr(sent, "text")} == {
        (1, 191)
    }


def two_drones():
    """Each has one of the small plan's sensors, and a height of its own."""
    plan = small_plan()
    (whole,) = plan.sorties
    sorties = []
    for index in range(2):
        rows = [k for k, sensor in enumerate(whole.schedule.sensor) if sensor == index]
        schedule = whole.schedule.model_copy(update={name: [cells[k] for k in rows] for name, cells in whole.schedule})
        items = [replace(item, alt_m=item.alt_m + 3 * index) for item in whole.items]
        sorties.append(whole.model_copy(update={"drone": index + 1, "schedule": schedule, "items": items}))
    return plan.model_copy(update={"sorties": sorties})


def test_in_a_fleet_it_knows_another_drones_mission_and_calls_only_its_own_sensors(built_in, project):
    plan = two_drones()
    write_plan(plan, project.current_visit())
    landings = []
    with connect(built_in) as link:
        upload_mission(link, plan.sorties[1].items)
    with started(project, built_in, landings) as running:
        wait_for("NOT READY", built_in, running)
        assert any("drone 2" in text for text in texts(built_in))
        assert not any("ready for" in text for text in texts(built_in))
        with connect(built_in) as link:
            upload_mission(link, plan.sorties[0].items)
        wait_for("ready for sortie 1", built_in, running)
        fly(built_in)
        wait_for("got ", built_in, running)
    (landing,) = landings
    assert set(landing.harvest.sensors) == {plan.sensors[0].id}


def test_the_pilot_hears_of_a_launch_point_far_from_the_planned_one(project):
    with running_vehicle(home=home_item(*place(90, 0), HOME.alt_m)) as vehicle:
        with connect(vehicle) as link:
            upload_mission(link, small_plan().sorties[0].items)
        with started(project, vehicle, []) as running:
            wait_for("NOT READY: 90 m from planned home", vehicle, running)
        assert not any("ready for" in text for text in texts(vehicle))


def test_the_pilot_hears_of_a_fault_in_the_project(built_in, project, monkeypatch):
    monkeypatch.setattr("dronetank.onboarding._TELL_WITHIN_S", 60)
    project.file.write_text("")
    with pytest.raises(InputError, match="how to fetch"):
        onboard(project, built_in.link, Audience(), print, sysid=1)
    connect(built_in).close()  # the proxy has passed it on by then
    assert texts(built_in) == ["DT: NOT READY: it does not say how to fetch"]


def test_the_unit_runs_this_command_in_this_project(project, monkeypatch):
    printed = run_command("onboard", "--connect", "/dev/serial0,921600", "--unit").stdout
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(printed)
    words = [sys.executable, "-m", "dronetank", "onboard", "--connect", "/dev/serial0,921600"]
    assert shlex.split(unit["Service"]["ExecStart"]) == words
    assert (unit["Service"]["WorkingDirectory"], unit["Service"]["Restart"]) == (str(project.root), "always")
    ran = []
    monkeypatch.setattr(service, "UNIT_FILE", project.root / "dronetank.service")
    monkeypatch.setattr(subprocess, "run", lambda words, **_: ran.append(words))
    run_command("onboard", "--connect", "/dev/serial0,921600", "--install")
    assert service.UNIT_FILE.read_text() == printed
    assert ["systemctl", "enable", "dronetank.service"] in ran


def test_what_runs_on_the_drone_loads_nothing_heavy():
    program = (
        "import sys, dronetank.cli, dronetank.adapters.onboard.collecting, dronetank.onboarding; print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout
    assert {"numba", "scipy", "shapely", "pyproj", "pandas"}.isdisjoint(loaded.split())
