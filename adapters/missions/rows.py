"""Mission items to and from the seven parameters that .plan and .waypoints files both hold."""

import math
from collections.abc import Sequence

from dronetank.mission.errors import InputError
from dronetank.mission.items import PLACED, Command, MissionItem, to_e7

_PLACED = PLACED | {5000, 5001, 5002, 5003, 5004, 5100}  # with fence and rally points
_MAX_FLOAT32 = 3.4e38
_MAX_ALTITUDE_M = 83_000  # what ArduPilot can store


def item_from(place: str, command: float, frame: float, params: Sequence[float]) -> MissionItem:
    """Check one row. NaN, "not set", becomes 0: ArduPilot refuses it in most parameters."""
    if not (0 < command < 2**16 and command == int(command)):
        raise InputError(f"{place}: {command:g} is no MAVLink command. Correct it.")
    if not (0 <= frame < 2**8 and frame == int(frame)):
        raise InputError(f"{place}: {frame:g} is no MAVLink frame. Correct it.")
    if command == Command.WAYPOINT and any(map(math.isnan, params[4:])):
        raise InputError(f"{place}: a waypoint lacks its latitude, longitude or altitude. Fill it in.")
    p1, p2, p3, p4, x, y, z = (0.0 if math.isnan(value) else float(value) for value in params)
    if command in _PLACED:
        check_place(place, x, y)
        if abs(z) >= _MAX_ALTITUDE_M:
            raise InputError(f"{place}: an altitude of {z:g} is not in metres. Correct it.")
        x, y = to_e7(x), to_e7(y)
    if max(abs(x), abs(y)) >= 2**31 or max(map(abs, (p1, p2, p3, p4, z))) > _MAX_FLOAT32:
        raise InputError(f"{place}: a parameter is too large for MAVLink. Correct it.")
    return MissionItem(int(command), int(frame), (p1, p2, p3, p4), int(x), int(y), z)


def params_of(item: MissionItem) -> list[float]:
    """The seven parameters of an item."""
    x, y = (item.lat, item.lon) if item.command in _PLACED else (item.lat_e7, item.lon_e7)
    return [*item.params, x, y, item.alt_m]


def check_place(place: str, lat: float, lon: float) -> None:
    """Refuse what is not on Earth."""
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{place}: {lat:g}, {lon:g} is not a latitude and longitude in degrees. Correct it.")
