"""`dronetank onboard`: collects on every flight of a project, with nobody at a keyboard."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from dronetank.adapters.fetching.jobs import Call
from dronetank.adapters.fetching.record import SUFFIX, RecordWriter, record_path
from dronetank.adapters.fetching.transfers import room_bytes
from dronetank.adapters.mavlink.links.patient_link import PatientLink
from dronetank.adapters.mavlink.links.ports import LinkLostError, parse_link
from dronetank.adapters.mavlink.listener import FIRST_HEARTBEAT_S, PATIENCE_S
from dronetank.adapters.onboard.collecting import Audience, fetchers, prepare_calls
from dronetank.adapters.onboard.flights import Duty, Flights, Taped, Way
from dronetank.adapters.onboard.lock import locked
from dronetank.adapters.onboard.pilot import Pilot, Tone
from dronetank.adapters.onboard.recognition import recognise, sorties_held, unknown_mission
from dronetank.adapters.onboard.recovery import mend_records, sorties_flown
from dronetank.adapters.project.folder import ProjectFolder, date_of
from dronetank.adapters.store.plan_file import PLAN_FILE, load_plan
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.fetched import Harvested
from dronetank.mission.flying.readiness import Remark
from dronetank.mission.flying.tally import Tally
from dronetank.mission.items import Mission
from dronetank.mission.plan import Plan
from dronetank.mission.wording import count

_RETRY_S = 1.0
_TELL_WITHIN_S = 3.0  # how long an error waits for a vehicle, to be shown to its pilot
_MOST_PLANS = 6  # the likeliest; each takes a Pi a while to read
_SAME_DAY_DAYS = 1  # the GPS gives UTC, and a visit is named by the local date


class Landing(NamedTuple):
    """What one flight brought."""

    harvest: Harvested
    left: Tally
    log: Path


def onboard(
    project: ProjectFolder,
    connect: str,
    audience: Audience,
    on_landing: Callable[[Landing], None],
    *,
    sysid: int | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Collect on one flight after another, until `stop` is set."""
    parse_link(connect)
    stop = stop or threading.Event()
    with (
        locked(project.data),
        _errors_to_the_pilot(connect, sysid),
        _way(project, audience, stop) as way,
    ):
        plans = _Plans(project, way)
        newest = plans.choose(None, None)
        folders = {sensor: call.dir for sensor, call in newest.calls.items()}
        mend_records(project.all_visits.glob(f"*/*{SUFFIX}"), None, folders)
        audience.on_note(f"Waiting for the vehicle on {connect}.")
        said = ""
        while not stop.is_set():
            try:
                with PatientLink(connect, sysid, FIRST_HEARTBEAT_S) as link:
                    audience.on_note(
                        f"Collecting with system {link.target[0]}, on every flight until stopped.",
                    )
                    said = ""
                    _serve(project, Taped(link), way, plans, on_landing)
            except LinkLostError as error:
                if str(error) != said:
                    said = str(error)
                    audience.on_note(f"{said} Still waiting.")
                stop.wait(_RETRY_S)


def check_project(project: ProjectFolder) -> str:
    """Gives how to fetch, if the project has all that `onboard` needs."""
    fetch = project.choices.fetching.fetch
    if not fetch:
        raise InputError(
            f"{project.file}: it does not say how to fetch. "
            f'Under [collect], write fetch = "http://{{address}}/log", '
            "or another URL or command.",
        )
    return fetch


@contextmanager
def _way(project: ProjectFolder, audience: Audience, stop: threading.Event) -> Iterator[Way]:
    how = project.choices.fetching
    with fetchers(check_project(project), how.wake, audience.on_note) as (fetcher, waker):
        yield Way(
            fetcher,
            waker,
            project.data,
            how.steer,
            how.at_once,
            passive=False,
            patience_s=PATIENCE_S,
            stop=stop,
            on_contact=audience.on_contact,
            on_note=audience.on_note,
        )


@contextmanager
def _errors_to_the_pilot(connect: str, sysid: int | None) -> Iterator[None]:
    """Nobody reads the terminal of a drone."""
    try:
        yield
    except DroneTankError as error:
        with suppress(DroneTankError), PatientLink(connect, sysid, _TELL_WITHIN_S) as link:
            cause = str(error).split(": ", 1)[-1].split(". ")[0]  # without its path and its remedy
            Pilot(link).say(f"NOT READY: {cause}", Tone.WARNING)
            time.sleep(_RETRY_S)  # closing at once could lose it
        raise


def _serve(
    project: ProjectFolder,
    channel: Taped,
    way: Way,
    plans: "_Plans",
    on_landing: Callable[[Landing], None],
) -> None:
    flights = Flights(channel, way, plans.choose, Pilot(channel))
    while duty := flights.wait():
        flight, earlier = flights.begin(duty)
        log = project.flight_log(duty.logs[0] if duty.sortie else None, flights.now)
        with RecordWriter(log, flight, way.on_note) as record, channel.to(log, way.on_note):
            harvest = flights.fly(duty, flight, earlier, record)
        if harvest.ended and not (flights.flown or harvest.contacts):  # it never left the ground
            log.unlink()
            record_path(log).unlink()
        elif harvest.ended and flights.left:
            on_landing(Landing(harvest, flights.left, log))


class _Ready(NamedTuple):
    plan: Plan
    calls: dict[str, Call]


class _Plans:
    """The project's plans. One that is copied in while the drone waits is read too."""

    def __init__(self, project: ProjectFolder, way: Way) -> None:
        self._project = project
        self._way = way
        self._read: dict[Path, tuple[float, Plan | InputError]] = {}  # with the file's time
        self._ready: _Ready | None = None

    def choose(self, mission: Mission | None, now: datetime | None) -> Duty:
        self._project.current_visit()  # names the remedy if there is none
        places = sorted(
            self._project.plans(),
            key=lambda place: _days_off(place[1], now) > _SAME_DAY_DAYS,
        )
        places = places[:_MOST_PLANS]
        self._read = {folder: self._read[folder] for folder, _ in places if folder in self._read}
        for folder, visit in places if mission else ():
            plan = self._plan(folder)
            if isinstance(plan, Plan) and sorties_held(plan, mission):
                logs = (visit, self._project.all_visits / "unplanned")
                number, _, remarks = recognise(plan, mission, None, sorties_flown(logs, plan, now))
                if (days := _days_off(visit, now)) > _SAME_DAY_DAYS:
                    text = f"This mission was planned for {visit.name}, {count(days, 'day')} from today."
                    remarks.append(Remark("date", text, f"this is the plan for {visit.name}"))
                return self._duty(plan, number, logs, remarks)
        folder, visit = places[0]
        plan = self._plan(folder)
        if isinstance(plan, InputError):
            raise plan
        logs = (visit, self._project.all_visits / "unplanned")
        return self._duty(plan, 0, logs, [unknown_mission(mission, "this project's")])

    def _plan(self, folder: Path) -> Plan | InputError:
        try:
            changed_at = (folder / PLAN_FILE).stat().st_mtime
        except OSError:
            changed_at = 0.0
        if folder not in self._read or self._read[folder][0] != changed_at:
            try:
                self._read[folder] = changed_at, load_plan(folder)
            except InputError as error:
                self._read[folder] = changed_at, error
                self._way.on_note(f"Warning: {error}")
        return self._read[folder][1]

    def _duty(self, plan: Plan, sortie: int, logs: tuple[Path, ...], remarks: list[Remark]) -> Duty:
        way = self._way
        if self._ready is None or self._ready.plan is not plan:
            fetchers = [way.fetcher, *filter(None, [way.waker])]
            self._ready = _Ready(plan, prepare_calls(plan, way.into, fetchers, way.on_note))
        calls = self._ready.calls
        if uncalled := len(plan.sensors) - len(calls):
            remarks.append(Remark("uncalled", "", f"{count(uncalled, 'sensor')} cannot be called"))
        if sortie and room_bytes(way.into) < plan.sorties[sortie - 1].data:
            remarks.append(Remark("disk", "", "the disk is too full", warns=True))
        return Duty(plan, sortie, calls, logs, sortie > 0, tuple(remarks))


def _days_off(visit: Path, now: datetime | None) -> int:
    planned = date_of(visit)
    return abs((planned - now.date()).days) if planned and now else 0
