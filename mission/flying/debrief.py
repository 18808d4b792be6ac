"""Adds to a replay what a crew asks after landing: what is left on each sensor, and why."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.flight import Battery, Fix, Flight
from dronetank.mission.flying.replay import what_is_left
from dronetank.mission.flying.replay_notes import warnings_of_flight
from dronetank.mission.guard.pack import Pack, PackMemory
from dronetank.mission.known import known_to
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.mission.scores import FlightScores, FlownContacts, Replay, SensorScores, WhyLeft
from dronetank.mission.settings import Drone
from dronetank.mission.site import BYTES_PER_MB

_ALL_SHARE = 0.99  # of a sensor's data, where that is only computed
_WEAK_DB = -3.0  # a link that has half the model's power, or less
_ON_GROUND_M = 0.5  # above home
_SPOOLING_S = 1.0  # after arming the motors carry no load for at least this long
_IDLE_A = 3.0  # the electronics, and motors that only spin
_CLEARLY_USED = 0.9  # of a full pack: the voltage cannot tell a fuller one from full
# Endings of a contact that name no fault of the sensor's server.
_PLAIN_ENDINGS = (
    "",
    "emptied",
    "moved on",
    "cut off",
    "cut off, and measured afterwards",
    "the flight ended",
    "stopped",
    "no answer",
    "the link broke",
)


class _Turns(NamedTuple):
    """The sensors, by index, that have a slot in..."""

    flown: set[int]  # a sortie that was flown
    unflown: set[int]  # one that was not
    missed: set[int]  # a flight that was cut short, after its end


def debriefed(
    plan: Plan,
    replay: Replay,
    flights: Mapping[int, Flight],
    records: Sequence[Harvested],
) -> Replay:
    """`flights` are by sortie, and `records` in the order in which they were made."""
    records = [record for record in dict.fromkeys(records) if record.sortie in flights]
    scored = [_flight(plan, each, flights[each.sortie], records) for each in replay.flights]
    warnings = [text for each in scored for text in warnings_of_flight(flights[each.sortie], each)]
    replay = replay.model_copy(update={"flights": scored, "warnings": warnings})
    return with_leftovers(plan, replay, records)


def with_leftovers(plan: Plan, replay: Replay, records: Sequence[Harvested]) -> Replay:
    """Fills in `left`, as the next plan will take it, and why. The paper's sensors have none."""
    if plan.waiting is None:
        return replay
    contacts = defaultdict(list)
    for record in records:
        for contact in record.contacts:
            contacts[contact.sensor].append(contact)
    after = what_is_left(known_to(plan), plan, replay, records).sensors
    turns = _turns(plan, replay.flights)
    sensors = []
    for index, (planned, scored) in enumerate(zip(plan.sensors, replay.sensors, strict=True)):
        own = contacts[planned.id]
        left = float(round(BYTES_PER_MB * (after[index].data_mb or 0.0)))
        if not scored.measured and left <= (1 - _ALL_SHARE) * scored.arrived:
            left = 0.0
        is_known = any(contact.done or contact.left_bytes is not None for contact in own)
        found: dict[str, object] = {"left": left, "left_is_known": is_known}
        if left > 0:
            found["why_left"] = _why(planned, scored, own, index, turns)
            found["last_error"] = "" if scored.arrived else _last_error(own)
        sensors.append(scored.model_copy(update=found))
    total = sum(sensor.left or 0.0 for sensor in sensors)
    return replay.model_copy(update={"sensors": sensors, "left": total})


def _turns(plan: Plan, flights: Sequence[FlightScores]) -> _Turns:
    turns = _Turns(set(), set(), set())
    by_sortie = {flight.sortie: flight for flight in flights}
    for number, sortie in enumerate(plan.sorties, 1):
        flight = by_sortie.get(number)
        slots = sortie.schedule
        (turns.flown if flight else turns.unflown).update(slots.sensor)
        if flight and not flight.complete:
            pairs = zip(slots.sensor, slots.slot, strict=True)
            turns.missed.update(sensor for sensor, slot in pairs if slot > flight.flown_s)
    return turns


def _why(
    planned: PlannedSensor,
    scored: SensorScores,
    contacts: list[Contact],
    index: int,
    turns: _Turns,
) -> WhyLeft:
    """What happened comes first. The plan's reason counts only where the plan was followed."""
    if index in turns.unflown and not (index in turns.flown and contacts and not scored.arrived):
        return "not flown"
    if index not in turns.flown and planned.shortfall:
        return planned.shortfall
    if index in turns.missed:
        return "cut short"
    if contacts:
        return _why_by_contacts(planned, scored, contacts)
    if scored.measured is not None and not scored.arrived:
        return "not called"
    as_planned = scored.arrived >= _ALL_SHARE * planned.data
    return planned.shortfall if planned.shortfall and as_planned else "off schedule"


def _why_by_contacts(
    planned: PlannedSensor,
    scored: SensorScores,
    contacts: list[Contact],
) -> WhyLeft:
    if not scored.arrived and _last_error(contacts):
        return "failed"
    if not scored.arrived:
        answered = any(c.connect_s is not None or c.left_bytes is not None for c in contacts)
        return "sent nothing" if answered else "silent"
    if scored.arrived >= _ALL_SHARE * (planned.waiting or 0.0):
        return "held more"
    if (scored.link_gain_db or 0.0) <= _WEAK_DB:
        return "weak link"
    return "moved on"


def _last_error(contacts: list[Contact]) -> str:
    endings = [contact.ending for contact in contacts if contact.ending not in _PLAIN_ENDINGS]
    return endings[-1] if endings else ""


def _flight(
    plan: Plan,
    scores: FlightScores,
    flight: Flight,
    records: Sequence[Harvested],
) -> FlightScores:
    """With what its pack showed, and its contacts on the clock of its track."""
    last_s = flight.fixes[-1].t_s
    start_s = last_s - scores.track.t_s[-1] if scores.track.t_s else last_s
    index = {sensor.id: number for number, sensor in enumerate(plan.sensors)}
    own = [
        contact
        for record in records
        for contact in record.contacts
        if record.sortie == scores.sortie
        and contact.sensor in index
        and start_s <= contact.end_s
        and contact.start_s <= last_s
    ]
    contacts = FlownContacts(
        sensor=[index[contact.sensor] for contact in own],
        start_s=[round(max(0.0, contact.start_s - start_s), 1) for contact in own],
        end_s=[round(contact.end_s - start_s, 1) for contact in own],
        bytes=[max(0, contact.bytes) for contact in own],
    )
    found: dict[str, object] = {"contacts": contacts if own else None}
    readings = [reading for reading in flight.batteries if reading.monitor == 0]
    if readings and not flight.is_simulated:  # a simulator's pack is not the user's
        found["gauge_percent"] = readings[-1].remaining_percent
        found["start_share"] = _start_share(plan.settings.drone, flight.fixes[0], readings[0])
    return scores.model_copy(update=found)


def _start_share(drone: Drone, first_fix: Fix, first: Battery) -> float:
    """With every doubt in the pack's favour, so that a warning is never a false one."""
    on_ground = first_fix.alt_m < _ON_GROUND_M and first.t_s <= first_fix.t_s + _SPOOLING_S
    if not on_ground or (first.current_a or 0.0) > _IDLE_A:
        return 1.0
    _, most = Pack(drone, PackMemory(resting=first)).at_start()
    return most if most < _CLEARLY_USED else 1.0
