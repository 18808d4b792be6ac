"""`dronetank collect` in MAVProxy, on a computer that can reach the sensors."""

import math
import threading
from argparse import Namespace
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from dronetank.adapters.fetching.transfers import MOVED_ON
from dronetank.adapters.mavlink.links.wire import Channel
from dronetank.adapters.onboard.collecting import collect
from dronetank.adapters.project.choices import Fetching
from dronetank.adapters.project.folder import ProjectFolder, project_of
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Contact
from dronetank.mission.plan import Plan
from dronetank.mission.wording import amount, count


def collect_hosted(
    plan: Plan,
    folder: Path,
    options: Namespace,
    connect: Callable[[], Channel],
    say: Callable[[str], None],
    stop: threading.Event,
) -> str:
    """One flight. A project gives what the options leave out. Returns the closing line."""
    project = project_of(folder)
    usual = project.choices.fetching if project else Fetching(steer=False)
    fetch = options.fetch or usual.fetch
    if fetch is None:
        raise InputError("Say how to fetch, as in --fetch http://{address}/log.")
    into = Path(options.into).expanduser() if options.into else _data_folder(plan, folder, project)
    log = ProjectFolder(folder).flight_log(folder, datetime.now())
    said: set[tuple[str, str]] = set()

    def on_contact(contact: Contact) -> None:
        if contact.ending != MOVED_ON and (contact.sensor, contact.ending) not in said:
            said.add((contact.sensor, contact.ending))
            say(f"{contact.sensor}: {contact.ending}")

    harvest = collect(
        plan,
        connect(),
        fetch,
        into=into,
        log=log,
        steer=options.steer or usual.steer,
        sortie=options.sortie,
        wake=options.wake or usual.wake,
        at_once=usual.at_once if options.at_once is None else options.at_once,
        on_contact=on_contact,
        on_note=say,
        timeout_s=math.inf,  # MAVProxy reopens a lost link
        stop=stop,
    )
    fetched = harvest.sensors.values()
    data = amount(sum(sensor.bytes for sensor in fetched))
    emptied = f"{sum(sensor.done for sensor in fetched)} of {count(len(plan.sensors), 'sensor')}"
    return f"Collecting has ended: {data} in {into}, {emptied} emptied."


def _data_folder(plan: Plan, folder: Path, project: ProjectFolder | None) -> Path:
    if project:
        return project.data
    earlier = plan.inputs.data_folder
    return Path(earlier) if earlier and Path(earlier).is_dir() else folder / "data"
