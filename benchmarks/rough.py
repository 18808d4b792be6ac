"""Plans in the rough world, by the quick model, against a script that waits above each sensor and against foresight.

Usage: rough.py [EFFORT [SEED]]. Only the defaults are published; other seeds give other sites, to tune on.
"""

import sys
from dataclasses import replace

import numpy as np

import dronetank
from dronetank.mission.contact.outlook import outlook_of
from dronetank.mission.contact.quick import fly, fly_draws
from dronetank.mission.contact.world import Draws, draws_of
from dronetank.mission.plan import Harvest, Plan
from dronetank.mission.site import Site

from results import publish
from rough_sites import ROUGH_SITES
from waiting_script import scripts

DRAWS, WORLD_SEED, SPREAD_DB = 20, 12, 6.0
EFFORT = 1.0
AMPLE = 1.5  # times the battery that the script needs
SCARCE = (0.5, 0.625, 0.75)
FORESEEN_DRAWS = 2  # for each site and battery; every one needs a plan of its own
PASSING_SPREAD_DB = 4.5


class Bench:
    """One site in its twenty worlds."""

    def __init__(self, site: Site, effort: float) -> None:
        self.site, self.effort = site, effort
        any_plan = self.plan(site, 500.0, method="overfly")
        self.ids = [sensor.id for sensor in any_plan.sensors]
        self.world = draws_of(any_plan.sensors, SPREAD_DB, WORLD_SEED, np.arange(DRAWS), known=False)
        self.held, self.scripts = self.world.sizes.sum(axis=1), scripts(any_plan)
        self.script = min((script.fly(self.world, 1e5) for script in self.scripts), key=lambda o: o.energy_wh.mean())
        self.needed_wh = self.script.energy_wh.mean() / (1 - any_plan.settings.drone.reserve_percent / 100)
        self.in_range: list[list[float]] = []

    def plan(self, site: Site, battery_wh: float, spread_db: float = SPREAD_DB, method: str = "joint") -> Plan:
        radio = {"connect_s": 2.0, "spread_db": spread_db}
        settings = dronetank.Settings(method=method, effort=self.effort, drone={"battery_wh": battery_wh}, radio=radio)
        return dronetank.plan(site, settings)

    def flown(self, share: float) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The bytes, the sensors emptied and the energy of each draw: for the mission alone, and steered."""
        plan = self.plan(self.site, share * self.needed_wh)
        expected = plan.forecast
        outcomes, inside = [], []
        for steer, harvest in ((False, expected.alone), (True, expected.steered)):
            flights = fly_draws(plan, seed=WORLD_SEED, draws=DRAWS, steer=steer)
            outcomes.append((flights.data.sum(axis=1), flights.emptied.sum(axis=1), flights.energy_wh))
            inside += _inside(harvest, *outcomes[-1][:2])
        self.in_range.append(inside)
        return outcomes

    def foreseen(self, share: float, draw: int) -> tuple[float, float]:
        """What a plan that is told this draw's sizes and lasting gains fetches with steering, and what it schedules."""
        told = dict(zip(self.ids, zip(self.world.sizes[draw], self.world.gain_db[draw], strict=True), strict=True))
        sensors = (replace(s, data_mb=told[s.id][0] / 1e6, link_gain_db=told[s.id][1]) for s in self.site.sensors)
        plan = self.plan(replace(self.site, sensors=tuple(sensors)), share * self.needed_wh, PASSING_SPREAD_DB)
        outlook, chosen = outlook_of(plan, 1)
        world: Draws = draws_of([plan.sensors[i] for i in chosen], SPREAD_DB, WORLD_SEED, np.array([draw]), known=False)
        world.sizes = outlook.stock.told[None]
        return float(fly(outlook, world, np.ones(1, bool), np.zeros_like(world.sizes))[0].sum()), plan.data


def _inside(harvest: Harvest, data: np.ndarray, emptied: np.ndarray) -> list[float]:
    return [np.mean((e.low <= x) & (x <= e.high)) for e, x in ((harvest.data, data), (harvest.emptied, emptied))]


def ample(bench: Bench) -> list[float]:
    alone, steered = bench.flown(AMPLE)
    script = bench.script.data.sum(axis=1), (bench.script.data >= bench.world.sizes).sum(axis=1)
    shares = [[way[0].sum() / bench.held.sum(), way[1].mean() / len(bench.ids)] for way in (alone, steered, script)]
    script_wh = bench.script.energy_wh.mean()
    return [*(100 * np.ravel(shares)), script_wh, steered[2].mean() / script_wh]


def scarce(bench: Bench) -> list[float]:
    times, ours, foreseen = [], 0.0, np.zeros(2)
    for number, share in enumerate(SCARCE):
        data = bench.flown(share)[1][0]
        times.append(data.sum() / max(s.fly(bench.world, share * bench.needed_wh).data.sum() for s in bench.scripts))
        for draw in range(number * FORESEEN_DRAWS, (number + 1) * FORESEEN_DRAWS):
            ours, foreseen = ours + data[draw], foreseen + bench.foreseen(share, draw)
    return [*times, np.mean(times), *(100 * ours / foreseen)]


def _table(names: list[str], rows: list[list[float]], digits: str) -> list[list[str]]:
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
            _table(names, list(map(ample, benches)), "11111112"),
        ),
        "scarce": (
            [
                "Site",
                *(f"{share:.1%} of the battery" for share in SCARCE),
                "Mean",
                "Of foresight, flown %",
                "Of its schedule %",
            ],
            _table(names, list(map(scarce, benches)), "222211"),
        ),
        "ranges": (
            ["Battery", *ways[:4]],
            _table(
                [f"{share:.1%}" for share in (AMPLE, *SCARCE)],
                list(100 * np.mean([bench.in_range for bench in benches], axis=0)),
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
