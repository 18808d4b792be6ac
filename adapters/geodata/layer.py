"""What every format is read into, and the limits that hold for all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from dronetank.mission.errors import InputError
from dronetank.mission.site import MAX_SENSORS

MAX_FILE_MB = 200  # also of an archive, once unpacked
MAX_NESTING = 100
GROUND_RANGE_M = (-500.0, 9000.0)  # from below the Dead Sea to above Everest
MAX_FEATURES = 2 * MAX_SENSORS  # leaves room for lines and labels beside the sensors

POINT, LINE, POLYGON = 0, 1, 2  # shapely's dimensions

Geometry = Any  # shapely has no type hints


@dataclass(frozen=True)
class Feature:
    """A row, placemark or feature."""

    place: str  # how to find it in the file: "row 7"
    properties: Mapping[str, object]
    geometry: Geometry | None = None
    fault: str | None = None  # why its shape is unreadable; `geometry` is then such of its points as are known
    folder: str = ""
    radius_m: float | None = None  # makes a circle of a point
    floor: str | None = None  # of a zone, such as "1500 ft AMSL"
    is_inclusion: bool | None = None  # stated only by a ground station's fence


class FeatureError(InputError):
    """A fault of one feature, which a caller may be able to do without."""

    def __init__(self, source: str, feature: Feature, problem: str) -> None:
        super().__init__(f"{source}, {feature.place}: {problem}")
        self.feature = feature
        self.problem = problem

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        """A process pool hands it on as a plain error."""
        return InputError, (str(self),)


@dataclass(frozen=True)
class Layer:
    """Features that share their columns and their coordinate system: a file, or a sheet or layer of one."""

    source: str  # the file, for messages
    features: Sequence[Feature]
    crs: str | None = None  # None if the file does not say
    name: str = ""
    notes: list[str] = field(default_factory=list)  # each step of reading adds its remarks
    links: tuple[str, ...] = ()  # to other files, which are never followed
    cut_short: str | None = None  # what shows that a server sent only a part of the features

    def error(self, feature: Feature, problem: str) -> InputError:
        return FeatureError(self.source, feature, problem)

    def refuse_faults(self) -> None:
        for feature in self.features:
            if feature.fault:
                raise self.error(feature, feature.fault)

    def column_names(self) -> list[str]:
        return list(dict.fromkeys(name for feature in self.features for name in feature.properties))

    def geometries(self) -> NDArray[np.object_]:
        return np.array([feature.geometry for feature in self.features], dtype=object)

    def unplaced(self) -> list[str]:
        """The places of the features that have no position."""
        empty = shapely.get_num_coordinates(self.geometries()) == 0
        return [self.features[i].place for i in np.flatnonzero(empty).tolist()]

    def parts(self, dimension: int) -> list[tuple[Feature, Geometry]]:
        """The single points, lines or polygons in file order, with collections taken apart."""
        parts, owners = single_parts(self.geometries())
        wanted = shapely.get_dimensions(parts) == dimension
        return [(self.features[i], part) for i, part in zip(owners[wanted], parts[wanted], strict=True)]


def single_parts(shapes: NDArray[np.object_]) -> tuple[NDArray[np.object_], NDArray[np.intp]]:
    """The points, lines and polygons in these shapes, and the index of the shape that each came from."""
    parts, owners = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owners = owners[index]
    drawn = shapely.get_num_coordinates(parts) > 0
    return parts[drawn], owners[drawn]


def dense(shape: Geometry, longest_edge: float) -> Geometry:
    """With more corners. Ring by ring, or GEOS would mend a crossed outline in its own way."""
    if shape.geom_type in ("MultiPolygon", "GeometryCollection"):
        return type(shape)([dense(part, longest_edge) for part in shape.geoms])
    if shape.geom_type != "Polygon":
        return shapely.segmentize(shape, longest_edge)
    lines = [shapely.LineString(ring) for ring in shapely.get_rings(shape)]
    outer, *holes = ((dense(line, longest_edge) if line.length else line).coords for line in lines)
    return shapely.Polygon(outer, holes)


def check_count(source: str, features: int) -> None:
    """Refuse a file before the slow part of reading it."""
    if features > MAX_FEATURES:
        raise InputError(
            f"{source}: over {MAX_FEATURES:,} rows or features. "
            f"A plan takes at most {MAX_SENSORS:,} sensors; split the site."
        )


def too_deep(source: str) -> InputError:
    return InputError(f"{source}: nested more than {MAX_NESTING} levels deep. Export it again, flat.")


def listed(names: Sequence[str], most: int = 5) -> str:
    """
    >>> listed(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(name[:60] for name in names[:most]) + rest


def shown(value: object) -> str:
    """A value from a file, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:40] + "...")
