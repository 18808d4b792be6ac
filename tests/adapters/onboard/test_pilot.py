"""What the pilot is told after landing."""

from types import SimpleNamespace

import pytest

from dronetank.adapters.onboard.pilot import Pilot
from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.flying.tally import tally_after
from support.following import small_plan

pytestmark = pytest.mark.slow


def told(sorties=1, **east):
    """North is emptied, and both were said to hold 8 MB."""
    plan = small_plan().model_copy(update={"sorties": small_plan().sorties * sorties})
    north = Contact(sensor="north", start_s=1, end_s=9, bytes=8_000_000, done=True)
    flight = Harvested(1, (north, Contact(sensor="east", start_s=9, end_s=20, done=False, **east)))
    sent = []
    Pilot(SimpleNamespace(send=sent.append)).landed(flight, tally_after(plan, [flight]))
    return [message.text.removeprefix("DT: ") for message in sent]


def test_what_is_left_decides_about_another_battery():
    assert told(bytes=2_000_000)[1:] == ["left: 6.00 MB in 1 sensor", "another battery is worth it"]
    assert told(bytes=2_000_000, left_bytes=9_000)[-1] == "another battery is not worth it"
    assert told(bytes=2_000_000, left_bytes=0)[-1] == "all fetched, nothing left"
    assert told(sorties=2, bytes=2_000_000)[-1] == "next battery: sortie 2"


def test_a_sensor_that_gave_nothing_is_named_with_the_reason_and_is_worth_no_battery():
    lines = told(bytes=0, silent=True, ending="the sensor answers 404 Not Found")
    assert lines[1:3] == ["no data from 1: east", "why: the sensor answers 404 Not Found"]
    assert lines[-1] == "another battery is not worth it"
