"""Listens to a live flight for `follow` and `collect`, and says for `follow` when each sensor should send."""

import json
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path

from dronetank.adapters.logs.telemetry import Telemetry
from dronetank.adapters.logs.tlog import TlogWriter
from dronetank.adapters.mavlink.links.ports import LinkLostError
from dronetank.adapters.mavlink.links.wire import Channel, Message, mavlink
from dronetank.adapters.mavlink.protocol import command_message, message_id
from dronetank.adapters.store.plan_file import chosen_sorties, sortie_file
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.flight import Fix, Flight
from dronetank.mission.flying.follower import LONGEST_GAP_S, Follower
from dronetank.mission.plan import Plan
from dronetank.mission.progress import Event

PATIENCE_S = 120.0
FIRST_HEARTBEAT_S = 30.0

_RATES_HZ = {"GLOBAL_POSITION_INT": 10, "MISSION_CURRENT": 2}
_AIRBORNE_M = 1.0


def only_sortie(plan: Plan, sortie: int | None) -> int:
    """The number of the one sortie that is meant."""
    number, *others = chosen_sorties(plan, sortie)
    if others:
        raise InputError(f"This plan has {len(plan.sorties)} sorties. Say which one with --sortie N.")
    return number


def log_path(plan: Plan, sortie: int, source: Path, stem: str = "follow") -> Path:
    """A new name beside the plan that was read from `source`."""
    name = sortie_file(plan, sortie, stem, time.strftime("-%Y%m%d-%H%M%S.tlog"))
    return (source if source.is_dir() else source.parent) / name


def event_line(event: Event) -> str:
    """An event as one line of JSON."""
    return json.dumps(asdict(event))


class FlightListener(ABC):
    """The loop that hears one flight out and records it. `on_note` gets remarks for the pilot."""

    def __init__(self, on_note: Callable[[str], None], telemetry: Telemetry | None = None) -> None:
        self._on_note = on_note
        self._telemetry = telemetry or Telemetry()
        self._ended = len(self._telemetry.flights)
        self._done = False  # a subclass has heard enough

    def listen(
        self,
        channel: Channel,
        log: Path | None = None,
        *,
        patience_s: float = PATIENCE_S,
        may_ask: bool = True,
        stop: threading.Event | None = None,
    ) -> Flight | None:
        """Listen until the flight has ended, or give None once `stop` is set.

        The loop sends nothing, except that a vehicle which streams no positions is asked to if `may_ask`.
        """
        with ExitStack() as stack:
            writer = stack.enter_context(TlogWriter(log, self._on_note)) if log else None
            stack.callback(self._on_blind)
            now = heard_at = placed_at = asked_at = 0.0
            blind = False
            while not (self._done or (stop and stop.is_set())):
                # Only time spent waiting counts as silence: after a slow callback the packets are queued.
                began = time.monotonic()
                message = self._receive(channel, 0.2)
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
                    self._on_blind()
                    self._on_note("No position from the vehicle; no sensor is called until one comes.")
                if blind and may_ask and message is not None and now - asked_at > LONGEST_GAP_S:
                    asked_at = now
                    ask_for_streams(channel, _RATES_HZ)
        return None

    def _receive(self, channel: Channel, timeout_s: float) -> Message | None:
        return channel.receive(timeout_s)

    def _hear(self, message: Message) -> Flight | None:
        """Gives the flight once it has ended. Arming and disarming on the ground is none."""
        telemetry = self._telemetry
        fix = telemetry.feed(message, time.monotonic())
        if message.get_type() == "HEARTBEAT" and not telemetry.is_copter:
            raise DroneTankError("The vehicle is not an ArduPilot copter. Check the link and --sysid.")
        if len(telemetry.flights) > self._ended:
            self._ended += 1
            flight = telemetry.flights[-1]
            if any(fix.on_mission and fix.alt_m > _AIRBORNE_M for fix in flight.fixes):
                return flight
            self._start_over()
        self._on_message(message, fix)
        return None

    @abstractmethod
    def _on_message(self, message: Message, fix: Fix | None) -> None:
        """Each message of the vehicle, with the fix if it is a position during a flight."""

    @abstractmethod
    def _on_blind(self) -> None:
        """Positions have stopped coming, or the listening ends."""

    @abstractmethod
    def _start_over(self) -> None:
        """It disarmed without having flown the mission."""


class Listener(FlightListener):
    """Turns one flight's telemetry into events. However the listening ends, senders stop."""

    def __init__(
        self, plan: Plan, sortie: int, on_event: Callable[[Event], None], on_note: Callable[[str], None]
    ) -> None:
        super().__init__(on_note)
        self._plan, self._sortie, self._on_event = plan, sortie, on_event
        self._follower = Follower(plan, sortie)

    def _on_message(self, message: Message, fix: Fix | None) -> None:
        if fix:
            self._emit(self._follower.update(fix))

    def _on_blind(self) -> None:
        self._emit(self._follower.finish())

    def _start_over(self) -> None:
        self._on_blind()
        self._follower = Follower(self._plan, self._sortie)

    def _emit(self, events: Iterable[Event]) -> None:
        for event in events:
            self._on_event(event)


def ask_for_streams(channel: Channel, rates_hz: Mapping[str, float]) -> None:
    """This changes only what this link is sent, until the next reboot."""
    for kind, rate_hz in rates_hz.items():
        interval = (message_id(kind), 1e6 / rate_hz)
        channel.send(command_message(channel, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, *interval))
