"""Drones that are up at once: how near they come, and how they share the radio channel."""

from collections.abc import Mapping

import numpy as np
import shapely

from dronetank.mission.flight import Flight
from dronetank.mission.frame import Floats, LocalFrame, resampled
from dronetank.mission.plan import Approach, Plan

APART_M = 20.0  # over the ground, between drones that may be up together


def closest_approach(plan: Plan, flights: Mapping[int, Flight]) -> Approach | None:
    """How near the flown paths came, of sorties that may be up together. None if there are none.

    `flights` is keyed by sortie, from 1. Neither times nor heights count, so the drones themselves
    were never nearer than this, and their clocks need not agree.
    """
    found = []
    for number, flight in flights.items():
        sortie = plan.sorties[number - 1]
        frame = LocalFrame(sortie.home.lat, sortie.home.lon)
        for other in sortie.together_with:
            if other > number and other in flights and flight.fixes and flights[other].fixes:
                apart_m = _path(flight, frame).distance(_path(flights[other], frame))
                kept = apart_m >= APART_M
                pair = number, other
                found.append(Approach(sorties=pair, apart_m=round(apart_m, 1), kept=kept))
    return min(found, key=lambda approach: approach.apart_m, default=None)


def _path(flight: Flight, frame: LocalFrame) -> shapely.Geometry:
    xy = frame.to_xy([fix.lat for fix in flight.fixes], [fix.lon for fix in flight.fixes])
    return shapely.linestrings(np.vstack([xy, xy[-1]]))


def channel_share(plan: Plan, number: int, range_m: float) -> Floats:
    """The share of the channel that a sortie has, at each of the times of its track.

    By the timetable, it is split evenly among the drones that are up within `range_m` of it.
    """
    sortie = plan.sorties[number - 1]
    frame = LocalFrame(sortie.home.lat, sortie.home.lon)
    xy = sortie.track.xyz(frame)[:, :2]
    users = np.ones(len(xy))
    for other_number in sortie.together_with if plan.settings.crew.shared_channel else []:
        other = plan.sorties[other_number - 1]
        at_s = np.array(sortie.track.t_s) + sortie.start_s - other.start_s
        other_xy = resampled(np.array(other.track.t_s), other.track.xyz(frame)[:, :2], at_s)
        is_up = (at_s >= 0) & (at_s <= other.duration_s)
        users += is_up & (np.hypot(*(other_xy - xy).T) <= range_m)
    return 1 / users
