"""Where a drone may be launched: along a road, or on a pad near a launch point."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.outlines import outlines_of
from dronetank.mission.planning.job import Job
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Sensor

_CORNER_FACTOR = 1.5  # the planner's margin reaches this much farther at a zone's corners
_SPARE_M = 1.0  # for the planner's smoothing of outlines
_FINEST_SPACING_M = 50.0  # between the points of a road that are offered to the planner
_MOST_OFFERED = 400  # the planner's work grows with them
_PADS_TRIED = 1500  # round a launch point: enough to turn a border by a fraction of a degree
_STEEPEST_PAD = 0.2  # rise over run, about 11 degrees: what a copter lands on
_PAD_RADIUS_M = 5.0  # over which that slope is taken


class Ground:
    """What forbids a launch. Places are rows of (x, y) in `frame`."""

    def __init__(self, job: Job, frame: LocalFrame) -> None:
        settings = job.settings
        self._frame = frame
        self._terrain = job.terrain
        self._zones = job.zones
        self._keep_in = job.keep_in
        margin_m = settings.flight.no_fly_margin_m + settings.navigation.radius_m
        self._margin_m = _CORNER_FACTOR * (margin_m + _SPARE_M)
        self._masts = [sensor for sensor in job.site.sensors if is_tall(sensor, settings)]
        self._from_masts_m = settings.flight.clearance_m + _PAD_RADIUS_M

    def allows(self, xy: Floats) -> NDArray[np.bool_]:
        """Clear of zones and masts, inside the keep-in area, and on known ground."""
        points = shapely.points(xy)
        is_open = np.isfinite(self._height_m(xy))
        zones = shapely.STRtree(outlines_of(self._zones, self._frame))
        is_open[zones.query(points, "dwithin", self._margin_m)[0]] = False
        masts = shapely.STRtree(shapely.points(places_of(self._frame, self._masts)))
        is_open[masts.query(points, "dwithin", self._from_masts_m)[0]] = False
        if self._keep_in:
            inside = shapely.union_all(outlines_of(self._keep_in, self._frame))
            is_open &= shapely.contains_xy(inside.buffer(-self._margin_m), xy)
        return is_open

    def pads_round(self, centre: Floats, least_m: float, most_m: float) -> Floats:
        """Level places at these distances from a launch point, evenly spread."""
        turns = np.arange(_PADS_TRIED)
        angles = turns * np.pi * (3 - np.sqrt(5))  # the golden angle
        radii_m = np.linspace(least_m, most_m, _PADS_TRIED)
        xy = centre + radii_m[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        steps = _PAD_RADIUS_M * np.eye(2)
        rises_m = [self._height_m(xy + step) - self._height_m(xy - step) for step in steps]
        is_level = np.hypot(*rises_m) <= _STEEPEST_PAD * 2 * _PAD_RADIUS_M
        pads: Floats = xy[self.allows(xy) & is_level]
        return pads

    def _height_m(self, xy: Floats) -> Floats:
        if self._terrain is None:
            return np.zeros(len(xy))
        return self._terrain.elevation_m(*self._frame.to_degrees(xy))


def is_tall(sensor: Sensor, settings: Settings) -> bool:
    """Whether it stands above the ground."""
    return (settings.sensors.height_m if sensor.height_m is None else sensor.height_m) > 0


def thinned(xy: Floats, sensors_xy: Floats, widest_m: float) -> Floats:
    """A few hundred of a road's points: close together near the sensors, and sparse far from them.

    No gap near the sensors is wider than `widest_m`, however many points that leaves.
    """
    from scipy.spatial import KDTree

    away_m = KDTree(sensors_xy).query(xy)[0]
    nearest_first = np.argsort(away_m, kind="stable")
    xy = xy[nearest_first]
    spacing_m = min(_FINEST_SPACING_M, widest_m)
    while True:
        doublings = np.floor(np.log2(np.maximum(1.0, away_m[nearest_first] / spacing_m / 2)))
        cells = np.floor(xy / (spacing_m * 2**doublings)[:, None])
        kept = np.unique(np.column_stack([doublings, cells]), axis=0, return_index=True)[1]
        spacing_m *= 1.25
        if len(kept) <= _MOST_OFFERED or spacing_m > widest_m:
            return xy[np.sort(kept)]


def frame_of(sensors: Sequence[Sensor]) -> LocalFrame:
    """At the westernmost, so that the order of the file's rows changes nothing."""
    first = min(sensors, key=lambda sensor: (sensor.lon, sensor.lat))
    return LocalFrame(first.lat, first.lon)


def home_at(frame: LocalFrame, xy: Floats, name: str, amsl_m: float | None = None) -> Home:
    """Rounded as a mission stores it."""
    lat, lon = frame.to_degrees(xy)
    return Home(round(float(lat), 7), round(float(lon), 7), amsl_m, name)


def places_of(frame: LocalFrame, homes: Sequence[Home | Sensor]) -> Floats:
    return frame.to_xy([home.lat for home in homes], [home.lon for home in homes])
