"""A plan for spreadsheets and maps: schedule.csv and route.geojson."""

import csv
import io
import json
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from dronetank.mission.items import Command
from dronetank.mission.plan import Plan, ScheduleRow, Sortie

Position = tuple[float, float]  # longitude first, as in GeoJSON


def schedule_csv(plan: Plan) -> str:
    """One row for each used slot."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(ScheduleRow._fields)
    for sensor, *figures in plan.schedule_rows():
        writer.writerow([_as_text(sensor), *(f"{figure:.10g}" for figure in figures)])
    return text.getvalue()


def _as_text(cell: str) -> str:
    """An apostrophe keeps a spreadsheet from running an id as a formula.

    >>> _as_text("=1+1"), _as_text("well 7")
    ("'=1+1", 'well 7')
    """
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r") else cell


def route_geojson(plan: Plan) -> str:
    """For each sortie its line and its home, then all waypoints. Heights are properties, above home."""
    features = []
    for number, sortie in enumerate(plan.sorties, 1):
        parts = _split_at_date_line(_route(sortie))
        line = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        totals = {"duration_s": sortie.duration_s, "energy": sortie.energy, "data": sortie.data}
        features.append(_feature(*line, kind="route", sortie=number, **totals))
        home = sortie.home
        features.append(_feature("Point", (home.lon, home.lat), kind="home", sortie=number, name=home.name))
    for row in plan.route_rows():
        features.append(_feature("Point", (row.pop("lon"), row.pop("lat")), kind="waypoint", **row))
    return json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False) + "\n"


def _feature(shape: str, coordinates: Any, /, **properties: Any) -> dict[str, Any]:
    return {"type": "Feature", "properties": properties, "geometry": {"type": shape, "coordinates": coordinates}}


def _route(sortie: Sortie) -> list[Position]:
    """What the mission flies: from home and back to it."""
    home = (sortie.home.lon, sortie.home.lat)
    return [home, *((item.lon, item.lat) for item in sortie.items[1:] if item.command == Command.WAYPOINT), home]


def _split_at_date_line(line: Sequence[Position]) -> list[list[Position]]:
    """Cut a line as RFC 7946 asks, or maps draw it the long way round the Earth.

    >>> _split_at_date_line([(179.0, 0.0), (-179.0, 2.0)])
    [[(179.0, 0.0), (180.0, 1.0)], [(-180.0, 1.0), (-179.0, 2.0)]]
    """
    parts = [[line[0]]]
    for (lon_a, lat_a), (lon_b, lat_b) in pairwise(line):
        if abs(lon_b - lon_a) > 180:
            edge = math.copysign(180.0, lon_a)
            span = lon_b + 2 * edge - lon_a
            lat = lat_a + (lat_b - lat_a) * ((edge - lon_a) / span if span else 0.0)
            parts[-1].append((edge, lat))
            parts.append([(-edge, lat)])
        parts[-1].append((lon_b, lat_b))
    return parts
