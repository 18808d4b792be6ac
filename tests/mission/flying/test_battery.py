"""The energy of a flight, from readings that can be added up by hand."""

import pytest

from dronetank.mission.flight import Battery, Fix, Flight
from dronetank.mission.flying.battery import draw


def flight_of(*monitors_a, counted_share=None, seconds=range(361)):
    """Six minutes at 10 V, so that each ampere is one watt-hour."""
    readings = [
        Battery(t_s, 10, amps + 0.01 * (t_s % 2), None, counted_share and counted_share * amps * t_s / 360, monitor)
        for t_s in seconds
        for monitor, amps in enumerate(monitors_a)
    ]
    return Flight((Fix(0, 47, 8, 0, 1, True), Fix(360, 47, 8, 30, 1, True)), {}, 360, batteries=tuple(readings))


@pytest.mark.parametrize(
    ("monitors_a", "used_wh"),
    [((20,), 20), ((20, 18), 38), ((0.2, 20), 20), ((38, 20, 18), 38)],
    ids=["one", "two packs", "a payload's", "one shows the sum"],
)
def test_monitors_are_added_up_once(monitors_a, used_wh):
    assert draw(flight_of(*monitors_a)).used_wh == pytest.approx(used_wh, abs=0.02)


def test_the_autopilots_count_bridges_a_gap():
    assert draw(flight_of(20, counted_share=1.5, seconds=[*range(50), *range(300, 361)])).used_wh == pytest.approx(30)


def test_readings_at_odds_with_that_count_are_not_believed():
    drawn = draw(flight_of(20, counted_share=1.5))
    assert drawn.used_wh is None
    assert "adds up to 20 Wh, but the autopilot counted 30 Wh" in drawn.fault
