"""Replay and the follower, on flights made by bending a plan's own prediction, and on ArduCopter."""

import dataclasses
import re
from pathlib import Path

import numpy as np
import pytest

import dronetank
from dronetank import InputError
from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.flight import Battery, Fix, Flight
from dronetank.mission.flying.follower import Follower
from dronetank.mission.flying.matching import match_flights
from dronetank.mission.flying.replay import events, replay_flights, what_is_left
from dronetank.mission.flying.replay_notes import of_best
from dronetank.mission.physics.predict import predict
from dronetank.sitl.flying import fly_plan
from support.planning import line, quick
from support.vehicles import arducopter_path

pytestmark = pytest.mark.slow

SITE = line(8, 900, data_mb=[60, 20, 5, 90, 40, 10, 70, 30], energy_j=[30, 3, 9, 40, 30, 9, 12, 30])
BOOT_S = 50.0


@pytest.fixture(scope="module")
def plan():
    return quick(SITE, drone={"battery_wh": 50}, effort=0.5)


def flown(plan, sortie=1, warp=lambda t_s: t_s, step_s=0.1, until_s=2000):
    """`warp` gives the planned time at which the drone is, for each real time."""
    items = plan.sorties[sortie - 1].items
    model = predict(items, plan.settings.navigation, plan.settings.drone)
    fixes, starts_s = [], {}
    for t_s in np.arange(0, until_s, step_s):
        if (at_s := warp(t_s)) > model.duration_s:
            return Flight(tuple(fixes), starts_s, BOOT_S + t_s, tuple(items))
        item = max(number for number, start_s in model.item_starts_s.items() if start_s <= at_s)
        starts_s.setdefault(item, BOOT_S + t_s)
        place = (float(np.interp(at_s, model.t_s, part)) for part in (model.lat, model.lon, model.alt_m))
        fixes.append(Fix(BOOT_S + t_s, *place, item, True))
    return Flight(tuple(fixes), starts_s, None, tuple(items))


def score(plan, *flights, records=()):
    return replay_flights(plan, match_flights(plan, {"log": flights}, range(1, len(plan.sorties) + 1)), records)


@pytest.mark.parametrize("step_s", [0.1, 0.25, 1.0])
def test_the_planned_flight_delivers_the_plan(plan, step_s):
    replay = score(plan, flown(plan, step_s=step_s))
    assert replay.planned == pytest.approx(plan.data)
    assert replay.by_clock == pytest.approx(plan.data, rel=0.002)
    assert replay.by_progress == pytest.approx(plan.data, rel=0.01)
    assert replay.best_possible >= max(replay.by_clock, replay.by_progress)
    assert replay.position_rms_m < 0.3
    assert sum(sensor.by_progress for sensor in replay.sensors) == pytest.approx(replay.by_progress)


def test_a_slow_flight_ruins_the_timetable_but_not_the_calls(plan):
    replay = score(plan, flown(plan, warp=lambda t_s: 0.75 * t_s))
    assert replay.by_clock < 0.7 * plan.data
    assert replay.by_progress > 0.97 * plan.data
    assert replay.time_rms_s > 30
    assert re.search("3[23] % longer than planned", replay.notes[0])
    for planned, scored in zip(plan.sensors, replay.sensors, strict=True):
        assert scored.by_progress <= planned.waiting * (1 + 1e-9)
        assert scored.spent_j <= planned.energy_j * (1 + 1e-9)


def test_nobody_is_called_during_a_pause_or_a_takeover(plan):
    track, slots = plan.sorties[0].track, plan.sorties[0].schedule.slot
    at_s = next(j - 0.5 for j in slots if j > 40 and abs(track.lon[j] - track.lon[j - 1]) > 5e-5)
    paused = flown(plan, warp=lambda t_s: min(t_s, max(at_s, t_s - 60)))
    taken = tuple(dataclasses.replace(f, on_mission=not 0 < f.t_s - BOOT_S - at_s < 60) for f in paused.fixes)
    for flight in (paused, dataclasses.replace(paused, fixes=taken)):
        said = events(plan, 1, flight)
        before = [event for event in said if event.t_s < BOOT_S + at_s + 59]
        assert before[-1].kind == "stop"
        assert before[-1].t_s < BOOT_S + at_s + 8
        assert score(plan, flight).by_progress > 0.98 * plan.data


def test_the_follower_joins_late_and_picks_up_after_a_silence(plan):
    fixes = [fix for fix in flown(plan).fixes if 100 < fix.t_s < 150 or fix.t_s > 200]
    follower, sending = Follower(plan), False
    for fix in fixes:
        for event in follower.update(fix):
            assert (event.kind == "start") != sending
            sending = event.kind != "stop"
    assert follower.progress_s == pytest.approx(plan.sorties[0].duration_s, abs=1)


def test_a_log_cut_short_leaves_the_rest_for_the_next_plan(plan):
    replay = score(plan, flown(plan, until_s=120))
    rows = plan.sorties[0].schedule
    assert replay.by_clock == pytest.approx(sum(np.compress(np.array(rows.slot) <= 120, rows.data)), rel=0.002)
    assert any("cut short" in note for note in replay.notes)
    left_mb = sum(sensor.data_mb for sensor in what_is_left(SITE, plan, replay, []).sensors)
    assert 1e6 * left_mb == pytest.approx(plan.waiting - replay.by_progress)


def test_each_contact_pays_its_connection_time(plan):
    """Told afterwards that connecting takes 4 s longer, each contact loses its first 4 s of data."""
    radio = plan.settings.radio.model_copy(update={"connect_s": plan.settings.radio.connect_s + 4})
    slower = plan.model_copy(update={"settings": plan.settings.model_copy(update={"radio": radio})})
    rows = plan.sorties[0].schedule
    sender = dict(zip(rows.slot, rows.sensor, strict=True))
    kept = [all(sender.get(j - back) == sender[j] for back in range(1, int(radio.connect_s) + 1)) for j in rows.slot]
    replay = score(slower, flown(plan))
    assert replay.by_clock == pytest.approx(sum(np.compress(kept, rows.data)), rel=0.003)
    assert replay.by_progress == pytest.approx(replay.by_clock, rel=0.02)
    assert replay.by_clock < 0.95 * plan.data


def test_a_sensor_behind_a_hill_or_with_a_dead_link_delivers_nothing(plan):
    walled, weak, *others = plan.sensors
    walled = walled.model_copy(update={"skyline": [50.0] * 48, "lat": walled.lat + 6e-4})  # never right below
    far = plan.model_copy(update={"sensors": [walled, weak.model_copy(update={"link_gain_db": -60}), *others]})
    first, second, third = score(far, flown(plan, step_s=1)).sensors[:3]
    assert min(first.planned, second.planned, third.by_progress) > 0
    assert first.by_clock == first.best_possible == second.by_progress == second.best_possible == 0


@pytest.mark.parametrize("wait_s", [2, 45])
def test_the_timetable_starts_at_lift_off_and_not_when_auto_waits_for_the_throttle(plan, wait_s):
    replay = score(plan, flown(plan, warp=lambda t_s: max(0, t_s - wait_s), step_s=0.25))
    assert replay.by_clock == pytest.approx(plan.data, rel=0.003)
    assert replay.position_rms_m < 1
    assert replay.time_rms_s < 1
    assert replay.flights[0].flown_s == pytest.approx(plan.sorties[0].duration_s, abs=0.5)
    assert [f"lifted off {wait_s} s later" in note for note in replay.notes] == [True]


def with_battery(plan, flight, share):
    """Drawing this share of the planned power, at 20 V."""
    track = plan.sorties[0].track
    amps = share * 3600 * np.diff(track.energy) / np.diff(track.t_s) / 20
    readings = [Battery(f.t_s, 20, np.interp(f.t_s - BOOT_S - 0.5, track.t_s[:-1], amps)) for f in flight.fixes]
    return dataclasses.replace(flight, batteries=tuple(readings))


@pytest.mark.parametrize("until_s", [2000, 120])
@pytest.mark.parametrize(("share", "said"), [(1, None), (1.2, "20 % more"), (0.7, "30 % less")])
def test_the_battery_is_compared_with_as_much_of_the_plan_as_was_flown(plan, share, said, until_s):
    replay = score(plan, with_battery(plan, flown(plan, step_s=0.5, until_s=until_s), share))
    assert replay.flights[0].used_wh == pytest.approx(share * replay.flights[0].planned_wh, rel=0.005)
    assert [said in note for note in replay.notes if "dronetank calibrate" in note] == ([True] if said else [])


def test_nobody_is_told_to_calibrate_on_the_simulator(plan):
    flight = dataclasses.replace(with_battery(plan, flown(plan, step_s=1), 0.7), parameters={"SIM_SPEEDUP": 20})
    replay = score(plan, flight)
    assert ["30 % less. That is the simulator's drone" in note for note in replay.notes] == [True]
    assert repr(replay).startswith("Replay of 1 simulated flight")
    assert len(str(replay)) < 300


def test_a_current_that_cannot_be_true_is_named_and_not_compared(plan):
    replay = score(plan, with_battery(plan, flown(plan, step_s=1), 0.01))
    assert replay.flights[0].used_wh is None
    assert "implausible battery current" in replay.notes[0]


def test_measured_bytes_and_links_decide_what_is_left(plan):
    a, b, c, unheard = (sensor.id for sensor in SITE.sensors[:4])  # said to hold 60, 20, 5 and 90 MB

    def contact(sensor, megabytes, done=False, gain_db=None):
        return Contact(sensor=sensor, start_s=60, end_s=70, bytes=megabytes * 10**6, done=done, link_gain_db=gain_db)

    first = Harvested(1, (contact(a, 10, gain_db=-3), contact(b, 17, done=True), contact(c, 6), contact("x", 1)))
    again = Harvested(1, (contact(a, 15, gain_db=-7),))
    replay = score(plan, flown(plan, step_s=1), records=[first, again, first])
    assert replay.measured == replay.arrived == replay.flights[0].measured == 48e6
    assert replay.by_progress == pytest.approx(plan.data, rel=0.01)
    assert "1 sensor that this plan does not have" in replay.notes[-1]
    left = {sensor.id: sensor for sensor in what_is_left(SITE, plan, replay, [first, again]).sensors}
    assert [left[name].data_mb for name in (a, b, c, unheard)] == [35, 0, 0.6, 90]
    assert (left[a].link_gain_db, left[b].link_gain_db, left[unheard].energy_j) == (-5, None, 40)


def test_a_best_schedule_with_less_data_says_why():
    best, by_progress = np.array([10.0, 30.0]), np.array([50.0, 10.0])
    assert "worth 106.7 % more" in of_best(best, by_progress, np.array([1.0, 10.0]))[0]
    assert "each sortie" in of_best(best, by_progress, np.ones(2))[0]
    assert of_best(by_progress, best, np.ones(2)) == []


@pytest.mark.parametrize("holds_mission", [True, False])
def test_flights_find_their_sorties_and_strangers_are_named(holds_mission):
    def log_of(plan, sortie=1):
        flight = flown(plan, sortie, step_s=0.5)
        return flight if holds_mission else dataclasses.replace(flight, mission=None)

    two = quick(SITE, drone={"battery_wh": 40}, sorties=2)
    stranger = log_of(quick(line(3, 500), method="hover"))
    replay = score(two, log_of(two, 2), stranger, log_of(two, 1))
    assert [flight.sortie for flight in replay.flights] == [1, 2]
    assert replay.by_clock == pytest.approx(two.data, rel=0.005)
    assert replay.best_possible >= replay.by_clock
    assert "left out 1 flight" in replay.notes[0]
    with pytest.raises(InputError, match="log: it records another mission"):
        score(two, stranger)


def test_a_real_log_of_another_mission_is_named(plan):
    with pytest.raises(InputError, match=r"stops\.tlog: it records another mission"):
        dronetank.replay(plan, Path(__file__).parents[2] / "data/flights/stops.tlog")


@pytest.mark.parametrize(("wind", "by_clock", "by_progress"), [((0, 0), 0.95, 0.98), ((5, 90), 0, 0.9)])
def test_arducopter_delivers(plan, wind, by_clock, by_progress, tmp_path):
    (record,) = fly_plan(plan, tmp_path, simulator=arducopter_path(), wind=wind)
    replay = dronetank.replay(plan, record.log)
    assert not replay.rehearsal
    assert replay.by_clock >= by_clock * replay.planned
    assert replay.by_progress >= by_progress * replay.planned
