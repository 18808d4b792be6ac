"""Where a flight could be, and so which zones can matter to it."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from dronetank.adapters.geodata.layer import Geometry
from dronetank.adapters.geodata.zones.floors import Floor
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.outlines import grown
from dronetank.mission.site import Home, Sensor, Terrain

HEADROOM_M = 30.0  # between the flight and a floor that it may pass under

_DEGREE_M = 110_500.0  # the shortest degree of latitude
_DETOUR_M = 500.0  # how far beside the site the ground is searched for its highest point
_MOST_SAMPLES = 400  # along a side


class Reach:
    """Up to `distance_m` from a launch point, or else from a sensor, and `height_m` above ground.

    The ground may lie up to `higher_by_m` above the terrain.
    """

    def __init__(
        self,
        homes: Sequence[Home],
        sensors: Sequence[Sensor],
        distance_m: float,
        height_m: float,
        terrain: Terrain | None = None,
        higher_by_m: float = 0.0,
    ) -> None:
        self.distance_m, self.height_m = distance_m, height_m
        self._homes, self._terrain = homes, terrain
        self._higher_by_m = higher_by_m
        places: list[Home | Sensor] = [*homes, *sensors]
        lat, lon = np.array([(place.lat, place.lon) for place in places]).T
        self.frame = LocalFrame(lat[0], lon[0])
        xy = self.frame.to_xy(lat, lon)
        self.starts = shapely.multipoints(xy[: len(homes) or None]).convex_hull
        self.window = grown(self.starts.envelope, distance_m)
        self._site = grown(shapely.multipoints(xy).convex_hull, _DETOUR_M) & self.window
        self._ground_m: float | None = None

    def may_touch(self, shapes: Geometry, radius_m: Floats) -> NDArray[np.bool_]:
        """A quick test in degrees, which passes every shape in reach and few others."""
        far_deg, across_deg = self._half_sides_deg(radius_m)
        west, south, east, north = shapely.bounds(shapes).T
        from_middle_deg = np.abs(((west + east) / 2 - self.frame.lon + 180) % 360 - 180)
        beside = from_middle_deg <= (east - west) / 2 + across_deg
        level = (south - far_deg <= self.frame.lat) & (self.frame.lat <= north + far_deg)
        # Bounds say little of a shape that may go over the date line, or round a pole.
        return np.asarray((beside & level) | (east - west > 180))

    def in_degrees(self, radius_m: float) -> Geometry:
        """A box that holds all within `radius_m` of the reach. Its longitudes may run past 180."""
        far_deg, across_deg = self._half_sides_deg(np.array(radius_m))
        lat, lon = self.frame.lat, self.frame.lon
        south, north = np.clip([lat - far_deg, lat + far_deg], -90, 90)
        return shapely.box(lon - across_deg, south, lon + across_deg, north)

    def _half_sides_deg(self, radius_m: Floats) -> tuple[Floats, Floats]:
        """In latitude, and in longitude."""
        corner_m = np.hypot(*np.abs(self.window.bounds).reshape(2, 2).max(axis=0))
        far_deg = (corner_m + radius_m) / _DEGREE_M
        narrowing = np.cos(np.radians(np.minimum(abs(self.frame.lat) + far_deg, 90)))
        return far_deg, np.minimum(far_deg / narrowing, 180)

    def passes_under(self, floor: Floor) -> bool | None:
        """None if that depends on the height of the ground, and nobody has given it."""
        room_m = floor.height_m - self.height_m - HEADROOM_M
        if floor.above == "ground":
            return room_m >= 0
        if self._ground_m is None:
            self._ground_m = self._highest_ground_m() + self._higher_by_m
        return None if math.isnan(self._ground_m) else room_m >= self._ground_m

    def _highest_ground_m(self) -> float:
        if self._terrain is None:  # then the flight is level, above its launch point
            known = [home.amsl_m for home in self._homes if home.amsl_m is not None]
            return max(known) if known and len(known) == len(self._homes) else math.nan
        west, south, east, north = self._site.bounds
        step_m = max(min(self._terrain.cell_m, 30.0), max(east - west, north - south) / _MOST_SAMPLES)
        xy = np.stack(np.meshgrid(np.arange(west, east, step_m), np.arange(south, north, step_m)), axis=-1)
        ground_m = self._terrain.elevation_m(*self.frame.to_degrees(xy[shapely.contains_xy(self._site, *xy.T).T]))
        return float(np.fmax.reduce(ground_m, initial=math.nan))
