"""Follows a live flight, and says when each sensor should start, change power or stop."""

import json
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from dronetank.adapters.logs.telemetry import Telemetry
from dronetank.adapters.logs.tlog import TlogWriter
from dronetank.adapters.mavlink.links.ports import LinkLostError
from dronetank.adapters.mavlink.links.wire import Channel, Message, mavlink
from dronetank.adapters.mavlink.vehicle import command_message, message_id
from dronetank.adapters.store.plan_file import chosen_sorties, sortie_file
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.flight import Flight
from dronetank.mission.flying.follower import LONGEST_GAP_S, Follower
from dronetank.mission.plan import Plan
from dronetank.mission.progress import Event

PATIENCE_S = 120.0
_RATES_HZ = {"GLOBAL_POSITION_INT": 10, "MISSION_CURRENT": 2}
_AIRBORNE_M = 1.0


def only_sortie(plan: Plan, sortie: int | None) -> int:
    """The number of the one sortie that is meant."""
    number, *others = chosen_sorties(plan, sortie)
    if others:
        raise InputError(f"This plan has {len(plan.sorties)} sorties. Say which one with --sortie N.")
    return number


def log_path(plan: Plan, sortie: int, source: Path) -> Path:
    """A new name beside the plan that was read from `source`."""
    name = sortie_file(plan, sortie, "follow", time.strftime("-%Y%m%d-%H%M%S.tlog"))
    return (source if source.is_dir() else source.parent) / name


def event_line(event: Event) -> str:
    """An event as one line of JSON."""
    return json.dumps(asdict(event))


class Listener:
    """Turns one flight's telemetry into events. `on_note` gets remarks for the pilot."""

    def __init__(
        self, plan: Plan, sortie: int, on_event: Callable[[Event], None], on_note: Callable[[str], None]
    ) -> None:
        self._plan, self._sortie = plan, sortie
        self._on_event, self._on_note = on_event, on_note
        self._follower = Follower(plan, sortie)
        self._telemetry = Telemetry()
        self._ended = 0  # flights

    def listen(
        self,
        channel: Channel,
        log: Path | None = None,
        *,
        patience_s: float = PATIENCE_S,
        may_ask: bool = True,
        stop: threading.Event | None = None,
    ) -> Flight | None:
        """Listen until the flight has ended, or give None once `stop` is set. However it ends, senders stop.

        Nothing is sent to the vehicle, except that one which streams no positions is asked to if `may_ask`.
        """
        with ExitStack() as stack:
            writer = stack.enter_context(TlogWriter(log, self._on_note)) if log else None
            stack.callback(self._stop_senders)
            now = heard_at = placed_at = asked_at = 0.0
            blind = False
            while not (stop and stop.is_set()):
                # Only time spent waiting counts as silence: after a slow callback the packets are queued.
                began = time.monotonic()
                message = channel.receive(0.2)
                now += time.monotonic() - began
                if message is not None:
                    heard_at = now
                    if writer:
                        writer.write(message)
                    if message.get_type() == "GLOBAL_POSITION_INT":
                        if blind:
                            self._on_note("Positions are coming in.")
                        placed_at, blind = now, False
                    if flight := self._hear(message):
                        return flight
                if now - heard_at > patience_s:
                    raise LinkLostError(f"The link was lost: nothing from the vehicle for {patience_s:g} s.")
                if now - placed_at > LONGEST_GAP_S and not blind:
                    blind = True
                    self._stop_senders()
                    self._on_note("No position from the vehicle; no sensor is called until one comes.")
                if blind and may_ask and message is not None and now - asked_at > LONGEST_GAP_S:
                    asked_at = now
                    _ask_for_positions(channel)
        return None

    def _hear(self, message: Message) -> Flight | None:
        """Gives the flight once it has ended. Arming and disarming on the ground is none."""
        telemetry = self._telemetry
        fix = telemetry.feed(message, time.monotonic())
        if message.get_type() == "HEARTBEAT" and not telemetry.is_copter:
            raise DroneTankError("The vehicle is not an ArduPilot copter. Check the link and --sysid.")
        if len(telemetry.flights) > self._ended:
            self._ended += 1
            self._stop_senders()
            flight = telemetry.flights[-1]
            if any(fix.on_mission and fix.alt_m > _AIRBORNE_M for fix in flight.fixes):
                return flight
            self._follower = Follower(self._plan, self._sortie)
        if fix:
            self._emit(self._follower.update(fix))
        return None

    def _stop_senders(self) -> None:
        self._emit(self._follower.finish())

    def _emit(self, events: Iterable[Event]) -> None:
        for event in events:
            self._on_event(event)


def _ask_for_positions(channel: Channel) -> None:
    """This changes only what this link is sent, until the next reboot."""
    for kind, rate_hz in _RATES_HZ.items():
        interval = (message_id(kind), 1e6 / rate_hz)
        channel.send(command_message(channel, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, *interval))
