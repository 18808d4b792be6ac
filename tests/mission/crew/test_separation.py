"""Footprints, the check of a vehicle's role, and the flown approach, on sorties drawn by hand."""

import numpy as np
import pytest

from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.crew.roles import role_findings
from dronetank.mission.crew.separation import Separation
from dronetank.mission.flight import Fix, Flight
from dronetank.mission.items import home_item, land_item, takeoff_item, waypoint_item
from dronetank.mission.plan import Track
from dronetank.mission.settings import Settings
from dronetank.mission.together import channel_share, closest_approach
from support.sample_plan import sample_plan

from crew_sites import FRAME, home
from fleet_geometry import breaches


def sortie(*corners, speed_m_s=2.0, sensor=0, **changes):
    """From the first corner, through the others, and back the same way."""
    way = np.array([*corners, *corners[-2::-1]], float)
    at_s = np.append(0, np.cumsum(np.hypot(*np.diff(way, axis=0).T))) / speed_m_s
    t_s = np.arange(0, at_s[-1] + 1)
    lat, lon = FRAME.to_degrees(np.column_stack([np.interp(t_s, at_s, axis) for axis in way.T]))
    track = Track(t_s=t_s, lat=lat, lon=lon, alt_m=0 * t_s + 30, ground_m=0 * t_s, energy=0 * t_s)
    pad = home(*corners[0])
    first = home_item(pad.lat, pad.lon, 0)
    waypoints = [waypoint_item(*map(float, FRAME.to_degrees(corner)), 30) for corner in way[1:-1]]
    sample = sample_plan().sorties[0]
    drawn = {
        "home": pad,
        "track": track,
        "duration_s": t_s[-1],
        "items": [first, takeoff_item(first, 30), *waypoints, land_item(first)],
        "schedule": sample.schedule.model_copy(update={"sensor": [sensor] * 2}),
    }
    return sample.model_copy(update=drawn | changes)


def pair(one, other, **crew):
    sorties = [
        one.model_copy(update={"together_with": [2]}),
        other.model_copy(update={"drone": 2, "together_with": [1]}),
    ]
    return sample_plan().model_copy(update={"sorties": sorties, "settings": Settings(crew={"drones": 2} | crew)})


def separation(*sorties):
    return Separation(sorties, FRAME, 2.5)


LANES = pair(sortie((0, 0), (300, 0)), sortie((0, 60), (300, 60), sensor=1))


def test_a_straight_return_counts_though_the_routes_keep_apart():
    """The first drone flies round the second, and would cut straight across it. The audit sees that too."""
    round_about = sortie((0, 0), (400, 0), (400, 400))
    inside = sortie((100, 300), (200, 200), sensor=1)
    assert separation(round_about, inside).apart_m(0, 1) == 0
    assert separation(*LANES.sorties).apart_m(0, 1) == pytest.approx(60, abs=1.5)

    def audit(plan, rtl_alt_m):
        stored = plan.model_dump()
        stored["timetable"] = [{"day": 1, "drone": n, "stop": 1, "start_s": 0, "end_s": 1} for n in (1, 2)]
        return breaches(stored, rtl_alt_m)

    assert audit(pair(round_about, inside), {1: 15, 2: 15}) == [(1, 2)]
    assert audit(LANES, {1: 15, 2: 15}) == []


def test_a_failsafe_that_brakes_past_a_corner_counts():
    beyond = sortie((335, 0), (500, 0), sensor=1)
    assert separation(sortie((0, 0), (300, 0), (300, 200)), beyond).may_fly_together(0, 1)
    assert not separation(sortie((0, 0), (300, 0), (300, 200), speed_m_s=10), beyond).may_fly_together(0, 1)


def test_two_drones_never_call_one_sensor_at_once():
    assert not separation(sortie((0, 0), (300, 0)), sortie((0, 60), (300, 60))).may_fly_together(0, 1)


def test_drones_share_the_channel_only_while_both_are_up_and_in_range():
    plan = pair(sortie((0, 0), (-300, 0)), sortie((50, 0), (150, 0)))
    share = channel_share(plan, 1, 150)
    assert share[[0, 20, 30, 299]].tolist() == [0.5, 0.5, 1, 1]
    assert channel_share(pair(*plan.sorties, shared_channel=False), 1, 150).min() == 1


def test_the_flown_approach_needs_no_common_clock():
    def flown(start_s, *corners):
        fixes = (Fix(start_s + n, *map(float, FRAME.to_degrees(xy)), 30, 2, True) for n, xy in enumerate(corners))
        return Flight(tuple(fixes), {}, None)

    flights = {1: flown(0, (0, 0), (300, 0)), 2: flown(9000, (0, 60), (150, 12), (300, 60))}
    closest = closest_approach(LANES, flights)
    assert (closest.sorties, closest.apart_m, closest.kept) == ((1, 2), 12, False)
    assert closest_approach(LANES, {1: flights[1]}) is None


@pytest.mark.parametrize(
    ("system_id", "stands", "parameters", "level", "words"),
    [
        (1, (0, 60), {}, "refusal", "Sortie 2 is for drone 2, with system id 2. This vehicle is system 1, which flies"),
        (2, (0, 3), {}, "refusal", "stands on the pad of drone 1"),
        (2, (0, 90), {}, "warning", "only if each is armed on its pad"),
        (2, (0, 60), {"RALLY_TOTAL": 1}, "refusal", "Clear the rally points"),
        (2, (0, 60), {"OA_TYPE": 2}, "refusal", "OA_TYPE is 2"),
    ],
)
def test_a_vehicle_is_checked_against_its_role(system_id, stands, parameters, level, words):
    (finding,) = role_findings(LANES, 2, system_id, VehicleState(home(*stands), parameters))
    assert finding.level == level
    assert words in finding.text


def test_the_right_vehicle_passes_at_any_rtl_height_and_a_lone_drone_has_no_role():
    vehicle = VehicleState(home(0, 61), {"RTL_ALT": 9000, "RTL_CLIMB_MIN": 1000})
    assert role_findings(pair(*LANES.sorties, system_ids=[7, 9]), 2, 9, vehicle) == []
    assert role_findings(sample_plan(), 1, 42, vehicle) == []
