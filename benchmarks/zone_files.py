"""What a zone file of 100,000 corners adds to a plan, beside the same plan without it and GDAL reading that file.

    python benchmarks/zone_files.py [CASE ...]

The site is made up: twelve sensors along 1.2 km. Times are CPU seconds from reading the files to the exported folder.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import geopandas
import numpy as np
import shapely

import dronetank
from dronetank.mission.frame import LocalFrame

from results import publish
from sites import as_site

LAT, LON = 47.2, 8.9
FRAME = LocalFrame(LAT, LON)
RNG = np.random.default_rng(0)


def blob(x, y, radius_m, corners, ragged_m=0.0):
    """A wavy outline whose corners also wander at random by about `ragged_m`, as a shore does."""
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    wander_m = np.cumsum(RNG.normal(0, ragged_m, corners))
    radii_m = radius_m * (1 + 0.1 * np.sin(5 * angles)) + wander_m - np.linspace(0, wander_m[-1], corners)
    return shapely.Polygon([x, y] + radii_m[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def scattered(number, within_m):
    xy = RNG.uniform(-within_m, within_m, (2 * number, 2))
    return xy[np.hypot(*xy.T) > 150][:number]


def power_line():
    x = np.linspace(-3000, 3000, 100_000)
    return shapely.LineString(np.column_stack([x, 90 + 30 * np.sin(x / 200)]))


CASES = {
    "country": (
        "1,000 zones over 400 km",
        lambda: [blob(600, 0, 60, 100), *(blob(*xy, 900, 100) for xy in scattered(999, 2e5))],
    ),
    "ponds": ("1,000 zones within 4 km", lambda: [blob(*xy, 40, 100) for xy in scattered(1000, 4000)]),
    "houses": ("25,000 houses within 5 km", lambda: [shapely.box(*xy, *xy + 12) for xy in scattered(25_000, 5000)]),
    "lake": ("One ragged lake across the route", lambda: [blob(650, -130, 200, 100_000, ragged_m=0.1)]),
    "line": ("One power line beside the sensors", lambda: [power_line()]),
}


def timed_plan(site, folder, no_fly):
    began = time.process_time()
    plan = dronetank.plan(site, dronetank.Settings(), homes=[(LAT, LON)], no_fly=no_fly)
    dronetank.export(plan, folder)
    return time.process_time() - began, plan


def main() -> None:
    x = np.linspace(100, 1200, 12)
    site = as_site(np.column_stack([x, 25 * np.sin(x / 90)]), "line", LAT, LON)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "zones.geojson")
        timed_plan(site, Path(folder, "warm"), [])
        plain_s, plain = timed_plan(site, Path(folder, "plain"), [])
        for case in sys.argv[1:] or CASES:
            title, draw = CASES[case]
            shapes = draw()
            in_degrees = shapely.transform(shapes, lambda xy: np.column_stack(FRAME.to_degrees(xy)[::-1]))
            features = [{"type": "Feature", "properties": {}, "geometry": one.__geo_interface__} for one in in_degrees]
            path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
            began = time.process_time()
            geopandas.read_file(path)
            gdal_s = time.process_time() - began
            seconds, plan = timed_plan(site, Path(folder, case), [path])
            track = shapely.LineString(FRAME.to_xy(plan.sorties[0].track.lat, plan.sorties[0].track.lon))
            rows.append(
                [
                    title,
                    f"{seconds - plain_s:.1f} s",
                    f"{seconds / plain_s:.1f}",
                    f"{gdal_s:.1f} s",
                    f"{plan.data / plain.data:.0%}",
                    f"{shapely.distance(track, shapes).min():.1f} m",
                ]
            )
    header = ["Zones", "Added", "Times the plain plan", "GDAL reads it in", "Data of the plain plan", "Nearest pass"]
    publish("zone-files", header, rows, page="zones")


if __name__ == "__main__":
    main()
