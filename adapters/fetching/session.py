"""One flight of `collect`: telemetry goes to the decisions, and their orders to the commands and the helm."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from dronetank.adapters.fetching.contacts import Contacts
from dronetank.adapters.fetching.jobs import Call, Fetcher
from dronetank.adapters.fetching.transfers import Transfer, Transfers
from dronetank.adapters.mavlink.links.wire import Channel, Message
from dronetank.adapters.mavlink.listener import FlightListener
from dronetank.adapters.mavlink.steering.gauges import Gauges
from dronetank.adapters.mavlink.steering.helm import Helm
from dronetank.mission.contact.collector import Collector, Moment, Orders
from dronetank.mission.contact.path import path_of
from dronetank.mission.fetched import Fetched
from dronetank.mission.flight import Fix
from dronetank.mission.flying.follower import Follower
from dronetank.mission.flying.holds import Holds
from dronetank.mission.guard.hold_guard import HoldGuard, Memory
from dronetank.mission.guard.wind import FeltWind
from dronetank.mission.plan import Plan

_STEP_S = 0.19  # at most five decisions a second, whatever the rate of positions
_WAKE_COMMAND_S = 10.0
_WAKE_CALL_S = 1.0  # beyond the time to connect


@dataclass(frozen=True)
class Errand:
    """What is to be fetched, and how."""

    plan: Plan
    sortie: int
    calls: Mapping[str, Call]  # of the sensors that can be called
    fetcher: Fetcher
    waker: Fetcher | None = None
    steer: bool = False
    at_once: int | None = None
    may_ask: bool = True  # for streams
    had: Mapping[str, Fetched] = field(default_factory=dict)  # from earlier flights


def warm_up(plan: Plan, sortie: int) -> None:
    """Decide once on the ground. Whatever must be compiled for that would take a small computer minutes in the air."""
    flight, collector = plan.sorties[sortie - 1], Collector(plan, sortie, steer=True)
    holds = Holds(flight.items)
    item = next((number for number in range(len(flight.items)) if holds.is_hold(number)), flight.clock_item)
    for t_s in range(3):
        fix = Fix(t_s, flight.home.lat, flight.home.lon, 10.0, item, on_mission=True)
        collector.step(Moment(fix, 0.0, True, 10.0), {}, {})


class Session(FlightListener):
    """Call `listen`, and `close` however that ends."""

    def __init__(self, errand: Errand, channel: Channel, contacts: Contacts, on_note: Callable[[str], None]) -> None:
        super().__init__(on_note)
        self._errand, self._channel, self._contacts = errand, channel, contacts
        expected_bytes = {sensor.id: sensor.waiting or 0.0 for sensor in errand.plan.sensors}
        self.transfers = Transfers(errand.fetcher, errand.calls, expected_bytes, self._on_end, on_note)
        self._wakes = Transfers(errand.waker or errand.fetcher, errand.calls, expected_bytes, self._on_woken, on_note)
        self._holds = Holds(errand.plan.sorties[errand.sortie - 1].items)
        self._now_s = 0.0
        self._start_over()

    def close(self) -> None:
        """Stop the commands that still run."""
        self._stop_all()
        self._contacts.finish(self._collector.findings)
        if spent := self._collector.out_of_energy():
            self._on_note(f"Left before they were empty, to keep within their energy_j: {', '.join(spent)}.")

    def _stop_all(self) -> None:
        self._wakes.close("the flight ended")
        self.transfers.close("the flight ended")

    def _start_over(self) -> None:
        errand, plan = self._errand, self._errand.plan
        self._stop_all()
        had_bytes = {sensor: fetched.bytes for sensor, fetched in errand.had.items()}
        emptied = {sensor for sensor, fetched in errand.had.items() if fetched.done}
        uncalled = {sensor.id for sensor in plan.sensors} - errand.calls.keys()
        self._collector = Collector(plan, errand.sortie, errand.steer, had_bytes, emptied | uncalled, errand.at_once)
        self._follower = Follower(plan, errand.sortie)
        drone, rules = plan.settings.drone, plan.settings.flight
        wind = FeltWind(drone, rules.wind_m_s, rules.wind_from_deg)
        self._guard = HoldGuard(path_of(plan.sorties[errand.sortie - 1]), drone, wind, Memory())
        ask_on = self._channel if errand.steer and errand.may_ask else None
        self._gauges = Gauges(plan.settings.drone, ask_on, self._on_note if errand.steer else lambda _: None)
        items = plan.sorties[errand.sortie - 1].items
        self._helm = Helm(self._channel, items, self._on_note) if errand.steer else None
        self._waking_until_s: dict[str, float] = {}
        self._stepped_s: float | None = None
        self._told: set[object] = set()

    def _receive(self, channel: Channel, timeout_s: float) -> Message | None:
        if (message := channel.receive(0)) is not None:
            return message
        if self._helm:  # only now is what we know as new as it can be
            self._helm.act()
        if (message := channel.receive(timeout_s)) is None:
            self.transfers.watch()
        return message

    def _on_blind(self) -> None:
        """The commands go on: the drone may well be in range still."""

    def _on_message(self, message: Message, fix: Fix | None) -> None:
        self._gauges.hear(message)
        if self._helm:
            self._helm.hear(message, fix)
        if message.get_type() == "HEARTBEAT":  # without positions too, the disk must not fill
            self.transfers.watch()
        if fix is None or (self._stepped_s is None and not fix.on_mission):
            return
        self._now_s = fix.t_s
        if self._stepped_s is None or fix.t_s - self._stepped_s >= _STEP_S:
            self._stepped_s = fix.t_s
            self._step(fix)

    def _step(self, fix: Fix) -> None:
        self._follower.update(fix)
        standing = self._helm.standing if self._helm else self._holds.stands(fix)
        if self._gauges.resting:
            self._guard.pack.rest(self._gauges.resting)
        self._guard.pack.alarm = self._gauges.alarm
        self._guard.update(fix, self._follower.progress_s, self._holds.stands(fix), self._gauges.attitude(fix))
        moment = Moment(fix, self._follower.progress_s, standing, self._guard.spare_s())
        grown, exits = self.transfers.news()
        for sensor in self.transfers.barred:
            self._collector.drop(sensor)
        running = self.transfers.running.items()
        left = {sensor: each.left_bytes for sensor, each in running if each.left_bytes is not None}
        connect_s = {sensor: each.connect_s for sensor, each in running if each.connect_s is not None}
        orders = self._collector.step(moment, grown, exits, left, connect_s)
        self._call(orders, ended=exits.keys())
        if self._helm and standing:
            hold, reason = self._guard.order(orders.awaited)
            self._helm.order(hold)
            if hold == "renew":
                self._tell_once(("waits", fix.item), f"Staying longer at item {fix.item}: {reason}.")
            elif hold and "battery" in reason and ("waits", fix.item) in self._told:
                self._tell_once(("leaves", fix.item), f"Leaving item {fix.item}: {reason}.")

    def _call(self, orders: Orders, ended: Collection[str]) -> None:
        """With no command for waking, a short try at fetching is the call."""
        errand, now_s = self._errand, self._now_s
        lasts_s = _WAKE_COMMAND_S if errand.waker else errand.plan.settings.radio.connect_s + _WAKE_CALL_S
        over = ended if errand.waker is None else self._wakes.news()[1].keys()
        waking = {sensor: end_s for sensor, end_s in self._waking_until_s.items() if end_s > now_s}
        self._waking_until_s = {sensor: end_s for sensor, end_s in waking.items() if sensor not in over}
        self._waking_until_s |= dict.fromkeys(orders.wake, now_s + lasts_s)
        if errand.waker:
            self._wakes.keep(list(self._waking_until_s), now_s)
        calls = () if errand.waker else self._waking_until_s
        self.transfers.keep([*sorted(orders.fetch), *calls], now_s, errand.at_once)
        for transfer in self.transfers.running.values():
            self._contacts.update(transfer, now_s, self._collector.findings)

    def _on_end(self, transfer: Transfer) -> None:
        self._contacts.end(transfer, self._now_s, self._collector.findings)

    def _on_woken(self, transfer: Transfer) -> None:
        if transfer.status and transfer.stopped_for is None:
            self._on_note(f"Waking {transfer.call.id} failed ({transfer.job.last_words()}).")

    def _tell_once(self, subject: object, text: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            self._on_note(text)
