"""The ground in one sortie's frame, in metres above home."""

import math

import numpy as np

from dronetank.mission.errors import InputError
from dronetank.mission.frame import WGS84, Floats, LocalFrame
from dronetank.mission.site import Terrain
from dronetank.solver.sensors import BEARINGS, OPEN_SKY, ring_radii_m

_MOST_CELLS = 400_000
_CELLS_PER_MODEL_CELL = 8  # resampling rounds off ridges, by less the finer it is
_FINEST_CELL_M = 2.0
_MOST_CHECKS = 300_000
_SAMPLES_PER_RING = 4
_LEAST_EYE_M = 1.0  # an elevation model is too rough to say what an antenna sees from the very ground
_LEAST_SHADOW_M = 5.0  # lower shadows hide no flight
_SENSORS_AT_ONCE = 200


def skylines(terrain: Terrain, lat: Floats, lon: Floats, antenna_m: Floats, reach_m: float) -> Floats:
    """For each antenna, this high above the ground, the skyline that `Sensors` holds. Unknown ground hides nothing."""
    rings_m = ring_radii_m(reach_m)
    out_m = np.linspace(np.append(0.0, rings_m[:-1]), rings_m, _SAMPLES_PER_RING + 1)[1:].T.ravel()
    azimuths = 90.0 - 360.0 / BEARINGS * np.arange(BEARINGS)
    found = np.empty((len(lat), BEARINGS * len(rings_m)))
    for first in range(0, len(lat), _SENSORS_AT_ONCE):
        some = slice(first, first + _SENSORS_AT_ONCE)
        rays = np.broadcast_arrays(lon[some, None, None], lat[some, None, None], azimuths[:, None], out_m)
        from_lon, from_lat, azimuth, metres = (part.ravel() for part in rays)
        lons, lats, _ = WGS84.fwd(from_lon, from_lat, azimuth, metres)
        base_m = terrain.elevation_m(lat[some], lon[some]) + antenna_m[some]
        rise_m = terrain.elevation_m(lats, lons).reshape(rays[0].shape) - base_m[:, None, None]
        allowance_m = np.maximum(0.0, _LEAST_EYE_M - antenna_m[some, None, None])
        slopes = np.maximum.accumulate(np.nan_to_num((rise_m - allowance_m) / out_m, nan=-1.0), axis=2)
        casts_shadow = (slopes * out_m - rise_m > _LEAST_SHADOW_M).any(axis=(1, 2))
        at_rings = slopes[:, :, _SAMPLES_PER_RING - 1 :: _SAMPLES_PER_RING].reshape(len(slopes), -1).round(3)
        found[some] = np.where(casts_shadow[:, None], at_rings, OPEN_SKY)
    return found if (found != OPEN_SKY).any() else found[:, :0]


class Ground:
    """Flat, if there is no terrain model."""

    def __init__(self, terrain: Terrain | None, frame: LocalFrame) -> None:
        self.terrain, self.frame = terrain, frame
        self.home_m = 0.0
        self.home_m = float(self.known_m(np.zeros((1, 2)), "the launch point")[0])

    def height_m(self, xy: Floats) -> Floats:
        """NaN where the model has nothing."""
        if self.terrain is None:
            return np.zeros(xy.shape[:-1])
        lat, lon = self.frame.to_degrees(xy)
        return self.terrain.elevation_m(lat.ravel(), lon.ravel()).reshape(lat.shape) - self.home_m

    def known_m(self, xy: Floats, what: str) -> Floats:
        """Like `height_m`, but refuses where the model has nothing."""
        ground_m = self.height_m(xy)
        if self.terrain is not None and np.isnan(ground_m).any():
            lat, lon = self.frame.to_degrees(xy[np.isnan(ground_m)][0])
            raise InputError(
                f"{self.terrain.name}: no elevation at {lat:.5f}, {lon:.5f}, under {what}: it is outside the "
                "model or on no-data. Use a model that covers the whole route, or keep the route "
                "off that ground with --no-fly or --keep-in." + "".join(f" {note}" for note in self.terrain.notes)
            )
        return ground_m

    def along(self, starts: Floats, ends: Floats) -> Floats:
        """Points along these legs, close enough to meet every cell of the model where their number allows."""
        lengths_m = np.hypot(*(ends - starts).T)
        step_m = max(self.terrain.cell_m / 4 if self.terrain else math.inf, lengths_m.sum() / _MOST_CHECKS)
        legs = zip(starts, ends, lengths_m, strict=True)
        return np.vstack([np.linspace(start, end, 2 + int(length_m / step_m)) for start, end, length_m in legs])

    def grid(self, xy: Floats, border_m: float) -> tuple[Floats, tuple[float, float], float]:
        """The ground around these points for the search: heights, the first one's place, and their spacing."""
        if self.terrain is None:
            return np.zeros((0, 4)), (0.0, 0.0), 1.0
        low, high = xy.min(axis=0) - border_m, xy.max(axis=0) + border_m
        cell_m = max(_FINEST_CELL_M, self.terrain.cell_m / _CELLS_PER_MODEL_CELL)
        cell_m = max(min(cell_m, 10.0), math.sqrt(np.prod(high - low) / _MOST_CELLS))
        xs, ys = (np.arange(low[axis], high[axis] + cell_m, cell_m) for axis in range(2))
        return self.height_m(np.stack(np.meshgrid(xs, ys), axis=-1)), (float(low[0]), float(low[1])), cell_m
