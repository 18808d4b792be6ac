"""What flights delivered: computed from their tracks, and measured where `collect` kept a record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dronetank.mission.fetched import Fetched, Harvested, fullest, sum_contacts
from dronetank.mission.flight import Flight
from dronetank.mission.flying import replay_notes
from dronetank.mission.flying.battery import draw
from dronetank.mission.flying.follower import Follower
from dronetank.mission.flying.matching import Matches
from dronetank.mission.flying.scorer import DATA, SPENT, Scorer, rms
from dronetank.mission.frame import Floats
from dronetank.mission.known import Heard, Known, known_to
from dronetank.mission.physics.radio import link_for, planned_sensors
from dronetank.mission.plan import Plan, Sortie
from dronetank.mission.progress import Event
from dronetank.mission.scores import Replay, SensorScores
from dronetank.mission.site import Site
from dronetank.mission.together import closest_approach
from dronetank.solver.link import draw_mw

_WAYS = ("planned", "by_clock", "by_progress", "best_possible")


def events(plan: Plan, sortie: int, flight: Flight) -> list[Event]:
    """What `follow` says during this flight."""
    follower = Follower(plan, sortie)
    return [event for fix in flight.fixes for event in follower.update(fix)] + follower.finish()


def _as_planned(plan: Plan, sortie: Sortie) -> Floats:
    rows = sortie.schedule
    spent_mj = draw_mw(np.array(rows.power_mw), link_for(plan.settings)) * rows.airtime_s
    senders = np.array(rows.sensor, int)
    return np.array([np.bincount(senders, part, len(plan.sensors)) for part in (rows.data, spent_mj)], float)


def _fetched(records: Sequence[Harvested]) -> dict[str, Fetched]:
    return sum_contacts(contact for record in records for contact in record.contacts)


def _as_measured(plan: Plan, records: Sequence[Harvested]) -> Floats:
    """Nobody measures a sensor's energy, so each byte is taken to have cost what the plan's bytes do."""
    fetched, used = _fetched(records), np.zeros((2, len(plan.sensors)))
    for i, sensor in enumerate(plan.sensors):
        used[DATA, i] = fetched[sensor.id].bytes if sensor.id in fetched else 0
        used[SPENT, i] = 1000 * sensor.spent_j * min(1.0, used[DATA, i] / max(sensor.data, 1.0))
    return used


def replay_flights(plan: Plan, matches: Matches, records: Sequence[Harvested] = ()) -> Replay:
    """Sorties share the sensors. An earlier one that has no log is taken to have gone as planned.

    `records` are those beside the logs. All of a scored sortie's count, since all their bytes are on the disk.
    """
    count = len(plan.sensors)
    full = planned_sensors(plan, plan.sorties[0])
    records = [record for record in dict.fromkeys(records) if record.sortie in matches.flights]
    left = dict.fromkeys(_WAYS, full)
    got: dict[str, Floats] = {}
    planned = {number: _as_planned(plan, sortie) for number, sortie in enumerate(plan.sorties, 1)}
    flights, notes = [], list(matches.notes)
    for number in range(1, max(matches.flights) + 1):
        used = dict.fromkeys(_WAYS, planned[number])
        if flight := matches.flights.get(number):
            scorer, drawn = Scorer(plan, number, flight), draw(flight)
            used["by_clock"] = scorer.by_clock(left["by_clock"])
            used["by_progress"] = scorer.by_progress(left["by_progress"])
            # Solved on its own, a sortie would drain from afar the sensors that later ones fly up to.
            kept = sum((planned[later] for later in matches.flights if later > number), np.zeros((2, count)))
            used["best_possible"] = scorer.best_possible(left["best_possible"].after(*kept))
            own = [record for record in records if record.sortie == number]
            used["arrived"] = _as_measured(plan, own) if own else used["by_progress"]
            used |= {"measured": used["arrived"]} if own else {}
            for way, amounts in used.items():
                got[way] = got.get(way, 0.0) + amounts
            flights.append(scorer.scores({way: float(used[way][DATA].sum()) for way in used}, drawn.used_wh))
            notes += replay_notes.of_flight(plan, flight, flights[-1], drawn)
        left = {way: left[way].after(*used[way]) for way in _WAYS}
    fetched = _fetched(records)
    notes += replay_notes.of_best(got["best_possible"][DATA], got["by_progress"][DATA], full.weight)
    notes += replay_notes.of_records(plan, flights, fetched)
    return Replay(
        **{way: amounts[DATA].sum() for way, amounts in got.items()},
        simulated=any(flight.is_simulated for flight in matches.flights.values()),
        simulated_sensors=any(record.simulated for record in records),
        position_rms_m=rms(np.array([flight.position_rms_m for flight in flights])),
        time_rms_s=rms(np.array([flight.time_rms_s for flight in flights])),
        rehearsal=any(flight.rehearsal for flight in flights),
        sensors=[
            _sensor_scores(sensor.id, {way: rows[:, i] for way, rows in got.items()}, fetched if records else None)
            for i, sensor in enumerate(plan.sensors)
        ],
        flights=flights,
        closest=closest_approach(plan, matches.flights),
        notes=list(dict.fromkeys(notes)),
    )


def _sensor_scores(name: str, got: dict[str, Floats], fetched: dict[str, Fetched] | None) -> SensorScores:
    own = None if fetched is None else fetched.get(name, Fetched(name))
    return SensorScores(
        id=name,
        **{way: amounts[DATA] for way, amounts in got.items()},
        spent_j=got["arrived"][SPENT] / 1000,
        done=None if own is None else own.done,
        link_gain_db=None if own is None else own.link_gain_db,
    )


def what_is_left(site: Site, plan: Plan, replay: Replay, records: Sequence[Harvested]) -> Site:
    """The site after the flights of this replay. Sensors that the plan does not know stay.

    `records` are those that the replay was given. Flights without one count as computed.
    """
    site = known_to(plan, site)
    row_of = {sensor.id: row for row, sensor in enumerate(site.sensors)}
    scores = {scored.id: scored for scored in replay.sensors if scored.id in row_of}
    known = Known.of(site)
    waiting = known.waiting.copy()
    for name, scored in scores.items():
        computed = scored.arrived - (scored.measured or 0.0)
        waiting[row_of[name]] = np.maximum(0.0, waiting[row_of[name]] - computed)
    if plan.settings.conventions.is_real:
        known = replace(known, waiting=waiting)
    flown = {flight.sortie for flight in replay.flights}
    for record in sorted(fullest(dict.fromkeys(records)), key=lambda record: record.sortie):
        if record.sortie in flown:
            known = known.after(Heard.of(record.contacts, row_of))
    site = known.onto(site)

    sensors = list(site.sensors)
    for planned in plan.sensors:
        if planned.id in scores:
            row = row_of[planned.id]
            energy_j = max(0.0, planned.energy_j - scores[planned.id].spent_j)
            sensors[row] = replace(sensors[row], energy_j=energy_j)
    return replace(site, sensors=tuple(sensors))
