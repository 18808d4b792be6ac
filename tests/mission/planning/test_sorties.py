"""Several batteries and launch points."""

import numpy as np
import pytest

from dronetank.mission.site import Home
from support.planning import FRAME, HOME, line, quick, site_at, tidy

SMALL = {"battery_wh": 45}


def test_more_batteries_collect_more_and_nothing_twice(tmp_path):
    site = line(10, data_mb=140, energy_j=90)
    one, two, all_ = (quick(site, tmp_path, sorties=count, **tidy(drone=SMALL)) for count in (1, 2, "auto"))
    assert 1.6 * one.data < two.data < all_.data
    assert all_.data == pytest.approx(all_.waiting)
    assert len(all_.sorties) <= 4
    assert all_.hints == []


def test_spare_batteries_stay_on_the_ground():
    assert len(quick(line(data_mb=2), sorties=5).sorties) == 1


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
