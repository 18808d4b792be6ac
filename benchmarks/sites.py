"""Made-up sites for the benchmarks, from fixed seeds."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.site import Home, Sensor, Site


def curve(rng: np.random.Generator, count: int, length_m: float, bend_m: float, swing: float) -> Floats:
    """Points at random along a line whose heading swings by about `swing` radians every `bend_m`."""
    along_m = np.linspace(0, length_m, max(400, int(length_m / 10)))
    waves = [np.sin(along_m / (bend_m * rng.uniform(0.3, 1.0) * size) + rng.uniform(0, 7)) for size in (0.5, 1, 2)]
    heading = rng.uniform(0, 2 * np.pi) + swing * np.mean(waves, axis=0) * 1.7
    line = np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]), axis=0) * along_m[1]
    at_m = np.sort(np.concatenate([[0, length_m], rng.uniform(0, length_m, count - 2)]))
    return np.column_stack([np.interp(at_m, along_m, column - column[0]) for column in line.T])


def paper_site(seed: int, count: int = 20, mean_mj: float = 250.0) -> tuple[Floats, Floats]:
    """As in the paper's Section 7.2: places along 200 m of smooth curve, longer beyond 29 sensors; and energies."""
    rng = np.random.default_rng([2018, seed])
    return curve(rng, count, 200.0 if count < 30 else 10.0 * count, 30.0, 0.7), rng.uniform(1, 2 * mean_mj, count)


def as_site(xy: Floats, name: str, lat: float = 47.2, lon: float = 8.9, **columns: Floats) -> Site:
    """Sensors in this order, around a place."""
    lats, lons = LocalFrame(lat, lon).to_degrees(xy)
    return Site(
        tuple(
            Sensor(
                f"s{i + 1}",
                lats[i],
                lons[i],
                i + 1,
                **{key: float(values[i]) for key, values in columns.items()},
            )
            for i in range(len(xy))
        ),
        name,
    )


def write_geojson(site: Site, path: Path) -> Path:
    """For the benchmarks that run the whole command."""
    features = []
    for sensor in site.sensors:
        properties = {key: value for key, value in asdict(sensor).items() if value is not None}
        point = {"type": "Point", "coordinates": [properties.pop("lon"), properties.pop("lat")]}
        features.append({"type": "Feature", "properties": properties, "geometry": point})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def towers(seed: int) -> tuple[Site, list[Home]]:
    """Sensors along 5 km, and launch points beside it. The first two reach every sensor."""
    rng = np.random.default_rng([21, seed])
    count = int(rng.integers(15, 60))
    xy = curve(rng, count, 5000, 900, 0.6) + rng.normal(0, rng.uniform(5, 120), (count, 2))
    site = as_site(xy, "towers", data_mb=rng.uniform(0.2, 1.8, count) * rng.choice([5, 20, 60]))
    ends = xy[[0, -1]]
    places = [0.75 * ends[0] + 0.25 * ends[1], 0.25 * ends[0] + 0.75 * ends[1]]
    places += list(xy[rng.choice(count, 8, replace=False)] + rng.normal(0, 60, (8, 2)))
    lats, lons = LocalFrame(47.2, 8.9).to_degrees(places)
    return site, [Home(*map(float, place)) for place in zip(lats, lons, strict=True)]


class Recipe(NamedTuple):
    """A site for the copter model. Sensors lie up to `aside_m` from the line.

    One that is `scattered` is a square with sides of `length_m` instead, with no order, and with home in its middle.
    """

    name: str
    count: int
    length_m: float
    aside_m: float
    mean_mb: float
    battery_wh: float
    priorities: bool = False
    mean_j: float = 30.0
    scattered: bool = False
    tallest_m: float = 0.0

    def _drawn(self, seed: int) -> tuple[Floats, tuple[float, float], np.random.Generator]:
        rng = np.random.default_rng([2026, seed, self.count, int(self.length_m)])
        xy = curve(rng, self.count, self.length_m, 400.0, 0.7) + rng.uniform(-1, 1, (self.count, 2)) * self.aside_m
        if self.scattered:
            xy = rng.uniform(-0.5, 0.5, (self.count, 2)) * self.length_m
        return xy, (rng.uniform(-60, 60), rng.uniform(-180, 180)), rng

    def xy(self) -> Floats:
        return self._drawn(0)[0]

    def homes(self) -> list[tuple[float, float]]:
        return [self._drawn(0)[1]]

    def site(self, seed: int = 0) -> Site:
        xy, (lat, lon), rng = self._drawn(seed)
        columns = {
            "data_mb": rng.uniform(0.2, 1.8, self.count) * self.mean_mb,
            "energy_j": rng.uniform(0.3, 1.7, self.count) * self.mean_j,
            "priority": rng.choice([1.0, 1.0, 2.0, 4.0], self.count) if self.priorities else np.ones(self.count),
        }
        if self.tallest_m:
            columns["height_m"] = self.tallest_m * rng.choice([0.0, 0.0, 0.5, 1.0], self.count)
        site = as_site(xy, self.name, lat, lon, **columns)
        unordered = tuple(replace(sensor, order=None) for sensor in site.sensors)
        return replace(site, sensors=unordered) if self.scattered else site


TEN_SITES = (
    Recipe("sparse-20", 20, 3000, 20, 40, 100),
    Recipe("sparse-20-heavy", 20, 2000, 60, 120, 100, mean_j=80),
    Recipe("sparse-30-priorities", 30, 4000, 40, 30, 120, priorities=True),
    Recipe("sparse-50-light", 50, 5000, 30, 10, 120),
    Recipe("sparse-50-weak", 50, 3000, 50, 40, 80, mean_j=5),
    Recipe("dense-40", 40, 800, 15, 40, 70),
    Recipe("dense-80-wide", 80, 2000, 100, 20, 100),
    Recipe("dense-100-priorities", 100, 2000, 20, 20, 100, priorities=True),
    Recipe("dense-150-light", 150, 3500, 25, 6, 90),
    Recipe("dense-200", 200, 3000, 40, 12, 120),
)

SEVERAL_SORTIES = (
    Recipe("line-12", 12, 1200, 40, 90, 55, mean_j=500),
    Recipe("line-16", 16, 1500, 60, 50, 60, mean_j=500),
    Recipe("line-24", 24, 900, 100, 45, 45, mean_j=500),
    Recipe("field-10", 10, 1400, 0, 80, 50, mean_j=500, scattered=True),
    Recipe("field-15", 15, 1800, 0, 25, 50, mean_j=500, scattered=True),
    Recipe("field-18", 18, 1200, 0, 60, 45, mean_j=500, scattered=True),
    Recipe("field-20", 20, 2200, 0, 10, 60, mean_j=500, scattered=True),
    Recipe("field-25", 25, 1500, 0, 30, 50, mean_j=500, scattered=True),
    Recipe("field-30", 30, 2000, 0, 15, 60, mean_j=500, scattered=True),
    Recipe("field-40", 40, 1600, 0, 12, 50, mean_j=500, scattered=True),
)
