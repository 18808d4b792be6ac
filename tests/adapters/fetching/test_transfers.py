"""Real commands that finish, crash, hang and fill the disk."""

import subprocess
import sys
import time

import pytest

from dronetank.adapters.fetching import processes, transfers
from dronetank.adapters.fetching.folders import make_folders, size_bytes
from dronetank.adapters.fetching.jobs import Call, Callback
from dronetank.adapters.fetching.processes import Command, Warden
from dronetank.adapters.fetching.template import Template
from dronetank.adapters.fetching.transfers import Transfers

pytestmark = pytest.mark.slow

# Its child goes on writing for as long as it lives.
STUBBORN = 'trap "" TERM; while :; do echo x >> "$1/data"; sleep 0.02; done & wait'


class Bench:
    def __init__(self, folder, warden):
        self.folders, self._warden = make_folders(folder, ["a", "b"]), warden
        self.ended, self.notes = [], []

    def start(self, script):
        fetcher = (
            Callback(script) if callable(script) else Command(Template(f"sh -c '{script}' sh {{dir}}"), self._warden)
        )
        calls = {sensor: Call(sensor, None, folder) for sensor, folder in self.folders.items()}
        self.transfers = Transfers(fetcher, calls, {"a": 10, "b": 1000}, self.ended.append, self.notes.append)
        self.transfers.keep(["a"], 0.0)

    def until(self, condition):
        until(lambda: self.transfers.watch() or condition())


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def has_stopped_growing(folder):
    size = size_bytes(folder)
    time.sleep(0.3)
    return size_bytes(folder) == size > 0


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "GRACE_S", 0.2)
    with Warden() as warden:
        yield Bench(tmp_path, warden)


def test_only_new_bytes_count_and_old_files_stay(bench):
    (bench.folders["a"] / "old").write_text("last month")
    bench.start('printf 12345 > "$1/new"')
    bench.until(lambda: bench.ended)
    assert bench.transfers.news() == ({"a": 5}, {"a": 0})
    assert (bench.folders["a"] / "old").read_text() == "last month"


@pytest.mark.parametrize(
    ("script", "words"),
    [("yes | head -c 300000 >&2; echo refused >&2; exit 7", "exit status 7"), ("kill -KILL $$", "signal 9")],
)
def test_a_failure_is_reported_and_its_output_goes_nowhere(bench, capfd, script, words):
    bench.start(f"echo chatter; {script}")
    bench.until(lambda: bench.ended)
    assert bench.transfers.news()[1]["a"] != 0
    assert words in bench.ended[0].job.last_words()
    assert capfd.readouterr() == ("", "")


def test_a_command_that_will_not_stop_is_killed_with_its_children(bench):
    bench.start(STUBBORN)
    bench.until(lambda: size_bytes(bench.folders["a"]))
    bench.transfers.keep((), 1.0)
    bench.transfers.keep(["a"], 1.2)  # no second writer while the first lives
    bench.transfers.keep(["b"], 1.4, at_once=1)
    assert [transfer.number for transfer in bench.transfers.running.values()] == [1]
    bench.until(lambda: bench.ended)
    assert bench.transfers.news()[1] == {}
    assert has_stopped_growing(bench.folders["a"])


def test_exit_status_0_after_being_stopped_is_not_empty(bench):
    bench.start('trap "exit 0" TERM; echo x > "$1/data"; sleep 60 & wait')
    bench.until(lambda: size_bytes(bench.folders["a"]))
    bench.transfers.close("over")
    assert bench.ended[0].status != 0


def test_commands_end_when_we_are_killed_outright(tmp_path):
    program = f"""
import sys, pathlib
from dronetank.adapters.fetching.processes import *
Command(Template(sys.argv[1]), Warden()).start(Call("a", None, pathlib.Path({str(tmp_path)!r})))
print(flush=True)
sys.stdin.read()
"""
    words = [sys.executable, "-c", program, f"sh -c '{STUBBORN}' sh {{dir}}"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        until(lambda: size_bytes(tmp_path))
        process.kill()
    until(lambda: has_stopped_growing(tmp_path))


def test_a_runaway_is_stopped_while_there_is_room_for_the_others(bench, monkeypatch):
    monkeypatch.setattr(transfers, "room_bytes", lambda _: 1200 - size_bytes(bench.folders["a"]))
    bench.start('head -c 300 /dev/zero >> "$1/data"; sleep 60')
    bench.until(lambda: bench.ended)
    bench.transfers.keep(["a", "b"], 5.0)
    assert list(bench.transfers.running) == ["b"]
    assert size_bytes(bench.folders["a"]) == 300
    assert "nearly full" in bench.notes[0]
    bench.transfers.close("over")


@pytest.mark.parametrize(("result", "status"), [(lambda: True, 0), (lambda: None, 1), (lambda: 1 / 0, 1)])
def test_a_function_says_empty_only_with_true(bench, result, status):
    bench.start(lambda _: result())
    bench.until(lambda: bench.ended)
    assert bench.transfers.news()[1] == {"a": status}


def test_a_function_is_told_to_stop(bench):
    bench.start(lambda call: not call.stop.wait(60))
    bench.transfers.keep((), 1.0)
    bench.until(lambda: bench.ended)
    assert (bench.ended[0].stopped_for, bench.transfers.news()[1]) == ("moved on", {})


@pytest.mark.parametrize(("had_bytes", "status"), [(0, 1), (900, 0)])
def test_an_empty_with_almost_none_of_the_expected_bytes_is_doubted(bench, had_bytes, status):
    command = Command(Template("sh -c 'echo oops > \"$1/data\"' sh {dir}"), bench._warden)
    calls = {"b": Call("b", None, bench.folders["b"])}
    bench.transfers = Transfers(command, calls, {"b": 1000}, bench.ended.append, bench.notes.append, {"b": had_bytes})
    for _ in range(5):
        bench.transfers.keep(["b"], 0.0)
        bench.until(lambda: not bench.transfers.running)
    assert {transfer.status for transfer in bench.ended} == {status}
    if status:
        assert bench.ended[0].ending == "said empty after only 5 B of about 1.00 kB"
        assert (len(bench.ended), len(bench.notes)) == (3, 1)
