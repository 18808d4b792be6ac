"""Several batteries and launch points."""

import numpy as np
import pytest

from dronetank.mission.site import Home, Zone
from support.planning import FRAME, HOME, line, quick, site_at, tidy

from sites import towers

pytestmark = pytest.mark.slow

SMALL = {"battery_wh": 45}


def test_more_batteries_collect_more_and_nothing_twice(tmp_path):
    site = line(10, data_mb=140, energy_j=90)
    one, two, all_ = (quick(site, tmp_path, sorties=count, **tidy(drone=SMALL)) for count in (1, 2, "auto"))
    assert 1.6 * one.data < two.data < all_.data
    assert all_.data == pytest.approx(all_.waiting)
    assert len(all_.sorties) <= 4
    assert all_.hints == []


def test_spare_batteries_stay_on_the_ground():
    plan = quick(line(data_mb=2), sorties=5)
    assert (len(plan.sorties), plan.hints) == (1, ["The plan uses 1 of the 5 batteries: everything is fetched."])


def test_an_unused_battery_gets_its_true_reason():
    site = site_at([(300, 0), (400, 0), (9000, 0)], energy_j=[100, 3, 100])
    assert quick(site, sorties=3).hints[0].endswith("out of reach or on sensors with no energy left to send it.")


@pytest.mark.parametrize("seed", range(3))
def test_more_launch_points_never_add_a_sortie(seed):
    site, homes = towers(seed)
    plans = [quick(site, homes=homes[:count], sorties="auto", effort=0) for count in (2, 4, len(homes))]
    assert len(plans[0].sorties) >= len(plans[1].sorties) >= len(plans[2].sorties)
    assert all(plan.data == pytest.approx(plan.waiting) for plan in plans)


def test_sorties_that_are_to_fetch_everything_leave_room_for_poor_links(tmp_path):
    site = line(10, 400, data_mb=45.0)
    plan = quick(site, tmp_path, sorties="auto", forecast=True, drone={"battery_wh": 35})
    assert plan.data == pytest.approx(450e6)
    assert plan.forecast.steered.emptied.mean > 8.5
    assert quick(site, sorties=len(plan.sorties), drone={"battery_wh": 35}).sorties == plan.sorties


def test_a_launch_point_in_a_zone_is_passed_over_and_none_is_suggested_in_one():
    def square(x, half_m):
        corners = FRAME.to_degrees([(x + a * half_m, b * half_m) for a, b in [(-1, -1), (1, -1), (1, 1), (-1, 1)]])
        return Zone("works", tuple(zip(*(axis.tolist() for axis in corners), strict=True)))

    inside = Home(*map(float, FRAME.to_degrees([1200, 0])))
    plan = quick(site_at([(200, 0), (1200, 50)]), homes=[inside, HOME], zones=[square(1200, 500)])
    assert any("passed over" in text and "inside the no-fly zone works" in text for text in plan.warnings)
    assert plan.hints[-1].endswith("No launch point beside it would help: a no-fly zone closes the air there.")


def test_an_early_sortie_does_not_drain_a_sensor_from_afar(tmp_path):
    """Each has just the energy to send everything from nearly overhead."""
    site = site_at([(300, 0), (300, 110), (600, 0), (600, -110)], data_mb=200, energy_j=66)
    plan = quick(site, tmp_path, sorties="auto", **tidy(drone=SMALL))
    assert plan.data == pytest.approx(plan.waiting)


def test_each_sortie_starts_from_the_launch_point_that_suits_it(tmp_path):
    far = Home(*map(float, FRAME.to_degrees([9000, 0])), name="far")
    site = site_at([(100, 0), (9100, 0), (9300, 0), (4500, 0)], data_mb=20)
    assert [sortie.home.name for sortie in quick(site, homes=[HOME, far]).sorties] == ["far"]
    plan = quick(site, tmp_path, homes=[HOME, far], sorties="auto")
    assert {sortie.home.name for sortie in plan.sorties} == {"home", "far"}
    assert [sensor.shortfall for sensor in plan.sensors] == [None, None, None, "out of reach"]


@pytest.mark.parametrize("method", ["joint", "hover", "overfly", "uav-fp"])
def test_missions_fit_the_item_limit(method, tmp_path):
    plan = quick(line(20, data_mb=30), tmp_path, method=method, flight={"max_items": 9})
    assert 5 < len(plan.sorties[0].items) <= 9


def test_auto_needs_no_battery_for_what_the_others_can_share():
    """Six sensors on a ring: two batteries take three each, about evenly."""
    angles = np.radians(np.arange(0, 360, 60))
    site = site_at(500 * np.column_stack([np.cos(angles), np.sin(angles)]), data_mb=40, energy_j=100)
    plan = quick(site, sorties="auto", effort=0.5, **tidy(drone=SMALL))
    first, second = (sortie.energy for sortie in plan.sorties)
    assert plan.data == pytest.approx(plan.waiting)
    assert abs(first - second) < 0.15 * 0.75 * 45


def test_no_sortie_is_promised_for_what_is_out_of_reach():
    plan = quick(site_at([(500, 0), (9000, 0), (10_000, 0)]))
    assert [sensor.shortfall for sensor in plan.sensors] == [None, "out of reach", "out of reach"]
    assert not any("more sortie" in hint for hint in plan.hints)
