"""A link to one autopilot, chosen among everything else that talks on it."""

import time
from collections import deque
from collections.abc import Callable
from typing import Self

from dronetank.adapters.mavlink.links.ports import LinkLostError, Port, UdpPort, open_port
from dronetank.adapters.mavlink.links.wire import Codec, Ids, Message, is_mavlink2, mavlink, sender
from dronetank.mission.errors import InputError

# 255 is the one system that SYSID_ENFORCE lets in; no well-known ground station uses component 25.
SOURCE = (255, 25)
# Heartbeats and texts go out as this component of the vehicle's own system. Any other system may be the one whose
# silence sets off ArduCopter's ground-station failsafe, and ours would mask that, or cause it.
_COMPANION = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
_FOR_THE_PILOT = ("STATUSTEXT", "NAMED_VALUE_FLOAT")
_CENSUS_S = 1.3  # long enough to hear every autopilot's heartbeat, at one a second

_NOT_VEHICLES = {
    mavlink.MAV_TYPE_GCS,
    mavlink.MAV_TYPE_GIMBAL,
    mavlink.MAV_TYPE_ADSB,
    mavlink.MAV_TYPE_CAMERA,
    mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
    mavlink.MAV_TYPE_ANTENNA_TRACKER,
}


class SeveralVehiclesError(InputError):
    """More than one autopilot is on the link, and none was named."""


def is_autopilot(message: Message) -> bool:
    """Whether this is an autopilot's heartbeat, and not a gimbal's, a radio's or a ground station's."""
    return bool(
        message.get_type() == "HEARTBEAT"
        and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        and message.type not in _NOT_VEHICLES
    )


class Link:
    """A `Channel` over a port. It passes on only what its autopilot sends, and speaks that version."""

    source = SOURCE

    def __init__(self, port: Port, name: str) -> None:
        self.name = name
        self.target: Ids = (0, 0)
        self.mavlink2 = True
        self.heartbeat: Message = None  # the autopilot's latest
        self.tap: Callable[[Message], None] | None = None  # sees each message that `receive` gives
        self._port = port
        self._codec = Codec(SOURCE)
        self._companions: dict[int, Codec] = {}
        self._greeted_at = -1e9
        self._candidates: set[int] = set()  # the systems of all autopilots heard, unless one was named
        self._waiting: deque[Message] = deque()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._port.close()

    def send(self, message: Message) -> None:
        codec = self._companion if message.get_type() in _FOR_THE_PILOT else self._codec
        self._write(codec.pack(message, self.mavlink2))

    def receive(self, timeout_s: float) -> Message | None:
        """The autopilot's next message, or None. Raises LinkLostError if the port has closed."""
        deadline = time.monotonic() + timeout_s
        while (message := self._next(deadline)) is not None:
            if sender(message) == self.target:
                self._learn(message)
                if self.tap:
                    self.tap(message)
                return message
            if self._candidates and is_autopilot(message):
                self._candidates.add(message.get_srcSystem())
            if time.monotonic() > deadline and not self._waiting:
                break
        return None

    def find_autopilot(self, sysid: int | None = None, timeout_s: float = 10.0) -> None:
        """Make the only autopilot on the link, or the one with `sysid`, the target."""
        deadline = time.monotonic() + timeout_s
        heard: list[Message] = []
        autopilots: dict[int, Message] = {}
        while sysid not in autopilots and time.monotonic() < deadline:
            if (message := self._next(deadline)) is None:
                break
            heard.append(message)
            if is_autopilot(message):
                if sysid is None and not autopilots:
                    deadline = time.monotonic() + _CENSUS_S
                autopilots[message.get_srcSystem()] = message
        systems = " and ".join(map(str, sorted(autopilots)))
        if not autopilots:
            what = "there is MAVLink on it, but no autopilot" if heard else "no heartbeat"
            raise LinkLostError(
                f"{self.name}: {what} after {timeout_s:g} s. Check the vehicle's power, the address and the baud rate."
            )
        self._candidates = set(autopilots) if sysid is None else set()
        self.check_alone()
        if sysid is not None and sysid not in autopilots:
            raise LinkLostError(f"{self.name}: no vehicle with --sysid {sysid}; heard system {systems}.")
        heartbeat = autopilots[next(iter(autopilots)) if sysid is None else sysid]
        self.target = sender(heartbeat)
        self._learn(heartbeat)
        self._waiting.extendleft(reversed(heard))  # a recorder wants these too

    def check_alone(self) -> None:
        """Refuse if no vehicle was named and several were heard. Lost heartbeats can hide one at first."""
        if len(self._candidates) > 1:
            systems = " and ".join(map(str, sorted(self._candidates)))
            raise SeveralVehiclesError(f"{self.name}: several vehicles, systems {systems}. Choose one with --sysid.")

    def keep_to_latest(self) -> None:
        """Shut out all but the sender of the latest message: two vehicles on one UDP port may share ids."""
        if isinstance(self._port, UdpPort):
            self._port.keep_to_latest()

    @property
    def _companion(self) -> Codec:
        system = self.target[0]
        if system not in self._companions:
            self._companions[system] = Codec((system, _COMPANION))
        return self._companions[system]

    def _learn(self, message: Message) -> None:
        self.mavlink2 = is_mavlink2(message)
        if message.get_type() == "HEARTBEAT":
            self.heartbeat = message

    def _next(self, deadline: float) -> Message | None:
        while not self._waiting:
            self._greet()
            try:
                data = self._port.read(min(1.0, max(0.0, deadline - time.monotonic())))
            except OSError as error:
                raise self._lost(error) from error
            self._waiting.extend(self._codec.parse(data))
            if not self._waiting and time.monotonic() >= deadline:
                return None
        return self._waiting.popleft()

    def _greet(self) -> None:
        """A UDP server answers only those it hears, and older firmware changes to MAVLink 2 on hearing it."""
        if time.monotonic() - self._greeted_at < 1:
            return
        self._greeted_at = time.monotonic()
        if self.target[0]:
            kind = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID
            self._write(
                self._companion.pack(mavlink.MAVLink_heartbeat_message(*kind, 0, 0, mavlink.MAV_STATE_ACTIVE, 3))
            )
        else:  # no system is safe to beat as before the vehicle's is known
            self._write(self._codec.pack(mavlink.MAVLink_timesync_message(0, 0)))

    def _write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost(error) from error

    def _lost(self, error: OSError) -> LinkLostError:
        return LinkLostError(f"{self.name}: the link was lost ({error.strerror or error}).")


def open_link(text: str, *, sysid: int | None = None, timeout_s: float = 10.0) -> Link:
    """Connect to the autopilot behind a link string such as `udp:0.0.0.0:14550`. Use it in a `with`."""
    link = Link(open_port(text, timeout_s), text)
    try:
        link.find_autopilot(sysid, timeout_s)
    except BaseException:
        link.close()
        raise
    return link
