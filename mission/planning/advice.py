"""What holds a plan back, and what would help."""

from collections.abc import Sequence

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import LocalFrame
from dronetank.mission.physics.airspace import Airspace
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.mission.planning.solution import Solution
from dronetank.mission.site import Home, Sensor, Site, Zone
from dronetank.mission.wording import count, some_of

_BESIDE_M = [(0.0, -30.0), (0.0, 30.0), (30.0, 0.0), (-30.0, 0.0)]  # of a sensor: where to launch
_SENSORS_TRIED = 5  # for such a place outside the zones


def on_order(site: Site) -> list[str]:
    """Where the file's `order` cannot be followed."""
    orders = [sensor.order for sensor in site.sensors]
    if None in orders:
        ignored = "Only some sensors have an `order`, so it is ignored and a tour is found for all."
        return [ignored] if any(order is not None for order in orders) else []
    same = "Some sensors have the same `order`; those are taken from west to east."
    return [same] if len(set(orders)) < len(orders) else []


def on_masts(plan: Plan) -> list[str]:
    """With a range of heights the route may pass between tall sensors, below their tops."""
    tall = [sensor.id for sensor in plan.tall_sensors()]
    remedy = (
        "make sure that --no-fly holds them"
        if plan.zones
        else "give them with --no-fly, or give --altitude one height"
    )
    between = (
        f"The route climbs only close to its tall sensors ({some_of(tall)}), and knows of no wires "
        f"between them. If there are any, {remedy}."
    )
    return [between] if tall else []


def _is_open(
    frame: LocalFrame, zones: Sequence[Zone], keep_in: Sequence[Zone], margin_m: float
) -> bool:
    """Could a drone launch from the frame's origin?"""
    try:
        Airspace(zones, Home(frame.lat, frame.lon), frame, margin_m, 2 * margin_m, keep_in)
    except DroneTankError:
        return False
    return True


def nearer_home(
    far: Sequence[Sensor | PlannedSensor],
    zones: Sequence[Zone],
    keep_in: Sequence[Zone],
    margin_m: float,
) -> str:
    """Suggests a launch point among these sensors, a little beside one: it may stand on a mast."""
    xy = LocalFrame(far[0].lat, far[0].lon).to_xy([s.lat for s in far], [s.lon for s in far])
    them = "them" if len(far) > 1 else "it"
    for number in np.argsort(np.hypot(*(xy - np.median(xy, axis=0)).T))[:_SENSORS_TRIED]:
        sensor = far[number]
        beside = LocalFrame(sensor.lat, sensor.lon).to_degrees(_BESIDE_M)
        for lat, lon in np.transpose(beside).round(4):
            if _is_open(LocalFrame(lat, lon), zones, keep_in, margin_m):
                home = f"--home {lat:.4f},{lon:.4f}"
                return (
                    f"Add a launch point nearer to {them}, such as one beside {sensor.id}: {home}."
                )
    limits = " or ".join(["a no-fly zone"] * bool(zones) + ["the keep-in area"] * bool(keep_in))
    return f"No launch point beside {them} would help: {limits} closes the air there."


def _on_reach(plan: Plan) -> list[str]:
    far = [s for s in plan.sensors if s.shortfall == "out of reach" and s.priority > 0]
    if not far:
        return []
    rules = plan.settings.flight
    limits = (
        " within the plan's limits" if plan.zones or plan.keep_in or rules.max_distance_m else ""
    )
    remedy = nearer_home(far, plan.zones, plan.keep_in, rules.no_fly_margin_m)
    return [f"No sortie from here reaches {some_of([s.id for s in far])}{limits}. {remedy}"]


def _on_batteries(plan: Plan, solution: Solution) -> list[str]:
    if not solution.more_batteries:
        return []
    stranded = any(sensor.shortfall in ("out of reach", "own energy") for sensor in plan.sensors)
    what = "what is in reach and has the energy to send" if stranded else "the rest"
    more = count(solution.more_batteries, "more sortie")
    in_all = len(plan.sorties) + solution.more_batteries
    hints = [f"About {more} would fetch {what}: use --sorties auto, or --sorties {in_all}."]
    assumed = []
    if not plan.inputs.gave("drone", "battery_wh"):
        assumed.append(f"a battery of {plan.settings.drone.battery_wh:g} Wh (--battery-wh)")
    if not plan.inputs.gave("sensors", "data_mb") and any(
        sensor.data_mb is None for sensor in solution.table.sensors
    ):
        assumed.append(f"{plan.settings.sensors.data_mb:g} MB on each sensor (--sensor-data-mb)")
    return hints + [f"That rests on what was assumed: {' and '.join(assumed)}."] * bool(assumed)


def _on_unused_batteries(plan: Plan, solution: Solution) -> list[str]:
    given = plan.settings.sorties
    if given == "auto" or given == len(plan.sorties):
        return []
    reasons = {sensor.shortfall for sensor in plan.sensors if sensor.priority > 0}
    why = "everything is fetched"
    if "drone's time" in reasons and solution.remarks:
        why = "the rest is as quick to read from the ground"
    elif "drone's time" in reasons:
        why = "another flight would fetch next to nothing"
    elif reasons - {None}:
        words = {
            "out of reach": "out of reach",
            "own energy": "on sensors with no energy left to send it",
        }
        why = "what is left is " + " or ".join(
            text for key, text in words.items() if key in reasons
        )
    return [f"The plan uses {len(plan.sorties)} of the {given} batteries: {why}."]


def to_collect_more(plan: Plan, solution: Solution) -> list[str]:
    """Nothing for the paper's model, whose sensors are never emptied."""
    if plan.waiting is None:
        return []
    return _on_unused_batteries(plan, solution) + _on_batteries(plan, solution) + _on_reach(plan)
