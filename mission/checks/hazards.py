"""Hazards of the route itself: its heights, its launch point, and what lies on a straight way home."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from dronetank.mission.checks.comparison import NEAR_M, SAME_HEIGHT_M, distance_m
from dronetank.mission.checks.failsafes import steers_round_fences
from dronetank.mission.checks.findings import Finding
from dronetank.mission.checks.limits import held_by_circle
from dronetank.mission.checks.trip import Route, Trip, heights_m, is_above_sea
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import Mission
from dronetank.mission.physics.itinerary import starts_with_takeoff
from dronetank.mission.physics.outlines import outlines_of
from dronetank.mission.plan import Plan

LEGAL_HEIGHT_M = 120.0
_LOW_M = 15.0
_MOST_NAMED = 5


def heights(trip: Trip, _: VehicleState) -> Iterator[Finding]:
    """Too high for the law."""
    above_ground_m = max((route.alt_m - route.ground_m).max() for route in trip.routes) if trip.has_terrain else 0.0
    above_home_m = max(route.alt_m.max() for route in trip.routes)
    for height_m, what in ((above_ground_m, "the ground"), (above_home_m, "the launch point")):
        if height_m > LEGAL_HEIGHT_M + 0.01:
            yield Finding(
                f"The flight goes {height_m:.0f} m above {what}; {LEGAL_HEIGHT_M:g} m is the limit in many places."
            )
            break


def of_items(items: Mission, vehicle: VehicleState) -> Iterator[Finding]:
    """What is most likely a mistake, in a mission whose ground is not known."""
    home = items[0]
    if not starts_with_takeoff(items):
        yield Finding(
            "The mission has no take-off, so it will not start from the ground. The figures "
            "count a climb at home: take off by hand and switch to AUTO, or put a take-off first."
        )
    set_heights = dict(heights_m(items, home.alt_m))
    from_sea = [number for number in set_heights if is_above_sea(items[number])]
    lowest = min(set_heights, key=set_heights.__getitem__, default=None)
    if lowest is not None and set_heights[lowest] < 0:
        cause = (
            f"Its {items[lowest].alt_m:g} m count from the sea, and home is at {home.alt_m:g} m. "
            "Was a height above home meant (frame 3)?"
            if lowest in from_sea
            else "Unless the ground falls that far, correct its height."
        )
        yield Finding(f"Item {lowest} goes {-set_heights[lowest]:.0f} m below home, perhaps into the ground. {cause}")
    if not from_sea:
        return
    first, here = from_sea[0], vehicle.home
    if home.alt_m == 0:
        yield Finding(
            f"Item {first} is {items[first].alt_m:g} m above the sea, but the file gives home no height, so it is "
            "taken for that much above home. Give home its height, or use heights above home (frame 3)."
        )
    if here is None or here.amsl_m is None or distance_m(here, home) > NEAR_M:
        return
    if abs(here.amsl_m - home.alt_m) > SAME_HEIGHT_M:
        yield Finding(
            f"The vehicle stands {here.amsl_m:.0f} m above the sea and the file's home {home.alt_m:.0f} m, so it "
            f"will fly item {first} at {items[first].alt_m - here.amsl_m:.0f} m above home. Check the heights."
        )


def of_plan(plan: Plan, numbers: Sequence[int], vehicle: VehicleState) -> Iterator[Finding]:
    """What only a plan knows, for the sorties with these numbers."""
    yield from _beside_masts(plan, numbers)
    yield from held_by_circle(plan, vehicle)
    if not plan.settings.conventions.is_real:
        altitude_m = plan.settings.paper.altitude_m
        low = f", flies only {altitude_m:g} m up" if altitude_m < _LOW_M else ""
        yield Finding(f"The paper's model is for study: it checks no battery{low}, and no copter keeps its timing.")
    if steers_round_fences(vehicle):
        return
    for name in dict.fromkeys(name for number in numbers for name in plan.sorties[number - 1].failsafe_crosses):
        crossing = [number for number in numbers if name in plan.sorties[number - 1].failsafe_crosses]
        yield Finding(f"A failsafe return would cross the no-fly zone {name}{_which(plan, crossing)}.")
    if leaving := [number for number in numbers if plan.keep_in and _returns_outside(plan, number)]:
        yield Finding(f"A failsafe return, which flies straight, could leave the keep-in zone{_which(plan, leaving)}.")


def _returns_outside(plan: Plan, number: int) -> bool:
    route = Route.of_sortie(plan.sorties[number - 1])
    ways_home = shapely.linestrings(np.stack([route.xy, np.zeros_like(route.xy)], axis=1))
    allowed = shapely.union_all(outlines_of(plan.keep_in, route.frame))
    shapely.prepare(allowed)
    return not shapely.covers(allowed, ways_home[route.xy.any(axis=1)]).all()


def _which(plan: Plan, numbers: Sequence[int]) -> str:
    if len(plan.sorties) == 1:
        return ""
    return f" (sortie {', '.join(map(str, numbers[:_MOST_NAMED]))}{' and more' if len(numbers) > _MOST_NAMED else ''})"


def _beside_masts(plan: Plan, numbers: Sequence[int]) -> Iterator[Finding]:
    masts = [sensor for sensor in plan.sensors if sensor.height_m > 2.0]
    for home in dict.fromkeys(plan.sorties[number - 1].home for number in numbers) if masts else []:
        gaps_m = np.hypot(*LocalFrame(home.lat, home.lon).to_xy([m.lat for m in masts], [m.lon for m in masts]).T)
        if gaps_m.min() < plan.settings.flight.clearance_m:
            mast = masts[int(gaps_m.argmin())]
            yield Finding(
                f"The drone takes off {gaps_m.min():.0f} m from sensor {mast.id}, which stands "
                f"{mast.height_m:g} m high. Move --home."
            )
