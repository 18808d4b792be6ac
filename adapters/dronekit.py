"""Uploads, follows and collects through a connected DroneKit `Vehicle`.

DroneKit's own `commands.upload()` sends coordinates as floats, which moves them by up to 1.7 m, and
ignores the vehicle's answer. These functions borrow its link for DroneTank's verified transfer instead.
"""

import collections
import collections.abc
import importlib
import logging
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from dronetank.adapters.fetching.choice import Fetch
from dronetank.adapters.mavlink.hosted import HostedChannel, upload_sortie
from dronetank.adapters.mavlink.links.wire import Message
from dronetank.adapters.mavlink.listener import PATIENCE_S, Listener, only_sortie
from dronetank.adapters.mavlink.transfer import Upload
from dronetank.adapters.onboard import collecting
from dronetank.mission.errors import DroneTankError
from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.flight import Flight
from dronetank.mission.plan import Plan
from dronetank.mission.progress import Event

_note = logging.getLogger("dronetank").warning


def import_dronekit() -> ModuleType:
    """The `dronekit` module. Its last release needs a name that Python 3.10 took out of `collections`."""
    vars(collections).setdefault("MutableMapping", collections.abc.MutableMapping)
    try:
        return importlib.import_module("dronekit")
    except ImportError as error:
        raise DroneTankError(f"DroneKit is missing ({error}). Install the extra dronetank[dronekit].") from error


def upload(
    vehicle: Any,
    plan: Plan,
    sortie: int | None = None,
    *,
    fence: bool = True,
    replace_fence: bool = False,
    allow_armed: bool = False,
) -> Upload:
    """Upload a sortie and the plan's fence, and read them back. Raises UploadError unless they match.

    What the checks find is logged as a warning, and is in the result's `notes`. A route that leaves the
    vehicle's inclusion fence is refused, unless `replace_fence` lets the plan's fence take its place.
    `vehicle.commands` keeps its old copy until its `download()` is called.
    """
    number = only_sortie(plan, sortie)
    with _borrowed(vehicle) as channel:
        return upload_sortie(
            channel, plan, number, _note, fence=fence, replace_fence=replace_fence, allow_armed=allow_armed
        )


def follow(
    vehicle: Any,
    plan: Plan,
    on_event: Callable[[Event], None],
    sortie: int | None = None,
    *,
    log: str | Path | None = None,
    patience_s: float = PATIENCE_S,
    stop: threading.Event | None = None,
) -> Flight | None:
    """Call `on_event`, in this thread, whenever a sensor should start, change power or stop.

    Returns the flight once the vehicle has flown and disarmed, or None once `stop` is set.
    """
    listener = Listener(plan, only_sortie(plan, sortie), on_event, _note)
    with _borrowed(vehicle) as channel:
        return listener.listen(channel, Path(log) if log else None, patience_s=patience_s, stop=stop)


def collect(
    vehicle: Any,
    plan: Plan,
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
    timeout_s: float = PATIENCE_S,
    stop: threading.Event | None = None,
) -> Harvested:
    """As `dronetank.collect`. It returns after the flight, or once `stop` is set."""
    with _borrowed(vehicle) as channel:
        return collecting.collect(
            plan,
            channel,
            fetch,
            into=into,
            log=log,
            steer=steer,
            sortie=sortie,
            wake=wake,
            at_once=at_once,
            on_contact=on_contact,
            on_note=on_note,
            timeout_s=timeout_s,
            stop=stop,
        )


@contextmanager
def _borrowed(vehicle: Any) -> Iterator[HostedChannel]:
    inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()

    def hear(_vehicle: object, _name: str, message: Message) -> None:
        inbox.put(message)

    codec = vehicle.message_factory
    vehicle.add_message_listener("*", hear)
    try:
        # DroneKit has no public name for the system that it talks to.
        system = vehicle._handler.target_system
        yield HostedChannel(inbox, vehicle.send_mavlink, (codec.srcSystem, codec.srcComponent), system)
    finally:
        vehicle.remove_message_listener("*", hear)
