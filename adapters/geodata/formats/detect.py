"""Tells a file's format by its content, and imports only the reader that it needs."""

import posixpath
from dataclasses import replace
from pathlib import Path

from dronetank.adapters.geodata.columns import Columns
from dronetank.adapters.geodata.formats import raw
from dronetank.adapters.geodata.layer import Layer
from dronetank.mission.errors import InputError

_FORMATS = "GeoJSON, KML, KMZ, GPX, GeoPackage, Shapefile, CSV or .xlsx"


def read_layers(name: str | Path, columns: Columns) -> list[Layer]:
    """The layers of a local file, in its own coordinates."""
    path = raw.local_file(name)
    layers = _read(path, columns)
    if len(layers) == 1:
        return layers
    return [
        replace(layer, features=[replace(f, place=f"{layer.name} {f.place}") for f in layer.features])
        for layer in layers
    ]


def _read(path: Path, columns: Columns) -> list[Layer]:
    source, data = str(path), raw.read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _read_archive(source, data, columns)
    if data.startswith(b"SQLite format 3\0"):
        from dronetank.adapters.geodata.formats.gis import read_geopackage

        return read_geopackage(path)
    if path.suffix.lower() in (".shp", ".shx", ".dbf"):
        from dronetank.adapters.geodata.formats.gis import read_shapefile

        return read_shapefile(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: an old .xls workbook, or one with a password. Save it as .xlsx or CSV.")
    return [_read_text(source, data, columns)]


def _read_text(source: str, data: bytes, columns: Columns) -> Layer:
    text, notes = raw.decode(source, data)
    start = text.lstrip()[:1000]
    if not start:
        raise InputError(f"{source}: the file is empty. Export it again.")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{source}: binary or damaged, with a NUL in line {line}. Save it as {_FORMATS}.")
    is_table = source.lower().endswith((".csv", ".tsv"))  # whose title may start with a bracket
    if start[0] in "{\x1e" or (start[0] == "[" and not is_table) or source.lower().endswith("json"):
        from dronetank.adapters.geodata.formats.geojson import read_geojson

        layer = read_geojson(source, text)
    elif start[0] == "<":
        from dronetank.adapters.geodata.formats.markup import read_markup

        layer = read_markup(source, text)
    else:
        from dronetank.adapters.geodata.formats.tables import read_csv

        layer = read_csv(source, text, columns)
    layer.notes.extend(notes)
    return layer


def _read_archive(source: str, data: bytes, columns: Columns) -> list[Layer]:
    files = raw.unzip(source, data)
    if "[Content_Types].xml" in files:
        from dronetank.adapters.geodata.formats.tables import read_workbook

        return read_workbook(source, data, columns)
    if any(name.lower().endswith(".shp") for name in files):
        from dronetank.adapters.geodata.formats.gis import read_shapefiles

        return read_shapefiles(source, files)
    layers = []
    for name in sorted(name for name in files if name.lower().endswith(".kml")):
        layer = _read_text(source, files[name], columns)
        folder = posixpath.dirname(name)
        outside = [link for link in layer.links if posixpath.normpath(posixpath.join(folder, link)) not in files]
        layers.append(replace(layer, name=name, links=tuple(outside)))
    if not layers:
        raise InputError(f"{source}: an archive with no KML or Shapefile in it. Save it as {_FORMATS}.")
    return layers
