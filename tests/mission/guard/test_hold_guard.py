"""The guard against a toy drone whose pack it knows only by its readings, and a sensor that never ends."""

import copy
import math
import random
from dataclasses import dataclass

import numpy as np
import pytest

from dronetank.mission.contact.path import Path
from dronetank.mission.flight import Attitude, Battery, Fix
from dronetank.mission.guard.hold_guard import HoldGuard, Memory
from dronetank.mission.guard.wind import FeltWind
from dronetank.mission.settings import Drone

WATTS, BATTERY_WH, RESERVE, STEP_S = 360.0, 60.0, 0.25, 0.5  # the pack lasts 600 s
HOLDS = {3: (40, 20.0), 4: (70, 30.0), 5: (100, 20.0)}  # by item: the seconds of flight before it, and its own
FLIGHT_S, STORED_S = 150, 220
# Not the guard's curves: by charge, a LiPo's plateau and a Li-ion's slope, each as a formula.
CELL_V = {
    "lipo": lambda c: 3.69 + 0.23 * c + 0.28 * c**3 - 0.4 * math.exp(-30 * c),
    "li-ion": lambda c: 3.27 + 1.08 * c - 0.15 * c * c - 0.4 * math.exp(-12 * c),
}


def toy_path():
    """Out to the east at 5 m/s, and back."""
    flown_s = np.arange(FLIGHT_S + 1.0)
    stored_s = np.zeros(FLIGHT_S + 1)
    for row, seconds in HOLDS.values():
        stored_s[row] = seconds
    xyz = np.column_stack([np.interp(flown_s, [0, 100, 150], [0, 450, 0]), 0 * flown_s, 0 * flown_s + 10])
    return Path(xyz, flown_s, flown_s * WATTS / 3600, stored_s, {n: row for n, (row, _) in HOLDS.items()}, WATTS)


@dataclass
class Toy:
    charge: float = 1.0
    monitor: str = "current"  # or "voltage", or "none"
    chemistry: str = "li-ion"
    told: str | None = None
    worn: float = 1.0  # its true capacity
    power: float = 1.0  # times the model's
    down: tuple[float, float] = (math.inf, math.inf)  # when the program is dead
    remembers: bool = True
    wanted: tuple[int, ...] = (3, 4, 5)
    creep_v: float = 0.0  # for each cell: sag that builds up over the first minutes
    roll_deg: float = 0.0
    alarm_s: float = math.inf

    def reading(self, t_s, flying):
        used = t_s * self.power * WATTS / 3600 / BATTERY_WH
        resting_v = 4 * CELL_V[self.chemistry](max(0.0, self.charge - used / self.worn))
        volts = resting_v - flying * 0.02 * WATTS / resting_v  # ohms
        volts -= 4 * self.creep_v * (1 - math.exp(-t_s / 90))
        if self.monitor == "current":
            return Battery(t_s, volts, flying * WATTS / volts, max(0, math.floor(100 - 100 * used)), used * BATTERY_WH)
        return Battery(t_s, volts if self.monitor == "voltage" else None)

    def guard(self, memory):
        drone = Drone(battery_wh=BATTERY_WH, hover_power_w=WATTS, chemistry=self.told)
        return HoldGuard(toy_path(), drone, FeltWind(drone, 0, 0), memory)

    def fly(self):
        """Gives the seconds in the air."""
        guard, saved = self.guard(Memory()), Memory()
        guard.pack.memory.full_v = 16.8
        guard.pack.rest(self.reading(0.0, False))
        t_s, flown_s, timer_s, holds, passed_s = 0.0, 0.0, None, sorted(HOLDS), 0.0
        self.held_s = dict.fromkeys(HOLDS, 0.0)
        while flown_s < FLIGHT_S:
            item = holds[0] if holds else 6
            if holds and timer_s is None and flown_s >= HOLDS[item][0]:
                timer_s = HOLDS[item][1]
            order = None
            if self.down[0] <= t_s < self.down[1]:
                guard = None
            else:
                guard = guard or self.guard(saved if self.remembers else Memory())
                fix = Fix(t_s, 47, 8, min(10, max(0, t_s - 3.4)), item, True, battery=self.reading(t_s, t_s > 3))
                guard.pack.alarm = t_s > self.alarm_s
                attitude = Attitude(t_s, math.radians(self.roll_deg), 0.0, 0.0)
                guard.update(fix, flown_s + passed_s, timer_s is not None, attitude)
                order = timer_s is not None and guard.order("well" if item in self.wanted else None)[0]
                saved = copy.deepcopy(guard.memory) if t_s % 5 == 0 else saved
            t_s += STEP_S
            if timer_s is None:
                flown_s += STEP_S
                continue
            self.held_s[item] += STEP_S
            timer_s = (HOLDS[item][1] if order == "renew" else timer_s) - STEP_S
            if order == "leave" or timer_s <= 0:
                timer_s, holds, passed_s = None, holds[1:], passed_s + HOLDS[item][1]
        return t_s

    def left(self, seconds):
        return self.charge - seconds * self.power * WATTS / 3600 / BATTERY_WH / self.worn


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_it_keeps_the_reserve_or_is_no_longer_than_the_stored_mission(seed):
    """Whatever the pack holds, whatever measures it, and whenever the program dies."""
    chance = random.Random(seed)
    died_s = chance.uniform(0, 400)
    toy = Toy(
        charge=chance.choice([1.0, chance.uniform(0.4, 1.0), chance.uniform(0.7, 1.0)]),
        monitor=chance.choice(["current", "current", "voltage", "none"]),
        chemistry=chance.choice(list(CELL_V)),
        worn=chance.choice([1.0, chance.uniform(0.6, 1.0)]),
        creep_v=chance.uniform(0, 0.04),
        down=(died_s, died_s + chance.choice([0, 5, 60, math.inf])),
        remembers=chance.random() < 0.7,
        wanted=tuple(item for item in HOLDS if chance.random() < 0.7),
    )
    toy.told = toy.chemistry if toy.worn < 1 else None
    seconds = toy.fly()
    assert toy.left(seconds) >= RESERVE or seconds <= STORED_S


@pytest.mark.parametrize("chemistry", CELL_V)
def test_a_full_monitored_pack_is_used_down_to_its_reserve_also_after_a_restart(chemistry):
    for toy in (Toy(chemistry=chemistry), Toy(chemistry=chemistry, down=(50, 80))):
        assert RESERVE <= toy.left(toy.fly()) < RESERVE + 0.07


@pytest.mark.parametrize(
    "toy",
    [
        Toy(power=1.25),
        Toy(worn=0.75),
        Toy(worn=0.7, chemistry="lipo", told="lipo"),
        Toy(power=1.25, monitor="voltage"),
    ],
    ids=["thirsty", "worn Li-ion", "worn LiPo", "thirsty, by its voltage"],
)
def test_a_pack_that_empties_faster_than_told_keeps_its_reserve(toy):
    assert toy.left(toy.fly()) >= RESERVE


@pytest.mark.parametrize("worn", [0.6, 0.7, 0.8, 0.9])
def test_a_worn_lipo_that_is_not_declared_does_not_pass_for_a_sound_li_ion(worn):
    toy = Toy(worn=worn, chemistry="lipo")
    assert toy.left(toy.fly()) >= RESERVE - 0.065


def test_without_a_monitor_a_hold_grows_by_what_others_saved_and_no_more():
    toy = Toy(monitor="none", wanted=(4, 5))
    assert STORED_S - 5 < toy.fly() <= STORED_S
    assert toy.held_s[3] <= 1
    assert toy.held_s[4] > 40


def test_after_a_restart_without_a_record_no_hold_grows():
    toy = Toy(down=(20, 30), remembers=False, wanted=(4, 5))
    toy.fly()
    assert [toy.held_s[4], toy.held_s[5]] == pytest.approx([30, 20], abs=STEP_S)


def test_a_doubt_about_the_pack_does_not_cut_the_stored_holds_but_a_flat_one_does():
    assert Toy(charge=0.66).fly() > STORED_S - 5  # as a LiPo it would be too weak
    assert Toy(charge=0.45).fly() < FLIGHT_S + 5


def test_a_pack_that_just_lasts_for_the_stored_mission_gets_all_of_its_holds():
    toy = Toy(monitor="none")
    drone = Drone(battery_wh=(STORED_S + 1) * WATTS / 3600 / 0.75 / 0.99, hover_power_w=WATTS)
    toy.guard = lambda memory: HoldGuard(toy_path(), drone, FeltWind(drone, 0, 0), memory)
    assert toy.fly() == pytest.approx(STORED_S, abs=STEP_S)


def test_the_vehicles_own_alarm_ends_all_waiting():
    assert Toy(alarm_s=45).fly() < FLIGHT_S + 10


def test_a_lean_that_shows_a_headwind_on_the_way_home_shortens_the_wait():
    # Facing north, a roll to the left leans into a west wind, here of about 6 m/s.
    calm_s, west_s = (Toy(roll_deg=roll, told="li-ion", wanted=(5,)).fly() for roll in (0, -16))
    assert 35 < calm_s - west_s < 70  # 450 m home at 4.6 m/s instead of 9
