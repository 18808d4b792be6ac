"""Which recorded flight is which sortie of a plan."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dronetank.mission.errors import InputError
from dronetank.mission.flight import Flight
from dronetank.mission.flying.follower import Follower
from dronetank.mission.frame import WGS84, LocalFrame
from dronetank.mission.items import Command, Mission
from dronetank.mission.plan import Plan
from dronetank.mission.wording import count

_SAME_PLACE_M = 3.0  # a ground station that uploads floats moves points by up to 1.7 m
_SAME_FIELD_M = 200.0
_LEAST_SHARE_ON_ROUTE = 0.85


class Matches(NamedTuple):
    """Flights by the number of their sortie, and what was left out."""

    flights: dict[int, Flight]
    notes: list[str]


def _same_mission(held: Mission, planned: Mission) -> bool:
    if [item.command for item in held[1:]] != [item.command for item in planned[1:]]:
        return False
    for a, b in zip(held[1:], planned[1:], strict=True):
        if a.command == Command.CHANGE_SPEED and abs(a.params[1] - b.params[1]) > 0.01:
            return False
        if a.command == Command.WAYPOINT:
            apart_m = WGS84.inv(a.lon, a.lat, b.lon, b.lat)[2] + abs(a.alt_m - b.alt_m)
            if not apart_m <= _SAME_PLACE_M or a.params[0] != b.params[0]:
                return False
    return True


def _fit(plan: Plan, number: int, flight: Flight) -> float:
    """From 0 to 1: by the mission if the log holds it, else by the share of the flight that keeps to the route."""
    sortie = plan.sorties[number - 1]
    if flight.mission is not None:
        return float(_same_mission(flight.mission, sortie.items))
    fixes = [fix for fix in flight.fixes if fix.on_mission and fix.item >= sortie.clock_item]
    if not plan.settings.conventions.is_real:  # its track ends at the last sensor
        fixes = [fix for fix in fixes if fix.item != len(sortie.items) - 1]
    if not fixes or max(fix.item for fix in fixes) >= len(sortie.items):
        return 0.0
    track_xy = LocalFrame(fixes[0].lat, fixes[0].lon).to_xy(sortie.track.lat[::5], sortie.track.lon[::5])
    if np.hypot(*track_xy.T).min() > _SAME_FIELD_M:
        return 0.0
    follower, on_route = Follower(plan, number), 0
    for fix in fixes:
        follower.update(fix)
        on_route += follower.on_route
    return on_route / len(fixes)


def match_flights(plan: Plan, logs: Mapping[str, Sequence[Flight]], sorties: Sequence[int]) -> Matches:
    """Of several flights of one sortie, the one that got farthest counts; of those, the last."""
    found: dict[int, list[Flight]] = {}
    notes = []
    for name, flights in logs.items():
        flown = [flight for flight in flights if any(fix.on_mission and fix.item > 0 for fix in flight.fixes)]
        if not flown:
            raise InputError(f"{name}: no flight in it follows a mission in AUTO. Give the log of this plan's flight.")
        ours = 0
        for flight in flown:
            fit, number = max((_fit(plan, number, flight), -number) for number in sorties)
            if fit >= _LEAST_SHARE_ON_ROUTE:
                found.setdefault(-number, []).append(flight)
                ours += 1
        if not ours:
            whose = "this plan's" if len(sorties) == len(plan.sorties) else "that sortie's"
            raise InputError(
                f"{name}: it records another mission than {whose}. "
                "Give the log of this plan's flight, or the folder of the plan that was flown."
            )
        if ours < len(flights):
            notes.append(f"{name}: left out {count(len(flights) - ours, 'flight')} of something else.")
    chosen = {}
    for number, flights in sorted(found.items()):
        chosen[number] = max(reversed(flights), key=lambda flight: max(fix.item for fix in flight.fixes))
        if len(flights) > 1:
            notes.append(f"Sortie {number} was flown {len(flights)} times; the last that got farthest is scored.")
    return Matches(chosen, notes)
