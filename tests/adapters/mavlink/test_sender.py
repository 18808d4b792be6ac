"""The sender against a toy autopilot that obeys any jump, as ArduCopter does, over links of every quality."""

import heapq
import random
from itertools import accumulate, count

import pytest

from dronetank.adapters.mavlink.links.wire import Codec, mavlink
from dronetank.adapters.mavlink.protocol import Store, item_message
from dronetank.adapters.mavlink.steering.sender import OrderSender
from dronetank.adapters.mavlink.steering.watch import Watch
from dronetank.mission.items import return_item, takeoff_item, waypoint_item
from support.vehicles import HOME, place

AUTO, LOITER = 3, 5
HOLD_S, TICK_S, STEP_M = 4, 0.2, 1.0
NORTH_M = {1: 0, 2: 20, 3: 25, 4: 45, 5: 65, 6: 0}  # by item; 3 has no hold
MISSION = [
    HOME,
    takeoff_item(HOME, 10),
    *(waypoint_item(*place(0, NORTH_M[item]), 10, HOLD_S * (item != 3)) for item in (2, 3, 4, 5)),
    return_item(),
]
LAT_E7 = [round(place(0, north_m)[0] * 1e7) for north_m in range(66)]


class Toy:
    """Flies along a line. It is also the sender's channel, and the radio between them."""

    source, target = (255, 25), (1, 1)

    def __init__(self, seed=0, drop=0.0, repeat=0.0, late=0.0, late_s=0.0, lag_s=0.0):
        self.items, self.mode, self.item, self.north_m = list(MISSION), AUTO, 1, 0
        self.now_s, self.timer_s = 100.0, 0.0
        self.reached, self.stood_s, self.commands, self.notes = [], dict.fromkeys(NORTH_M, 0.0), [], []
        self._random, self._faults = random.Random(seed), (drop, repeat, late, late_s, lag_s)
        self.both_ways = False
        self.stalled_until_s, self.on_command, self.track_m = 0.0, lambda: None, []
        self._air, self._order, self._codec = [], count(), Codec(self.target)

    def fly(self, decide, meddle=lambda _: None):
        """`decide` gets the item and the seconds that the sender has stood there, and gives the order."""
        watch, since_s = Watch(self, may_ask=False, may_read=True), {}
        sender = OrderSender(self, MISSION, watch.mission, self.notes.append)
        for tick in range(1000):
            meddle(self)
            self._tick(tick)
            while self._air and self._air[0][0] <= self.now_s:
                *_, to_vehicle, message = heapq.heappop(self._air)
                if to_vehicle:
                    self._obey(message)
                    continue
                fix = watch.telemetry.feed(message)
                watch.hear(message)
                sender.hear(message, fix)
                if fix and sender.standing:
                    sender.order(decide(fix.item, fix.t_s - since_s.setdefault(fix.item, fix.t_s)))
            sender.act()
            if self.item == len(MISSION):
                return self
        raise AssertionError("the mission never ended")

    def send(self, message, to_vehicle=True):
        drop, repeat, late, late_s, lag_s = self._faults
        chance = self._random.random
        if to_vehicle and getattr(message, "command", 0) == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
            self.on_command()
        for _ in range(0 if chance() < drop else 1 + (chance() < repeat)):
            due_s = self.now_s + lag_s + (chance() < late) * chance() * late_s
            heapq.heappush(
                self._air,
                (
                    max(due_s, (to_vehicle or self.both_ways) * self.stalled_until_s),
                    next(self._order),
                    to_vehicle,
                    message,
                ),
            )

    def _say(self, message):
        message.pack(self._codec._state)
        self.send(message, to_vehicle=False)

    def _tick(self, tick):
        self.now_s += TICK_S
        step = 0
        if self.mode == AUTO and tick > 10:
            step = (NORTH_M[self.item] > self.north_m) - (NORTH_M[self.item] < self.north_m)
            self.north_m += step
            self.track_m.append(self.north_m)
            if not step:
                self.reached.append(self.item)
                self.stood_s[self.item] += TICK_S
                self.timer_s += TICK_S
                if self.timer_s >= self.items[self.item].params[0] - 1e-6:
                    self._go(self.item + 1)
        if tick % 5 == 0:
            self._say(mavlink.MAVLink_heartbeat_message(2, 3, 129, self.mode, 4, 3))
            self._say(mavlink.MAVLink_mission_current_message(self.item))
        where = LAT_E7[self.north_m], HOME.lon_e7, 0, 10_000
        speed_cm_s = round(100 * step * STEP_M / TICK_S)
        self._say(mavlink.MAVLink_global_position_int_message(round(self.now_s * 1000), *where, speed_cm_s, 0, 0, 0))

    def _go(self, item):
        self.item, self.timer_s = item, 0.0
        self._say(mavlink.MAVLink_mission_current_message(item))

    def _obey(self, message):
        kind = message.get_type()
        if kind == "TIMESYNC":
            self._say(mavlink.MAVLink_timesync_message(1, message.ts1))
        elif kind == "PARAM_REQUEST_READ" or getattr(message, "command", 0) == mavlink.MAV_CMD_REQUEST_MESSAGE:
            pass
        elif kind == "MISSION_REQUEST_LIST":
            self._say(mavlink.MAVLink_mission_count_message(*self.source, len(self.items)))
        elif kind == "MISSION_REQUEST_INT":
            item = self.items[message.seq]
            self._say(item_message(self.source, Store.MISSION, message.seq, item, item.frame))
        else:
            assert (kind, message.command) == ("COMMAND_LONG", mavlink.MAV_CMD_DO_SET_MISSION_CURRENT)
            self.commands.append((self.mode, self.item, int(message.param1)))
            self._go(int(message.param1))
            self._say(mavlink.MAVLink_command_ack_message(message.command, 0))


def stay_at_4(item, stood_s):
    """Twelve seconds there, and none elsewhere."""
    return "renew" if item == 4 and stood_s < 12 else "leave"


def test_it_shortens_and_lengthens_holds():
    toy = Toy().fly(stay_at_4)
    assert toy.stood_s[2] < 1
    assert toy.stood_s[4] == pytest.approx(12.5, abs=0.7)
    assert toy.notes == []


def test_it_still_waits_when_a_fifth_of_the_packets_are_lost():
    stood_s = [Toy(seed, drop=0.2).fly(stay_at_4).stood_s[4] for seed in range(10)]
    assert sum(12 <= seconds <= 16 for seconds in stood_s) >= 9


@pytest.mark.parametrize("seed", range(15))
def test_no_waypoint_is_skipped_whatever_the_link_and_the_orders(seed):
    chance = random.Random(seed)
    toy = Toy(seed, drop=0.2, repeat=0.3, late=0.15, late_s=chance.choice([0.5, 3, 8]))
    toy.fly(lambda *_: chance.choice(["leave", "leave", "renew", None]))
    assert toy.commands
    assert list(dict.fromkeys(toy.reached)) == [1, 2, 3, 4, 5, 6]


def stalled(at_command, seconds):
    """The uplink holds that command and all after it, and then delivers them in order."""
    toy, commands = Toy(), count(1)

    def stall():
        if next(commands) == at_command:
            toy.stalled_until_s = toy.now_s + seconds

    toy.on_command = stall
    return toy


def turned_back_m(toy):
    way_out = toy.track_m[: toy.track_m.index(65)]
    return max(farthest - north_m for farthest, north_m in zip(accumulate(way_out, max), way_out, strict=True))


@pytest.mark.parametrize("seconds", [3, 5.2, 7, 12, 17, 30])
@pytest.mark.slow
def test_a_command_that_arrives_late_does_not_turn_the_drone_back(seconds):
    for at_command in range(1, len(Toy().fly(stay_at_4).commands) + 1):
        toy = stalled(at_command, seconds).fly(stay_at_4)
        assert list(dict.fromkeys(toy.reached)) == [1, 2, 3, 4, 5, 6]
        assert turned_back_m(toy) <= STEP_M
        way_home = toy.track_m[toy.track_m.index(65) :]
        assert way_home == sorted(way_home, reverse=True)


@pytest.mark.parametrize("seconds", [7, 9, 14])
def test_nor_does_it_if_the_telemetry_was_held_up_with_it(seconds):
    toy = stalled(1, seconds)
    toy.both_ways = True
    assert turned_back_m(toy.fly(stay_at_4)) <= 2 * STEP_M
    assert any(named < item for _, item, named in toy.commands)


def test_a_jump_back_is_undone_if_the_corrections_were_lost():
    def lose_corrections(toy):
        if toy.now_s < toy.stalled_until_s:
            toy._air = [entry for entry in toy._air if getattr(entry[3], "param1", 3) == 3]
            heapq.heapify(toy._air)

    toy = stalled(1, 7).fly(stay_at_4, lose_corrections)
    assert (AUTO, 4, 3) in toy.commands
    assert turned_back_m(toy) <= 4 * STEP_M


def test_a_link_that_lags_is_not_steered_over():
    toy = Toy(lag_s=1.1).fly(stay_at_4)
    assert toy.commands == []
    assert any("lags" in note for note in toy.notes)


@pytest.mark.parametrize("replaced_at_m", [0, 22])
def test_another_mission_is_left_alone_even_if_it_came_in_flight(replaced_at_m):
    def replace(toy):
        if toy.north_m >= replaced_at_m:
            toy.items[5] = waypoint_item(*place(0, 65), 10, HOLD_S + 1)

    toy = Toy().fly(stay_at_4, replace)
    assert [item for _, item, _ in toy.commands] == [2] * (replaced_at_m > 0)
    assert "item 5" in toy.notes[-1]


def test_the_pilot_wins_and_steering_goes_on_after_resuming():
    def take_over(toy):
        if toy.stood_s[4] > 2 and not taken_s:
            taken_s.append(toy.now_s)
        mode = LOITER if taken_s and toy.now_s < taken_s[0] + 20 else AUTO
        if mode != toy.mode:
            toy.mode = mode
            toy._say(mavlink.MAVLink_heartbeat_message(2, 3, 129, mode, 4, 3))

    taken_s = []
    toy = Toy().fly(stay_at_4, take_over)
    assert {mode for mode, _, _ in toy.commands} == {AUTO}
    assert toy.commands[-1] == (AUTO, 5, 6)


def test_a_hold_that_the_pilot_goes_back_to_is_flown_as_stored():
    def go_back(toy):
        if toy.north_m == 30 and toy.reached.count(3) == 1:
            toy.item = 2

    assert Toy().fly(stay_at_4, go_back).stood_s[2] >= HOLD_S
