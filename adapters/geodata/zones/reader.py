"""Reads files of no-fly zones and keep-in areas. What is in reach is used, or named: it would be flown through."""

import gc
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.formats.detect import Source, read_layers, source_name
from dronetank.adapters.geodata.layer import Geometry, Layer, shown, single_parts
from dronetank.adapters.geodata.zones import shapes
from dronetank.adapters.geodata.zones.placing import placed
from dronetank.adapters.geodata.zones.reach import Reach
from dronetank.adapters.geodata.zones.sifting import FLY_UNDER, Piece, Sifter
from dronetank.mission.errors import InputError
from dronetank.mission.physics.outlines import corner_count, grown, polygons_in, zones_of
from dronetank.mission.site import Zone

MAX_CORNERS = 500_000  # in reach
_WHOLE_UP_TO = 64  # corners; of a zone with more, only the part in reach is kept


@dataclass(frozen=True)
class Areas:
    """The drone stays out of every no-fly zone, and if there is any keep-in area, inside the one that it starts in."""

    no_fly: list[Zone] = field(default_factory=list)
    keep_in: list[Zone] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_areas(
    no_fly: Sequence[Source] = (),
    keep_in: Sequence[Source] = (),
    *,
    reach: Reach,
    crs: str | None = None,
    allowed: Collection[str] = (),
) -> Areas:
    """The zones of these files or GeoDataFrames that the flight could meet, but for those named in `allowed`.

    Keep-in polygons add up. A ground station's fence keeps its own meaning in either list: the drone stays out of
    its exclusions, and inside all of its inclusions.
    """
    pieces: list[Piece] = []
    notes: list[str] = []
    matched: set[str] = set()
    for source, is_keep_in in [*((one, False) for one in no_fly), *((one, True) for one in keep_in)]:
        sifter = Sifter(reach, allowed, is_keep_in)
        with _collector_paused():
            found, said = _read_file(source, crs, sifter, reach, is_keep_in)
        pieces += found
        notes += [f"{Path(source_name(source)).name}: {note}" for note in dict.fromkeys(said)]
        matched |= sifter.matched
    notes += [
        f"--allow-zone {shown(name)} names no zone in reach." for name in allowed if headings.key(name) not in matched
    ]

    closed = [(piece.name, piece.area) for piece in pieces if not piece.is_keep_in]
    outlines = []
    for name, polygon in _keep_in([piece for piece in pieces if piece.is_keep_in]):
        outlines.append((name, shapely.Polygon(polygon.exterior)))
        closed += [(f"hole in {name}", shapely.Polygon(ring)) for ring in polygon.interiors]
    return Areas(_as_zones(closed, reach), _as_zones(outlines, reach), notes)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large file makes a million small lists and no cycles. Searching them for cycles would double the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _layers(source: Source, crs: str | None) -> list[Layer]:
    layers = read_layers(source, Columns(), of_zones=True)
    for layer in layers:
        if layer.links:
            raise InputError(
                f"{layer.source}: links to {shown(layer.links[0])}, and links are never followed. "
                "Save the zones themselves in the file."
            )
        if layer.cut_short:
            raise InputError(
                f"{layer.source}: zones are missing, as the server sent only a part ({layer.cut_short}). "
                "Download it again for a smaller area, or as a whole file."
            )
    return [placed(layer, crs) for layer in layers if layer.features]


def _read_file(
    source: Source, crs: str | None, sifter: Sifter, reach: Reach, is_keep_in: bool
) -> tuple[list[Piece], list[str]]:
    name, layers = source_name(source), _layers(source, crs)
    pieces = [piece for layer in layers for piece in sifter.pieces(layer)]
    notes = [note for layer in layers for note in layer.notes] + sifter.notes()
    if not sifter.near and not sifter.far:
        raise InputError(f"{name}: no {'keep-in area' if is_keep_in else 'no-fly zones'}. Draw each as a polygon.")
    has_keep_in = any(piece.is_keep_in for piece in pieces)
    if not sifter.near:
        problem = _all_far(layers, reach)
        if is_keep_in:
            raise InputError(f"{name}: {problem} Draw the keep-in area round the launch point.")
        notes.append(problem)
    elif is_keep_in and not has_keep_in:
        raise InputError(f"{name}: no keep-in area. Draw it as a polygon, or give a fence of exclusions to --no-fly.")
    elif has_keep_in and not is_keep_in:
        notes.append("it holds an inclusion fence, so the flight stays inside that.")
    for piece in pieces:
        if piece.name in sifter.over_unknown_ground and piece.area.covers(reach.starts):
            raise InputError(
                f"{name}, {piece.feature.place}: the site lies under this zone, whose floor is at "
                f"{sifter.over_unknown_ground[piece.name]}. {FLY_UNDER}"
            )
    return pieces, notes


def _all_far(layers: list[Layer], reach: Reach) -> str:
    lon, lat = np.vstack([shapely.get_coordinates(layer.geometries()) for layer in layers]).T
    away_m = np.hypot(*reach.frame.to_xy(lat, lon).T).min()
    swapped_m = np.nanmin(np.hypot(*reach.frame.to_xy(lon, lat).T), initial=np.inf)
    hint = " Its latitudes and longitudes look swapped." if swapped_m < away_m / 20 else ""
    return f"none of its zones is in reach; the nearest corner is {away_m / 1000:,.0f} km away.{hint}"


def _keep_in(pieces: list[Piece]) -> list[tuple[str, Geometry]]:
    """Polygons that do not overlap, each named after the first piece in it."""
    if not pieces:
        return []
    fences = [piece.area for piece in pieces if piece.feature.is_inclusion]
    drawn = [piece.area for piece in pieces if not piece.feature.is_inclusion]
    # Neighbouring fields are drawn with slivers between them.
    joined = [grown(grown(shapely.union_all(drawn), 0.05), -0.05)] if len(drawn) > 1 else drawn
    polygons = polygons_in(shapely.intersection_all(fences + joined))
    if not len(polygons):
        raise InputError("The inclusion fences and keep-in areas have no place in common. Remove one of them.")
    areas = [piece.area for piece in pieces]
    return [(pieces[shapely.distance(one, areas).argmin()].name, one) for one in polygons]


def _as_zones(named: list[tuple[str, Geometry]], reach: Reach) -> list[Zone]:
    areas = np.array([area for _, area in named], dtype=object)
    large = (shapely.get_num_coordinates(areas) > _WHOLE_UP_TO) & ~shapely.covers(reach.window, shapely.envelope(areas))
    areas[large] = shapely.intersection(areas[large], reach.window)
    if corner_count(areas) > MAX_CORNERS:
        raise InputError(f"The zones in reach have more than {MAX_CORNERS:,} corners. Simplify them, as QGIS can.")
    parts, owners = single_parts(areas)
    names, polygons = [], []
    is_area, holes = shapely.area(parts) > 0, shapely.get_num_interior_rings(parts)
    for i in np.flatnonzero(is_area).tolist():
        cut = shapes.without_holes(parts[i]) if holes[i] else [parts[i]]
        names += [named[owners[i]][0]] * len(cut)
        polygons += cut
    zones = zones_of(names, shapely.remove_repeated_points(np.array(polygons, dtype=object)), reach.frame)
    # A zone drawn in three dimensions has its outline twice, as its floor and as its roof.
    return list({(zone.name, frozenset(zone.corners)): zone for zone in zones}.values())
