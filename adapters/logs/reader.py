"""Finds the flights in a ground station's .tlog or an autopilot's .BIN."""

import mmap
import re
from dataclasses import replace
from pathlib import Path

from dronetank.adapters.logs.dataflash import MAGIC, Dataflash
from dronetank.adapters.logs.tlog import Tlog
from dronetank.mission.errors import InputError
from dronetank.mission.flight import Flight

_REMEDY = "Give the ground station's .tlog or the autopilot's .BIN."
# What ground stations and mavlogdump make of a .BIN: lines that begin by describing the formats.
_TEXT_LOG = re.compile(rb"^(?:[\d:. -]+: )?FMT(?:\s*[,;\t]\s*\d+| \{Type)", re.MULTILINE)
_TEXT_HEAD_BYTES = 2000


def read_flights(path: str | Path) -> list[Flight]:
    """Every flight of an ArduPilot copter in the log, by vehicle and then by time. There is at least one.

    The format is known by the content. Damage is skipped, and told in each flight's notes.
    """
    file = Path(path)
    log = _read(file)
    if not log.records:
        raise InputError(f"{file}: not a flight log of ArduCopter 3.3 or later. {_REMEDY}")
    if not log.has_copter:
        raise InputError(f"{file}: holds nothing from an ArduPilot copter. Give the log of the flight.")
    if not log.flights:
        raise InputError(
            f"{file}: holds no flight: the copter never gives a position while armed. "
            "Give the log that was recorded while it flew."
        )
    notes = []
    if log.damaged:
        places = "1 place" if log.damaged == 1 else f"{log.damaged:,} places"
        notes.append(f"{file.name} is damaged in {places}; the rest was used.")
    if log.cut_short:
        notes.append(f"{file.name} ends in the middle of a record.")
    return [replace(flight, notes=tuple(notes)) for flight in log.flights]


def _is_text_log(head: bytes) -> bool:
    plain = head.replace(b"\0", b"").replace(b'"', b"").lstrip(b"\xef\xbb\xbf\xff\xfe")  # in UTF-8 or UTF-16
    return not head.startswith(MAGIC) and bool(_TEXT_LOG.search(plain))


def _read(file: Path) -> Dataflash | Tlog:
    try:
        with file.open("rb") as opened:
            if not file.stat().st_size:
                raise InputError(f"{file}: empty, so not a flight log. {_REMEDY}")
            with mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as data:
                if _is_text_log(data[:_TEXT_HEAD_BYTES]):
                    raise InputError(
                        f"{file}: is a text log, converted from the autopilot's .BIN. Give the .BIN itself: "
                        "Mission Planner keeps it in the same folder, and it is on the vehicle's SD card."
                    )
                return Dataflash(data) if data[:2] == MAGIC else Tlog(data)
    except OSError as error:
        raise InputError(f"{file}: cannot read ({error.strerror}). {_REMEDY}") from error
