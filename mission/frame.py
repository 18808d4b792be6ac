"""A flat local frame in metres that is true to scale anywhere on Earth, and tracks in it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Floats = NDArray[np.float64]

WGS84 = Geod(ellps="WGS84")


class LocalFrame:
    """Azimuthal equidistant on WGS 84: x runs east and y north at the origin.

    Scale is off by under 1e-6 within 15 km, at the poles and across the date line too. UTM is off by up to 1e-3.

    >>> LocalFrame(0.0, 179.9995).to_xy(0.0, -179.9995).round(2).tolist()
    [111.32, 0.0]
    """

    def __init__(self, lat: float, lon: float) -> None:
        self.lat = float(lat)
        self.lon = float(lon)

    def to_xy(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Metres, with x and y along a new last axis."""
        lats, lons = np.asarray(lat, float), np.asarray(lon, float)
        azimuth, _, metres = WGS84.inv(*self._origins(lats.size), lons.ravel(), lats.ravel())
        angle = np.radians(azimuth)
        xy: Floats = np.stack([metres * np.sin(angle), metres * np.cos(angle)], axis=-1)
        return xy.reshape(*lats.shape, 2)

    def to_degrees(self, xy: ArrayLike) -> tuple[Floats, Floats]:
        """Latitudes and longitudes of points whose last axis starts with x and y."""
        points = np.asarray(xy, float)
        x, y = points[..., 0].ravel(), points[..., 1].ravel()
        lon, lat, _ = WGS84.fwd(*self._origins(x.size), np.degrees(np.arctan2(x, y)), np.hypot(x, y))
        return np.reshape(lat, points.shape[:-1]), np.reshape(lon, points.shape[:-1])

    def _origins(self, size: int) -> tuple[Floats, Floats]:
        return np.full(size, self.lon), np.full(size, self.lat)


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
