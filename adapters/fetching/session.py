"""One flight of `collect`: telemetry in, and orders out to the fetchers and the sender."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

from dronetank.adapters.fetching.contacts import Contacts
from dronetank.adapters.fetching.jobs import Call, Fetcher
from dronetank.adapters.fetching.transfers import Transfer, Transfers
from dronetank.adapters.mavlink.links.wire import Channel, Message
from dronetank.adapters.mavlink.listener import FlightListener
from dronetank.adapters.mavlink.steering.sender import OrderSender
from dronetank.adapters.mavlink.steering.watch import Watch
from dronetank.mission.contact.collector import Collector, Moment, Orders
from dronetank.mission.contact.path import path_of
from dronetank.mission.fetched import Fetched
from dronetank.mission.flight import Fix, Flight
from dronetank.mission.flying.follower import Follower
from dronetank.mission.flying.holds import Holds
from dronetank.mission.flying.passerby import Passerby
from dronetank.mission.guard.hold_guard import NO_BATTERY, NO_TIME_SAVED, HoldGuard, Memory
from dronetank.mission.guard.wind import FeltWind
from dronetank.mission.plan import Plan

LANDED = "the flight ended"
STOPPED = "stopped"

_STEP_S = 0.19  # at most five decisions a second, whatever the rate of positions
# The sender waits for no packet to be unread, but a busy computer never gets there.
_ACT_WITHIN_S = 0.5
_REMEMBER_S = 5.0  # what happens between two notes is later taken for the worst
_WAKE_COMMAND_S = 10.0
_WAKE_CALL_S = 1.0  # beyond the time to connect


@dataclass(frozen=True)
class Errand:
    """What is to be fetched, and how."""

    plan: Plan
    sortie: int  # 0 if the vehicle flies none of the plan's: then whoever is in range is called
    calls: Mapping[str, Call]  # of the sensors that can be called
    fetcher: Fetcher
    waker: Fetcher | None = None
    steer: bool = False
    at_once: int | None = None
    may_ask: bool = True  # for streams
    had: Mapping[str, Fetched] = field(
        default_factory=dict,
    )  # from earlier flights, or before a restart
    memory: Memory | None = None  # of this flight before a restart


class Session(FlightListener):
    """Call `listen`, and `close` however that ends. It ends when the vehicle disarms."""

    def __init__(
        self,
        errand: Errand,
        channel: Channel,
        contacts: Contacts,
        on_note: Callable[[str], None],
        watch: Watch | None = None,
    ) -> None:
        """`watch` has heard the vehicle so far."""
        self._watch = watch or Watch(
            channel,
            may_ask=errand.steer and errand.may_ask,
            may_read=errand.steer,
        )
        super().__init__(on_note, self._watch.telemetry)
        self.on_memory: Callable[[Memory], None] = lambda _: None  # gets what a restart would need
        self.on_steering: Callable[[str], None] = lambda _: None  # gets a few words for the pilot
        self.disarmed = False
        self._errand = errand
        self._contacts = contacts
        plan = errand.plan
        expected_bytes = {sensor.id: sensor.waiting or 0.0 for sensor in plan.sensors}
        had_bytes = {sensor: fetched.bytes for sensor, fetched in errand.had.items()}
        self.transfers = Transfers(
            errand.fetcher,
            errand.calls,
            expected_bytes,
            self._on_end,
            on_note,
            had_bytes,
        )
        self._wakes = Transfers(
            errand.waker or errand.fetcher,
            errand.calls,
            expected_bytes,
            self._on_woken,
            on_note,
        )
        skipped = {sensor for sensor, fetched in errand.had.items() if fetched.done}
        skipped |= expected_bytes.keys() - errand.calls.keys()
        self._collector: Collector | Passerby
        self._route: _Route | None = None
        self._sender: OrderSender | None = None
        if errand.sortie:
            self._collector = Collector(
                plan,
                errand.sortie,
                errand.steer,
                had_bytes,
                skipped,
                errand.at_once,
            )
            self._route = _Route(
                plan,
                errand.sortie,
                errand.memory or Memory(self._watch.gauges.pack),
            )
            if errand.steer:
                self._sender = OrderSender(
                    channel,
                    plan.sorties[errand.sortie - 1].items,
                    self._watch.mission,
                    on_note,
                )
        else:
            self._collector = Passerby(plan, skipped, errand.at_once)
        self._now_s = 0.0
        self._acted_s = 0.0
        self._stepped_s: float | None = None
        self._remembered_s = -_REMEMBER_S
        self._waking_until_s: dict[str, float] = {}
        self._told: set[object] = set()

    def catch_up(self, fixes: Iterable[Fix]) -> None:
        """Tell the guard of this flight's fixes from before the listening."""
        if self._route:
            for fix in fixes:
                self._route.follow(fix, self._watch)

    def close(self) -> None:
        """Stop the transfers that still run."""
        why = LANDED if self.disarmed else STOPPED
        self._wakes.close(why)
        self.transfers.close(why)
        self._contacts.finish(self._collector.findings)
        if spent := self._collector.out_of_energy():
            self._on_note(
                f"Left before they were empty, to keep within their energy_j: {', '.join(spent)}.",
            )

    def _hear(self, message: Message) -> Flight | None:
        flight = super()._hear(message)
        self.disarmed |= flight is not None
        return flight

    def _start_over(self) -> None:
        self.disarmed = self._done = True

    def _receive(self, channel: Channel, timeout_s: float) -> Message | None:
        message = channel.receive(0)
        if self._sender and (message is None or self._now_s - self._acted_s > _ACT_WITHIN_S):
            self._acted_s = self._now_s
            self._sender.act()
        if message is None and (message := channel.receive(timeout_s)) is None:
            self.transfers.watch()
        return message

    def _on_blind(self) -> None:
        """The transfers go on: the drone may well be in range still."""

    def _on_message(self, message: Message, fix: Fix | None) -> None:
        self._watch.hear(message)
        if self._sender:
            self._sender.hear(message, fix)
        if message.get_type() == "HEARTBEAT":  # without positions too, the disk must not fill
            self.transfers.watch()
        if fix is None:
            return
        self._now_s = fix.t_s
        if self._stepped_s is None or fix.t_s - self._stepped_s >= _STEP_S:
            self._stepped_s = fix.t_s
            self._step(fix)

    def _step(self, fix: Fix) -> None:
        moment = Moment(fix, 0.0, False, 0.0)
        if route := self._route:
            route.follow(fix, self._watch)
            if not (fix.on_mission or route.guard.is_aloft):
                return
            standing = self._sender.standing if self._sender else route.holds.stands(fix)
            moment = Moment(fix, route.follower.progress_s, standing, route.guard.spare_s())
            if route.guard.is_aloft and fix.t_s - self._remembered_s >= _REMEMBER_S:
                self._remembered_s = fix.t_s
                self.on_memory(route.guard.memory)
        grown, exits = self.transfers.news()
        for sensor in self.transfers.barred:
            self._collector.drop(sensor)
        running = self.transfers.running.items()
        left = {sensor: each.left_bytes for sensor, each in running if each.left_bytes is not None}
        orders = self._collector.step(moment, grown, exits, left)
        self._call(orders, ended=exits.keys())
        if self._sender and route and moment.standing:
            self._steer(self._sender, route.guard, fix.item, orders.awaited)

    def _steer(self, sender: OrderSender, guard: HoldGuard, item: int, awaited: str | None) -> None:
        order, reason = guard.order(awaited)
        sender.order(order)
        if not guard.memory.whole:
            self._tell_once(
                "past",
                "Nothing records this flight's start, so no hold is lengthened.",
                "restarted: no longer holds",
            )
        if guard.pack.alarm:
            self._tell_once(
                "alarm",
                "The vehicle says that its battery is low, so it waits no longer.",
                "",
            )
        elif order == "renew":
            self._tell_once(item, f"Staying longer at item {item}: {reason}.", reason)
        elif awaited and reason == NO_BATTERY:
            self._tell_once(
                reason,
                f"Leaving item {item}: {reason}.",
                "moving on, to save the battery",
            )
        elif awaited and reason == NO_TIME_SAVED and item in self._told:
            self._tell_once(reason, f"Leaving item {item}: {reason}.", "")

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

    def _tell_once(self, subject: object, text: str, brief: str) -> None:
        if subject not in self._told:
            self._told.add(subject)
            self._on_note(text)
            if brief:
                self.on_steering(brief)


class _Route:
    """Where the drone is along a sortie, and the guard that follows it."""

    def __init__(self, plan: Plan, sortie: int, memory: Memory) -> None:
        drone = plan.settings.drone
        wind = FeltWind(drone, plan.settings.flight.wind_m_s, plan.settings.flight.wind_from_deg)
        self.follower = Follower(plan, sortie)
        self.holds = Holds(plan.sorties[sortie - 1].items)
        self.guard = HoldGuard(path_of(plan.sorties[sortie - 1]), drone, wind, memory)

    def follow(self, fix: Fix, watch: Watch) -> None:
        self.follower.update(fix)
        self.guard.pack.alarm = watch.gauges.alarm
        self.guard.update(
            fix,
            self.follower.progress_s,
            self.holds.stands(fix),
            watch.gauges.attitude(fix),
        )
