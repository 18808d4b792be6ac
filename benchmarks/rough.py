"""Plans in the rough world, by the quick model, against a script that waits above each sensor and against foresight.

Usage: rough.py [EFFORT [SEED]]. Only the defaults are published; other seeds give other sites, to tune on.
"""

import sys
from dataclasses import replace

import numpy as np

import dronetank
from dronetank.mission.contact.briefing import Briefings
from dronetank.mission.contact.quick import Flights, fly
from dronetank.mission.plan import Expected, Plan
from dronetank.mission.site import Site
from dronetank.sitl.trials import fly_draws
from dronetank.sitl.worlds import ROUGH, Untold, world_of

from results import publish
from rough_sites import ROUGH_SITES
from waiting_script import scripts

DRAWS = 20
WORLD_SEED = 12
SPREAD_DB = 6.0
EFFORT = 1.0
AMPLE = 1.5  # times the battery that the script needs
SCARCE = (0.5, 0.625, 0.75)
FORESEEN_DRAWS = 1  # for each site and battery; every one needs a plan of its own
PASSING_SPREAD_DB = 4.5


class Bench:
    """One site in twenty draws of a world."""

    def __init__(self, site: Site, effort: float, untold: Untold = ROUGH) -> None:
        self.site = site
        self.effort = effort
        self.untold = untold
        self.any_plan = any_plan = self.plan(site, 500.0, method="overfly")
        self.ids = [sensor.id for sensor in any_plan.sensors]
        self.world = world_of(any_plan, any_plan.sensors, WORLD_SEED, range(DRAWS), untold)
        self.scripts = scripts(any_plan)
        unhurried = (script.fly(self.world, 1e5) for script in self.scripts)
        self.script = min(unhurried, key=lambda outcome: outcome.energy_wh.mean())
        usable = 1 - any_plan.settings.drone.reserve_percent / 100
        self.needed_wh = self.script.energy_wh.mean() / usable
        self.plans: dict[float, Plan] = {}  # by the share of that battery

    def plan(self, site: Site, battery_wh: float, spread_db: float = SPREAD_DB, method: str = "joint") -> Plan:
        radio = {"connect_s": 2.0, "spread_db": spread_db}
        drone = {"battery_wh": battery_wh}
        return dronetank.plan(site, dronetank.Settings(method=method, effort=self.effort, drone=drone, radio=radio))

    def flown(self, share: float, steer: bool = True, lists_sizes: bool = True) -> Flights:
        """The plan for this share of the script's battery, in every draw."""
        if share not in self.plans:
            self.plans[share] = self.plan(self.site, share * self.needed_wh)
        return fly_draws(self.plans[share], 1, WORLD_SEED, DRAWS, steer, self.untold, lists_sizes)

    def by_script(self, share: float) -> float:
        """The bytes of all draws. Where the battery is ample, the script's has no limit."""
        return float(self.script.data.sum()) if share > 1 else self.by_script_on(share)

    def by_script_on(self, share: float) -> float:
        """Likewise on this share of the battery that it needs, in the best of its orders."""
        return max(script.fly(self.world, share * self.needed_wh).data.sum() for script in self.scripts)

    def in_range(self, share: float) -> list[float]:
        """How often the stated ranges held: of bytes and of sensors, alone and then steered."""
        shares = []
        for steer in (False, True):
            flights = self.flown(share, steer)
            plan = self.plans[share]
            harvest = plan.forecast.steered if steer else plan.forecast.alone
            shares.append(inside(harvest.data, np.minimum(flights.data.sum(axis=1), plan.waiting)))
            shares.append(inside(harvest.emptied, flights.emptied.sum(axis=1)))
        return shares

    def foreseen(self, share: float, draw: int) -> tuple[float, float]:
        """What a plan that is told this draw's sizes and lasting gains fetches, and what it schedules."""
        sizes = dict(zip(self.ids, self.world.sizes[draw], strict=True))
        gains_db = dict(zip(self.ids, self.world.gain_db[draw], strict=True))
        sensors = (replace(s, data_mb=sizes[s.id] / 1e6, link_gain_db=gains_db[s.id]) for s in self.site.sensors)
        plan = self.plan(replace(self.site, sensors=tuple(sensors)), share * self.needed_wh, PASSING_SPREAD_DB)
        briefing = Briefings(plan)[1]
        world = world_of(self.any_plan, briefing.sensors, WORLD_SEED, [draw])
        world = world._replace(sizes=briefing.placed.waiting[None])
        return float(fly(plan, briefing, world, steered=True).data.sum()), plan.data


def inside(expected: Expected, outcomes: np.ndarray) -> float:
    """The share of the outcomes that lie in the stated range."""
    return float(np.mean((expected.low - 1e-3 <= outcomes) & (outcomes <= expected.high + 1e-3)))


def ample(bench: Bench) -> list[float]:
    alone = bench.flown(AMPLE, steer=False)
    steered = bench.flown(AMPLE)
    sizes = bench.world.sizes
    ways = [(alone.data, alone.emptied), (steered.data, steered.emptied)]
    ways.append((bench.script.data, bench.script.data >= sizes))
    shares = [[data.sum() / sizes.sum(), emptied.sum() / sizes.size] for data, emptied in ways]
    script_wh = bench.script.energy_wh.mean()
    return [*(100 * np.ravel(shares)), script_wh, steered.energy_wh.mean() / script_wh]


def scarce(bench: Bench) -> list[float]:
    times = []
    ours = 0.0
    foreseen = np.zeros(2)
    for number, share in enumerate(SCARCE):
        data = bench.flown(share).data.sum(axis=1)
        times.append(data.sum() / bench.by_script(share))
        for draw in range(number * FORESEEN_DRAWS, (number + 1) * FORESEEN_DRAWS):
            ours += data[draw]
            foreseen += bench.foreseen(share, draw)
    return [*times, np.mean(times), *(100 * ours / foreseen)]


def table(names: list[str], rows: list[list[float]], digits: str) -> list[list[str]]:
    figures = [*rows, np.mean(rows, axis=0)]
    return [
        [name, *(f"{x:.{d}f}" for x, d in zip(row, digits, strict=True))]
        for name, row in zip([*names, "mean"], figures, strict=True)
    ]


def main(effort: float = EFFORT, seed: int = 0) -> None:
    benches = [Bench(recipe.site(seed), effort) for recipe in ROUGH_SITES]
    names = [recipe.name for recipe in ROUGH_SITES]
    ways = [f"{way}: {what} %" for way in ("Alone", "Steered", "Script") for what in ("bytes", "emptied")]
    tables = {
        "ample": (
            ["Site", *ways, "Script Wh", "Steered / script energy"],
            table(names, list(map(ample, benches)), "11111112"),
        ),
        "scarce": (
            [
                "Site",
                *(f"{share:.1%} of the battery" for share in SCARCE),
                "Mean",
                "Of foresight, flown %",
                "Of its schedule %",
            ],
            table(names, list(map(scarce, benches)), "222211"),
        ),
        "ranges": (
            ["Battery", *ways[:4]],
            table(
                [f"{share:.1%}" for share in (AMPLE, *SCARCE)],
                list(
                    100 * np.mean([[bench.in_range(share) for share in (AMPLE, *SCARCE)] for bench in benches], axis=0)
                ),
                "0000",
            ),
        ),
    }
    for name, (header, rows) in tables.items():
        if (effort, seed) == (EFFORT, 0):
            publish(name, header, rows, page="rough")
        else:
            print("\n".join(" | ".join(row) for row in (header, *rows)), end="\n\n")


if __name__ == "__main__":
    main(*(kind(text) for kind, text in zip((float, int), sys.argv[1:], strict=False)))
