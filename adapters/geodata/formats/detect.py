"""Tells a file's format by its content, and imports only the reader that it needs."""

import posixpath
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.formats import fences, openair, raw
from dronetank.adapters.geodata.formats.frames import frame_layer
from dronetank.adapters.geodata.layer import Layer
from dronetank.adapters.text_files import decode
from dronetank.mission.errors import InputError

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Source: TypeAlias = "str | Path | GeoDataFrame"

_FORMATS = "GeoJSON, KML, KMZ, GPX, GeoPackage, Shapefile, CSV or .xlsx"


def source_name(source: Source) -> str:
    """For messages."""
    if isinstance(source, str | Path):
        return str(source)
    if hasattr(source, "columns") or (hasattr(source, "geom_type") and hasattr(source, "crs")):
        return "GeoDataFrame"
    raise InputError(f"Places come from a path or a GeoDataFrame, not from a {type(source).__name__}.")


def read_layers(source: Source, columns: Columns, of_zones: bool = False) -> list[Layer]:
    """The layers of a local file or a GeoDataFrame, in its own coordinates. Some formats hold nothing but zones."""
    if not isinstance(source, str | Path):
        return [frame_layer(source_name(source), source if hasattr(source, "columns") else source.to_frame("geometry"))]
    layers = _read(raw.local_file(source), columns, of_zones)
    if len(layers) == 1:
        return layers
    return [
        replace(
            layer,
            features=[
                replace(f, place=f"{layer.name} {f.place}", folder=f.folder or layer.name) for f in layer.features
            ],
        )
        for layer in layers
    ]


def _read(path: Path, columns: Columns, of_zones: bool) -> list[Layer]:
    source, data = str(path), raw.read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _read_archive(source, data, columns, of_zones)
    if data.startswith(b"SQLite format 3\0"):
        from dronetank.adapters.geodata.formats.gis import read_geopackage

        return read_geopackage(path)
    if path.suffix.lower() in (".shp", ".shx", ".dbf"):
        from dronetank.adapters.geodata.formats.gis import read_shapefile

        return read_shapefile(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: an old .xls workbook, or one with a password. Save it as .xlsx or CSV.")
    return _read_text(source, data, columns, of_zones)


def _read_text(source: str, data: bytes, columns: Columns, of_zones: bool) -> list[Layer]:
    text, notes = decode(source, data)
    start = text.lstrip()[:1000]
    if not start:
        raise InputError(f"{source}: the file is empty. Export it again.")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{source}: binary or damaged, with a NUL in line {line}. Save it as {_FORMATS}.")
    is_table = source.lower().endswith((".csv", ".tsv"))  # whose title may start with a bracket
    if start[0] in "{\x1e" or (start[0] == "[" and not is_table) or source.lower().endswith("json"):
        from dronetank.adapters.geodata.formats.json_files import read_json

        layers = read_json(source, text, columns, of_zones)
    elif start[0] == "<":
        from dronetank.adapters.geodata.formats.markup import read_markup

        layers = [read_markup(source, text)]
    elif of_zones and start.startswith("QGC WPL"):
        layers = [fences.read_waypoints(source, text)]
    elif of_zones and openair.is_openair(text):
        layers = [openair.read_openair(source, text)]
    elif of_zones and (polygon := fences.read_poly(source, text)):
        layers = [polygon]
    else:
        from dronetank.adapters.geodata.formats.tables import read_csv

        layers = [read_csv(source, text, columns)]
    layers[0].notes.extend(notes)
    return layers


def _read_archive(source: str, data: bytes, columns: Columns, of_zones: bool) -> list[Layer]:
    files = raw.unzip(source, data)
    if "[Content_Types].xml" in files:
        from dronetank.adapters.geodata.formats.tables import read_workbook

        return read_workbook(source, data, columns)
    if any(name.lower().endswith(".shp") for name in files):
        from dronetank.adapters.geodata.formats.gis import read_shapefiles

        return read_shapefiles(source, files)
    layers = []
    for name in sorted(name for name in files if name.lower().endswith(".kml")) or sorted(filter(_is_data, files)):
        for layer in _read_text(source, files[name], columns, of_zones):
            folder = posixpath.dirname(name)
            outside = [link for link in layer.links if posixpath.normpath(posixpath.join(folder, link)) not in files]
            layers.append(replace(layer, name=name, links=tuple(outside)))
    if not layers:
        raise InputError(f"{source}: an archive with no KML, Shapefile or JSON in it. Unpack it, and give the file.")
    return layers


def _is_data(name: str) -> bool:
    return name.lower().endswith((".json", ".geojson"))
