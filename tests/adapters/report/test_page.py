"""What the report says with no script running, as in a phone's file preview."""

import html
import random
import re

import pytest

from dronetank.adapters.report.names import short_names
from dronetank.adapters.report.page import render_report
from dronetank.mission.plan import MethodResult
from support.reports import flown, line_plan, poor_flight
from support.sample_plan import sample_plan


def text_of(page):
    return " ".join(html.unescape(re.sub(r"(?s)<(script|style).*?</\1>|<[^>]+>", " ", page)).split())


def test_the_answers_come_first_then_the_warnings_then_the_reassurance():
    text = text_of(render_report(line_plan(warnings=["Too high."])))
    expected = ["Not yet", "About 90.0 MB of 100 MB", "About 10.0 MB", "Too high.", "1 sortie", "Route"]
    assert sorted(expected, key=text.index) == expected


def test_the_unemptied_sensors_can_be_found_without_a_script():
    plan = line_plan(name="s{}")
    text = text_of(render_report(plan, poor_flight(plan)))
    assert re.search(r"Did not answer: 1 sensor, 20.0 MB\. Check [^:]* s4 ", text)


def test_a_fleets_day_says_who_flies_what_when_and_from_where():
    plan = line_plan(12, each=3, drones=2)
    waiting = plan.sorties[3].model_copy(update={"waits_for": [3], "failsafe_crosses": ["zone 1"]})
    text = text_of(render_report(plan.model_copy(update={"sorties": [*plan.sorties[:3], waiting]})))
    expected = [
        "Sorties 1 and 2 come closest: 61 m apart",
        "mission-2.plan Gate 1, pad 2",
        "At 0:12, drive 4.5 km to Gate 2",
        "mission-4.plan Gate 2, pad 2",
        "0:22 2 40 s 30 % left",
        "only after the landing of sortie 3",
        "crosses zone 1",
    ]
    assert sorted(expected, key=text.index) == expected


def test_the_papers_model_has_a_budget_and_no_battery():
    text = text_of(render_report(sample_plan(model="paper")))
    assert "2.0 of a budget of 300" in text
    assert "Battery" not in text


def test_the_details_have_the_assumptions_and_the_methods():
    methods = [
        MethodResult(method=method, data=data, weighted=data, duration_s=20, energy=2)
        for method, data in (("hover", 1500), ("joint", 3000))
    ]
    text = text_of(render_report(sample_plan().model_copy(update={"methods": methods, "assumptions": ["calm"]})))
    assert re.search(r"Assumed.* calm .* hover 1\.50 kB 50 % .* joint \(this plan\) 3\.00 kB 100 %", text)


def test_only_a_simulated_flight_is_marked_so():
    plan = line_plan()
    assert "simulated" not in text_of(render_report(plan, flown(plan))).lower()
    assert text_of(render_report(plan, flown(plan, rehearsal=True))).startswith("SIMULATED")


def test_leaflets_licence_travels_with_it():
    assert "Redistribution and use in source and binary forms" in text_of(render_report(sample_plan()))


@pytest.mark.parametrize("seed", range(10))
def test_no_two_names_are_shortened_to_the_same(seed):
    draw = random.Random(seed)
    words = ["gauge", "Murrumbidgee", "north", "1", "2", "_" * 12]
    names = list({draw.choice(" _").join(draw.choices(words, k=draw.randint(1, 7))) for _ in range(200)})
    assert len(set(short_names(names))) == len(names)
