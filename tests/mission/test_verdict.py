"""The three answers, on plans and flights whose figures can be checked by hand."""

import random

import pytest

from dronetank import Settings, verdict
from dronetank.adapters.onboard.recovery import OUR_ENDINGS
from dronetank.mission.flight import Battery
from dronetank.mission.plan import Approach, Inputs
from support.reports import MB, contact, flown, line_plan, poor_contacts, poor_flight
from support.sample_plan import sample_plan


def short(count=5, **options):
    return line_plan(count, name="s{}", **options)


@pytest.mark.parametrize(
    ("changes", "level", "headline"),
    [
        ({}, "ok", "Yes, in wind up to 5.4 m/s"),
        ({"warnings": ["Too high.", "No fence."]}, "check", "Not yet: check 2 warnings"),
        ({"inputs": Inputs(settings={})}, "check", "Not yet: check 1 warning"),
        ({"warnings": ["a", "b"], "refusals": ["b"]}, "stop", "No, upload would refuse this plan"),
        ({"closest": Approach(sorties=(1, 2), apart_m=9, kept=False)}, "stop", "No, two drones come too close"),
    ],
)
def test_nothing_is_called_safe_while_a_doubt_stands(changes, level, headline):
    safety = verdict(short(**changes)).safety
    assert (safety.level, safety.headline) == (level, headline)
    assert safety.warnings[: len(changes.get("refusals", []))] == changes.get("refusals", [])


def test_the_papers_model_is_never_safe_and_never_runs_out():
    answers = verdict(sample_plan(model="paper"))
    assert (answers.safety.level, answers.data.headline, answers.left.bytes) == ("stop", "3000.00 units", None)


@pytest.mark.parametrize(("steer", "megabytes"), [(True, 90), (False, 80)])
def test_the_one_forecast_is_for_the_way_of_flying_and_the_rest_is_left(steer, megabytes):
    answers = verdict(short(inputs=Inputs(steer=steer)))
    assert answers.data.headline == f"About {megabytes}.0 MB of 100 MB"
    assert answers.left.headline == f"About {100 - megabytes}.0 MB on 1 sensor"


def test_no_forecast_exceeds_what_the_sensors_are_said_to_hold():
    plan = short()
    assert plan.forecast.steered.data.high > plan.waiting == verdict(plan).data.high


def test_a_poor_flight_says_who_holds_what_and_why():
    replay = poor_flight(plan := short())
    assert [(sensor.left / MB, sensor.left_is_known, sensor.why_left) for sensor in replay.sensors] == [
        (0, True, None),
        (17, True, "moved on"),
        (12, False, "weak link"),
        (20, False, "silent"),
        (20, False, "not called"),
    ]
    answers = verdict(plan, replay)
    assert (answers.data.headline, answers.left.headline) == ("34.0 MB on disk", "About 69.0 MB on 4 sensors")


def test_a_wrong_path_is_not_taken_for_silence():
    plan = short()
    contacts = [contact(plan, 0, 0, ending=ending) for ending in ("the sensor answers 404 Not Found", *OUR_ENDINGS)]
    answers = verdict(plan, flown(plan, contacts))
    assert answers.sensors[0].why == "The calls failed (the sensor answers 404 Not Found)"
    assert answers.left.reasons[-1].remedy.startswith("The error: the sensor answers 404 Not Found. Try")


def test_the_plans_reason_is_not_given_for_what_happened():
    plan = short()
    starved = plan.sensors[3].model_copy(update={"shortfall": "own energy"})
    plan = plan.model_copy(update={"sensors": [*plan.sensors[:3], starved, plan.sensors[4]]})
    assert poor_flight(plan).sensors[3].why_left == "silent"


def test_a_sensor_that_gave_all_it_was_said_to_hold_is_not_taken_for_empty():
    plan = short()
    (first, *_) = flown(plan, [contact(plan, 0, 25)]).sensors
    assert (first.left > 0, first.left_is_known, first.why_left) == (True, False, "held more")


def test_sorties_not_flown_and_flights_cut_short_are_reasons_of_their_own():
    plan = short(6, each=3)
    replay = flown(plan, [contact(plan, 0, 20, done=True)], sorties=[1], flight={"complete": False, "flown_s": 15})
    assert [sensor.why_left for sensor in replay.sensors] == [None, *["cut short"] * 2, *["not flown"] * 3]
    answers = verdict(plan, replay)
    assert answers.safety.level == "check"
    assert "from 1 of 2 sorties" in answers.data.detail


def test_without_a_record_nothing_is_called_measured():
    answers = verdict(plan := short(), flown(plan))
    assert (answers.data.basis, answers.data.headline) == ("computed", "About 90.0 MB, computed")
    assert [reason.why for reason in answers.left.reasons] == ["off schedule"]


@pytest.mark.parametrize(
    ("flight", "level", "words"),
    [
        ({"used_wh": 72}, "ok", "28 % of the battery, by its current sensor"),
        ({"used_wh": 84, "slower": 1.2}, "stop", "16 % of the battery, by its current sensor"),
        ({"used_wh": None, "slower": 1.2}, "stop", "16 % of the battery, by its flight time"),
        ({"used_wh": 49, "flight": {"planned_wh": 35}}, "stop", "16 % of the battery"),  # its log starts half-way
        ({"used_wh": 75}, "check", "25 % of the battery"),  # the reserve held, but the drone draws more than planned
    ],
)
def test_a_flight_over_its_battery_budget_is_called_out(flight, level, words):
    plan = short()
    safety = verdict(plan, flown(plan, **flight)).safety
    assert (safety.level, safety.question) == (level, "Was the flight safe?")
    assert words in safety.detail


def test_a_rehearsal_answers_for_the_flight_to_come_and_keeps_the_plans_warnings():
    plan = short(warnings=["Too high."])
    answers = verdict(plan, flown(plan, rehearsal=True))
    assert (answers.safety.question, answers.safety.warnings) == ("Is it safe to fly?", ["Too high."])
    assert "rehearsal" in answers.simulation


def test_drones_that_came_too_close_are_called_out():
    plan = short(6, each=3, drones=2)
    safety = verdict(plan, flown(plan, closest=Approach(sorties=(1, 2), apart_m=12.7, kept=False))).safety
    assert (safety.level, safety.headline) == ("stop", "No, two drones came too close")
    assert "12 m apart" in safety.facts[-1].text


@pytest.mark.parametrize("seed", range(20))
def test_the_parts_add_up(seed):
    draw = random.Random(seed)
    plan = short(draw.randint(3, 30), each=draw.randint(3, 12))
    contacts = [each for each in poor_contacts(plan) if draw.random() < 0.8]
    answers = verdict(plan, flown(plan, contacts))
    holding = [sensor for sensor in answers.sensors if sensor.left]
    assert answers.data.bytes == sum(each.bytes for each in contacts) == sum(s.got for s in answers.sensors)
    assert answers.left.bytes == sum(s.left for s in holding) == sum(r.bytes for r in answers.left.reasons)
    assert answers.data.emptied + len(holding) == len(plan.sensors)
    assert all(sensor.why for sensor in holding)


def test_forty_poor_sorties_make_one_warning_of_each_kind():
    plan = short(120, each=3)
    first, second = verdict(plan, flown(plan, used_wh=84)).safety.warnings
    assert "So did sortie 2, 3, 4, 5 and 35 more" in first
    assert "calibrate" in second


@pytest.mark.parametrize(
    ("volts", "amps", "level"),
    [(16.7, 0.5, "ok"), (15.4, 0.5, "stop"), (15.4, 25.0, "ok")],
    ids=["full", "half full", "under load"],
)
def test_a_pack_that_was_not_full_is_not_said_to_have_kept_its_reserve(volts, amps, level):
    plan = short(settings=Settings(drone={"cells": 4, "chemistry": "lipo"}))
    safety = verdict(plan, flown(plan, batteries=(Battery(0, volts, amps, 100),))).safety
    assert (safety.level, "Fly full ones" in "".join(safety.warnings)) == (level, level == "stop")


def test_a_gauge_that_shows_less_than_the_current_sensor_is_believed():
    plan = short()
    safety = verdict(plan, flown(plan, batteries=(Battery(60, remaining_percent=11),))).safety
    assert (safety.level, safety.detail) == ("stop", "It ended with 11 % of the battery, by its gauge.")
