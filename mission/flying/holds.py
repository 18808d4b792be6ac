"""Whether the vehicle stands at one of a mission's holds."""

import math

from dronetank.mission.flight import Fix
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import Command, Mission

_NEAR_M = 2.5
_NEAR_IN_HEIGHT_M = 3.0
_STILL_M_S = 0.7


class Holds:
    """The waypoints that have a hold, and an item after them."""

    def __init__(self, items: Mission) -> None:
        self._frame = LocalFrame(items[0].lat, items[0].lon)
        self._places = {
            number: (self._frame.to_xy(item.lat, item.lon), item.alt_m)
            for number, item in enumerate(items[:-1])
            if number and item.command == Command.WAYPOINT and item.params[0] >= 1
        }

    def is_hold(self, item: int) -> bool:
        return item in self._places

    def stands(self, fix: Fix) -> bool:
        """The vehicle names a hold as its item, is at that place, and is still."""
        if not fix.on_mission or fix.item not in self._places or fix.velocity_m_s is None:
            return False
        xy, alt_m = self._places[fix.item]
        return (
            math.hypot(*fix.velocity_m_s) < _STILL_M_S
            and abs(fix.alt_m - alt_m) < _NEAR_IN_HEIGHT_M
            and math.dist(self._frame.to_xy(fix.lat, fix.lon), xy) < _NEAR_M
        )
