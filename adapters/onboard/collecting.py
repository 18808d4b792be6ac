"""Fetches the sensors' data during one flight."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from dronetank.adapters.fetching.choice import Fetch, open_fetcher
from dronetank.adapters.fetching.contacts import Contacts
from dronetank.adapters.fetching.folders import make_folders, size_bytes
from dronetank.adapters.fetching.jobs import Call, Fetcher
from dronetank.adapters.fetching.record import SUFFIX, RecordWriter, new_id, plan_digest
from dronetank.adapters.fetching.session import Errand, Session
from dronetank.adapters.fetching.transfers import room_bytes
from dronetank.adapters.mavlink.links.patient_link import PatientLink
from dronetank.adapters.mavlink.links.ports import parse_link
from dronetank.adapters.mavlink.links.wire import Channel
from dronetank.adapters.mavlink.listener import FIRST_HEARTBEAT_S, PATIENCE_S, only_sortie
from dronetank.adapters.onboard.flights import Duty, Flights, Taped, Way
from dronetank.adapters.onboard.lock import locked
from dronetank.adapters.onboard.pilot import Pilot
from dronetank.adapters.onboard.recognition import recognise, sorties_held
from dronetank.adapters.onboard.recovery import mend_records, sorties_flown
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.items import Mission
from dronetank.mission.plan import Plan
from dronetank.mission.wording import amount


@dataclass(frozen=True)
class Audience:
    """Who is told of each contact that ends, and who gets the remarks."""

    on_contact: Callable[[Contact], None] = lambda _: None
    on_note: Callable[[str], None] = field(default=logging.getLogger("dronetank").warning)


def collect(
    plan: Plan,
    connect: str | Channel,
    fetch: Fetch,
    *,
    into: str | Path,
    log: str | Path,
    steer: bool = False,
    sortie: int | None = None,
    wake: Fetch | None = None,
    at_once: int | None = None,
    on_contact: Callable[[Contact], None] | None = None,
    on_note: Callable[[str], None] | None = None,
    sysid: int | None = None,
    passive: bool = False,
    timeout_s: float = PATIENCE_S,
    stop: threading.Event | None = None,
) -> Harvested:
    """Fetch each sensor's data, until the vehicle has flown and disarmed or `stop` is set.

    `fetch` is a URL or a command as for --fetch, or a function that runs in a thread of its own.
    The function gets a `Call`, should return soon after `call.stop` is set, and returns True if the
    sensor is empty.
    """
    audience = Audience(on_contact or Audience.on_contact, on_note or Audience.on_note)
    say = on_note or (lambda _: None)
    into = Path(into)
    log = Path(log)
    if sortie is not None or (passive and not steer):  # otherwise the vehicle's mission tells
        sortie = only_sortie(plan, sortie)
    if isinstance(connect, str):
        parse_link(connect)
    check_at_once(at_once)
    if log.exists():
        raise InputError(f"{log}: is there already. Name another with --log.")
    with fetchers(fetch, wake, audience.on_note) as (fetcher, waker), locked(into):
        calls = prepare_calls(plan, into, [fetcher, *filter(None, [waker])], audience.on_note)
        mend_records(
            log.parent.glob(f"*{SUFFIX}"),
            into,
            {sensor: call.dir for sensor, call in calls.items()},
        )
        _check_earlier_data(plan, into, calls, audience.on_note)
        way = Way(
            fetcher,
            waker,
            into,
            steer,
            at_once,
            passive,
            timeout_s,
            stop,
            audience.on_contact,
            audience.on_note,
        )

        def choose(mission: Mission | None, now: datetime | None) -> Duty:
            flown = sorties_flown([log.parent], plan, now) if len(sorties_held(plan, mission)) > 1 else ()
            number, matches, remarks = recognise(plan, mission, sortie, flown)
            return Duty(plan, number, calls, (log.parent,), matches, tuple(remarks))

        flight = Harvested(
            sortie or 1,
            (),
            into=str(into.resolve()),
            plan_digest=plan_digest(plan),
            id=new_id(),
        )
        with (
            _opened(connect, sysid, timeout_s, say) as link,
            RecordWriter(log, flight, audience.on_note) as record,
        ):
            channel = Taped(link)
            with channel.to(log, audience.on_note):
                say(
                    f"Collecting with system {link.target[0]} until it has flown and disarmed. Recording to {log}",
                )
                # A host sends under its own ids, which no ground station takes for the vehicle's.
                pilot = Pilot(channel if steer and isinstance(connect, str) else None)
                return _one_flight(Flights(channel, way, choose, pilot), flight, record)


def check_at_once(at_once: int | None) -> None:
    if at_once is not None and at_once < 1:
        raise InputError(f"--at-once {at_once}: give 1 or more.")


def _opened(
    connect: str | Channel,
    sysid: int | None,
    timeout_s: float,
    say: Callable[[str], None],
) -> AbstractContextManager[Channel]:
    if not isinstance(connect, str):
        return nullcontext(connect)
    say(f"Waiting for the vehicle on {connect}.")
    return PatientLink(connect, sysid, min(timeout_s, FIRST_HEARTBEAT_S))


def _one_flight(flights: Flights, so_far: Harvested, record: RecordWriter) -> Harvested:
    """Arming and disarming on the ground is no flight, but what came meanwhile counts."""
    while not flights.flown and (duty := flights.wait()):
        flight, earlier = flights.begin(duty)
        if so_far.contacts or not flight.restarts:
            flight = replace(
                flight,
                id=so_far.id,
                contacts=so_far.contacts,
                restarts=so_far.restarts,
            )
            earlier = [each for each in earlier if each.id != flight.id]
        so_far = flights.fly(duty, flight, earlier, record)
        if not duty.sortie and so_far.contacts:
            break
    return so_far


def _check_earlier_data(
    plan: Plan,
    into: Path,
    calls: dict[str, Call],
    on_note: Callable[[str], None],
) -> None:
    if plan.inputs.data_folder and not any(size_bytes(call.dir) for call in calls.values()):
        on_note(
            "Warning: this plan is for what an earlier flight left, whose data went to "
            f"{plan.inputs.data_folder}. "
            f"{into.resolve()} holds none of it, so fetching will start from the beginning. "
            "Point --into at the earlier data.",
        )


@contextmanager
def fetchers(
    fetch: Fetch,
    wake: Fetch | None,
    on_note: Callable[[str], None],
) -> Iterator[tuple[Fetcher, Fetcher | None]]:
    """The ways to fetch and to wake. They are checked here, while a mistake can still be mended."""
    with ExitStack() as stack:
        fetcher = stack.enter_context(open_fetcher(fetch, on_note))
        waker = None if wake is None else stack.enter_context(open_fetcher(wake, on_note, "--wake"))
        yield fetcher, waker


def prepare_calls(
    plan: Plan,
    into: Path,
    ways: list[Fetcher],
    on_note: Callable[[str], None],
) -> dict[str, Call]:
    """Make the folders, and name the sensors that cannot be called."""
    if plan.model == "paper":
        raise InputError(
            "This plan is in the paper's model, which has no bytes. Plan again without --model paper.",
        )
    folders = make_folders(into, [sensor.id for sensor in plan.sensors])
    calls, objections = {}, {}
    for sensor in plan.sensors:
        call = Call(sensor.id, sensor.address, folders[sensor.id])
        if objection := next(filter(None, (way.objection(call) for way in ways)), None):
            objections[sensor.id] = objection
        else:
            calls[sensor.id] = call
    remedy = "Mend the sensors' `id` or `address` in the site's file and plan again, or change the command."
    if not calls:
        sensor_id, objection = next(iter(objections.items()))
        raise InputError(f"No sensor can be called. For {sensor_id!r}, {objection}. {remedy}")
    for sensor_id, objection in objections.items():
        on_note(f"Warning: {sensor_id!r} will not be called: {objection}. {remedy}")
    if (room := room_bytes(into)) < plan.data:
        on_note(
            f"Warning: {into} has room for {amount(room)}, and the plan fetches {amount(plan.data)}.",
        )
    return calls


@contextmanager
def recorded_session(
    errand: Errand,
    channel: Channel,
    log: Path,
    flight: Harvested,
    audience: Audience,
) -> Iterator[tuple[Session, Contacts]]:
    """However it ends, the commands are stopped and their contacts are in the record beside `log`."""
    with RecordWriter(log, flight, audience.on_note) as record:
        contacts = Contacts(record.write, audience.on_contact, audience.on_note)
        session = Session(errand, channel, contacts, audience.on_note)
        try:
            yield session, contacts
        finally:
            session.close()
