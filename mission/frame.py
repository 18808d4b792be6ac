"""A flat local frame in metres that is true to scale anywhere on Earth, and tracks in it."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pyproj import Geod

    WGS84: Geod

Floats = NDArray[np.float64]

EQUATOR_RADIUS_M = 6_378_137.0  # of WGS 84, as is the next
ECCENTRICITY_SQ = 0.0066943799901413165


def __getattr__(name: str) -> "Geod":
    """`WGS84` gives exact geodesics. It loads pyproj, which the drone does without."""
    if name != "WGS84":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from pyproj import Geod

    globals()[name] = geod = Geod(ellps="WGS84")
    return geod


def _from_earths_centre(lat: ArrayLike, east_deg: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Metres towards the equator at a meridian, east of that, and towards the north pole."""
    lat_rad = np.radians(lat)
    east_rad = np.radians(east_deg)
    sine = np.sin(lat_rad)
    normal_m = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQ * sine * sine)
    from_axis_m = normal_m * np.cos(lat_rad)
    polar_m = normal_m * (1 - ECCENTRICITY_SQ) * sine
    return from_axis_m * np.cos(east_rad), from_axis_m * np.sin(east_rad), polar_m


class LocalFrame:
    """Azimuthal equidistant: x runs east and y north at the origin.

    WGS 84 is seen from the centre of the sphere that fits it best at the origin. Scale is off by
    under 1e-6 within 15 km, at the poles and across the date line too; UTM is off by up to 1e-3.
    Distances from the origin are right to 1 m at 300 km, and to 1 % anywhere.

    >>> LocalFrame(0.0, 179.9995).to_xy(0.0, -179.9995).round(2).tolist()
    [111.32, 0.0]
    """

    def __init__(self, lat: float, lon: float) -> None:
        self.lat = float(lat)
        self.lon = float(lon)
        self._sin = math.sin(math.radians(self.lat))
        self._cos = math.cos(math.radians(self.lat))
        polar_radius_m = EQUATOR_RADIUS_M * math.sqrt(1 - ECCENTRICITY_SQ)
        self._radius_m = polar_radius_m / (1 - ECCENTRICITY_SQ * self._sin**2)
        self._out_m, _, self._polar_m = _from_earths_centre(self.lat, 0.0)

    def to_xy(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Metres, with x and y along a new last axis."""
        east_deg = np.asarray(lon, float) - self.lon
        out_m, east_m, polar_m = _from_earths_centre(np.asarray(lat, float), east_deg)
        out_m = out_m - self._out_m
        polar_m = polar_m - self._polar_m
        north_m = self._cos * polar_m - self._sin * out_m
        up_m = self._cos * out_m + self._sin * polar_m
        arc_m = self._radius_m * np.arctan2(np.hypot(east_m, north_m), self._radius_m + up_m)
        azimuth = np.arctan2(east_m, north_m)
        return np.stack([arc_m * np.sin(azimuth), arc_m * np.cos(azimuth)], axis=-1)

    def to_degrees(self, xy: ArrayLike) -> tuple[Floats, Floats]:
        """Latitudes and longitudes of points whose last axis starts with x and y."""
        points = np.asarray(xy, float) / self._radius_m
        angle = np.hypot(points[..., 0], points[..., 1])
        shrink = np.sinc(angle / math.pi)
        # A ray from the sphere's centre, and how far along it the ellipsoid lies.
        east = shrink * points[..., 0]
        north = shrink * points[..., 1]
        out = self._cos * np.cos(angle) - self._sin * north
        polar = self._sin * np.cos(angle) + self._cos * north
        out_m = self._out_m - self._radius_m * self._cos
        polar_m = self._polar_m - self._radius_m * self._sin
        squash = 1 - ECCENTRICITY_SQ
        a = out * out + east * east + polar * polar / squash
        b = out * out_m + polar * polar_m / squash
        c = out_m**2 + polar_m**2 / squash - EQUATOR_RADIUS_M**2
        along_m = (np.sqrt(b * b - a * c) - b) / a
        out_m = out_m + along_m * out
        east_m = along_m * east
        lat = np.degrees(np.arctan2(polar_m + along_m * polar, squash * np.hypot(out_m, east_m)))
        lon = self.lon + np.degrees(np.arctan2(east_m, out_m))
        return np.where(angle == 0, self.lat, lat), np.asarray(lon - 360 * np.round(lon / 360))


def apart_m(lat: float, lon: float, other_lat: float, other_lon: float) -> float:
    """The distance between two places, as true as `LocalFrame`."""
    return math.hypot(*LocalFrame(lat, lon).to_xy(other_lat, other_lon))


def resampled(t_s: Floats, rows: Floats, at_s: Floats) -> Floats:
    """Rows that are known at times `t_s`, interpolated at `at_s` and held beyond the ends."""
    return np.column_stack([np.interp(at_s, t_s, column) for column in rows.T])


def each_second(duration_s: float) -> Floats:
    """Whole seconds from 0, and the end."""
    return np.append(np.arange(0.0, duration_s - 1e-3), duration_s)


def point_frame(rows: list[Any], columns: Sequence[str], lats: ArrayLike, lons: ArrayLike) -> "GeoDataFrame":
    """Rows at these places, for pandas and maps."""
    from geopandas import GeoDataFrame, points_from_xy

    return GeoDataFrame(rows, columns=list(columns)).set_geometry(points_from_xy(lons, lats), crs="EPSG:4326")
