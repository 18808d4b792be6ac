"""One tiny site, written in the formats that users bring."""

import json
import re
from pathlib import Path

import openpyxl

from dronetank.mission.site import Sensor

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
HEADER = ["id", "lat", "lon", "order", "energy_j", "data_mb"]
ROWS = [
    ["Brücke 1", -34.45, 145.41, 1, 12.5, 40],
    ["007", -34.451, 145.4125, 2, 20, 1234.5],
    ["C", -34.4525, 145.415, 3, None, 5],
]
SENSORS = tuple(Sensor(*row) for row in ROWS)
SQUARE = [[145.41, -34.45], [145.411, -34.45], [145.411, -34.449], [145.41, -34.449], [145.41, -34.45]]


def write(folder, name, content, encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def csv_text(rows=ROWS, header=HEADER, delimiter=","):
    lines = (delimiter.join("" if cell is None else str(cell) for cell in row) for row in [header, *rows])
    return "\n".join(lines) + "\n"


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def points(rows=ROWS):
    return [
        feature("Point", [lon, lat], id=name, **dict(zip(HEADER[3:], rest, strict=True)))
        for name, lat, lon, *rest in rows
    ]


def geojson_text(features=None, **members):
    features = points() if features is None else features
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, ensure_ascii=False)


def kml_text(body=None):
    """By default each sensor is one folder deeper than the last."""
    if body is None:
        body = ""
        for name, lat, lon, *rest in reversed(ROWS):
            data = "".join(
                f'<Data name="{key}"><value>{"" if value is None else value}</value></Data>'
                for key, value in zip(HEADER[3:], rest, strict=True)
            )
            body = (
                f"<Folder><Placemark><name>{name}</name><ExtendedData>{data}</ExtendedData>"
                f"<Point><coordinates>{lon},{lat},0</coordinates></Point></Placemark>{body}</Folder>"
            )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "site.xlsx")
    return folder / "site.xlsx"


def case_or_text(folder, given):
    """The stored case of this name, or a file with this text."""
    is_name = re.fullmatch(r"[\w-]+\.\w+", given)
    return INPUTS / "cases" / given if is_name else write(folder, "made-up", given)
