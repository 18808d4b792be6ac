"""Sorts the features of one file into the zones that matter to a flight and those that do not, and says which."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.layer import LINE, POINT, POLYGON, Feature, Geometry, Layer, listed, single_parts
from dronetank.adapters.geodata.zones import shapes
from dronetank.adapters.geodata.zones.floors import floor_of
from dronetank.adapters.geodata.zones.reach import HEADROOM_M, Reach
from dronetank.mission.wording import count

FLY_UNDER = "To fly under such a floor, give the height of the ground with --home LAT,LON,AMSL or --terrain FILE."

_NAMES = ("name", "title", "label", "zonename", "id", "identifier", "featureid")
_RADII_M = {"radius": 1.0, "radiusm": 1.0, "radiuskm": 1000.0, "radiusft": headings.FOOT_M, "radiusnm": 1852.0}
_MOST_RADIUS_M = 2e6
_HIGH_LEVEL_M = 1500.0  # flight level 60 in a deep low
_CROSSED = "its outline crosses itself or has no area. Draw it again."
_REMARKS = {
    "crossed": "taken as all that their outlines enclose, which cross themselves",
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
        reach, features = self._reach, layer.features
        drawn = layer.geometries()
        broken = [i for i, feature in enumerate(features) if feature.fault]
        drawn[broken] = shapely.convex_hull(drawn[broken])
        parts, owners = single_parts(drawn)
        radii_m = np.array([_radius_m(feature) for feature in features])[owners]
        maybe = np.flatnonzero(reach.may_touch(parts, np.nan_to_num(radii_m)))
        parts, owners, radii_m = parts[maybe], owners[maybe], radii_m[maybe]
        flat = shapes.in_metres(parts, reach.frame, drawn_in_degrees=not layer.crs)
        is_ring = (shapely.get_dimensions(flat) == LINE) & shapely.is_closed(flat) & (radii_m == 0)
        for i in np.flatnonzero(is_ring & (shapely.get_num_coordinates(flat) > 3)).tolist():
            flat[i] = shapely.Polygon(flat[i].coords)
        is_near = shapely.distance(reach.starts, flat) <= reach.distance_m + np.nan_to_num(radii_m)
        is_sound, dimensions = shapes.is_sound(flat), shapely.get_dimensions(flat)
        outlined = set(owners[is_sound].tolist())

        pieces: list[Piece] = []
        for i in np.flatnonzero(is_near).tolist():
            feature = features[owners[i]]
            self.near.add(feature.place)
            is_keep_in = self._keep_in if feature.is_inclusion is None else feature.is_inclusion
            name = self._name(feature, owners[i])
            if not is_keep_in and not (name := self._if_it_applies(feature, name)):
                continue
            if feature.fault or not radii_m[i] <= _MOST_RADIUS_M:
                raise self._refusal(layer, feature, feature.fault or "its radius is not a length. Correct it.", name)
            if is_sound[i]:
                area = flat[i]
            elif dimensions[i] == POLYGON:
                if owners[i] in outlined and shapes.is_flat(flat[i]):
                    continue
                if (area := shapes.mended(flat[i])) is None:
                    raise self._refusal(layer, feature, _CROSSED, name)
                if abs(area.area - flat[i].area) > 0.01 * area.area:
                    self._said["crossed"][name] = None
            elif radii_m[i] and dimensions[i] == POINT:
                area = shapes.circle(shapely.get_coordinates(parts[i])[0], radii_m[i], reach.frame, inside=is_keep_in)
            elif radii_m[i]:
                area = (
                    shapely.buffer(flat[i], radii_m[i], quad_segs=4)
                    if is_keep_in
                    else shapes.obstacle(flat[i], radii_m[i])
                )
            elif dimensions[i] == POINT and (owners[i] in outlined or _is_label(flat[i], name, pieces)):
                continue
            elif is_keep_in:
                self._said["no area"][name] = None
                continue
            else:
                area = shapes.obstacle(flat[i])
                self._said["obstacle"][name] = None
            pieces.append(Piece(name, area, feature, is_keep_in))
        self._account_for_the_rest(layer)
        return pieces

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
                if len(self.far) <= 10 * len(self.near):
                    problem = feature.fault or "this zone has no outline. Draw it, or remove it."
                    raise self._refusal(layer, feature, problem, name)
                self._said["unplaced"][name] = None
        self._zones_before += len(layer.features)

    def _name(self, feature: Feature, index: int) -> str:
        return next(_names(feature), None) or f"zone {self._zones_before + index + 1}"

    def _if_it_applies(self, feature: Feature, name: str) -> str:
        """The name of a no-fly zone; empty if the flight may pass through or under it."""
        why = None
        floor = floor_of(feature)
        if self._allowed and (matched := self._allowed & {headings.key(one) for one in (name, *_names(feature))}):
            self.matched |= matched
            why = "allowed"
        elif "NO_RESTRICTION" in (str(feature.properties.get(member)) for member in ("restriction", "type")):
            why = "free"
        elif floor and (passes := self._reach.passes_under(floor)):
            why = "above"
        elif floor and passes is None:
            if floor.is_flight_level and floor.height_m >= _HIGH_LEVEL_M and self._reach.height_m <= 100:
                why = "level"
            else:
                self.over_unknown_ground[name] = floor.text
        if why:
            self._said[why][name] = None
        return "" if why else name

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
        if self.over_unknown_ground:
            floors = [f"{name} ({floor})" for name, floor in self.over_unknown_ground.items()]
            notes.append(f"closed down to the ground, whose height is not known: {listed(floors)}. {FLY_UNDER}")
        return notes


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


def _radius_m(feature: Feature) -> float:
    """0 if it has none, and NaN if it is no length."""
    if feature.radius_m is not None:
        return feature.radius_m if feature.radius_m > 0 else math.nan
    for name, value in feature.properties.items():
        if "adius" in name.lower() and not values.is_null(value) and feature.geometry is not None:
            if feature.geometry.geom_type.endswith("Polygon"):  # a circle that has been drawn already
                return 0.0
            key = headings.key(headings.leaf(name))
            unit_m = _RADII_M.get(key) or (
                headings.unit_m(name) if headings.without_unit(name).endswith("radius") else None
            )
            try:
                radius_m = values.number(str(value).removesuffix("m") if unit_m == 1 else value, {"."})
            except ValueError:
                return math.nan
            return radius_m * unit_m if unit_m and radius_m >= 0 else math.nan
    return 0.0
