"""GeoPackages, Shapefiles and Esri JSON, through GDAL. It sees only files that have proved to be one of these."""

import json
import math
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.errors import ShapelyError

from dronetank.adapters.geodata.formats.frames import frame_layer
from dronetank.adapters.geodata.formats.geojson import known_points
from dronetank.adapters.geodata.formats.raw import read_bytes
from dronetank.adapters.geodata.layer import MAX_FEATURES, Feature, Geometry, Layer, check_count
from dronetank.mission.errors import InputError

_SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")


def read_geopackage(path: Path) -> list[Layer]:
    """Every layer that has geometry."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.gpkg")
        try:
            # A backup includes the edits that an open QGIS still keeps in a -wal file.
            with (
                closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as original,
                closing(sqlite3.connect(copy)) as database,
            ):
                original.backup(database)
                database.execute("SELECT 1 FROM gpkg_contents")
                virtual = database.execute(
                    "SELECT sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0"
                ).fetchall()
        except sqlite3.Error as error:
            raise InputError(f"{path}: not a readable GeoPackage ({error}). Export it again.") from error
        if any(re.search(r"virtual\w", sql, re.IGNORECASE) for (sql,) in virtual):  # such as VirtualOGR
            raise InputError(f"{path}: has a table that links to another file. Export the layer alone.")
        return _read_layers(str(path), copy)


def read_shapefile(path: Path) -> list[Layer]:
    """A .shp with the files that stand beside it."""
    parts = (path.with_suffix(case) for suffix in _SHAPEFILE_PARTS for case in (suffix, suffix.upper()))
    return read_shapefiles(str(path), {part.name: read_bytes(part) for part in parts if part.is_file()})


def read_shapefiles(source: str, files: Mapping[str, bytes]) -> list[Layer]:
    """Every Shapefile among these files."""
    sets: dict[PurePosixPath, dict[str, bytes]] = {}
    for name, data in files.items():
        member = PurePosixPath(name)
        if member.suffix.lower() in _SHAPEFILE_PARTS:
            sets.setdefault(member.with_suffix(""), {})[member.suffix.lower()] = data
    layers = []
    for stem, parts in sorted(sets.items()):
        for suffix in (".shp", ".shx", ".dbf"):
            if suffix not in parts:
                raise InputError(f"{source}: {stem.name}{suffix} is missing. Keep a Shapefile's parts together.")
        if not parts[".shp"].startswith(_SHAPEFILE_MAGIC):
            raise InputError(f"{source}: {stem.name}.shp is not a Shapefile. Export it again.")
        with tempfile.TemporaryDirectory() as folder:
            for suffix, data in parts.items():
                Path(folder, "copy" + suffix).write_bytes(data)
            layers += [replace(one, name=stem.name) for one in _read_layers(source, Path(folder, "copy.shp"))]
    return layers


def read_esri(source: str, document: dict[str, Any]) -> Layer:
    """What an ArcGIS server answers with f=json. GDAL reads the shapes; the attributes stay as they were written."""
    items = [item if isinstance(item, dict) else {} for item in document["features"]]
    check_count(source, len(items))
    shapes: list[dict[str, Any]] = [
        item["geometry"] if isinstance(item.get("geometry"), dict) else {} for item in items
    ]
    kinds = {"x": "Point", "points": "Multipoint", "paths": "Polyline", "rings": "Polygon"}
    geometries: list[Geometry] = [None] * len(items)
    for member, kind in kinds.items():
        ours = [i for i, shape in enumerate(shapes) if shape.get(member) not in (None, "NaN", [])]
        if not ours:
            continue
        bare = [
            {"attributes": {"n": i}, "geometry": {k: v for k, v in shapes[i].items() if k in (member, "y")}}
            for i in ours
        ]
        fields = [{"name": "n", "type": "esriFieldTypeInteger"}]
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, "copy.json")
            copy.write_text(json.dumps({"geometryType": f"esriGeometry{kind}", "fields": fields, "features": bare}))
            for layer in _read_layers(source, f"ESRIJSON:{copy}"):
                for feature in layer.features:
                    geometries[int(str(feature.properties["n"]))] = feature.geometry
    features = []
    for i, (item, geometry) in enumerate(zip(items, geometries, strict=True)):
        attributes = item["attributes"] if isinstance(item.get("attributes"), dict) else {}
        features.append(Feature(f"feature {i + 1}", attributes, geometry))
        if curves := shapes[i].get("curveRings") or shapes[i].get("curvePaths"):
            fault = "has true curves. Query again with returnTrueCurves=false."
            features[-1] = replace(features[-1], geometry=_round_curves(curves), fault=fault)
    stated = (holder.get("spatialReference") for holder in (document, *shapes))
    return Layer(source, features, _esri_crs(next(filter(None, stated), None)))


def _round_curves(curves: Any) -> Geometry | None:
    """A box that holds them. An arc bulges beyond its points, as a circle does from its centre."""
    if (points := known_points(curves)) is None:
        return None
    return points.envelope.buffer(math.dist(points.bounds[:2], points.bounds[2:])).envelope


def _esri_crs(reference: Any) -> str | None:
    match reference:
        case {"latestWkid": int(code)} | {"wkid": int(code)}:
            return f"EPSG:{code}" if code < 32768 else f"ESRI:{code}"
        case {"wkt": str(text)}:
            return text
    return None


def _read_layers(source: str, copy: Path | str) -> list[Layer]:
    layers = []
    try:
        with warnings.catch_warnings(action="ignore"):  # on measures and versions, which do not matter here
            for name, geometry_type in pyogrio.list_layers(copy):
                if geometry_type:
                    frame = pyogrio.read_dataframe(copy, layer=name, max_features=MAX_FEATURES + 1)
                    if frame.crs and frame.crs.name.lower().startswith("undefined"):
                        frame = frame.set_crs(None, allow_override=True)
                    layers.append(replace(frame_layer(source, frame, "feature"), name=name))
    except (DataSourceError, DataLayerError, ShapelyError, ValueError) as error:
        reason = str(error).replace(str(copy), source)
        raise InputError(f"{source}: damaged ({reason}). Export it again.") from error
    return layers
