"""`dronetank.collect`: fetches the sensors' data during a flight."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from dronetank.adapters.fetching.contacts import Contacts
from dronetank.adapters.fetching.folders import make_folders, size_bytes
from dronetank.adapters.fetching.jobs import Call, Callback, Fetcher
from dronetank.adapters.fetching.processes import Command, Warden
from dronetank.adapters.fetching.record import RecordWriter, earlier_sorties, plan_digest
from dronetank.adapters.fetching.session import Errand, Session, warm_up
from dronetank.adapters.fetching.template import Template
from dronetank.adapters.fetching.transfers import room_bytes
from dronetank.adapters.mavlink.links.patient_link import PatientLink
from dronetank.adapters.mavlink.links.ports import parse_link
from dronetank.adapters.mavlink.links.wire import Channel
from dronetank.adapters.mavlink.listener import FIRST_HEARTBEAT_S, PATIENCE_S, only_sortie
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Contact, Fetched, Harvested, sum_contacts
from dronetank.mission.plan import Plan
from dronetank.mission.wording import amount, count

Fetch = str | Callable[[Call], bool | None]


@dataclass(frozen=True)
class Audience:
    """Who is told of each contact that ends, and who gets the remarks."""

    on_contact: Callable[[Contact], None] = lambda _: None
    on_note: Callable[[str], None] = field(default=logging.getLogger("dronetank").warning)


def collect(
    plan: Plan,
    connect: str,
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
    """Fetch each sensor's data into its folder, until the vehicle has flown and disarmed or `stop` is set.

    `fetch` is a command as for --fetch, or a function that runs in a thread of its own. The function gets a `Call`,
    should return soon after `call.stop` is set, and returns True if the sensor is empty.
    """
    audience = Audience(on_contact or Audience.on_contact, on_note or Audience.on_note)
    number, log = only_sortie(plan, sortie), Path(log)
    parse_link(connect)
    if at_once is not None and at_once < 1:
        raise InputError(f"--at-once {at_once}: give 1 or more.")
    if log.exists():
        raise InputError(f"{log}: is there already. Name another with --log.")
    with fetchers(fetch, wake, audience.on_note) as (fetcher, waker):
        calls = prepare_calls(plan, Path(into), [fetcher, *filter(None, [waker])], audience.on_note)
        flight = Harvested(number, (), into=str(Path(into).resolve()), plan_digest=plan_digest(plan))
        had = _fetched_before(plan, flight, calls, log.parent, audience.on_note)
        errand = Errand(plan, number, calls, fetcher, waker, steer, at_once, may_ask=not passive, had=had)
        warm_up(plan, number)
        if on_note:
            on_note(f"Waiting for the vehicle on {connect}.")
        with (
            PatientLink(connect, sysid, min(timeout_s, FIRST_HEARTBEAT_S)) as link,
            recorded_session(errand, link, log, flight, audience) as (session, contacts),
        ):
            if on_note:
                on_note(f"Collecting with system {link.target[0]} until it has flown and disarmed. Recording to {log}")
            session.listen(link, log, patience_s=timeout_s, may_ask=not passive, stop=stop)
    return replace(flight, contacts=contacts.all)


def _fetched_before(
    plan: Plan, flight: Harvested, calls: dict[str, Call], logs: Path, on_note: Callable[[str], None]
) -> dict[str, Fetched]:
    """What this plan's earlier sorties brought."""
    if plan.inputs.data_folder and not any(size_bytes(call.dir) for call in calls.values()):
        on_note(
            f"Warning: this plan is for what an earlier flight left, whose data went to {plan.inputs.data_folder}. "
            f"{flight.into} holds none of it, so a command that resumes will start from the beginning. "
            "Point --into at the earlier data."
        )
    earlier = earlier_sorties(logs, flight, on_note)
    had = sum_contacts(contact for harvest in earlier for contact in harvest.contacts)
    if had:
        total, emptied = sum(sensor.bytes for sensor in had.values()), sum(sensor.done for sensor in had.values())
        on_note(f"Going on from {count(len(earlier), 'earlier sortie')}: {amount(total)} fetched, {emptied} emptied.")
    return had


@contextmanager
def fetchers(
    fetch: Fetch, wake: Fetch | None, on_note: Callable[[str], None]
) -> Iterator[tuple[Fetcher, Fetcher | None]]:
    """The ways to fetch and to wake. Commands are checked here, while a mistake can still be mended."""
    with ExitStack() as stack:

        def fetcher(given: Fetch, flag: str) -> Fetcher:
            if not isinstance(given, str):
                return Callback(given)
            template = Template(given, flag)
            for name in template.unknown_fields:
                on_note(f"Warning: {flag} leaves {name} as it is. It fills in {{id}}, {{address}} and {{dir}}.")
            if flag == "--fetch" and not template.fields & {"dir", "id"}:
                on_note("Warning: --fetch has no {dir}. Only what arrives in that folder is seen as progress.")
            return Command(template, stack.enter_context(Warden()))

        yield fetcher(fetch, "--fetch"), None if wake is None else fetcher(wake, "--wake")


def prepare_calls(plan: Plan, into: Path, ways: list[Fetcher], on_note: Callable[[str], None]) -> dict[str, Call]:
    """Make the folders, and name the sensors that cannot be called."""
    if plan.model == "paper":
        raise InputError("This plan is in the paper's model, which has no bytes. Plan again without --model paper.")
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
        on_note(f"Warning: {into} has room for {amount(room)}, and the plan fetches {amount(plan.data)}.")
    return calls


@contextmanager
def recorded_session(
    errand: Errand, channel: Channel, log: Path, flight: Harvested, audience: Audience
) -> Iterator[tuple[Session, Contacts]]:
    """However it ends, the commands are stopped and their contacts are in the record beside `log`."""
    with RecordWriter(log, flight, audience.on_note) as record:
        contacts = Contacts(record.write, audience.on_contact, audience.on_note)
        session = Session(errand, channel, contacts, audience.on_note)
        try:
            yield session, contacts
        finally:
            session.close()
