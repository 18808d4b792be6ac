"""What is said of a pack before arming."""

import pytest

from dronetank.mission.checks.checklist import check_plan
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.flight import Battery
from dronetank.mission.guard.briefing import basis, shortfall
from dronetank.mission.guard.pack import Pack, PackMemory
from dronetank.mission.settings import Drone
from support.following import small_plan


def pack(volts, percent=100, **keys):
    return Pack(Drone(**keys), PackMemory(Battery(0, volts, remaining_percent=percent)))


@pytest.mark.parametrize(
    ("held", "words"),
    [
        (pack(16.8, 35), "at most 35 %"),  # the second flight on one pack
        (pack(15.2, chemistry="lipo"), "at most 40 %"),  # its gauge says 100
        (pack(25.2, chemistry="lipo"), "7S lipo pack; set `cells` under"),
        (pack(16.8), "lihv pack; set `chemistry` under"),
    ],
)
def test_a_pack_that_may_not_fly_the_mission_is_named(held, words):
    assert words in shortfall(held, Drone(), 66).text


@pytest.mark.parametrize("held", [pack(25.1, cells=6, chemistry="lipo"), pack(None, None)])
def test_a_charged_pack_draws_no_warning_under_a_plan_that_uses_all_of_it(held):
    assert shortfall(held, Drone(), 75) is None


@pytest.mark.parametrize(("held", "words"), [(pack(None), "no battery voltage"), (pack(25.2, cells=4), "do not fit")])
def test_it_says_when_it_has_no_evidence(held, words):
    assert words in basis(held)
    assert "only by the seconds that others have saved" in basis(held)


@pytest.mark.slow
@pytest.mark.parametrize(("volts", "percent", "warns"), [(12.6, 100, False), (12.6, 20, True), (10.3, 100, True)])
def test_the_checks_of_an_upload_warn_of_it(volts, percent, warns):
    vehicle = VehicleState(None, {"MOT_BAT_VOLT_MAX": 12.6}, volts, battery_percent=percent)
    found = [each for each in check_plan(small_plan(), vehicle) if each.level == "warning"]
    assert any("The pack" in each.text for each in found) == warns
