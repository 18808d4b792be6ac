"""Digs the simulator's ground away around home, for missions that fly below their take-off place.

SITL's world is flat at home's height unless it is given terrain, so a route down a valley would crash into
ground that is not there. Heights in a mission count from home, so the ground's shape changes nothing else.
"""

import numpy as np

from dronetank.adapters.mavlink.links.wire import Channel, Message, mavlink
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import PLACED, Command, Frame, Mission

SPACING_M = 20  # of the terrain grid

_PAD_M = 1.5 * SPACING_M  # so that the whole cell around home is level
_ROOM_M = 50.0
_LOW_M = 2.0
_TILE, _TILES_NORTH, _TILES_EAST = 4, 7, 8  # a request is for 7 x 8 tiles of 4 x 4 points


def depth_needed_m(items: Mission) -> float:
    """How far below home the ground must lie; 0 if level ground will do."""
    heights_m = [
        item.alt_m - (items[0].alt_m if item.frame == Frame.ABOVE_SEA else 0.0)
        for item in items[1:]
        if item.command in PLACED and item.command not in (Command.LAND, Command.TAKEOFF) and item.alt_m
    ]
    lowest_m = min(heights_m, default=_LOW_M)
    return _ROOM_M - lowest_m if lowest_m < _LOW_M else 0.0


class Pedestal:
    """Answers TERRAIN_REQUEST with a level pad at home and low ground everywhere else."""

    def __init__(self, channel: Channel, items: Mission) -> None:
        self._channel = channel
        self._frame = LocalFrame(items[0].lat, items[0].lon)
        self._top_m = round(items[0].alt_m)
        self._floor_m = self._top_m - round(depth_needed_m(items))

    def answer(self, request: Message) -> None:
        if request.get_type() != "TERRAIN_REQUEST":
            return
        corner_east, corner_north = self._frame.to_xy(request.lat / 1e7, request.lon / 1e7)
        north, east = np.divmod(np.arange(_TILE * _TILE), _TILE)
        for bit in range(_TILES_NORTH * _TILES_EAST):
            if request.mask >> bit & 1:
                row, column = divmod(bit, _TILES_EAST)
                from_home_m = np.hypot(
                    corner_north + (row * _TILE + north) * request.grid_spacing,
                    corner_east + (column * _TILE + east) * request.grid_spacing,
                )
                heights_m = np.where(from_home_m <= _PAD_M, self._top_m, self._floor_m).tolist()
                block = (request.lat, request.lon, request.grid_spacing)
                self._channel.send(mavlink.MAVLink_terrain_data_message(*block, bit, heights_m))
