"""OpenAir, in which countries' airspace is published for gliders.

Parsed here, because aerofiles drops a record that has a slip in it, and so cannot say whether it lay near the site.
"""

import math
import re

import numpy as np
import shapely

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.layer import Feature, Layer, check_count, shown
from dronetank.mission.frame import WGS84

_MILE_M = 1852.0
_ARC_ERROR_M = 1.0
_LONGEST_EDGE_M = 3000.0
_POSITION = re.compile(r"([\d:. ]+?) *([NS])[ ,]*([\d:. ]+?) *([EW])", re.IGNORECASE)

Place = tuple[float, float]  # longitude, latitude


def is_openair(text: str) -> bool:
    return all(re.search(rf"^[ \t]*{record}[ \t]", text, re.MULTILINE) for record in ("AC", "D[PABCY]"))


def read_openair(source: str, text: str) -> Layer:
    """A feature for each airspace. Records that only style or label one are passed over."""
    spaces: list[_Airspace] = []
    is_airspace, centre = False, None
    for number, line in enumerate(text.split("\n"), 1):
        record, value = [*line.partition("*")[0].split(None, 1), "", ""][:2]
        record = record.upper()
        if record == "AC":
            centre = spaces[-1].centre if spaces else None
            spaces.append(_Airspace(number, centre))
        is_airspace = record == "AC" or (is_airspace and record not in ("TO", "TC"))  # those draw the landscape
        if is_airspace and record:
            try:
                spaces[-1].read(record, value.strip())
            except ValueError:
                spaces[-1].fault = f"line {number}, {shown(line.strip())}, is not valid OpenAir. Correct it."
    check_count(source, len(spaces))
    return Layer(source, [feature for space in spaces for feature in space.features()], "EPSG:4326")


class _Airspace:
    def __init__(self, line: int, centre: Place | None) -> None:
        self.centre = centre
        self.fault: str | None = None
        self._line = line
        self._texts: dict[str, str] = {}
        self._clockwise, self._width_m = True, 0.0
        self._corners: list[Place] = []
        self._airway: list[Place] = []
        self._circles: list[tuple[Place, float]] = []
        self._centres: list[Place] = []

    def read(self, record: str, value: str) -> None:
        if record == "V":
            name, _, setting = (part.strip() for part in value.upper().partition("="))
            if name == "X":
                self.centre = _place(setting)
                self._centres.append(self.centre)
            elif name == "D":
                self._clockwise = not setting.startswith("-")
            elif name == "W":
                self._width_m = _MILE_M * _number(setting)
        elif record in ("DP", "DY"):
            (self._corners if record == "DP" else self._airway).append(_place(value))
        elif record in ("DA", "DB", "DC"):
            if self.centre is None:
                raise ValueError
            self._curve(record, value, self.centre)
        elif record.startswith("D"):
            raise ValueError
        else:
            self._texts[record] = value

    def _curve(self, record: str, value: str, centre: Place) -> None:
        if record == "DC":
            self._circles.append((centre, _MILE_M * _number(value)))
            return
        if record == "DA":
            miles, start_deg, end_deg = map(_number, value.split(","))
            start_m = end_m = _MILE_M * miles
        else:
            start, end = (_place(match[0]) for match in _POSITION.finditer(value))
            (start_deg, _, start_m), (end_deg, _, end_m) = WGS84.inv(*centre, *start), WGS84.inv(*centre, *end)
        turn_deg = (end_deg - start_deg) % 360 if self._clockwise else -((start_deg - end_deg) % 360)
        turn_deg = turn_deg or (360.0 if start_deg != end_deg else 0.0)
        step_deg = math.degrees(math.sqrt(8 * _ARC_ERROR_M / max(start_m, end_m, 10.0)))
        shares = np.linspace(0, 1, 2 + min(2000, int(abs(turn_deg) / step_deg)))
        lons, lats = np.full(len(shares), centre[0]), np.full(len(shares), centre[1])
        lon, lat, _ = WGS84.fwd(lons, lats, start_deg + shares * turn_deg, start_m + shares * (end_m - start_m))
        self._corners += zip(lon.tolist(), lat.tolist(), strict=True)

    def features(self) -> list[Feature]:
        name, floor = self._texts.get("AN", ""), self._texts.get("AL")
        place, properties = f"line {self._line}" + (f" ({shown(name)})" if name else ""), {"name": name}
        if not self.fault and ((0 < len(self._corners) < 3 and not self._circles) or len(self._airway) == 1):
            self.fault = "it has too few corners. Correct it."
        if self.fault:
            known = self._corners + self._airway + self._centres
            radius_m = max((radius_m for _, radius_m in self._circles), default=None)
            return [Feature(place, properties, shapely.MultiPoint(known), self.fault, radius_m=radius_m, floor=floor)]
        shapes = [(shapely.Point(centre), radius_m) for centre, radius_m in self._circles]
        if len(self._corners) > 2:
            shapes.append((shapely.Polygon(_along_great_circles([*self._corners, self._corners[0]])), 0.0))
        if self._airway:
            shapes.append((shapely.LineString(_along_great_circles(self._airway)), self._width_m / 2))
        features = [Feature(place, properties, shape, radius_m=size or None, floor=floor) for shape, size in shapes]
        return features or [Feature(place, properties, floor=floor)]


def _along_great_circles(corners: list[Place]) -> list[Place]:
    """With more corners on long edges. One between equal latitudes follows the parallel, and needs none."""
    lon, lat = np.array(corners).T
    lengths_m = WGS84.inv(lon[:-1].tolist(), lat[:-1].tolist(), lon[1:].tolist(), lat[1:].tolist())[2]
    dense = corners[:1]
    for start, end, length_m in zip(corners, corners[1:], lengths_m, strict=False):
        if length_m > _LONGEST_EDGE_M and start[1] != end[1]:
            dense += WGS84.npts(*start, *end, int(length_m / _LONGEST_EDGE_M))
        dense.append(end)
    return dense


def _number(text: str) -> float:
    return values.number(text, {"."})


def _place(text: str) -> Place:
    match = _POSITION.match(text.strip())  # old files put remarks after it
    if not match:
        raise ValueError
    lat, lon = _angle(match[1], match[2]), _angle(match[3], match[4])
    if abs(lat) > 90 or abs(lon) > 180:
        raise ValueError
    return lon, lat


def _angle(text: str, side: str) -> float:
    """Published files round up to 60 seconds, which is accepted."""
    degrees, *parts = map(float, re.split("[: ]+", text.strip()))
    if len(parts) > 2 or any(part > 60 for part in parts):
        raise ValueError
    size = degrees + sum(part / 60**i for i, part in enumerate(parts, 1))
    return -size if side.upper() in "SW" else size
