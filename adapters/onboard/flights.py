"""One flight after another with one vehicle, for `collect` and `onboard` alike."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from dronetank.adapters.fetching.contacts import Contacts
from dronetank.adapters.fetching.jobs import Call, Fetcher
from dronetank.adapters.fetching.record import RecordWriter, new_id, plan_digest
from dronetank.adapters.fetching.session import Errand, Session
from dronetank.adapters.logs.tlog import TlogWriter
from dronetank.adapters.mavlink.links.wire import Channel, Message
from dronetank.adapters.mavlink.steering.watch import Watch
from dronetank.adapters.onboard import recovery
from dronetank.adapters.onboard.ground import Ground
from dronetank.adapters.onboard.pilot import Pilot
from dronetank.mission.fetched import Contact, Harvested, sum_contacts
from dronetank.mission.flight import Fix
from dronetank.mission.flying.readiness import Remark, remarks_on
from dronetank.mission.flying.tally import Tally, tally_after
from dronetank.mission.guard.pack import Pack
from dronetank.mission.items import Mission
from dronetank.mission.plan import Plan
from dronetank.mission.wording import amount, count

_BEFORE_THE_LOG = 2000  # messages: enough for the arming and the reading of the mission
_CHOOSE_AGAIN_S = 10.0  # a plan may be copied in after its mission went up


@dataclass(frozen=True)
class Duty:
    """What the vehicle is taken to fly."""

    plan: Plan
    sortie: int  # 0 if none of the plan's
    calls: Mapping[str, Call]
    logs: tuple[Path, ...]  # the folders that hold this visit's records
    matches: bool  # the vehicle's mission was read, and is this sortie's
    remarks: tuple[Remark, ...] = ()


@dataclass(frozen=True)
class Way:
    """How to collect."""

    fetcher: Fetcher
    waker: Fetcher | None
    into: Path
    steer: bool
    at_once: int | None
    passive: bool  # ask the vehicle for nothing that steering does not need
    patience_s: float
    stop: threading.Event | None
    on_contact: Callable[[Contact], None]
    on_note: Callable[[str], None]


class Taped:
    """A `Channel` that writes what it receives to a log."""

    def __init__(self, channel: Channel) -> None:
        self._log: TlogWriter | None = None
        self._before: deque[Message] = deque(maxlen=_BEFORE_THE_LOG)
        self.source = channel.source
        self.target = channel.target
        self.mavlink2 = channel.mavlink2
        self.send = channel.send
        self._channel = channel

    def receive(self, timeout_s: float) -> Message | None:
        message = self._channel.receive(timeout_s)
        if message is not None:
            (self._log.write if self._log else self._before.append)(message)
        return message

    @contextmanager
    def to(self, log: Path, on_note: Callable[[str], None]) -> Iterator[None]:
        """The log begins with what came just before it."""
        with TlogWriter(log, on_note) as writer:
            while self._before:
                writer.write(self._before.popleft())
            self._log = writer
            try:
                yield
            finally:
                self._log = None


class Flights:
    """Call `wait`, and then `fly`."""

    def __init__(
        self,
        channel: Channel,
        way: Way,
        choose: Callable[[Mission | None, datetime | None], Duty],
        pilot: Pilot,
    ) -> None:
        """`choose` gets the vehicle's mission and the time by its GPS.

        Either is None if it is not known.
        """
        self.flown = False  # the last `fly` saw a flight of the mission to its end
        self.left: Tally | None = None  # after it
        self._channel = channel
        self._way = way
        self._choose = choose
        self._pilot = pilot
        self._watch = Watch(channel, may_ask=not way.passive, may_read=way.steer or not way.passive)
        self._chosen: tuple[Mission | None, int, Duty] | None = None
        self._fixes: list[Fix] = []
        self._last_words: list[str] = []

    @property
    def now(self) -> datetime | None:
        """By the vehicle's GPS."""
        gauges = self._watch.gauges
        return gauges.zero_utc and gauges.zero_utc + timedelta(seconds=gauges.now_s)

    def wait(self) -> Duty | None:
        """Until the vehicle is armed. None if it was stopped first."""
        way = self._way
        self._chosen = None
        self._watch.telemetry.flights.clear()
        self._watch.mission.paused = False
        ground = Ground(self._watch, self._remarks, self._pilot, way.on_note, self._last_words)
        ground.listen(
            self._channel,
            patience_s=way.patience_s,
            may_ask=not way.passive,
            stop=way.stop,
        )
        self._fixes = ground.fixes
        return self._duty(self._watch.mission.held) if ground.is_armed else None

    def begin(self, duty: Duty) -> tuple[Harvested, list[Harvested]]:
        """This flight as it is known so far, and the visit's earlier ones."""
        gauges = self._watch.gauges
        flight = Harvested(
            duty.sortie,
            (),
            into=str(self._way.into.resolve()),
            plan_digest=plan_digest(duty.plan),
            id=new_id(),
            kind="flight" if duty.sortie else "unplanned",
            zero_utc=gauges.zero_utc,
            vehicle=gauges.vehicle,
            drone=duty.plan.sorties[duty.sortie - 1].drone if duty.sortie else 1,
            steered=self._way.steer and duty.sortie > 0,
            edited=duty.sortie > 0 and not duty.matches and self._watch.mission.held is not None,
        )
        records = recovery.records_of_visit(duty.logs, self.now, self._way.on_note)
        records = recovery.of_same_plan(records, flight)
        same = (each for each in records if each.sortie == duty.sortie and not gauges.seen_disarmed)
        if before := recovery.interrupted(same, gauges.zero_utc, gauges.now_s):
            flight = replace(
                flight,
                id=before.id,
                contacts=before.contacts,
                memory=before.memory,
                restarts=before.restarts + 1,
            )
        return flight, [each for each in records if each.id != flight.id and each.contacts]

    def fly(
        self,
        duty: Duty,
        flight: Harvested,
        earlier: Sequence[Harvested],
        record: RecordWriter,
    ) -> Harvested:
        """Collect until the vehicle disarms.

        However that ends, the transfers are stopped and recorded.
        """
        way = self._way
        self._tell_of_the_past(flight, earlier)
        record.update(flight)
        for contact in flight.contacts if flight.restarts else ():
            way.on_contact(contact)

        def on_contact(contact: Contact) -> None:
            way.on_contact(contact)
            if contact.bytes or contact.done:
                self._pilot.progress(sum_contacts(contacts.all), contact.end_s)

        def update(**known: Any) -> None:
            nonlocal flight
            gauges = self._watch.gauges
            flight = replace(
                flight,
                zero_utc=flight.zero_utc or gauges.zero_utc,
                vehicle=gauges.vehicle,
                **known,
            )
            record.update(flight)

        contacts = Contacts(record.write, on_contact, way.on_note, flight.contacts)
        errand = Errand(
            duty.plan,
            duty.sortie,
            _own_calls(duty),
            way.fetcher,
            way.waker,
            flight.steered,
            way.at_once,
            had=recovery.fetched_before(earlier, flight),
            memory=recovery.memory_of(flight),
        )
        session = Session(errand, self._channel, contacts, way.on_note, self._watch)
        session.on_memory = lambda memory: update(memory=recovery.stored(memory))
        session.on_steering = self._pilot.say
        try:
            session.catch_up(self._fixes)
            heard = session.listen(
                self._channel,
                patience_s=way.patience_s,
                may_ask=not way.passive,
                stop=way.stop,
            )
        finally:
            session.close()
            update(contacts=contacts.all, ended=session.disarmed)
        self.flown = heard is not None
        self.left = tally_after(duty.plan, [*earlier, flight])
        if session.disarmed and (self.flown or flight.contacts):
            self._last_words = self._pilot.landed(flight, self.left)
        return flight

    def _duty(self, mission: Mission | None) -> Duty:
        period = int(self._watch.gauges.now_s // _CHOOSE_AGAIN_S)
        if self._chosen is None or self._chosen[0] is not mission or self._chosen[1] != period:
            self._chosen = mission, period, self._choose(mission, self.now)
        return self._chosen[2]

    def _remarks(self, mission: Mission | None) -> list[Remark]:
        duty = self._duty(mission)
        gauges = self._watch.gauges
        remarks = list(duty.remarks)
        if duty.sortie:
            pack = Pack(duty.plan.settings.drone, gauges.pack) if gauges.seen_disarmed else None
            steered = self._way.steer and duty.matches
            remarks += remarks_on(
                duty.plan,
                duty.sortie,
                self._channel.target[0],
                gauges.home,
                pack,
                steered,
            )
        ready = not any(remark.warns for remark in remarks)
        remarks = [each._replace(brief=f"NOT READY: {each.brief}") if each.warns else each for each in remarks]
        if not duty.matches:
            return remarks
        sortie = f"sortie {duty.sortie} of {len(duty.plan.sorties)}"
        which = f", {sortie}" if len(duty.plan.sorties) > 1 else ""
        steering = " Its holds will be steered." if self._way.steer else ""
        text = f"The vehicle holds the plan's mission{which}.{steering}"
        remarks.append(Remark("mission", text, ""))
        if ready:
            state = "ready for" if gauges.seen_disarmed else "collecting again,"
            remarks.append(Remark("ready", "", f"{state} {sortie}"))
        return remarks

    def _tell_of_the_past(self, flight: Harvested, earlier: Sequence[Harvested]) -> None:
        for what, contacts in (
            (
                count(len(earlier), "earlier flight"),
                [contact for each in earlier for contact in each.contacts],
            ),
            ("this flight's record", flight.contacts),
        ):
            if sensors := sum_contacts(contacts).values():
                data = amount(sum(sensor.bytes for sensor in sensors))
                self._way.on_note(
                    f"Going on from {what}: {data} fetched, {sum(s.done for s in sensors)} emptied.",
                )


def _own_calls(duty: Duty) -> Mapping[str, Call]:
    """In a fleet, a drone leaves the sensors of the others alone."""
    plan = duty.plan
    if not duty.sortie or plan.drones == 1:
        return duty.calls
    drone = plan.sorties[duty.sortie - 1].drone
    own = {plan.sensors[i].id for sortie in plan.sorties if sortie.drone == drone for i in sortie.schedule.sensor}
    return {sensor: call for sensor, call in duty.calls.items() if sensor in own}
