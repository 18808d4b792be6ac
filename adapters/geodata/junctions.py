"""Turns lines into the places where their vertices stand, counting once a junction that was drawn twice."""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from dronetank.mission.frame import WGS84, Floats, LocalFrame

JUNCTION_M = 5.0
_SPAN_SHARE = 0.4  # of the spans beside a vertex, so that a finely drawn line does not collapse


def merge_vertices(lines: Sequence[Floats]) -> list[tuple[float, float, list[int]]]:
    """Latitude, longitude and the lines that meet there, for each place in the order first drawn.

    The lines hold (lon, lat) rows. All is worked out on sorted vertices, so their order changes no place.
    """
    drawn = np.concatenate(lines)
    line_of = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    vertices, vertex_of = np.unique(drawn, axis=0, return_inverse=True)
    vertex_of = vertex_of.ravel()

    spans_m = WGS84.inv(*drawn[:-1].T.tolist(), *drawn[1:].T.tolist())[2]
    spans_m = np.where((np.diff(line_of) == 0) & (np.diff(vertex_of) != 0), spans_m, np.inf)
    reach_m = np.full(len(vertices), JUNCTION_M)
    for ends in (vertex_of[:-1], vertex_of[1:]):
        np.minimum.at(reach_m, ends, _SPAN_SHARE * spans_m)

    frame = LocalFrame(vertices[0, 1], vertices[0, 0])
    xy = frame.to_xy(vertices[:, 1], vertices[:, 0])
    groups = _groups(xy, reach_m)
    sizes = np.bincount(groups)
    centres = np.column_stack([np.bincount(groups, axis) for axis in xy.T]) / np.maximum(sizes, 1)[:, None]
    lat, lon = frame.to_degrees(centres)

    meeting: dict[int, list[int]] = {}
    for group, line in zip(groups[vertex_of].tolist(), line_of.tolist(), strict=True):
        meeting.setdefault(group, []).append(line)
    return [
        (float(lat[g]), float(lon[g]), met) if sizes[g] > 1 else (float(vertices[g, 1]), float(vertices[g, 0]), met)
        for g, met in meeting.items()
    ]


def _groups(xy: Floats, reach_m: Floats) -> NDArray[np.intp]:
    """For each vertex, the first of those that it is joined to. Two join if each reaches the other."""
    points = shapely.points(xy)
    first, second = shapely.STRtree(points).query(points, "dwithin", distance=reach_m)
    mutual = np.hypot(*(xy[first] - xy[second]).T) <= np.minimum(reach_m[first], reach_m[second])
    first, second = first[mutual], second[mutual]
    groups = np.arange(len(xy))
    while (groups[first] != groups[second]).any():
        np.minimum.at(groups, first, groups[second])
        np.minimum.at(groups, second, groups[first])
        groups = groups[groups]
    return groups
