"""Plans in worlds that nobody told them of, by the quick model, against the waiting script.

Usage: untold.py [EFFORT [SEED]]. Only the defaults are published; other seeds give sites to tune on.
"""

import sys

import numpy as np
from rough import AMPLE, EFFORT, WORLD_SEED, Bench, inside, table

from dronetank.mission.contact.briefing import Briefings
from dronetank.mission.contact.quick import fly
from dronetank.mission.errors import DroneTankError
from dronetank.mission.known import after_flight
from dronetank.sitl.trials import fly_once
from dronetank.sitl.worlds import UNTOLD_WORLDS, world_of

from results import publish
from rough_sites import ROUGH_SITES

SITES = ("line-14", "band-25", "field-30")
SCARCE = (0.5, 0.75)
SECOND_FLIGHTS = 10  # for each site and world; every one needs a plan of its own


def against_script(benches: list[Bench], shares: tuple[float, ...]) -> list[float]:
    """Times the script's bytes: steered, its worst case, with a command that lists no sizes, alone."""

    def times(steer: bool, lists_sizes: bool) -> list[float]:
        return [
            bench.flown(share, steer, lists_sizes).data.sum() / bench.by_script(share)
            for bench in benches
            for share in shares
        ]

    steered = times(True, True)
    return [np.mean(steered), min(steered), np.mean(times(True, False)), np.mean(times(False, True))]


def ample(benches: list[Bench]) -> list[float]:
    """And steered, against the script on the same battery."""
    same = [bench.flown(AMPLE).data.sum() / bench.by_script_on(AMPLE) for bench in benches]
    return [*against_script(benches, (AMPLE,)), np.mean(same)]


def second_flight(bench: Bench, draw: int) -> list[float] | None:
    """Fly, plan again from the record, and fly that: is it in its range, and what was it of the mean?"""
    first = bench.plans[SCARCE[0]]
    briefing = Briefings(first)[1]
    contacts = fly_once(first, briefing, world_of(first, briefing.sensors, WORLD_SEED, [draw], bench.untold))
    left = dict(zip(bench.ids, bench.world.sizes[draw], strict=True))
    for contact in contacts:
        left[contact.sensor] = 0.0 if contact.done else left[contact.sensor] - contact.bytes

    try:
        plan = bench.plan(after_flight(bench.site, contacts), first.settings.drone.battery_wh)
    except DroneTankError:  # nothing is left within this battery's reach
        return None
    briefing = Briefings(plan)[1]
    world = world_of(plan, briefing.sensors, WORLD_SEED, [draw], bench.untold)
    world = world._replace(sizes=np.array([[left[sensor.id] for sensor in briefing.sensors]]))
    data = min(fly(plan, briefing, world, steered=True).data.sum(), plan.waiting)
    expected = plan.forecast.steered.data
    return [inside(expected, np.array(data)), data / max(expected.mean, 1.0)]


def ranges(benches: list[Bench]) -> list[float]:
    first = np.mean([bench.in_range(SCARCE[0])[2] for bench in benches])
    tries = (second_flight(bench, draw) for bench in benches for draw in range(SECOND_FLIGHTS))
    flights = np.array(list(filter(None, tries)))
    return [100 * first, len(flights), 100 * flights[:, 0].mean(), np.median(flights[:, 1])]


def main(effort: float = EFFORT, seed: int = 0) -> None:
    sites = [recipe.site(seed) for recipe in ROUGH_SITES if recipe.name in SITES]
    worlds = [[Bench(site, effort, untold) for site in sites] for untold in UNTOLD_WORLDS.values()]
    ways = ["World", "Steered", "Worst case", "With a command", "Alone"]
    in_range = ["World", "First plan: in range %", "Next plans", "Next plan: in range %", "Flown / expected"]
    for name, header, digits, measure in (
        ("untold ample", [*ways, "Steered / script on that battery"], "33333", ample),
        ("untold scarce", ways, "2222", lambda benches: against_script(benches, SCARCE)),
        ("untold ranges", in_range, "0002", ranges),
    ):
        rows = table(list(UNTOLD_WORLDS), list(map(measure, worlds)), digits)
        if (effort, seed) == (EFFORT, 0):
            publish(name, header, rows, page="rough")
        else:
            print("\n".join(" | ".join(row) for row in (header, *rows)), end="\n\n", flush=True)


if __name__ == "__main__":
    main(*(kind(text) for kind, text in zip((float, int), sys.argv[1:], strict=False)))
