"""Mission items: the one list that feeds the file writers, the uploader and the motion model."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum


class Command(IntEnum):
    """The MAV_CMD numbers that DroneTank writes or models."""

    WAYPOINT = 16
    LOITER_UNLIMITED = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    LOITER_TO_ALT = 31
    SPLINE_WAYPOINT = 82
    DELAY = 93
    JUMP = 177
    CHANGE_SPEED = 178
    TAG = 600
    JUMP_TO_TAG = 601


# The commands whose parameters 5 and 6 are degrees. For all others they are plain integers.
PLACED = frozenset({16, 17, 18, 19, 21, 22, 30, 31, 36, 82, 84, 85, 92, 94, 179, 188, 189, 191, 195, 201})


class Frame(IntEnum):
    """MAV_FRAME numbers."""

    ABOVE_SEA = 0
    NO_PLACE = 2
    ABOVE_HOME = 3
    ABOVE_TERRAIN = 10


@dataclass(frozen=True)
class MissionItem:
    """One item, with the integer coordinates of MISSION_ITEM_INT. Item 0 of a mission is home."""

    command: int
    frame: int
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    lat_e7: int = 0
    lon_e7: int = 0
    alt_m: float = 0.0

    @property
    def lat(self) -> float:
        return self.lat_e7 / 1e7

    @property
    def lon(self) -> float:
        return self.lon_e7 / 1e7


Mission = Sequence[MissionItem]


def to_e7(degrees: float) -> int:
    """Degrees as MAVLink stores them."""
    return round(degrees * 1e7)


def home_item(lat: float, lon: float, amsl_m: float) -> MissionItem:
    """Item 0, which is never flown."""
    return MissionItem(Command.WAYPOINT, Frame.ABOVE_SEA, lat_e7=to_e7(lat), lon_e7=to_e7(lon), alt_m=round(amsl_m, 2))


def takeoff_item(home: MissionItem, alt_m: float) -> MissionItem:
    """A copter ignores the place and climbs where it stands; ground stations draw it."""
    return MissionItem(Command.TAKEOFF, Frame.ABOVE_HOME, lat_e7=home.lat_e7, lon_e7=home.lon_e7, alt_m=round(alt_m, 2))


def speed_item(speed_m_s: float) -> MissionItem:
    """Sets the ground speed."""
    return MissionItem(Command.CHANGE_SPEED, Frame.NO_PLACE, (1.0, float(speed_m_s), -1.0, 0.0))


def waypoint_item(lat: float, lon: float, alt_m: float, hold_s: int = 0) -> MissionItem:
    """A waypoint, nudged off the zeros that ArduCopter reads as "here" and "as high as now"."""
    lat_e7, lon_e7 = to_e7(lat), to_e7(lon)
    if lat_e7 == lon_e7 == 0:
        lat_e7 = 1
    params = (float(hold_s), 0.0, 0.0, 0.0)
    return MissionItem(Command.WAYPOINT, Frame.ABOVE_HOME, params, lat_e7, lon_e7, round(alt_m, 2) or 0.05)


def land_item(home: MissionItem) -> MissionItem:
    """Lands at the planned home. No RTL parameter and no rally point changes that."""
    return MissionItem(Command.LAND, Frame.ABOVE_HOME, lat_e7=home.lat_e7, lon_e7=home.lon_e7)


def return_item() -> MissionItem:
    """Flies straight to home or a rally point, and does there what the RTL parameters say."""
    return MissionItem(Command.RETURN_TO_LAUNCH, Frame.NO_PLACE)
