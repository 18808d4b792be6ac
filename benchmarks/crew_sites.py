"""Made-up sites for a crew's day, from fixed seeds. They were fixed before anything was tuned."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dronetank import Settings
from dronetank.mission.crew.day import plan_day
from dronetank.mission.crew.driving import Road
from dronetank.mission.crew.roadside import Roadside
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.plan import Plan
from dronetank.mission.planning.job import Job
from dronetank.mission.site import Home, Site, Zone

from sites import as_site

FRAME = LocalFrame(47.2, 8.9)  # that of `as_site`


@dataclass(frozen=True)
class Hills:
    """Rolling ground, this far above and below its mean."""

    height_m: float
    width_m: float = 300.0
    phase: float = 0.0
    name: str = "made-up hills"
    cell_m: float = 10.0
    notes: tuple[str, ...] = ()

    def elevation_m(self, lat: Floats, lon: Floats) -> Floats:
        x, y = np.moveaxis(FRAME.to_xy(lat, lon) / self.width_m, -1, 0)
        return 500 + self.height_m * np.sin(x + self.phase) * np.cos(0.8 * y - self.phase)


class Field(NamedTuple):
    """A site with its surroundings."""

    site: Site
    homes: tuple[Home, ...] = ()
    roads: tuple[Floats, ...] = ()  # rows of (x, y)
    terrain: Hills | None = None
    zones: tuple[Zone, ...] = ()
    settings: dict[str, object] | None = None

    def plan(self, **settings: object) -> Plan:
        chosen = Settings(**({"sorties": "auto"} | (self.settings or {}) | settings))
        roads = [Road(np.column_stack(FRAME.to_degrees(road))) for road in self.roads]
        roadside = Roadside(roads, self.site.sensors, 3500.0) if roads else None
        return plan_day(Job(self.site, chosen, self.homes, self.terrain, self.zones), roadside=roadside)


def home(x: float, y: float) -> Home:
    lat, lon = FRAME.to_degrees([x, y])
    return Home(round(float(lat), 7), round(float(lon), 7))


def square_zone(x: float, y: float, side_m: float) -> Zone:
    corners = np.array([x, y]) + side_m / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    return Zone(f"zone at {x:.0f},{y:.0f}", tuple(zip(*FRAME.to_degrees(corners), strict=True)))


def sensors(name: str, xy: Floats, mean_mb: float, rng: np.random.Generator, **columns: Floats) -> Site:
    site = as_site(xy, name, data_mb=mean_mb * rng.uniform(0.5, 1.5, len(xy)), **columns)
    return replace(site, sensors=tuple(replace(sensor, order=None) for sensor in site.sensors))


def line(length_m: float, count: int, swing_m: float, rng: np.random.Generator) -> Floats:
    """Eastwards from (0, 0), swinging this far to each side."""
    x = np.linspace(0, length_m, count)
    waves = np.sin(x / rng.uniform(500, 900)) + np.sin(x / rng.uniform(1500, 2500))
    return np.column_stack([x, swing_m * waves / 2])


def towers(length_m: float, count: int, mean_mb: float, seed: int) -> Field:
    """A power line, with a road 80 m to its south."""
    rng = np.random.default_rng([21, seed])
    xy = line(length_m, count, 400.0, rng)
    site = sensors(f"{length_m / 1000:g} km with a road", xy, mean_mb, rng)
    return Field(site, roads=(xy - (0, 80),))


def ten_sites(seed: int = 0) -> list[Field]:
    """Each is some hours' work for one drone. The figures are for seed 0; tune on others."""
    rng = np.random.default_rng([2021, seed])

    def scattered(name: str, count: int, side_m: float, mean_mb: float) -> Site:
        return sensors(name, rng.uniform(-0.5, 0.5, (count, 2)) * side_m, mean_mb, rng)

    middle = (home(0, 0),)
    zones = (square_zone(350, 200, 200), square_zone(-300, -450, 250))
    lanes = (np.array([(-1500, 0), (1500, 100)]), np.array([(0, -1500), (100, 1500)]))
    return [
        Field(scattered("field", 60, 2000, 100), middle),
        Field(scattered("dense field", 120, 1500, 60), middle),
        Field(scattered("field, from its edge", 50, 1400, 120), (home(-750, 0),)),
        Field(scattered("field with hills", 60, 1800, 100), middle, terrain=Hills(30)),
        Field(scattered("field with zones", 60, 2000, 100), middle, zones=zones),
        Field(sensors("river, from its middle", line(3600, 45, 500, rng), 120, rng), (home(1800, 0),)),
        Field(sensors("river, from its end", line(1800, 35, 300, rng), 150, rng), (home(-30, 0),)),
        Field(sensors("straight line, from its end", line(1500, 30, 0, rng), 150, rng), (home(-30, 0),)),
        Field(scattered("field with two roads", 70, 3000, 80), roads=lanes),
        towers(12_000, 50, 150, seed),
    ]


def random_fleet(seed: int) -> Field:
    """A tiny site with hills, zones, wind and two to four drones: from one launch point, several, or a road."""
    rng = np.random.default_rng([200, seed])
    count = int(rng.integers(5, 11))
    size_m = rng.uniform(250, 700)
    xy = rng.uniform(-0.5, 0.5, (count, 2)) * size_m * (1, rng.choice([0.05, 0.4, 1.0]))
    starts = rng.uniform(-0.6, 0.6, (3, 2)) * size_m
    zones = []
    for centre in rng.uniform(-0.5, 0.5, (int(rng.integers(1, 4)), 2)) * size_m:
        side_m = rng.uniform(20, 90)
        if np.abs(starts - centre).max(axis=1).min() > side_m / 2 + 25:
            zones.append(square_zone(*centre, side_m))
    kind = ("point", "points", "road")[seed % 3]
    homes = {"point": starts[:1], "points": starts, "road": []}[kind]
    settings = {
        "seed": seed,
        "effort": 0,
        "method": "joint" if seed % 5 == 0 else "hover",  # the search takes most of the time
        "drone": {"battery_wh": rng.uniform(40, 70)},
        "flight": {"altitude_m": rng.uniform(25, 45), "wind_m_s": rng.uniform(0, 3), "wind_from_deg": 60},
        "crew": {"drones": int(rng.integers(2, 5)), "stay_together": bool(rng.random() < 0.25)},
    }
    return Field(
        sensors(f"fleet {seed}", xy, rng.uniform(20, 80), rng),
        tuple(home(*start) for start in homes),
        (starts,) if kind == "road" else (),
        Hills(rng.uniform(5, 35), rng.uniform(120, 300), rng.uniform(0, 6)),
        tuple(zones),
        settings,
    )
