"""The ten made-up sites of the rough world's benchmark. They were fixed before anything was tuned, with seed 0."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dronetank.mission.site import Site

from sites import as_site, curve

ENERGY_J = 1000.0  # no sensor of the rough world runs out


class RoughSite(NamedTuple):
    """Sensors lie along a winding line, up to `aside_m` from it, or all over a square of side `length_m`."""

    name: str
    count: int
    length_m: float
    mean_mb: float
    aside_m: float | None  # None: a square
    uneven: bool = False  # sizes from 0.2 to 1.8 times the mean

    def site(self, seed: int = 0) -> Site:
        rng = np.random.default_rng([12, seed, self.count, int(self.length_m)])
        if self.aside_m is None:
            xy = rng.uniform(0, self.length_m, (self.count, 2))
        else:
            xy = curve(rng, self.count, self.length_m, 400.0, 0.7) + rng.uniform(-1, 1, (self.count, 2)) * self.aside_m
        sizes = rng.uniform(0.2, 1.8, self.count) if self.uneven else np.ones(self.count)
        site = as_site(xy, self.name, data_mb=sizes * self.mean_mb, energy_j=np.full(self.count, ENERGY_J))
        return replace(site, sensors=tuple(replace(sensor, order=None) for sensor in site.sensors))


ROUGH_SITES = (
    RoughSite("line-14", 14, 1200, 20, 15),
    RoughSite("line-40", 40, 1500, 6, 15),
    RoughSite("line-8-heavy", 8, 800, 80, 20, uneven=True),
    RoughSite("line-20-sparse", 20, 3000, 15, 20, uneven=True),
    RoughSite("line-100-light", 100, 2000, 3, 20),
    RoughSite("band-25", 25, 1200, 30, 70, uneven=True),
    RoughSite("band-60", 60, 1800, 10, 100, uneven=True),
    RoughSite("field-12", 12, 700, 25, None),
    RoughSite("field-30", 30, 600, 12, None, uneven=True),
    RoughSite("field-50-dense", 50, 400, 8, None),
)
