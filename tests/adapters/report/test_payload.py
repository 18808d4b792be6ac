"""The numbers that the page draws."""

import json
import re

import pytest

from dronetank.adapters.report.page import render_report
from dronetank.mission.settings import Settings
from support.sample_plan import sample_plan


def payload(plan):
    return json.loads(re.search(r'id="payload">(.*?)</script>', render_report(plan))[1])


def test_the_papers_tanks_have_their_floors_at_distance_squared():
    plan = sample_plan(model="paper").model_copy(update={"settings": Settings(model="paper")})
    schedule = payload(plan)["sorties"][0]["schedule"]
    assert schedule["floor"] == pytest.approx([75.4**2, 29**2], rel=1e-3)


def test_speed_and_battery_follow_the_track():
    track = payload(sample_plan())["sorties"][0]["track"]
    assert (track["speed"], track["battery"]) == ([10, 0, 10], [100, 99, 98])


def test_a_route_over_the_date_line_does_not_go_round_the_world():
    x = payload(sample_plan(lat=0.0, lon=179.9995))["sorties"][0]["track"]["x"]
    assert x == pytest.approx([179.9995, 180.0004, 179.9995], abs=1e-5)


def test_a_polar_site_is_drawn_in_metres():
    drawn = payload(sample_plan(lat=-90.0))
    assert (drawn["polar"], drawn["sensors"]["x"], drawn["sensors"]["y"]) == (True, [100], [0])
