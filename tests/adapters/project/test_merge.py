"""Merging copies of a project: any order, any number of times, and cut short."""

import json
import random
import shutil
from contextlib import suppress
from pathlib import Path
from unittest import mock

import pytest

from dronetank import DroneTankError, InputError, Project
from dronetank.adapters.project.copies import Folder
from support.invoke import run_command
from support.loggers import Logger, on_disk, serve_sftp
from support.seasons import MB, contact, day, write_record, write_sensors

STORED = Path(__file__).parents[2] / "data" / "plans"


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.fsync", lambda _: None)  # waiting for the disk would take most of the time
    write_sensors(dict.fromkeys("abc", ""))
    Project.init("sensors.csv", "start")


def copy(name, of="start"):
    return Path(shutil.copytree(of, name))


def put(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)


def put_plan(root, visit, name, planned_s):
    files = {"plan.json": name, "mission.plan": f"of {name}", "visit.json": json.dumps({"planned_s": planned_s})}
    put(root / "visits" / visit, {file: text.encode() for file, text in files.items()})


def plans(root):
    """Each plan that is whole, and whether it is its visit's own."""
    found = {file.read_text(): file.parent for file in root.glob("visits/**/plan.json")}
    assert all((folder / "mission.plan").read_text() == f"of {name}" for name, folder in found.items())
    return {name: folder.parent.name == "visits" for name, folder in found.items()}


def moments(rng):
    """A drone's copy at eight moments: its files grow and are rotated, and its plan is replaced."""
    drone = copy("drone")
    data = dict.fromkeys("abc", 0)
    for step in range(8):
        name = rng.choice("abc")
        log = drone / "data" / name / "log.csv"
        if log.exists() and rng.random() < 0.5:
            log.rename(log.with_name(f"log.old-{len(list(log.parent.iterdir()))}.csv"))
        put(drone, {log.relative_to(drone): (log.read_bytes() if log.exists() else b"") + rng.randbytes(40)})
        contacts = [contact(one, rng.randint(1, 9), rng.choice([0, 3, None])) for one in rng.sample("abc", 2)]
        for one in contacts:
            data[one.sensor] += one.bytes
        write_record(drone, day(10 * (step // 2) - 40), contacts, hour=9 + step % 2)
        if step % 3 == 0:
            put_plan(drone, str(day(0)), f"plan {step}", planned_s=1 + step)
        moment = copy(f"moment-{step}", drone)
        for file in [*moment.glob("data/*/*"), *moment.glob("visits/*/*.jsonl")]:
            if rng.random() < 0.3:  # by a power cut, which may also leave NUL bytes in a record
                cut = file.read_bytes()[: rng.randrange(12, file.stat().st_size)]
                file.write_bytes(cut + bytes(rng.choice([0, 30]) * (file.suffix == ".jsonl" and b"\n" in cut)))
        yield moment
    yield drone, data


def merge_until_cut(project, source, steps):
    def failing(method):
        def step(*arguments):
            if not steps:
                raise OSError("the card was pulled out")
            steps.pop()
            method(*arguments)

        return step

    cut = mock.patch.multiple(Folder, put=failing(Folder.put), rename=failing(Folder.rename))
    with cut, suppress(DroneTankError):
        project.merge(source)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_any_order_twice_over_and_cut_short_gives_one_result(seed):
    rng = random.Random(seed)
    *earlier, (drone, data) = moments(rng)
    results = []
    for number in range(3):
        laptop = copy(f"laptop-{number}")
        project = Project(laptop)
        for source in rng.sample([*earlier, drone] * 2, 18):
            if rng.random() < 0.4:
                merge_until_cut(project, source, [0] * rng.randrange(8))
            if rng.random() < 0.8:
                project.merge(source)
        for source in rng.sample([*earlier, drone], 9):
            project.merge(source)
        assert vars(project.merge(*earlier, drone)) == dict.fromkeys(
            ["plans", "records", "files", "bytes", "beside"], 0
        )
        for name in "abc":
            assert sorted(on_disk(laptop / "data" / name).values()) == sorted(on_disk(drone / "data" / name).values())
        assert plans(laptop) == {"plan 0": False, "plan 3": False, "plan 6": True}
        results.append(project.status(day(0)))
    assert results[0] == results[1] == results[2] == Project(drone).status(day(0))
    assert {sensor.id: sensor.bytes for sensor in results[0].sensors} == data


def test_a_rotated_file_keeps_the_sensors_name_and_nothing_is_written_over():
    laptop, drone, other = copy("laptop"), copy("drone"), copy("other")
    put(laptop, {"data/a/log.csv": b"first", "data/b/log": b"mine"})
    put(drone, {"data/a/log.old-1.csv": b"first, longer", "data/a/log.csv": b"second", "data/b/log": b"ours"})
    put(other, {"data/a/log.csv": b"first, lo", "data/.collect.lock": b""})
    merged = Project(laptop).merge(drone, other)
    assert on_disk(laptop / "data") == {
        "a/log.csv": b"second",
        "a/log.old-1.csv": b"first, longer",
        "b/log": b"mine",
        "b/log.old-1": b"ours",
    }
    assert (merged.bytes, merged.beside) == (8 + 6 + 4, 2)


def test_a_renamed_sensors_files_follow_it_on_both_copies():
    laptop, drone = copy("laptop"), copy("drone")
    put(laptop, {"data/a/log": b"12"})
    put(drone, {"data/a/log": b"1234"})
    with (laptop / "dronetank.toml").open("a") as file:
        file.write('[renamed]\na = "weir"\n')
    (laptop / "sensors.csv").write_text((laptop / "sensors.csv").read_text().replace("\na,", "\nweir,"))
    Project(laptop).merge(drone, send=True)
    assert on_disk(laptop / "data") == on_disk(drone / "data") == {"weir/log": b"1234"}
    assert (drone / "dronetank.replaced.toml").read_text() == Path("start/dronetank.toml").read_text()


@pytest.mark.slow
def test_a_drone_is_started_and_kept_in_step_over_sftp(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    laptop = copy("laptop")
    logger = Logger(tmp_path / "pi")
    drone = logger.root / "river"
    put_plan(laptop, "2027-01-01", "morning", planned_s=1)
    with serve_sftp(logger, tmp_path) as url:
        Project(laptop).merge(url + "river", send=True)
        put(drone, {"data/a/sub/log": b"x" * 100_000})
        write_record(drone, day(0), [contact("a", 0.1)])
        put_plan(laptop, "2027-01-01", "noon", planned_s=2)
        assert Project(laptop).merge(url + "river", send=True).bytes == 100_000
        monkeypatch.chdir(laptop)
        again = run_command("merge", url + "river", "--send").output
    assert again.count("nothing new") == 2
    assert "100 kB" in again
    assert plans(tmp_path / "laptop") == plans(drone) == {"morning": False, "noon": True}


def test_a_wrong_copy_is_refused_and_the_others_still_come():
    laptop, drone = copy("laptop"), copy("drone")
    write_record(drone, day(0), [contact("a", 1)])
    Path("far.csv").write_text("id,lat,lon\na,12,34\n")
    Project.init("far.csv", "far")
    for source, message in (
        ("far", "different projects"),
        ("card", "mounted"),
        (laptop, "itself"),
        ("pi@drone:x", "sftp://"),
    ):
        with pytest.raises(InputError, match=f"{message}.*other copies are merged"):
            Project(laptop).merge(source, drone)
    assert Project(laptop).status().bytes == MB


@pytest.mark.slow
def test_an_earlier_releases_folder_is_taken_in_once_and_its_rehearsal_never():
    old = copy("old", STORED / "version-2")
    project = Project.init(old / "sensors.csv", "river")
    with pytest.raises(InputError, match="no log or record of a real flight"):
        project.merge(old)
    record = old / "collect.contacts.jsonl"
    record.write_text(record.read_text().replace('"simulated":true', '"simulated":false'))
    shutil.copy(old / "collect.tlog", old / "ground-station.tlog")
    put(old, {"data/a/log": b"123", "data/letters/private": b"4"})
    for _ in range(2):
        project.merge(old, on=day(-30))
        status = project.status()
        assert (status.bytes, status.visits) == (json.loads((old / "replay.json").read_text())["measured"], [day(-30)])
    assert on_disk(Path("river/data")) == {"a/log": b"123"}
    assert (project.visit / "plan.json").read_bytes() == (old / "plan.json").read_bytes()


@pytest.mark.slow
def test_a_real_flight_with_only_a_log_is_taken_in_as_computed():
    old = copy("old", STORED / "version-2")
    (old / "collect.contacts.jsonl").unlink()
    project = Project.init(old / "sensors.csv", "river")
    with mock.patch("dronetank.mission.flight.Flight.is_simulated", False):
        project.merge(old)
    computed = json.loads((old / "replay.json").read_text())["by_progress"]
    assert project.status().bytes == pytest.approx(computed, abs=3)
