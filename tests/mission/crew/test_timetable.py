"""The day's clock, on sorties of round lengths that can be added up by hand."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from dronetank.mission.crew.timetable import Clock, Pad
from dronetank.mission.settings import Crew


def timetable(pads, drones=1, along_km=(0,), minutes=None, clashes=(), **crew):
    """Unless told, a sortie takes 10 min. It takes half a pack. A kilometre is driven in a minute."""
    minutes = minutes or [10] * sum(len(sorties) for _, sorties in pads)
    sorties = [SimpleNamespace(duration_s=60 * each, energy=50) for each in minutes]
    metres = 1000 * abs(np.subtract.outer(along_km, along_km))
    clock = Clock(sorties, metres, lambda *pair: set(pair) not in clashes, Crew(drive_km_h=60, **crew), 100)
    return clock.timetable([Pad(*pad) for pad in pads], drones)


def lines(table):
    return [(step.kind, round(step.end_s / 60)) for step in table.steps]


def test_one_drone_sets_up_flies_changes_and_drives():
    table = timetable([(0, (0, 1)), (1, (2,))], along_km=(0, 4))
    assert lines(table) == [
        ("set up", 5),
        ("fly", 15),
        ("change pack", 17),
        ("fly", 27),
        ("drive", 31),
        ("set up", 36),
        ("fly", 46),
    ]


def test_with_two_packs_the_third_flight_waits_for_the_charger_and_the_fourth_queues():
    table = timetable([(0, (0, 1, 2, 3))], packs=2)
    assert [slot.start_s / 60 for slot in table.slots] == [5, 17, 45, 75]
    assert ("charge", 45) in lines(table)


def test_a_day_ends_in_time_and_the_next_sets_up_again():
    table = timetable([(0, (0, 1, 2))], day_hours=0.5)
    assert [(slot.day, slot.start_s / 60) for slot in table.slots] == [(1, 5), (1, 17), (2, 5)]
    assert timetable([(0, (0,))], day_hours=0.2) is None


def test_sorties_that_clash_take_turns_while_another_goes_first():
    table = timetable([(0, (0,)), (0, (1, 2))], drones=2, clashes=[{0, 1}])
    assert [(s.sortie, s.start_s / 60, s.waits_for) for s in table.slots] == [(0, 5, ()), (2, 5, ()), (1, 17, (0,))]


def test_the_vehicle_sets_down_and_collects_unless_the_crew_stays_together():
    pads = [(0, (0,)), (1, (1,))]
    table = timetable(pads, drones=2, along_km=(0, 3))
    assert [(step.stop, step.end_s / 60) for step in table.steps if step.kind == "drive"] == [(2, 3), (1, 6), (2, 18)]
    assert timetable(pads, drones=2, along_km=(0, 3), stay_together=True).days_s() == [60 * 33]


@pytest.mark.parametrize("seed", range(40))
def test_any_timetable_can_be_kept(seed):
    rng = np.random.default_rng(seed)
    numbers = itertools.count()
    stops = np.sort(rng.integers(0, 4, 7))
    pads = [(int(stop), tuple(next(numbers) for _ in range(rng.integers(1, 4)))) for stop in stops]
    count = next(numbers)
    clashes = [set(rng.choice(count, 2).tolist()) for _ in range(10)]
    minutes = rng.uniform(3, 15, count).tolist()
    hours = rng.uniform(0.4, 2)
    drones = int(rng.integers(1, 5))
    table = timetable(pads, drones, np.cumsum(rng.uniform(0, 9, 4)), minutes, clashes, day_hours=hours, packs=2)

    assert sorted(slot.sortie for slot in table.slots) == list(range(count))
    assert max(table.days_s()) <= 3600 * hours + 1e-6
    for a, b in itertools.combinations(table.steps, 2):
        if a.day == b.day and (a.drone == b.drone or (a.kind == b.kind == "fly" and {a.sortie, b.sortie} in clashes)):
            assert a.end_s <= b.start_s + 1e-6
    for step in table.steps:  # a drone is set up only where the vehicle has just been
        drives = [d for d in table.steps if d.kind == "drive" and d.day == step.day and d.end_s <= step.start_s]
        if step.kind == "set up" and drives:
            assert drives[-1].stop == step.stop
