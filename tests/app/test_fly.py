"""`dronetank fly`."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from dronetank.adapters.store.folder import write_plan
from dronetank.mission.errors import InputError
from dronetank.mission.wording import REHEARSAL
from support.invoke import run_command
from support.sample_plan import sample_plan
from support.vehicles import arducopter_path

pytestmark = pytest.mark.slow


def test_each_sortie_gets_its_own_log_and_a_rehearsal_says_so(tmp_path):
    write_plan(sample_plan(sorties=2), tmp_path)
    report = json.loads(run_command("fly", tmp_path, "--simulator", "built-in", "--sortie", 2, "--json").stdout)
    assert [(flight["sortie"], flight["simulator"]) for flight in report["flights"]] == [(2, "built-in")]
    assert report["rehearsal"] == REHEARSAL
    assert [path.name for path in tmp_path.glob("*.tlog")] == ["flight-2.tlog"]

    first = (tmp_path / "flight-2.tlog").read_bytes()
    said = run_command("fly", tmp_path, "--simulator", "built-in", "--wind", "3,90").stdout
    assert REHEARSAL in said
    assert "The earlier flight-2.tlog is now earlier-1-flight-2.tlog." in said
    assert sorted(path.name for path in tmp_path.glob("flight*.tlog")) == ["flight-1.tlog", "flight-2.tlog"]
    assert (tmp_path / "earlier-1-flight-2.tlog").read_bytes() == first != (tmp_path / "flight-2.tlog").read_bytes()


@pytest.mark.parametrize(
    "flags",
    [
        ("--sortie", 3),
        ("--wind", "west"),
        ("--simulator", "nowhere"),
        ("--connect", "COM250", "--wind", "1,0"),
    ],
)
def test_bad_flags_are_named(tmp_path, flags):
    write_plan(sample_plan(), tmp_path)
    with pytest.raises(InputError, match=flags[-2]):
        run_command("fly", tmp_path, *flags)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "kill"])
def test_stopping_it_leaves_no_simulator_and_no_files(tmp_path, stop):
    plan, scratch, pid_file, wrapper = (tmp_path / name for name in ("plan", "scratch", "pid", "arducopter"))
    wrapper.write_text(f'#!/bin/sh\necho $$ > "{pid_file}"\nexec "{arducopter_path()}" "$@"\n')
    wrapper.chmod(0o755)
    scratch.mkdir()
    write_plan(sample_plan(), plan)
    before = set(plan.iterdir())
    with subprocess.Popen(
        [sys.executable, "-m", "dronetank", "fly", plan, "--simulator", wrapper, "--speedup", "1"],
        env=os.environ | {"TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs ignore it
    ) as fly:
        while fly.poll() is None and not list(scratch.glob("*/eeprom.bin")):
            time.sleep(0.05)
        fly.send_signal(stop)
        assert b"Traceback" not in fly.communicate()[1]
    assert fly.returncode == 128 + stop
    with pytest.raises(ProcessLookupError):
        os.kill(int(pid_file.read_text()), 0)
    assert (list(scratch.iterdir()), set(plan.iterdir())) == ([], before)
