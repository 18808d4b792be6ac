"""The sentence and the four figures at the top of the report."""

import math
from collections import Counter
from typing import NamedTuple

from dronetank.mission.plan import Harvest, Plan
from dronetank.mission.scores import Replay
from dronetank.mission.wording import amount, count, distance, duration

SHORTFALLS = {
    "out of reach": "Out of reach",
    "own energy": "Sensor's energy ran out",
    "drone's time": "Drone's time ran out",
}

_ALL = 0.99  # of a sensor's data, where that is only computed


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
    if plan.forecast:
        steered, alone = (round(way.emptied.mean) for way in (plan.forecast.steered, plan.forecast.alone))
        return f"Expect to empty {steered:,} of {sensors} with collect --steer, and {alone:,} with the mission alone."
    short = Counter(sensor.shortfall for sensor in plan.sensors if sensor.shortfall)
    if not short:
        return f"The plan collects all the data of {sensors}."
    reasons = ", ".join(f"{SHORTFALLS[why].lower()} ({number:,})" for why, number in short.most_common())
    return f"The plan empties {len(plan.sensors) - short.total():,} of {sensors}. For the rest: {reasons}."


def arrived(plan: Plan, replay: Replay) -> list[tuple[float, bool]]:
    """For each sensor, the data that the flights brought and whether it is now empty."""
    found = []
    for sensor, flown in zip(plan.sensors, replay.sensors, strict=True):
        all_came = sensor.waiting is not None and flown.arrived >= _ALL * sensor.waiting
        found.append((flown.arrived, (all_came if flown.done is None else flown.done) or sensor.waiting == 0))
    return found


def flown_headline(plan: Plan, replay: Replay) -> str:
    """What the flights brought."""
    how = "by the radio model on the flown track" if replay.measured is None else "as measured on disk"
    if plan.waiting is None:
        return f"The flight delivered {amount(replay.arrived, plan.model)}, {how}."
    emptied = sum(done for _, done in arrived(plan, replay))
    return (
        f"{amount(replay.arrived)} arrived, emptying {emptied:,} of {count(len(plan.sensors), 'sensor')}, "
        f"{how}{' (simulated sensors)' * replay.simulated_sensors}."
    )


def expectation(harvest: Harvest) -> str:
    """The mean and the range of one way of flying."""
    data, emptied = harvest.data, harvest.emptied
    return (
        f"{amount(data.mean)} ({amount(data.low)} to {amount(data.high)}), "
        f"{count(round(emptied.mean), 'sensor')} emptied ({math.floor(emptied.low):,} to {math.ceil(emptied.high):,})"
    )


def safe_wind(plan: Plan) -> str | None:
    """Up to what wind the flight is safe."""
    if (margin_m_s := plan.safe_wind_m_s) is None:
        return None
    rules = plan.settings.flight
    told = f" on top of the told {rules.wind_m_s:g} m/s from {rules.wind_from_deg:g} degrees" if rules.wind_m_s else ""
    return f"safe up to {margin_m_s:g} m/s from any side{told}: it then lands with at least half its reserve"


def figures(plan: Plan) -> list[Figure]:
    """Data, time, battery, and how close to the best possible."""
    times_s = [sortie.duration_s for sortie in plan.sorties]
    flights = count(len(times_s), "sortie")
    if len(times_s) > 1:
        flights += f", the longest {duration(max(times_s))}"
    weighted = ", by priority" if any(sensor.priority != 1 for sensor in plan.sensors) else ""
    return [
        _data(plan),
        Figure("Flight time", duration(sum(times_s)), f"{flights}; up to {distance(plan.farthest_m)} from home"),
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
    title = "Data scheduled" if plan.forecast else "Data collected"
    return Figure(title, amount(plan.data), f"{percent(share)} of {amount(plan.waiting)} waiting", share)


def _battery(plan: Plan) -> Figure:
    most = max(sortie.energy for sortie in plan.sorties)
    left = energy_left(plan, most)
    if not plan.settings.conventions.is_real:
        return Figure("Budget left", percent(left), f"{most:.1f} of {plan.settings.paper.budget:g} spent", left)
    drone = plan.settings.drone
    title = "Battery left" if len(plan.sorties) == 1 else "Least battery left"
    return Figure(title, percent(left), f"of {drone.battery_wh:g} Wh; reserve {drone.reserve_percent:g} %", left)


def battery_used(replay: Replay) -> str:
    """Empty if no flight's log tells."""
    metered = [(f.used_wh, f.planned_wh) for f in replay.flights if f.used_wh is not None and f.planned_wh is not None]
    if not metered:
        return ""
    used_wh, planned_wh = map(sum, zip(*metered, strict=True))
    return f"{used_wh:.1f} Wh used against {planned_wh:.1f} Wh planned"
