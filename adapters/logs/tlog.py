"""Reads and writes a ground station's .tlog: MAVLink packets, each after 8 bytes of wall time.

pymavlink's reader trusts the length in a corrupt packet and loses the records behind it, so the
framing is done here.
"""

import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from mmap import mmap
from pathlib import Path
from typing import Self

from dronetank.adapters.logs.telemetry import USED_MESSAGES, Telemetry
from dronetank.adapters.mavlink.links.wire import Message, mavlink
from dronetank.mission.errors import InputError
from dronetank.mission.flight import Flight

_STAMP_BYTES = 8
_MAVLINK_1, _MAVLINK_2 = 0xFE, 0xFD
_MARKER = re.compile(rb"[\xfd\xfe]")
_USED_IDS = frozenset(number for number, kind in mavlink.mavlink_map.items() if kind.msgname in USED_MESSAGES)
_MAX_LEAD_BYTES = 1_000_000  # a file with no packet this far in is no log


class Tlog:
    """The copters' flights in a .tlog, and what was wrong with it."""

    def __init__(self, data: mmap) -> None:
        self.records = 0
        self.damaged = 0  # stretches that had to be skipped
        self.cut_short = False
        self._data = data
        self._codec = mavlink.MAVLink(None)
        senders: dict[tuple[int, int], Telemetry] = defaultdict(Telemetry)
        for message, stamp_s in self._messages():
            senders[message.get_srcSystem(), message.get_srcComponent()].feed(message, stamp_s)
        copters = [sender for _, sender in sorted(senders.items()) if sender.is_copter]
        self.has_copter = bool(copters)
        self.flights: list[Flight] = [flight for copter in copters for flight in copter.finish()]

    def _messages(self) -> Iterator[tuple[Message, float]]:
        data, record = self._data, 0
        while record < len(data):
            start = record + _STAMP_BYTES
            end, number = self._frame(start)
            # Checksums are slow, so take an unused packet on trust if another record follows it.
            trusted = end and number not in _USED_IDS and self.records and self._frame(end + _STAMP_BYTES)[0]
            message = None if trusted or not end else self._decode(start, end)
            if not trusted and message is None:
                found = self._find_packet(record)
                if found is None:
                    self.cut_short = True
                    return
                start, end, message = found
                self.damaged += 1
            self.records += 1
            if message is not None and message.get_type() in USED_MESSAGES:
                yield message, int.from_bytes(data[max(0, start - _STAMP_BYTES) : start]) / 1e6
            record = end

    def _frame(self, start: int) -> tuple[int, int]:
        """Where the packet at `start` ends, and its message id; zeros if no whole packet is there."""
        head = self._data[start : start + 10]
        if len(head) >= 6 and head[0] == _MAVLINK_1:
            end, number = start + head[1] + 8, head[5]
        elif len(head) == 10 and head[0] == _MAVLINK_2:
            signature = mavlink.MAVLINK_SIGNATURE_BLOCK_LEN if head[2] & mavlink.MAVLINK_IFLAG_SIGNED else 0
            end, number = start + head[1] + 12 + signature, int.from_bytes(head[7:], "little")
        else:
            return 0, 0
        return (end, number) if end <= len(self._data) else (0, 0)

    def _decode(self, start: int, end: int) -> Message:
        """The message, or None unless its checksum proves it."""
        try:
            message = self._codec.decode(bytearray(self._data[start:end]))
        except mavlink.MAVError:
            return None
        return None if isinstance(message, mavlink.MAVLink_unknown) else message

    def _find_packet(self, after: int) -> tuple[int, int, Message] | None:
        limit = len(self._data) if self.records else _MAX_LEAD_BYTES
        while marker := _MARKER.search(self._data, after, limit):
            start, after = marker.span()
            end, number = self._frame(start)
            if end and number in mavlink.mavlink_map and (message := self._decode(start, end)) is not None:
                return start, end, message
        return None


class TlogWriter:
    """Records a real flight, which cannot be flown again: packet by packet, and never over another file."""

    def __init__(self, path: Path, on_note: Callable[[str], None]) -> None:
        self._path, self._on_note = path, on_note
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot start the log ({error.strerror}). Name another with --log.") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def write(self, message: Message) -> None:
        """A full disk ends the log, but not the flight's schedule."""
        if self._file.closed:
            return
        stamp_us = time.time_ns() // 1000 & ~3  # readers take the two lowest bits for the link's number
        try:
            self._file.write(stamp_us.to_bytes(_STAMP_BYTES) + message.get_msgbuf())
        except OSError as error:
            self._file.close()
            self._on_note(f"{self._path}: the log stops here ({error.strerror}). Following goes on.")
