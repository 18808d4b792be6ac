"""How many sorties fetch everything: `search.py batteries|homes`."""

import math
import sys

import numpy as np

import dronetank
from dronetank.mission.physics.radio import link_for
from dronetank.mission.planning.aircraft import Aircraft
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.planner import draft_plan
from dronetank.solver.link import floors_mw, full_power

from planning import tidy
from results import publish
from sites import SEVERAL_SORTIES, Recipe, towers

OFFERED = (2, 3, 10)  # launch points; each set holds the one before


def with_stops(recipe: Recipe) -> int:
    """The batteries that PyVRP needs with a stop above each sensor, at top speed and with the same ends."""
    from pyvrp import Model
    from pyvrp.stop import MaxIterations

    settings = dronetank.Settings(**tidy(drone={"battery_wh": recipe.battery_wh}))
    aircraft = Aircraft(settings.drone, settings.navigation, settings.flight, 0.0)
    link = link_for(settings)
    speed_m_s, watts = aircraft.costs.speed_m_s, aircraft.airframe.power_w
    per_second = full_power(floors_mw(np.array([0.0, 0.0, settings.flight.altitude_m]), link), link)[0]
    stop_s = speed_m_s / settings.navigation.accel_m_s2 + settings.navigation.accel_m_s2 / settings.navigation.jerk_m_s3
    model = Model()
    places = [model.add_location(x, y) for x, y in [(0.0, 0.0), *recipe.xy().tolist()]]
    model.add_depot(places[0])
    for place, sensor in zip(places[1:], recipe.site().sensors, strict=True):
        model.add_client(place, service_duration=int(watts[0] * math.ceil(1e6 * (sensor.data_mb or 0) / per_second)))
    for here in places:
        for there in places:
            apart_m = math.hypot(here.x - there.x, here.y - there.y)
            leg_s = max(apart_m / speed_m_s, 0.0) + stop_s * min(1.0, apart_m / (speed_m_s * stop_s)) ** (1 / 3)
            joules = int(np.polyval(watts[::-1], speed_m_s) * leg_s)
            model.add_edge(here, there, joules, joules)
    room_j = int(aircraft.budget_j - aircraft.costs.vertical_j)
    model.add_vehicle_type(recipe.count, fixed_cost=room_j, shift_duration=room_j)
    result = model.solve(MaxIterations(2000), seed=1, display=False)
    assert result.is_feasible()
    return result.best.num_routes()


def batteries() -> None:
    rows = []
    for recipe in SEVERAL_SORTIES:
        settings = dronetank.Settings(**tidy(drone={"battery_wh": recipe.battery_wh}, sorties="auto"))
        plan = dronetank.plan(recipe.site(), settings, homes=recipe.homes())
        fetched = f"{100 * plan.data / (plan.waiting or 1):.2f} %"
        rows.append([recipe.name, with_stops(recipe), len(plan.sorties), fetched])
    publish("batteries", ["Site", "PyVRP with stops", "`auto`", "It fetches"], rows, page="search")


def homes() -> None:
    counts = []
    for seed in range(100, 120):
        site, offered = towers(seed)
        settings = dronetank.Settings(sorties="auto", effort=0.3)
        plans = [draft_plan(Job(site, settings, offered[:count])) for count in OFFERED]
        counts.append([len(plan.sorties) for plan in plans])
        print(seed, counts[-1], [round(plan.data / (plan.waiting or 1), 4) for plan in plans], file=sys.stderr)
    more = np.diff(counts, prepend=math.inf).T > 0
    rows = list(zip(OFFERED, np.sum(counts, axis=0), more.sum(axis=1), strict=True))
    publish("homes", ["Launch points", "Sorties in all", "Sites with more than before"], rows, page="search")


if __name__ == "__main__":
    {"batteries": batteries, "homes": homes}[sys.argv[1]]()
