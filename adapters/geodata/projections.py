"""Coordinate systems, with PROJ kept off the network."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.network import is_network_enabled, set_network_enabled  # type: ignore[attr-defined]

from dronetank.adapters.geodata.layer import shown
from dronetank.mission.errors import InputError
from dronetank.mission.frame import Floats

WGS84 = CRS("EPSG:4326")


@contextmanager
def offline() -> Iterator[None]:
    """With PROJ_NETWORK=ON, PROJ would download datum grids while it transforms."""
    was_enabled = is_network_enabled()
    set_network_enabled(False)
    try:
        yield
    finally:
        set_network_enabled(was_enabled)


def parse_crs(text: str, origin: str) -> CRS:
    """A map's coordinate system, without its heights. `origin` says who named it."""
    remedy = "Use a code such as EPSG:32755."
    try:
        crs = CRS.from_user_input(text).to_2d()
    except ProjError as error:
        raise InputError(f"{origin}: {shown(text)} is not a known coordinate system. {remedy}") from error
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(f"{origin}: {shown(crs.name)} does not place a map on the Earth. {remedy}")
    return crs


def share_ellipsoid(first: CRS, second: CRS) -> bool:
    """If not, their datums are tens of metres apart, or more."""
    radii_m = [crs.ellipsoid.semi_major_metre for crs in (first, second) if crs.ellipsoid]
    return max(radii_m, default=0) - min(radii_m, default=0) < 1


@lru_cache(maxsize=16)  # PROJ searches its database for up to a tenth of a second
def _between(start: CRS, end: CRS) -> Transformer:
    return Transformer.from_crs(start, end, always_xy=True)


def transformer(source: str, start: CRS, end: CRS) -> Transformer:
    """Takes and gives x before y. Make and use it while `offline`."""
    try:
        return _between(start, end)
    except ProjError as error:
        raise InputError(f"{source}: cannot convert from {start.name} to {end.name}. Export it in WGS 84.") from error


def covers(crs: CRS, lon_lat: Floats, margin_deg: float) -> NDArray[np.bool_]:
    """Which points lie near the area that the system was made for."""
    inside = np.isfinite(lon_lat).all(axis=1)
    if area := crs.area_of_use:
        lon, lat = np.where(inside, lon_lat.T, 0.0)
        width = area.east - area.west + (360 if area.east < area.west else 0)
        inside &= (lat >= area.south - margin_deg) & (lat <= area.north + margin_deg)
        inside &= ((lon - area.west + margin_deg) % 360 <= width + 2 * margin_deg) | (np.abs(lat) > 89)
    return np.asarray(inside)
