"""`run --collect`: the code of `collect`, on a simulated vehicle, against simulated sensors."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from dronetank.adapters.fetching.choice import open_fetcher
from dronetank.adapters.fetching.folders import NOTES
from dronetank.adapters.fetching.record import record_path
from dronetank.adapters.fetching.session import Errand
from dronetank.adapters.files import write_atomically
from dronetank.adapters.mavlink.links.link import Link
from dronetank.adapters.onboard.collecting import Audience, prepare_calls, recorded_session
from dronetank.adapters.store.plan_file import chosen_sorties, sortie_file
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Contact, Harvested, sum_contacts
from dronetank.mission.plan import Plan
from dronetank.sitl.flying import FlightRecord, Recorder, fly_plan
from dronetank.sitl.locate import find_arducopter
from dronetank.sitl.sensors.field import FETCH_URL, Field
from dronetank.sitl.sensors.onboard import Onboard

DATA_FOLDER = "simulated-data"

_ARDUCOPTER_SPEEDUP = 20.0  # it does not wait for the fetches, and steering needs them to keep up
_NOTICE, _NOTICE_TEXT = (
    "README.txt",
    "These files are made-up bytes from simulated sensors. The next run replaces them.\n",
)


@dataclass(frozen=True)
class Trial:
    """The flights, and what each brought."""

    flights: list[FlightRecord]
    harvests: list[Harvested]
    into: Path


def collect_simulated(
    plan: Plan,
    folder: Path,
    audience: Audience,
    *,
    steer: bool = True,
    draw: int = 0,
    sortie: int | None = None,
    simulator: str | Path = "auto",
    connect: str | None = None,
    wind: tuple[float, float] | None = None,
    speedup: float | None = None,
) -> Trial:
    """Fly one sortie or all in one `draw` of the rough world, and fetch over real HTTP."""
    trial = Trial([], [], folder / DATA_FOLDER)
    is_arducopter = connect is None and find_arducopter(simulator) is not None
    stem = time.strftime("collect-%Y%m%d-%H%M%S")
    fly = partial(
        fly_plan,
        plan,
        folder,
        simulator=simulator,
        connect=connect,
        wind=wind,
        speedup=speedup or (_ARDUCOPTER_SPEEDUP if is_arducopter else None),
        stem=stem,
    )
    with Field(plan, plan.settings.seed, draw) as field, open_fetcher(FETCH_URL, audience.on_note) as fetcher:
        addressed = [
            sensor.model_copy(update={"address": field.server.addresses[sensor.id]}) for sensor in plan.sensors
        ]
        _clear(trial.into)
        calls = prepare_calls(plan.model_copy(update={"sensors": addressed}), trial.into, [fetcher], audience.on_note)
        write_atomically(trial.into / _NOTICE, _NOTICE_TEXT)
        for number in chosen_sorties(plan, sortie):
            had = sum_contacts(contact for harvest in trial.harvests for contact in harvest.contacts)
            errand = Errand(plan, number, calls, fetcher, steer=steer, had=had)
            log = folder / sortie_file(plan, number, stem, ".tlog")
            flights, contacts = _fly(errand, Onboard(field, number), log, audience, partial(fly, sortie=number))
            trial.flights.extend(flights)
            trial.harvests.append(Harvested(number, contacts, simulated=True))
    return trial


def _fly(
    errand: Errand, onboard: Onboard, log: Path, audience: Audience, fly: Callable[..., list[FlightRecord]]
) -> tuple[list[FlightRecord], tuple[Contact, ...]]:
    """The simulator is flown from this thread, and `collect` listens in another."""
    stop = threading.Event()
    listening: list[Future[object]] = []
    flight = Harvested(errand.sortie, (), simulated=True)
    with recorded_session(errand, onboard, log, flight, audience) as (session, contacts):
        onboard.transfers = session.transfers

        def join(link: Link) -> Recorder:
            hear = onboard.join(link)
            listening.append(pool.submit(session.listen, onboard, patience_s=float("inf"), may_ask=False, stop=stop))
            listening[0].add_done_callback(lambda _: onboard.leave())
            return hear

        with ThreadPoolExecutor(1, "dronetank collect") as pool:
            try:
                flights = fly(companion=join)
                listening[0].result()
            finally:
                stop.set()
                if not log.exists():
                    record_path(log).unlink(missing_ok=True)
    return flights, contacts.all


def _clear(into: Path) -> None:
    """Only the made-up files of an earlier run are ever removed."""
    if not into.exists():
        return
    if not (into / _NOTICE).is_file() and any(path.is_file() for path in into.rglob("*")):
        raise InputError(f"{into}: holds files that are not simulated. Move them, or choose another folder with -o.")
    for path in [*into.glob("*/data"), *into.glob(f"*/{NOTES}")]:
        path.unlink()
