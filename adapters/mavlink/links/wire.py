"""MAVLink on the wire: messages to bytes and back, in version 1 or 2."""

from typing import Any, Protocol, TypeAlias

from pymavlink.dialects.v20 import ardupilotmega

# Taken straight from the dialect: `mavutil` would choose one by environment variables, for the whole process.
mavlink: Any = ardupilotmega
Message: TypeAlias = Any  # pymavlink's are untyped
Ids: TypeAlias = tuple[int, int]  # system, component


class Channel(Protocol):
    """A way to talk to one autopilot: a link of ours, or one that MAVProxy or DroneKit owns."""

    @property
    def source(self) -> Ids:
        """The ids that our messages go out under."""

    @property
    def target(self) -> Ids:
        """The autopilot's ids."""

    @property
    def mavlink2(self) -> bool:
        """Whether both ends speak MAVLink 2, which fences need."""

    def send(self, message: Message) -> None:
        """Send a message of the `mavlink` dialect above. See `as_mavlink1` for an older one."""

    def receive(self, timeout_s: float) -> Message | None:
        """The next message, heartbeats included, or None if there was none in time."""


def sender(message: Message) -> Ids:
    return message.get_srcSystem(), message.get_srcComponent()


def is_for(channel: Channel, message: Message) -> bool:
    """From the channel's autopilot, and not meant for another ground station."""
    system, component = channel.source
    return (
        sender(message) == channel.target
        and getattr(message, "target_system", 0) in (0, system)
        and getattr(message, "target_component", 0) in (0, component)
    )


def is_mavlink2(message: Message) -> bool:
    """Whether a received message came in a version 2 frame."""
    return bool(message.get_msgbuf()[0] == mavlink.PROTOCOL_MARKER_V2)


def as_mavlink1(message: Message) -> Message:
    """The same message without the extension fields, which a version 1 frame cannot carry."""
    from pymavlink.dialects.v10 import ardupilotmega as older

    kind = older.mavlink_map[message.get_msgId()]
    values = (getattr(message, name) for name in kind.fieldnames)
    return kind(*(value.encode() if isinstance(value, str) else value for value in values))


class Codec:
    """Packs one sender's messages and parses one stream of bytes."""

    def __init__(self, source: Ids = (0, 0)) -> None:
        self._state = mavlink.MAVLink(None, *source)
        self._state.robust_parsing = True

    def pack(self, message: Message, mavlink2: bool = True) -> bytes:
        frame = bytes((message if mavlink2 else as_mavlink1(message)).pack(self._state))
        self._state.seq = (self._state.seq + 1) % 256
        return frame

    def parse(self, data: bytes) -> list[Message]:
        """The messages that `data` completes. Noise, and messages that cannot be checked, are dropped."""
        parsed = self._state.parse_buffer(data) or []
        return [message for message in parsed if message.get_msgId() >= 0]


def enum_name(enum: str, value: int) -> str:
    """
    >>> enum_name("MAV_TYPE", 1), enum_name("MAV_TYPE", 250)
    ('MAV_TYPE_FIXED_WING', 'MAV_TYPE 250')
    """
    entry = mavlink.enums[enum].get(value)
    return str(entry.name) if entry else f"{enum} {value}"
