"""The sentence and the four figures at the top of the report."""

import math
from collections import Counter
from typing import NamedTuple

from dronetank.mission.plan import Plan
from dronetank.mission.wording import amount, count, duration

SHORTFALLS = {
    "out of reach": "Out of reach",
    "own energy": "Sensor's energy ran out",
    "drone's time": "Drone's time ran out",
}


class Figure(NamedTuple):
    """A headline number, with the share of its bar that is filled if it has one."""

    title: str
    value: str
    detail: str
    share: float | None = None


def percent(share: float) -> str:
    """Rounded down, so that 100 % means all.

    >>> percent(0.996), percent(0.29), percent(1 - 1e-9)
    ('99 %', '29 %', '100 %')
    """
    return f"{math.floor(100 * share + 1e-4)} %"


def energy_left(plan: Plan, energy: float) -> float:
    """The share of a full battery, or of the paper's budget, that remains after spending this much."""
    full = plan.settings.conventions.full_energy
    return 1 - energy / full if full else 0.0


def headline(plan: Plan) -> str:
    """How many sensors are served, and what holds back the rest."""
    sensors = count(len(plan.sensors), "sensor")
    if not plan.settings.conventions.is_real:
        return f"The plan hears from {sum(sensor.data > 0 for sensor in plan.sensors):,} of {sensors}."
    short = Counter(sensor.shortfall for sensor in plan.sensors if sensor.shortfall)
    if not short:
        return f"The plan collects all the data of {sensors}."
    reasons = ", ".join(f"{SHORTFALLS[why].lower()} ({number:,})" for why, number in short.most_common())
    return f"The plan empties {len(plan.sensors) - short.total():,} of {sensors}. For the rest: {reasons}."


def figures(plan: Plan) -> list[Figure]:
    """Data, time, battery, and how close to the best possible."""
    times_s = [sortie.duration_s for sortie in plan.sorties]
    flights = count(len(times_s), "sortie")
    if len(times_s) > 1:
        flights += f", the longest {duration(max(times_s))}"
    weighted = ", by priority" if any(sensor.priority != 1 for sensor in plan.sensors) else ""
    return [
        _data(plan),
        Figure("Flight time", duration(sum(times_s)), flights),
        _battery(plan),
        Figure(
            "Share of the best possible",
            ("" if percent(plan.share_of_best) == "100 %" else "≥ ") + percent(plan.share_of_best),
            f"of an upper bound{weighted}",
            plan.share_of_best,
        ),
    ]


def _data(plan: Plan) -> Figure:
    if not plan.waiting:
        return Figure("Data collected", amount(plan.data, plan.model), "as planned")
    share = plan.data / plan.waiting
    return Figure("Data collected", amount(plan.data), f"{percent(share)} of {amount(plan.waiting)} waiting", share)


def _battery(plan: Plan) -> Figure:
    most = max(sortie.energy for sortie in plan.sorties)
    left = energy_left(plan, most)
    if not plan.settings.conventions.is_real:
        return Figure("Budget left", percent(left), f"{most:.1f} of {plan.settings.paper.budget:g} spent", left)
    drone = plan.settings.drone
    title = "Battery left" if len(plan.sorties) == 1 else "Least battery left"
    return Figure(title, percent(left), f"of {drone.battery_wh:g} Wh; reserve {drone.reserve_percent:g} %", left)
