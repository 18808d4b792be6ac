"""Edited missions, taken into their plan."""

import dataclasses

import pytest

import dronetank
from dronetank import DroneTankError
from dronetank.mission.items import Command, waypoint_item
from dronetank.mission.planning.adopt import adopt
from dronetank.mission.site import Zone
from support.audit import audit
from support.planning import FRAME, quick, site_at

pytestmark = pytest.mark.slow


def at(x, y, alt_m=30.0, hold_s=0):
    return waypoint_item(*map(float, FRAME.to_degrees([x, y])), alt_m, hold_s)


@pytest.fixture(scope="module")
def plan():
    corners = FRAME.to_degrees([(100, 200), (200, 200), (200, 300), (100, 300)])
    yard = Zone("yard", tuple(zip(*(axis.tolist() for axis in corners), strict=True)))
    return quick(site_at([(300, 0), (600, 0)], data_mb=30, height_m=[0, 20]), zones=[yard], effort=0)


def flying(plan, *waypoints):
    items = plan.sorties[0].items
    return [*items[:3], *waypoints, at(0, 0), items[-1]]


def test_the_same_items_give_the_same_sortie(plan):
    again = adopt(plan, 1, plan.sorties[0].items)
    assert again.sorties[0].track == plan.sorties[0].track
    assert (again.data, again.warnings) == (pytest.approx(plan.data), plan.warnings)


def test_a_shortened_mission_is_flown_as_it_is_and_promises_only_what_it_hears(plan, tmp_path):
    items = flying(plan, at(300, 0, hold_s=20))
    adopted = adopt(plan, 1, items)
    dronetank.export(adopted, tmp_path)
    audit(tmp_path)
    assert adopted.sorties[0].items == items
    assert [sensor.shortfall for sensor in adopted.sensors] == [None, "drone's time"]
    assert adopted.forecast.alone.emptied.mean < 1.2


@pytest.mark.parametrize(
    ("waypoint", "message"),
    [
        (at(150, 250), "no-fly zone yard"),
        (at(300, 0, alt_m=3), "of the ground"),
        (at(600, 0, alt_m=22), "antenna"),
        (at(300, 0, hold_s=900), "more than the battery"),
        (at(-100, 0), "no sensor"),
        (dataclasses.replace(at(300, 0), command=Command(17)), "cannot be predicted"),
    ],
)
def test_an_unsafe_or_useless_edit_is_refused(plan, waypoint, message):
    with pytest.raises(DroneTankError, match=message):
        adopt(plan, 1, flying(plan, waypoint))
