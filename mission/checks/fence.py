"""The fence that a vehicle stores: its items, the ground that they allow, and what an upload keeps of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import shapely

from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import PLACED, Frame, Mission, MissionItem, to_e7
from dronetank.mission.physics.fence import fence_keep_in, fence_zones
from dronetank.mission.physics.outlines import outlines_of
from dronetank.mission.site import FENCE_STORE_BYTES, Zone, fence_bytes

# MAV_CMD_NAV_FENCE_...
RETURN_POINT, POLYGON_IN, POLYGON_OUT, CIRCLE_IN, CIRCLE_OUT = FENCE_COMMANDS = range(5000, 5005)

_SAME_M = 0.5


@dataclass(frozen=True)
class Shape:
    """One polygon, one circle or the return point."""

    items: tuple[MissionItem, ...]

    @property
    def kind(self) -> int:
        return self.items[0].command

    @property
    def stored_bytes(self) -> int:
        return {RETURN_POINT: 9, CIRCLE_IN: 13, CIRCLE_OUT: 13}.get(self.kind, 2 + 8 * len(self.items))

    def outline(self, frame: LocalFrame) -> shapely.Geometry:
        xy = frame.to_xy([item.lat for item in self.items], [item.lon for item in self.items])
        if self.kind in (CIRCLE_IN, CIRCLE_OUT):
            return shapely.Point(xy[0]).buffer(self.items[0].params[0], quad_segs=32)
        return shapely.make_valid(shapely.Polygon(xy)) if len(xy) >= 3 else shapely.Polygon()


@dataclass(frozen=True)
class Fence:
    """The drone must be inside all inclusion shapes, or with `union` inside any, and outside all the others."""

    shapes: tuple[Shape, ...] = ()
    union: bool = False

    @classmethod
    def of_items(cls, items: Sequence[MissionItem], union: bool = False) -> "Fence":
        """Each corner of a polygon says how many it has."""
        shapes, first = [], 0
        while first < len(items):
            is_polygon = items[first].command in (POLYGON_IN, POLYGON_OUT)
            size = max(1, int(items[first].params[0])) if is_polygon else 1
            shapes.append(Shape(tuple(items[first : first + size])))
            first += size
        return cls(tuple(shapes), union)

    @classmethod
    def of_zones(cls, no_fly: Sequence[Zone] = (), keep_in: Sequence[Zone] = ()) -> "Fence":
        return cls((*(_polygon(z, POLYGON_IN) for z in keep_in), *(_polygon(z, POLYGON_OUT) for z in no_fly)))

    @property
    def items(self) -> list[MissionItem]:
        return [item for shape in self.shapes for item in shape.items]

    @property
    def stored_bytes(self) -> int:
        return sum(shape.stored_bytes for shape in self.shapes)

    def only(self, *kinds: int) -> "Fence":
        return Fence(tuple(shape for shape in self.shapes if shape.kind in kinds), self.union)

    def allowed(self, frame: LocalFrame) -> shapely.Geometry | None:
        """The ground that the inclusion shapes allow; None if there are none."""
        outlines = [shape.outline(frame) for shape in self.only(POLYGON_IN, CIRCLE_IN).shapes]
        if not outlines:
            return None
        return shapely.union_all(outlines) if self.union else shapely.intersection_all(outlines)

    def forbidden(self, frame: LocalFrame) -> shapely.Geometry:
        return shapely.union_all([shape.outline(frame) for shape in self.only(POLYGON_OUT, CIRCLE_OUT).shapes])

    def lies_within(self, zones: Sequence[Zone]) -> bool:
        """Whether it already keeps the drone inside these zones."""
        if not zones:
            return False
        frame = LocalFrame(*zones[0].corners[0])
        allowed = self.allowed(frame)
        return allowed is not None and shapely.union_all(outlines_of(zones, frame)).buffer(_SAME_M).covers(allowed)

    def kept_under(self, new: "Fence") -> "Fence":
        """What stays of this fence when `new` is uploaded.

        New no-fly polygons replace the old ones, which would otherwise pile up from plan to plan. DroneTank
        writes no circles or return points, so those are the pilot's, like the inclusion fence.
        """
        if not new.only(POLYGON_OUT).shapes:
            return self
        return self.only(RETURN_POINT, POLYGON_IN, CIRCLE_IN, CIRCLE_OUT)

    def joined_with(self, new: "Fence") -> "Fence":
        """What the vehicle holds after that upload."""
        kept = self.kept_under(new)
        return Fence((*kept.shapes, *(shape for shape in new.shapes if kept._is_tightened_by(shape))), self.union)

    def _is_tightened_by(self, shape: Shape) -> bool:
        if shape.kind != POLYGON_IN or not self.only(POLYGON_IN, CIRCLE_IN).shapes:
            return True
        zone = Zone("", tuple((corner.lat, corner.lon) for corner in shape.items))
        return not self.union and not self.lies_within([zone])  # in a union it would widen the pilot's fence


def _polygon(zone: Zone, command: int) -> Shape:
    params = (float(len(zone.corners)), 0.0, 0.0, 0.0)
    return Shape(tuple(MissionItem(command, Frame.ABOVE_SEA, params, *map(to_e7, at)) for at in zone.corners))


def fence_of_route(
    items: Mission, no_fly: Sequence[Zone], keep_in: Sequence[Zone], room_bytes: int = FENCE_STORE_BYTES
) -> tuple[list[Zone], list[Zone]]:
    """Of a plan's no-fly and keep-in zones, what goes up with this mission: those in reach, drawn to fit."""
    places = [item for item in items if item.command in PLACED and (item.lat_e7 or item.lon_e7)]
    if not places:
        return list(no_fly), list(keep_in)
    lat, lon = [item.lat for item in places], [item.lon for item in places]
    around = fence_keep_in(keep_in, lat, lon)
    return fence_zones(no_fly, lat, lon, room_bytes - fence_bytes(around)), around
