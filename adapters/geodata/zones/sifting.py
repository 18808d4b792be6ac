"""Sorts the features of one file into the zones that matter to a flight and those that do not, and says which."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.layer import (
    LINE,
    POINT,
    POLYGON,
    Feature,
    Geometry,
    Layer,
    listed,
    shown,
    single_parts,
)
from dronetank.adapters.geodata.zones import radii, shapes, wide
from dronetank.adapters.geodata.zones.floors import floors_of
from dronetank.adapters.geodata.zones.reach import HEADROOM_M, Reach
from dronetank.mission.physics.outlines import grown
from dronetank.mission.wording import count

FLY_UNDER = "To fly under such a floor, give the height of the ground with --home LAT,LON,AMSL or --terrain FILE."

_NAMES = ("name", "title", "label", "zonename", "id", "identifier", "featureid")
_MOST_RADIUS_M = 2e6
_HIGH_LEVEL_M = 1500.0  # flight level 60 in a deep low
_CROSSED = "its outline crosses itself or has no area. Draw it again."
_NO_LENGTH = "its radius is not a length in m, km, ft, NM or miles. Correct it."
_WHICH_WAY = (
    "an edge spans over 180 degrees of longitude, and one way round the world the site lies "
    "in this no-fly zone. Put a corner in the middle of each such edge, to show which way it goes."
)
_REMARKS = {
    wide.CROSSED: "taken as all that their outlines enclose, which cross themselves",
    wide.BOTH_WAYS: "closed both ways round the world, as an edge spans over 180 degrees "
    "(a corner in the middle of that edge settles it)",
    wide.SHORT_WAY: "taken for small zones over the date line, and not for bands round the world",
    "radius": "read with the radius that closes more, as it is in doubt (give only radius_m)",
    "two floors": "closed, by the lowest reading of a floor whose heights or units disagree",
    "odd floor": "closed down to the ground, as their floors are not understood",
    "allowed": "left out, as --allow-zone says",
    "free": "left out for having no restriction",
    "above": f"left out for starting at least {HEADROOM_M:g} m above the flight",
    "level": "left out for starting at flight level 60 or higher, which assumes ground below 1,400 m "
    "(--terrain or --home LAT,LON,AMSL checks that)",
    "no area": "left out for being points or open lines, which enclose nothing to keep in",
    "unplaced": "not avoided, as the file gives no outline for them",
}


class Piece(NamedTuple):
    """A valid area in the frame of the reach. It may have holes."""

    name: str
    area: Geometry
    feature: Feature
    is_keep_in: bool


class _Part(NamedTuple):
    """One point, line or polygon of a feature."""

    owner: int  # the feature's index
    radius: radii.Radius
    drawn: Geometry  # in degrees
    flat: Geometry  # in the frame of the reach; of a wide one, only what lies round the site
    is_near: bool
    is_sound: bool  # a valid area
    remark: str | None  # from `wide.cut`


class Sifter:
    """What is out of reach is never looked at closely, so it cannot refuse the file."""

    def __init__(self, reach: Reach, allowed: Collection[str], keep_in: bool) -> None:
        self._reach, self._keep_in = reach, keep_in
        self._allowed = {headings.key(name) for name in allowed}
        self.matched: set[str] = set()
        self.far: set[str] = set()
        self.near: set[str] = set()
        self._said: dict[str, dict[str, None]] = defaultdict(dict)
        self.over_unknown_ground: dict[str, str] = {}  # names, and floors above the sea
        self._zones_before = 0

    def pieces(self, layer: Layer) -> list[Piece]:
        """The layer is in degrees."""
        parts = self._parts_in_reach(layer)
        outlined = {part.owner for part in parts if part.is_sound}
        pieces: list[Piece] = []
        for part in parts:
            feature = layer.features[part.owner]
            name = self._name(feature, part.owner)
            if part.remark == wide.SHORT_WAY:
                self._said[part.remark][name] = None
            if not part.is_near:
                continue
            self.near.add(feature.place)
            is_keep_in = self._is_keep_in(feature)
            if not is_keep_in and not (name := self._if_it_applies(feature, name)):
                continue
            if feature.fault or not part.radius.metres <= _MOST_RADIUS_M:
                raise self._refusal(layer, feature, feature.fault or _NO_LENGTH, name)
            if part.owner in outlined and _is_wall_or_middle(part):
                continue
            if (area := self._area(layer, part, name, pieces)) is not None:
                pieces.append(Piece(name, area, feature, is_keep_in))
        self._account_for_the_rest(layer)
        return pieces

    def _is_keep_in(self, feature: Feature) -> bool:
        return self._keep_in if feature.is_inclusion is None else feature.is_inclusion

    def _parts_in_reach(self, layer: Layer) -> list[_Part]:
        """And a few more."""
        reach, features = self._reach, layer.features
        drawn = layer.geometries()
        broken = [i for i, feature in enumerate(features) if feature.fault]
        drawn[broken] = shapely.convex_hull(drawn[broken])
        parts, owners = single_parts(drawn)
        sizes = [radii.radius_of(feature, self._is_keep_in(feature)) for feature in features]
        radii_m = np.nan_to_num([size.metres for size in sizes])[owners]
        maybe = np.flatnonzero(reach.may_touch(parts, radii_m))
        parts, owners, radii_m = parts[maybe], owners[maybe], radii_m[maybe]
        is_ring = (shapely.get_dimensions(parts) == LINE) & shapely.is_closed(parts)
        is_ring &= radii_m == 0
        for i in np.flatnonzero(is_ring & (shapely.get_num_coordinates(parts) > 3)).tolist():
            parts[i] = shapely.Polygon(parts[i].coords)

        flat, is_wide = parts.copy(), wide.are_wide(parts)
        flat[~is_wide] = shapes.in_metres(parts[~is_wide], reach.frame, not layer.crs)
        remarks: list[str | None] = [None] * len(parts)
        for i in np.flatnonzero(is_wide).tolist():
            is_keep_in = self._is_keep_in(features[owners[i]])
            cut, remarks[i] = wide.cut(parts[i], reach.in_degrees(radii_m[i]), is_keep_in)
            flat[i] = shapes.cut_in_metres(cut, reach.frame)
        is_near = shapely.distance(reach.starts, flat) <= reach.distance_m + radii_m
        is_sound = shapes.is_sound(flat)
        columns = owners.tolist(), parts, flat, is_near.tolist(), is_sound.tolist(), remarks
        return [_Part(owner, sizes[owner], *rest) for owner, *rest in zip(*columns, strict=True)]

    def _area(self, layer: Layer, part: _Part, name: str, before: list[Piece]) -> Geometry | None:
        """None for a part that closes nothing, or keeps nothing in."""
        feature, radius_m, area = layer.features[part.owner], part.radius.metres, part.flat
        is_keep_in = self._is_keep_in(feature)
        if part.radius.is_in_doubt:
            self._said["radius"][f"{name} ({radius_m:,.4g} m)"] = None
        if part.remark in (wide.BOTH_WAYS, wide.CROSSED):
            self._said[part.remark][name] = None
        if part.remark == wide.BOTH_WAYS and area.covers(self._reach.starts):
            raise self._refusal(layer, feature, _WHICH_WAY, name)
        if part.is_sound or shapely.get_dimensions(area) == POLYGON:
            area = area if part.is_sound else shapes.mended(area)
            if area is None or part.remark == wide.BROKEN:
                raise self._refusal(layer, feature, _CROSSED, name)
            if not part.is_sound and abs(area.area - part.flat.area) > 0.01 * area.area:
                self._said[wide.CROSSED][name] = None
            return grown(area, radius_m) if radius_m and not is_keep_in else area
        is_point = shapely.get_dimensions(area) == POINT
        if radius_m and is_point:
            centre = shapely.get_coordinates(part.drawn)[0]
            return shapes.circle(centre, radius_m, self._reach.frame, inside=is_keep_in)
        if radius_m:
            strip = partial(shapely.buffer, quad_segs=4) if is_keep_in else shapes.obstacle
            return strip(area, radius_m)
        if is_point and _is_label(area, name, before):
            return None
        self._said["no area" if is_keep_in else "obstacle"][name] = None
        if is_keep_in:
            return None
        self._said["unused"] |= dict.fromkeys(map(shown, radii.lengths_in(feature)))
        return shapes.obstacle(area)

    def _account_for_the_rest(self, layer: Layer) -> None:
        unplaced = set(layer.unplaced())
        self.far |= {feature.place for feature in layer.features} - self.near - unplaced
        for index, feature in enumerate(layer.features):
            if feature.place in self.far and feature.is_inclusion:
                raise layer.error(
                    feature, "this inclusion fence is out of reach of the site. Use the site's own fence."
                )
            if feature.place in unplaced and (name := self._if_it_applies(feature, self._name(feature, index))):
                # Most of a country's zones are far away, and so most likely is this one.
                if len(self.far) <= 10 * max(1, len(self.near)):
                    problem = feature.fault or "this zone has no outline. Draw it, or remove it."
                    raise self._refusal(layer, feature, problem, name)
                self._said["unplaced"][name] = None
        self._zones_before += len(layer.features)

    def _name(self, feature: Feature, index: int) -> str:
        return next(_names(feature), None) or f"zone {self._zones_before + index + 1}"

    def _if_it_applies(self, feature: Feature, name: str) -> str:
        """The name of a no-fly zone; empty if the flight may pass through or under it."""
        why = None
        if self._allowed and (matched := self._allowed & {headings.key(one) for one in (name, *_names(feature))}):
            self.matched |= matched
            why = "allowed"
        elif "NO_RESTRICTION" in (str(feature.properties.get(member)) for member in ("restriction", "type")):
            why = "free"
        else:
            why = self._why_under(feature, name)
        if why:
            self._said[why][name] = None
        return "" if why else name

    def _why_under(self, feature: Feature, name: str) -> str | None:
        """The flight passes under a zone only if it does by every reading of the floor."""
        floors, unclear = floors_of(feature)
        whys = []
        for floor in floors:
            passes = floor is not None and self._reach.passes_under(floor)
            is_high = floor and floor.is_flight_level and floor.height_m >= _HIGH_LEVEL_M
            if passes is None and is_high and self._reach.height_m <= 100:
                whys.append("level")
            elif passes is None and floor:
                self.over_unknown_ground[name] = floor.text
            elif passes:
                whys.append("above")
        if unclear:
            self._said["odd floor"][f"{name} ({unclear})"] = None
        elif 0 < len(whys) < len(floors):
            self._said["two floors"][name] = None
        return max(whys) if whys and len(whys) == len(floors) else None

    def _refusal(self, layer: Layer, feature: Feature, problem: str, name: str) -> Exception:
        other = "" if self._keep_in else f' If it does not apply to this flight, pass --allow-zone "{name}".'
        return layer.error(feature, problem + other)

    def notes(self) -> list[str]:
        notes = [f"{why}: {listed(list(self._said[kind]))}." for kind, why in _REMARKS.items() if self._said[kind]]
        if self.far and self.near:
            notes.append(
                f"ignored for being out of reach: {count(len(self.far), 'zone')} of {len(self.far | self.near):,}."
            )
        if names := list(self._said["obstacle"]):
            notes.append(
                f"points and open lines are obstacles at every height: {listed(names)}. Set the distance to keep "
                "with --no-fly-margin M. For a circle give radius_m; for an area, draw a polygon."
            )
        if unused := list(self._said["unused"]):
            notes.append(f"not used as the radius of an obstacle: {listed(unused)}.")
        if self.over_unknown_ground:
            floors = [f"{name} ({floor})" for name, floor in self.over_unknown_ground.items()]
            notes.append(f"closed down to the ground, whose height is not known: {listed(floors)}. {FLY_UNDER}")
        return notes


def _is_wall_or_middle(part: _Part) -> bool:
    """Beside an outline, a zone may have the walls of its volume, and a point for its label."""
    if part.is_sound or part.radius.metres:
        return False
    dimension = shapely.get_dimensions(part.flat)
    return bool(dimension == POINT or (dimension == POLYGON and shapes.is_flat(part.flat)))


def _is_label(point: Geometry, name: str, pieces: list[Piece]) -> bool:
    """Maps put a pin with a zone's name in the zone, right after it."""
    return any(piece.name == name and piece.area.covers(point) for piece in pieces[-10:])


def _names(feature: Feature) -> Iterator[str]:
    """What a zone is called, the best first. ED-318 gives a name in each language."""
    held = {headings.key(name): value for name, value in feature.properties.items()}
    for value in (held[name] for name in _NAMES if name in held):
        value = value[0] if isinstance(value, list) and value else value
        text = values.label(value.get("text") if isinstance(value, dict) else value)
        if not values.is_null(text) and not text.startswith("Untitled "):
            yield " ".join(text.split())
