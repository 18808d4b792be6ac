"""What counts as the same mission."""

from dataclasses import replace

import pytest

from dronetank.adapters.mavlink.protocol import Store
from dronetank.adapters.mavlink.readback import altered, difference
from dronetank.adapters.mavlink.transfer import fence_items
from dronetank.mission.items import MissionItem
from support.vehicles import ring_mission, square_zone

SENT = ring_mission()  # item 2 sets the speed, and item 4 holds for a second


def changed(seq, **fields):
    return [replace(item, **fields) if n == seq else item for n, item in enumerate(SENT)]


@pytest.mark.parametrize(
    ("held", "words"),
    [
        (SENT[:-1], "5 items instead of 6"),
        (changed(5, command=21), "item 5 is command 21"),
        (changed(3, frame=0), "item 3 has frame 0"),
        (changed(3, lat_e7=SENT[3].lat_e7 + 20), "item 3 has the place"),
        (changed(3, alt_m=8.03), "item 3 has altitude"),
        (changed(1, alt_m=float("nan")), "item 1 has altitude"),
        (changed(4, params=(0.0, 0.0, 0.0, 0.0)), "item 4 has parameter 1 at 0"),
        (changed(2, params=(1.0, 7.0, -1.0, 0.0)), "item 2 has parameter 2 at 7"),
    ],
)
def test_anything_that_changes_the_flight_is_a_difference(held, words):
    assert words in difference(Store.MISSION, SENT, held)


@pytest.mark.parametrize("held", [changed(0, lat_e7=0), changed(3, alt_m=7.99), changed(2, frame=0)])
def test_the_live_home_and_storage_rounding_are_not(held):
    assert difference(Store.MISSION, SENT, held) is None


def test_a_parameter_dropped_from_another_command_is_reported():
    sent = [*SENT, MissionItem(206, 2, (25.0, 3.0, 0.0, 0.0))]
    held = [*SENT, MissionItem(206, 0, (25.0, 0.0, 0.0, 0.0))]
    assert difference(Store.MISSION, sent, held) is None
    assert altered(sent, held) == ["The vehicle keeps parameter 2 of item 6 as 0, not 3."]


def test_a_fence_has_no_home_so_its_first_corner_counts():
    fence = fence_items([square_zone()])
    assert "item 0" in difference(Store.FENCE, fence, [fence[1], *fence[1:]])


def test_what_a_ground_station_stores_of_our_file_is_the_same_mission():
    """It cuts degrees times 1e7 and metres times 100, instead of rounding them."""
    sent = ring_mission(40, alt_m=8.07)
    cut = [replace(i, lat_e7=int(i.lat * 1e7) - 1, lon_e7=int(i.lon * 1e7), alt_m=i.alt_m - 0.01) for i in sent]
    assert difference(Store.MISSION, sent, cut) is None
