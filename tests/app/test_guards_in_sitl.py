"""Two flights of benchmarks/mishaps.py: the real command and the real autopilot, with a pack that empties."""

import pytest
from mishaps import Case, fly

from support.vehicles import arducopter_path

pytestmark = pytest.mark.slow


def test_a_pack_at_80_percent_keeps_its_reserve_through_a_restart():
    outcome = fly(Case(percent=80, restart=True), arducopter_path(), speedup=40)
    assert "Going on from this flight's record" in outcome.said
    assert outcome.left >= 25


def test_a_command_that_is_held_up_until_two_legs_later_does_not_move_the_drone():
    outcome = fly(Case(percent=62, stall=(1, 75)), arducopter_path(), speedup=40)  # so weak that it leaves at once
    assert outcome.happened
    assert (outcome.skipped, outcome.flown.trouble) == (0, None)
    assert outcome.off_route_m < 10
