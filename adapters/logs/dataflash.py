"""Reads ArduPilot's onboard .BIN log: records of A3 95, a type and a body that an FMT record describes.

pymavlink's DFReader prints about each damaged record, even to standard output, so the few types
that matter are unpacked here. Records carry no checksum: damage is found by what is implausible.
"""

import math
import re
import struct
from collections.abc import Iterator
from mmap import mmap
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dronetank.adapters.logs.flight_builder import AUTO_MODE, FlightBuilder, started_item
from dronetank.mission.flight import Attitude, Battery, Flight
from dronetank.mission.items import MissionItem

MAGIC = b"\xa3\x95"

_FMT_TYPE, _FMT = 128, struct.Struct("<BB4s16s64s")
_CODES = dict(zip("bBhHiIfdqQgMLcCeE", "bBhHiIfdqQeBihHiI", strict=True))
_CODES |= {"n": "4s", "N": "16s", "Z": "64s", "a": "64s"}
_HUNDREDTHS = "cCeE"
_MONITORS = {"BAT": 0, "BAT2": 1, "CURR": 0, "CUR2": 1}  # from 4.1 all are BAT, with an instance
_NEEDED = {
    "POS": {"Lat", "Lng", "Alt"},
    "GPS": {"Lat", "Lng", "Alt", "Status"},
    "MODE": {"Mode"},
    "ARM": {"ArmState"},
    "EV": {"Id"},
    "MSG": {"Message"},
    "CMD": {"CTot", "CNum", "CId", "Prm1", "Prm2", "Prm3", "Prm4", "Lat", "Lng", "Alt"},
    "MISE": {"CNum"},
    "ATT": {"Roll", "Pitch", "Yaw"},
    "PARM": {"Name", "Value"},
    **{name: {"Volt", "Curr"} for name in _MONITORS},
}
_TEXTS = {"Message", "Name"}
_ATTITUDE_STEP_S = 0.08  # some log it 400 times a second
_ARMED_BY_EVENT = {10: True, 11: False}
_GPS_3D_FIX = 3
_OTHER_FIRMWARE = re.compile(r"(Ardu|APM:)(Plane|Rover|Sub)|AntennaTracker|Blimp")
_DUMP_PAUSE_S = 1.0


class _Record(NamedTuple):
    name: str
    t_s: float
    fields: dict[str, Any]


class _Layout(NamedTuple):
    name: str
    body: struct.Struct
    codes: str
    columns: list[str]

    def unpack(self, data: mmap, start: int) -> _Record:
        values = zip(self.columns, self.codes, self.body.unpack_from(data, start), strict=True)
        fields = {column: value / 100 if code in _HUNDREDTHS else value for column, code, value in values}
        for column in _TEXTS & fields.keys():
            fields[column] = _text(fields[column])
        return _Record(self.name, fields["TimeUS"] / 1e6, fields)


class Dataflash:
    """The flights in a .BIN of ArduCopter 3.3 or later, and what was wrong with it."""

    def __init__(self, data: mmap) -> None:
        self.damaged = 0
        self.cut_short = False
        records = list(_thinned(self._records(data)))
        self.records = len(records)
        texts = [record.fields["Message"] for record in records if record.name == "MSG"]
        self.has_copter = not any(map(_OTHER_FIRMWARE.match, texts))
        sound = _without_outliers(_with_one_position_source(records))
        self.damaged += sound.count(None)
        self.flights = _flights([record for record in sound if record]) if self.has_copter else []

    def _records(self, data: mmap) -> Iterator[_Record]:
        lengths, layouts = {_FMT_TYPE: _FMT.size + 3}, dict[int, _Layout]()
        start, size, lost = 0, len(data), False
        while start + 3 <= size:
            kind = data[start + 2]
            end = start + lengths.get(kind, 0)
            # Flash chips pad the last page, so a record before the padding is whole too.
            if not start < end <= size or not (
                MAGIC.startswith(data[end : end + 2]) or data.find(MAGIC, start + 3) < 0
            ):
                start = data.find(MAGIC, start + 1)
                if start < 0:
                    self.cut_short = end > size
                    return
                self.damaged += not lost
                lost = True
                continue
            if kind == _FMT_TYPE:
                described, length, *words = _FMT.unpack_from(data, start + 3)
                if length >= 3 and lengths.setdefault(described, length) == length:
                    layouts |= {described: layout} if (layout := _layout(length, *map(_text, words))) else {}
            elif kind in layouts:
                yield layouts[kind].unpack(data, start + 3)
            if len(data[end : end + 2]) == 2 and data[end : end + 2] != MAGIC:
                return
            start, lost = end, False
        self.cut_short = start < size


def _text(raw: bytes) -> str:
    return raw.partition(b"\0")[0].decode("ascii", errors="replace")


def _layout(length: int, name: str, codes: str, labels: str) -> _Layout | None:
    """How to unpack a type that is needed and soundly described."""
    columns = labels.split(",")
    if name not in _NEEDED or len(codes) != len(columns) or not set(codes) <= set(_CODES):
        return None
    body = struct.Struct("<" + "".join(_CODES[code] for code in codes))
    texts = {column for column, code in zip(columns, codes, strict=True) if _CODES[code].endswith("s")}
    sound = body.size + 3 == length and texts == _NEEDED[name] & _TEXTS == set(columns) & _TEXTS
    return _Layout(name, body, codes, columns) if sound and {"TimeUS", *_NEEDED[name]} <= set(columns) else None


def _thinned(records: Iterator[_Record]) -> Iterator[_Record]:
    """Without the attitudes that follow another closely."""
    attitude_s = -math.inf
    for record in records:
        if record.name == "ATT":
            if abs(record.t_s - attitude_s) < _ATTITUDE_STEP_S:
                continue
            attitude_s = record.t_s
        yield record


def _with_one_position_source(records: list[_Record]) -> list[_Record]:
    """POS is the autopilot's own estimate. Where it was not logged, the first GPS stands in."""
    has_pos = any(record.name == "POS" for record in records)
    return [
        record._replace(name="POS") if record.name == "GPS" else record
        for record in records
        if record.name != "GPS" or not (has_pos or record.fields.get("I") or record.fields["Status"] < _GPS_3D_FIX)
    ]


def _without_outliers(records: list[_Record]) -> list[_Record | None]:
    """None for each record whose time or place is far from its neighbours'. A median keeps true steps."""
    positions = np.array([i for i, record in enumerate(records) if record.name == "POS"], dtype=int)
    places = [records[i].fields for i in positions]
    timed = np.array([record.name != "PARM" for record in records], dtype=bool)  # those may come minutes apart
    wild = np.zeros(len(records), dtype=bool)
    wild[timed] = _far([record.t_s for record in records if record.name != "PARM"], 1.0)
    wild[positions] |= (
        _far([place["Lat"] for place in places], 2000)  # 22 m
        | _far([place["Lng"] for place in places], 4000)
        | _far([place.get("RelHomeAlt", place["Alt"]) for place in places], 10.0)
    )
    return [None if is_wild else record for record, is_wild in zip(records, wild, strict=True)]


def _far(values: list[float], tolerance: float) -> np.ndarray[Any, np.dtype[np.bool_]]:
    finite = np.array([value if math.isfinite(value) else 1e30 for value in values], dtype=float)
    if not values:
        return np.zeros(0, dtype=bool)
    medians = np.median(sliding_window_view(np.pad(finite, 2, mode="reflect"), 5), axis=1)
    return np.asarray((np.abs(finite - medians) > tolerance) | (finite == 1e30))


def _arming(record: _Record) -> bool | None:
    if record.name == "EV":
        return _ARMED_BY_EVENT.get(record.fields["Id"])
    return bool(record.fields["ArmState"]) if record.name == "ARM" else None


def _started_items(records: list[_Record]) -> dict[int, int]:
    """For each record that marks an item's start, by its index: that item."""
    starts = {}
    for index, (name, _, fields) in enumerate(records):
        if name == "MISE":
            starts[index] = fields["CNum"]
        elif name == "MSG" and (item := started_item(fields["Message"])) is not None:
            starts[index] = item
    if starts:
        return starts
    # Up to 4.5 CMD marks a start too, except in the listing of the whole mission that begins with item 0.
    listed, listed_s = 0, -math.inf
    for index, (name, t_s, fields) in enumerate(records):
        if name != "CMD":
            continue
        if fields["CNum"] == 0 or (fields["CNum"] > listed and t_s - listed_s < _DUMP_PAUSE_S):
            listed, listed_s = fields["CNum"], t_s
        else:
            starts[index] = fields["CNum"]
    return starts


def _battery(record: _Record) -> Battery:
    name, t_s, fields = record
    scale = 0.01 if isinstance(fields["Volt"], int) else 1.0  # ArduCopter 3.3 counts in hundredths
    readings = scale * fields["Volt"], scale * fields["Curr"], fields.get("RemPct"), fields.get("EnrgTot")
    voltage_v, current_a, percent, consumed_wh = (v if v is not None and math.isfinite(v) else None for v in readings)
    monitor = fields.get("Inst", fields.get("Instance", _MONITORS[name]))
    percent = percent if percent is not None and 0 <= percent <= 100 else None
    return Battery(t_s, voltage_v or None, current_a, percent, consumed_wh, monitor)


def _flights(records: list[_Record]) -> list[Flight]:
    builder, starts = FlightBuilder(), _started_items(records)
    items: dict[int, MissionItem] = {}
    ground_m, first_timed = None, next((i for i, record in enumerate(records) if record.name != "PARM"), 0)
    for index, record in enumerate(records):
        name, t_s, fields = record
        if name == "PARM":
            builder.set_parameter(fields["Name"], fields["Value"])
            continue
        if builder.set_clock(t_s) or index == first_timed:
            # Logging starts with arming by default, so the record of that is often missing.
            next_arming = next((a for a in map(_arming, records[index:]) if a is not None), not starts)
            builder.armed, ground_m = not next_arming, None
        if (armed := _arming(record)) is not None:
            # Said twice, so that the change has this very time and not one between two reports.
            builder.set_state(builder.armed, builder.auto)
            builder.set_state(armed, builder.auto)
            ground_m = ground_m if armed else None
        elif name == "MODE":
            builder.set_state(builder.armed, builder.auto)
            builder.set_state(builder.armed, fields["Mode"] == AUTO_MODE)
            builder.mode = fields["Mode"]
        elif name == "ATT":
            builder.add_attitude(Attitude(t_s, *(math.radians(fields[axis]) for axis in ("Roll", "Pitch", "Yaw"))))
        elif name in _MONITORS:
            builder.add_battery(_battery(record))
        elif name == "POS" and builder.armed:
            ground_m = fields["Alt"] if ground_m is None else ground_m
            alt_m = fields.get("RelHomeAlt", fields["Alt"] - ground_m)
            builder.add_position(t_s, fields["Lat"] / 1e7, fields["Lng"] / 1e7, alt_m)
        elif name == "MSG" and fields["Message"] == "New mission":
            items, builder.mission = {}, None
        elif name == "MSG":
            builder.read_text(fields["Message"])
        elif name == "CMD" and isinstance(fields["Lat"], int) and "Frame" in fields:  # floats are too coarse
            params = (fields["Prm1"], fields["Prm2"], fields["Prm3"], fields["Prm4"])
            place = fields["Lat"], fields["Lng"], fields["Alt"]
            items[fields["CNum"]] = MissionItem(fields["CId"], fields["Frame"], params, *place)
            if builder.mission is None and len(items) == fields["CTot"] == max(items) + 1:
                builder.mission = tuple(items[seq] for seq in range(len(items)))
        if index in starts:
            builder.announce_item(starts[index])
    builder.end_flight(None)
    return builder.flights
