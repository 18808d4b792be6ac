"""Which of a plan's zones go to the vehicle as one sortie's fence, drawn so that they fit its small store."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import ArrayLike

from dronetank.mission.frame import LocalFrame
from dronetank.mission.physics.outlines import Shape, grown, outlines_of, polygons_in, zones_of
from dronetank.mission.site import FENCE_STORE_BYTES, Zone, fence_bytes

_STRAYS_M = (1000.0, 300.0, 100.0)  # how far from its flight a fence still guards the drone; the first that fits
_STRAY_DEG = 0.012  # of latitude: the first of those, and some more for the bow of a long edge
_TOLERANCES_M = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0)
_THINNING_M = 0.25
_CLEAR_M = 4.0  # between a redrawn fence and the track: twice ArduCopter's default FENCE_MARGIN
_MOST_KEEP_IN_CORNERS = 32  # half of the store
_LEAST_ZONE_BYTES = 26


def fence_zones(
    zones: Sequence[Zone], lat: ArrayLike, lon: ArrayLike, room_bytes: int = FENCE_STORE_BYTES
) -> list[Zone]:
    """The no-fly zones near a track, or near a straight way home from it.

    If they need more room, their far parts are cut off and they are drawn coarser, only ever outwards. A zone
    within 100 m is never left out, so the result can still be too large.
    """
    if not zones:
        return []
    frame, track = _track(lat, lon)
    zones = _at_latitudes(zones, np.asarray(lat).min() - _STRAY_DEG, np.asarray(lat).max() + _STRAY_DEG)
    outlines, flight = outlines_of(zones, frame), track.convex_hull
    away_m = shapely.distance(outlines, flight)
    for stray_m in _STRAYS_M:
        near = np.flatnonzero(away_m <= stray_m)
        fence = [zones[i] for i in near.tolist()]
        if fence_bytes(fence) <= room_bytes:
            break
        if len(near) * _LEAST_ZONE_BYTES > room_bytes and stray_m > _STRAYS_M[-1]:
            continue
        window = grown(flight.oriented_envelope, stray_m + 1)
        cut = [(zones[i].name, part) for i in near.tolist() for part in polygons_in(outlines[i] & window)]
        names, exact = [name for name, _ in cut], np.array([part for _, part in cut], dtype=object)
        fence = zones_of(names, _coarser(exact, track, room_bytes), frame)
        if fence_bytes(fence) <= room_bytes:
            break
    return fence


def _at_latitudes(zones: Sequence[Zone], south: float, north: float) -> list[Zone]:
    """A quick first sifting, which spares projecting the whole of a town."""
    return [zone for zone in zones if max(zone.corners)[0] >= south and min(zone.corners)[0] <= north]


def _coarser(exact: Shape, track: Shape, room_bytes: int) -> Shape:
    """The polygons, each covered by one with fewer corners wherever that leaves the track clear."""
    best = exact.copy()
    thin = shapely.simplify(exact, _THINNING_M)  # once, so that each try has few corners to work through
    for tolerance_m in _TOLERANCES_M:
        corners = shapely.get_num_coordinates(best) - 1
        if np.sum(2 + 8 * corners) <= room_bytes:
            break
        for shapes in (thin, shapely.convex_hull(thin)):
            outer = shapely.get_exterior_ring(grown(shapely.simplify(shapes, tolerance_m), tolerance_m + _THINNING_M))
            coarse = shapely.polygons(outer)
            fewer = shapely.get_num_coordinates(coarse) < shapely.get_num_coordinates(best)
            better = fewer & ~shapely.is_missing(coarse) & ~shapely.dwithin(track, coarse, _CLEAR_M)
            best[better] = coarse[better]
    return best


def fence_keep_in(keep_in: Sequence[Zone], lat: ArrayLike, lon: ArrayLike) -> list[Zone]:
    """The one outline round the start of a track, because ArduPilot keeps a drone inside all that it is given.

    One with many corners is drawn coarser, only ever inwards.
    """
    if not keep_in:
        return []
    frame, track = _track(lat, lon)
    outlines = outlines_of(keep_in, frame)
    nearest = shapely.distance(outlines, shapely.Point(0, 0)).argmin()
    best = keep_in[nearest]
    for stray_m in _STRAYS_M:
        exact = outlines[nearest] & grown(track.oriented_envelope, stray_m)
        for tolerance_m in _TOLERANCES_M:
            if len(best.corners) <= _MOST_KEEP_IN_CORNERS:
                return [best]
            for part in polygons_in(grown(shapely.simplify(exact, tolerance_m), -tolerance_m)):
                is_clear = part.contains(track) and not shapely.dwithin(track, part.boundary, _CLEAR_M)
                if is_clear and len(part.exterior.coords) <= len(best.corners):
                    (best,) = zones_of([best.name], [part], frame)
    return [best]


def _track(lat: ArrayLike, lon: ArrayLike) -> tuple[LocalFrame, Shape]:
    frame = LocalFrame(np.asarray(lat)[0], np.asarray(lon)[0])
    xy = frame.to_xy(lat, lon)
    track = shapely.simplify(shapely.linestrings(np.vstack([xy[:1], xy])), 0.1, preserve_topology=False)
    shapely.prepare(track)
    return frame, track
