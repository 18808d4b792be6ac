"""What the report says with no script running, as in a phone's file preview."""

import html
import re

from dronetank.adapters.report.page import render_report
from dronetank.mission.plan import MethodResult
from support.reports import plan_with_shortfalls, sample_replay
from support.sample_plan import sample_plan


def text_of(page):
    return " ".join(html.unescape(re.sub(r"(?s)<(script|style).*?</\1>|<[^>]+>", " ", page)).split())


def test_the_verdict_comes_first_and_never_rounds_up():
    plan = plan_with_shortfalls().model_copy(update={"bound": 3001, "warnings": ["Too high."]})
    text = text_of(render_report(plan))
    expected = [
        "empties 1 of 3 sensors. For the rest: out of reach (2)",
        "3.00 kB 66 % of 4.50 kB waiting",
        "Flight time 20 s",
        "Battery left 98 %",
        "≥ 99 %",
        "Too high.",
        "Route",
    ]
    assert sorted(expected, key=text.index) == expected


def test_several_sorties_show_the_worst_battery_and_each_file():
    plan = sample_plan(sorties=2)
    hungry = plan.sorties[1].model_copy(update={"energy": 70, "failsafe_crosses": ["zone 1"]})
    text = text_of(render_report(plan.model_copy(update={"sorties": [plan.sorties[0], hungry]})))
    assert "Least battery left 30 %" in text
    assert "mission-2.plan 20 s 30 % 3.00 kB 5 15 m crosses zone 1" in text


def test_the_papers_model_has_a_budget_and_no_battery():
    text = text_of(render_report(sample_plan(model="paper")))
    assert "3000.00 units" in text
    assert "Budget left 99 % 2.0 of 300 spent" in text
    assert "Battery" not in text


def test_methods_stand_side_by_side_with_the_assumptions():
    methods = [
        MethodResult(method=method, data=data, weighted=data, duration_s=20, energy=2)
        for method, data in (("hover", 1500), ("joint", 3000))
    ]
    text = text_of(render_report(sample_plan().model_copy(update={"methods": methods, "assumptions": ["calm"]})))
    assert re.search(r"hover .* 1\.50 kB 50 % .* joint \(this plan\) .* 100 % .* Assumptions .* calm", text)


def test_a_replay_says_what_was_flown_and_whether_it_was_a_rehearsal():
    plan = sample_plan(sorties=2)
    text = text_of(render_report(plan, sample_replay(plan, complete=False, notes=["A gap."])))
    for phrase in ("1 of 2 sorties", "By the clock 50.0 %", "sortie 2 is incomplete", "A gap.", "not flown"):
        assert phrase in text
    assert "REHEARSAL" not in text
    assert "REHEARSAL" in text_of(render_report(plan, sample_replay(plan, rehearsal=True)))


def test_leaflets_licence_travels_with_it():
    assert "Redistribution and use in source and binary forms" in text_of(render_report(sample_plan()))
