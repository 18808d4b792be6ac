"""What a project makes of its records: rates, backlogs, silence, and edits to the sensors' file."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from dronetank import InputError, Project
from dronetank.adapters.project.folder import require_project
from dronetank.flags.chosen import read_chosen, season_of
from dronetank.mission.season.urgency import wanted
from support.invoke import run_command
from support.seasons import MB, contact, day, write_record, write_sensors


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def start(rows, columns=""):
    write_sensors(rows, columns)
    Project.init("sensors.csv", ".")


def fly(days, *contacts, **header):
    return write_record(".", day(days), contacts, **header)


def status(days):
    return {sensor.id: sensor for sensor in Project().status(day(days)).sensors}


def asked_for(days):
    """What `plan` gives the planner on that day. Like `plan`, this keeps the file's changes."""
    project = require_project()
    season = season_of(project, read_chosen(project), day(days))
    season.remember(project)
    listed = len(season.site.sensors)
    site = wanted(season.ledger, season.on, listed=listed, gap_days=30, default_priority=1, brief_bytes=MB).site
    return {sensor.id: sensor for sensor in site.sensors}


def edit(old, new, file="sensors.csv"):
    assert old in Path(file).read_text()
    Path(file).write_text(Path(file).read_text().replace(old, new))


@pytest.mark.parametrize("seed", range(4))
def test_the_backlog_follows_loggers_that_are_stepped_day_by_day(seed):
    """Visits are uneven, skip sensors, stop half way and use two batteries. The file has no rate."""
    rng = np.random.default_rng(seed)
    rate = dict(zip("abcdefgh", rng.uniform(0.1, 5, 8), strict=True))
    held = {name: rng.uniform(0, 50) for name in rate}
    fetched = dict.fromkeys(rate, 0)
    start(dict.fromkeys(rate, ""))
    visits = np.cumsum(rng.integers(3, 40, 8))
    for today in range(visits[-1] + 20):
        for hour in (9, 11) if today in visits else ():
            contacts = []
            for name in rate if today in visits[:2] else rng.choice(list(rate), 3, replace=False):
                data = held[name] * rng.choice([1, 0.4])
                held[name] -= data
                contacts.append(contact(str(name), data, held[name]))
                fetched[name] += contacts[-1].bytes
            fly(today, *contacts, hour=hour)
        held = {name: held[name] + rate[name] for name in rate}
    for name, sensor in status(int(visits[-1]) + 20).items():
        assert sensor.bytes == fetched[name]
        assert (sensor.mb_per_day, sensor.waiting / MB) == pytest.approx((rate[name], held[name]), rel=1e-4)


def test_told_rates_fill_sensors_and_name_the_last_day_to_come():
    rows = {"weir": f"2,100,overwrite,{day(-10)}", "mill": f"1,25,stop,{day(-10)}", "ford": ",,,"}
    start(rows, "mb_per_day,capacity_mb,when_full,emptied_on")
    soon = json.loads(run_command("status", "--on", day(5), "--json").stdout)
    assert [sensor["waiting"] for sensor in soon["sensors"]] == [30 * MB, 15 * MB, 20 * MB]
    assert [sensor["full_on"] for sensor in soon["sensors"]] == [str(day(40)), str(day(15)), None]
    assert soon["visit_by"] == str(day(15))
    with Path("status.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows == [{key: "" if v is None else str(v) for key, v in one.items()} for one in soon["sensors"]]
    late = status(20)["mill"]
    assert (late.state, late.waiting, late.lost, late.full_on) == ("full", 25 * MB, 5 * MB, day(15))
    assert "stopped" in late.why


def test_a_measured_rate_beats_a_told_one_and_one_visit_gives_it_after_a_date_of_emptying():
    start({"wrong": f"9,{day(-10)}", "untold": f",{day(-10)}"}, "mb_per_day,emptied_on")
    fly(10, contact("wrong", 20), contact("untold", 30, 10))
    assert [(s.mb_per_day, s.waiting) for s in status(20).values()] == [(1, 10 * MB), (2, 30 * MB)]


def test_a_sensor_that_was_found_full_does_not_seem_slower_for_it():
    start({"cam": "50"}, "capacity_mb")
    for days, mb in ((0, 5), (10, 20), (110, 50)):
        fly(days, contact("cam", mb))
    cam = status(110)["cam"]
    assert (cam.mb_per_day, cam.state, cam.lost) == (2, "ok", 150 * MB)


def test_with_no_rate_a_sensor_is_guessed_to_refill_and_no_date_rests_on_the_guess():
    start({"cam": "100"}, "capacity_mb")
    fly(0, contact("cam", 60))
    assert [status(days)["cam"].waiting for days in (0, 15, 300)] == [0, 30 * MB, 60 * MB]
    assert Project().status(day(15)).visit_by is None


def test_a_fetch_that_names_no_rest_still_adds_to_the_rate():
    start({"cam": ""})
    fly(0, contact("cam", 5))
    fly(10, contact("cam", 4, None))
    fly(20, contact("cam", 16))
    assert status(20)["cam"].mb_per_day == 1


def test_silence_is_named_at_once_tried_briefly_after_two_visits_and_ended_by_an_answer():
    start({"dead": "40,1,45", "well": "40,,"}, "data_mb,mb_per_day,capacity_mb")
    for hour in (9, 11):  # one visit, however many batteries
        fly(0, contact("dead", None), contact("well", 1, 39), hour=hour)
    assert (status(0)["dead"].state, asked_for(0)["dead"].data_mb, asked_for(30)["dead"].data_mb) == ("silent", 1, 45)
    fly(30, contact("dead", None))
    assert (asked_for(60)["dead"].data_mb, asked_for(60)["dead"].silent_flights) == (1, 2)
    assert Project().status(day(60)).visit_by is None
    fly(60, contact("dead", 1, 44))
    assert (status(60)["dead"].state, asked_for(60)["dead"].data_mb) == ("ok", 44)


def test_slowing_is_less_data_or_a_much_weaker_link():
    start(dict.fromkeys(["tired", "shaded", "well"], ""))
    for days, mb, gain_db in ((0, 30, 0), (30, 30, 1), (60, 9, -12)):
        links = contact("shaded", 30, link_gain_db=gain_db), contact("well", 30, link_gain_db=gain_db / 3)
        fly(days, contact("tired", mb), *links)
    assert [sensor.state for sensor in status(60).values()] == ["slowing", "slowing", "ok"]
    assert asked_for(90)["shaded"].link_gain_db == pytest.approx(-11 / 3)


def test_links_count_only_against_the_radio_model_that_they_were_measured_by():
    start({"a": ""})
    fly(0, contact("a", 5, link_gain_db=-12))
    edit("[project]", "[radio]\nfade_margin_db = 32\n[project]", "dronetank.toml")
    assert asked_for(30)["a"].link_gain_db is None
    fly(30, contact("a", 5, link_gain_db=1))
    assert asked_for(60)["a"].link_gain_db == 1
    edit("fade_margin_db = 32", "connect_s = 5", "dronetank.toml")
    assert asked_for(60)["a"].link_gain_db == -12


def test_what_would_be_lost_is_worth_most_until_others_have_waited_too_long():
    start(
        {"tight": "30,1,35,1", "roomy": "300,1,9000,1", "tiny": "0.01,0,,1", "off": "5,1,6,0"},
        "data_mb,mb_per_day,capacity_mb,priority",
    )

    def worth(days):
        return {name: one.priority * one.data_mb for name, one in asked_for(days).items()}

    assert worth(0)["tight"] > worth(0)["roomy"] > worth(0)["tiny"] > worth(0)["off"] == 0
    for visit in range(4):
        fly(30 * visit, contact("tight", 30), contact("roomy", 30, 270), contact("tiny", 0.001, 0.009))
    assert worth(120)["tiny"] > worth(120)["tight"] > worth(120)["off"] == 0


def test_a_small_store_is_urgent_before_its_rate_is_known():
    start({"small": "10,25", "large": "10,900"}, "data_mb,capacity_mb")
    assert [[one.priority for one in asked_for(days).values()] for days in (0, 30)] == [[1, 1], [11, 1]]


def test_a_sensor_that_stopped_logging_is_still_looked_at():
    start({"idle": "", "busy": ""})
    for days in (0, 30):
        fly(days, contact("idle", 0), contact("busy", 30))
    assert asked_for(60)["idle"].data_mb == 0
    fly(60, contact("busy", 30))
    fly(90, contact("busy", 30))
    assert asked_for(120)["idle"].data_mb > 0
    assert [status(days)["idle"].state for days in (60, 90)] == ["ok", "unheard"]


def test_rehearsals_never_count_and_a_bench_gives_files_but_no_links():
    start(dict.fromkeys("abc", "10"), "data_mb")
    fly(0, contact("a", 10), simulated=True)
    fly(0, contact("a", None), contact("b", None), vehicle="sitl")
    assert {(s.bytes, s.waiting, s.state) for s in status(0).values()} == {(0, 10 * MB, "new")}
    fly(0, contact("a", 4, 6, link_gain_db=20), contact("b", None), contact("c", None), vehicle="sitl")
    assert [(s.bytes, s.state) for s in status(0).values()] == [(4 * MB, "ok"), (0, "new"), (0, "new")]
    assert asked_for(0)["a"].link_gain_db is None
    notes = " ".join(Project().status().notes)
    assert "2 rehearsals" in notes
    assert "simulated vehicle" in notes


def test_a_probe_counts_its_bytes_and_is_no_visit():
    start({"a": "10", "b": "10"}, "data_mb")
    fly(0, contact("a", 2, 30), contact("b", None), kind="probe", sortie=0, vehicle=None)
    assert [(s.waiting, s.state, s.why) for s in status(0).values()] == [(30 * MB, "ok", ""), (10 * MB, "new", "")]
    assert Project().status().visits == []


def test_sensors_are_added_moved_renamed_and_retired_with_their_history():
    start(dict.fromkeys(["named", "moved", "both", "gone"], ""))
    for days in (0, 30):
        fly(days, *(contact(name, 30, link_gain_db=-8) for name in ("named", "moved", "both", "gone")))
    edit("named,", "weir,")
    edit("moved,47.0030", "moved,47.0100")
    edit("both,47.0045", "mill,47.0200")
    edit("gone,47.0060", "added,47.0300")
    edit("[project]", '[renamed]\nboth = "mill"\n[project]', "dronetank.toml")
    for _ in ("as found", "as kept"):
        assert {name: (s.bytes / MB, s.mb_per_day, s.state) for name, s in status(60).items()} == {
            **dict.fromkeys(["weir", "moved", "mill"], (60, 1, "ok")),
            "added": (0, None, "new"),
            "gone": (60, 1, "retired"),
        }
        links = {name: one.link_gain_db for name, one in asked_for(60).items()}
        assert links == {"weir": -8, "moved": None, "mill": None, "added": None}
    assert status(60)["added"].why == ""  # it has missed no visit
    edit("added,", "both,")
    with pytest.raises(InputError, match=r"\[renamed\] both.*two histories"):
        status(0)


def test_rows_without_ids_keep_their_history_when_one_is_put_in_front():
    Path("sensors.csv").write_text("lat,lon\n47.001,8\n47.002,8\n")
    Project.init("sensors.csv", ".")
    fly(0, contact("s1", 1), contact("s2", 2))
    edit("lon\n", "lon\n47.003,8\n")
    assert {s.lat: s.bytes for s in status(0).values()} == {47.003: 0, 47.001: MB, 47.002: 2 * MB}


def test_an_updated_amount_or_an_emptying_by_hand_holds_until_the_sensor_answers():
    start({"a": "10,", "b": "10,"}, "data_mb,emptied_on")
    for days in (-60, -30):
        fly(days, contact("a", 30), contact("b", 30))
    edit("8,10\nb", "8,77\nb")
    edit("47.0030,8,10", f"47.0030,8,10,{day(-5)}")
    assert [one.data_mb for one in asked_for(10).values()] == [87, 15]
    fly(10, contact("a", 3, 37), contact("b", 15))
    assert [(s.waiting, s.mb_per_day) for s in status(10).values()] == [(37 * MB, 1), (0, 1)]


def test_a_copied_a_damaged_or_a_longer_record_and_a_spoilt_cache_mislead_nobody():
    start({"a": ""})
    record = fly(0, contact("a", 5), contact("a", 2))
    whole = record.read_bytes()
    record.write_bytes(whole[:-20])
    assert status(0)["a"].bytes == 5 * MB
    record.write_bytes(whole)
    assert status(0)["a"].bytes == 7 * MB
    shutil.copytree(record.parent, "visits/backup")
    (record.parent / "torn.contacts.jsonl").write_text("{\n")
    (record.parent / "just-begun.contacts.jsonl").write_bytes(b'{"form' + bytes(90))
    for cache in Path(".cache").glob("*.npz"):
        cache.write_bytes(cache.read_bytes()[:300])
    assert status(0)["a"].bytes == 7 * MB
    (note,) = Project().status().notes
    assert "torn.contacts.jsonl" in note


def test_a_past_day_knows_only_its_own_records():
    start({"a": ""})
    fly(-20, contact("a", 5))
    fly(-10, contact("a", 5))
    assert status(-15)["a"].bytes == 5 * MB
    with pytest.raises(InputError, match="YEAR-MONTH-DAY"):
        run_command("status", "--on", "03/04/2027")
