import json
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import pytest

import dronetank
from dronetank.adapters.mavlink.transfer import upload_mission
from dronetank.adapters.store.folder import write_plan
from support.following import fly, replayed, small_plan
from support.sample_plan import sample_plan
from support.vehicles import connect

pytestmark = pytest.mark.slow

FOLLOW = [sys.executable, "-m", "dronetank", "follow"]


def test_live_events_equal_those_of_replaying_the_log(vehicle, tmp_path):
    write_plan(small_plan(), tmp_path)
    with connect(vehicle) as link:
        upload_mission(link, small_plan().sorties[0].items)
    command = [*FOLLOW, tmp_path, "--connect", vehicle.link, "--sysid", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as follow:
        try:
            assert any("Following system 1" in line for line in follow.stderr)
            fly(vehicle)
            lines, remarks = follow.communicate(timeout=300)
        finally:
            follow.kill()
    (log,) = tmp_path.glob("follow-*.tlog")
    assert follow.returncode == 0
    assert list(map(json.loads, lines.splitlines())) == list(map(asdict, replayed(log)))
    assert ("rehearsal" in remarks) == bool(vehicle.built_in)
    assert remarks.endswith(f"Next: dronetank replay {tmp_path} {log}\n")


def test_one_of_several_sorties_must_be_named(tmp_path):
    write_plan(sample_plan(sorties=2), tmp_path)
    result = subprocess.run([*FOLLOW, tmp_path, "--connect", "udp:127.0.0.1:9"], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (2, "")
    assert "--sortie N" in result.stderr


def test_the_python_callback_gets_the_same_events(built_in, tmp_path):
    with connect(built_in) as link:
        upload_mission(link, small_plan().sorties[0].items)
    events, log = [], tmp_path / "field.tlog"
    with ThreadPoolExecutor(1) as pool:
        following = pool.submit(dronetank.follow, small_plan(), built_in.link, events.append, log=log)
        while not (log.exists() or following.done()):
            time.sleep(0.05)
        fly(built_in)
        following.result(timeout=300)
    assert events == replayed(log)
