"""Puts planned sorties in driving order, and gives them drones and times."""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from dronetank.mission.crew.driving import Straight, driving_order
from dronetank.mission.crew.launching import places_of
from dronetank.mission.crew.separation import Separation
from dronetank.mission.crew.timetable import Clock, Pad, Slot, Timetable
from dronetank.mission.frame import LocalFrame
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import Approach, Plan, Sortie, Step, Stop
from dronetank.mission.site import Home
from dronetank.mission.together import channel_share

# The names of launch points that were not given, until their order is known.
ON_ROAD = "on the road"
PAD = "placed pad"

_WORTH_S = 15.0  # no other layout is taken for less


class Layout(NamedTuple):
    """Sorties, and where the vehicle stands during each."""

    plan: Plan
    parking: list[Home]

    @classmethod
    def of(cls, plan: Plan) -> "Layout":
        """The vehicle parks at each launch point."""
        return cls(plan, [sortie.home for sortie in plan.sorties])


@dataclass(frozen=True)
class Arranged:
    """A plan with its timetable."""

    plan: Plan
    total_s: float  # of all days
    crowded_s: float  # what a shared channel would add to that
    unjoined: list[int]  # the stops, from 1, to which no road leads from the one before
    has_placed_pads: bool

    def is_sooner_than(self, other: "Arranged") -> bool:
        """By the timetable, and also with the time that a shared channel costs."""
        if self.plan.days != other.plan.days:
            return self.plan.days < other.plan.days
        saved_s = other.total_s - self.total_s
        return min(saved_s, saved_s + other.crowded_s - self.crowded_s) > _WORTH_S


class Arranger:
    """For one layout, with any number of drones."""

    def __init__(self, layout: Layout, frame: LocalFrame, driving: Straight) -> None:
        self.plan = layout.plan
        self._frame = frame
        self._driving = driving
        given = [home for home in self.plan.inputs.homes if home in layout.parking]
        stops = list(dict.fromkeys([*given, *layout.parking]))  # the day starts near the first
        places = places_of(frame, stops)
        metres = driving.metres(places, places)
        order = driving_order(metres)
        self._stops = [stops[i] for i in order]
        self._places = places[order]
        settings = self.plan.settings
        self._separation = Separation(self.plan.sorties, frame, settings.navigation.accel_m_s2)
        self._clock = Clock(
            self.plan.sorties,
            metres[np.ix_(order, order)],
            self._separation.may_fly_together,
            settings.crew,
            settings.drone.battery_wh,
        )
        at_pad: dict[tuple[int, Home], list[int]] = {}
        for index, (sortie, stop) in enumerate(zip(self.plan.sorties, layout.parking, strict=True)):
            at_pad.setdefault((self._stops.index(stop), sortie.home), []).append(index)
        pads = [Pad(stop, tuple(sorties)) for (stop, _), sorties in at_pad.items()]
        self._pads = sorted(pads, key=lambda pad: pad.stop)

    def for_drones(self, drones: int) -> Arranged | None:
        """None if a sortie is too long for a day."""
        table = self._clock.timetable(self._pads, drones)
        if table is None:
            return None
        slots = sorted(table.slots, key=attrgetter("round", "stop", "start_s", "drone"))
        number_of = {slot.sortie: number for number, slot in enumerate(slots, 1)}
        together = self._together(slots)
        changes = {
            "sorties": [self._sortie(slot, together[slot.sortie], number_of) for slot in slots],
            "stops": [self._stop(index) for index in range(len(self._stops))],
            "timetable": self._steps(table, number_of),
            "day_s": max(table.days_s()),
            "closest": self._closest(together, number_of),
        }
        plan = self.plan.model_copy(update=changes)
        legs = enumerate(zip(self._places, self._places[1:], strict=False), 2)
        unjoined = [number for number, leg in legs if not self._driving.joins(*leg)]
        has_placed_pads = any(sortie.home.name == PAD for sortie in self.plan.sorties)
        return Arranged(plan, sum(table.days_s()), _crowded_s(plan), unjoined, has_placed_pads)

    def _stop(self, index: int) -> Stop:
        home = self._stops[index]
        is_unnamed = home.name == ON_ROAD or (home.name == Home.name and len(self._stops) > 1)
        name = f"stop {index + 1}" if is_unnamed else home.name
        return Stop(name=name, lat=home.lat, lon=home.lon)

    def _together(self, slots: list[Slot]) -> dict[int, list[int]]:
        """All of a round's that need not take turns, however far apart their times are."""
        rounds: dict[int, list[Slot]] = {}
        for slot in slots:
            rounds.setdefault(slot.round, []).append(slot)
        may_fly = self._separation.may_fly_together
        return {
            slot.sortie: [
                other.sortie
                for other in rounds[slot.round]
                if other.drone != slot.drone and may_fly(slot.sortie, other.sortie)
            ]
            for slot in slots
        }

    def _sortie(self, slot: Slot, together: list[int], number_of: dict[int, int]) -> Sortie:
        sortie = self.plan.sorties[slot.sortie]
        stop = self._stop(slot.stop).name
        names = {ON_ROAD: stop, PAD: f"{stop}, pad {slot.drone}"}
        changes = {
            "home": replace(sortie.home, name=names.get(sortie.home.name, sortie.home.name)),
            "drone": slot.drone,
            "day": slot.day,
            "start_s": slot.start_s,
            "stop": slot.stop + 1,
            "together_with": [number_of[index] for index in together],
            "waits_for": sorted(number_of[index] for index in slot.waits_for),
        }
        return sortie.model_copy(update=changes)

    def _steps(self, table: Timetable, number_of: dict[int, int]) -> list[Step]:
        steps = []
        for step, start in zip(table.steps, table.driven_from(), strict=True):
            if step.sortie is not None:
                steps.append(step.model_copy(update={"sortie": number_of[step.sortie]}))
                continue
            way = self._driving.path(self._places[start - 1], self._places[step.stop - 1])
            lat, lon = (axis.round(6).tolist() for axis in self._frame.to_degrees(way))
            steps.append(step.model_copy(update={"path": list(zip(lat, lon, strict=True))}))
        return steps

    def _closest(
        self,
        together: dict[int, list[int]],
        number_of: dict[int, int],
    ) -> Approach | None:
        pairs = [(one, other) for one, others in together.items() for other in others]
        if not pairs:
            return None
        one, other = min(pairs, key=lambda pair: self._separation.apart_m(*pair))
        apart_m = round(self._separation.apart_m(one, other), 1)
        return Approach(sorties=(number_of[one], number_of[other]), apart_m=apart_m, kept=True)


def _crowded_s(plan: Plan) -> float:
    """The most airtime that a drone loses to others on its channel."""
    lost_s = np.zeros(plan.drones + 1)
    for number, sortie in enumerate(plan.sorties, 1):
        if sortie.together_with:
            share = channel_share(plan, number, link_for(plan.settings).range_m)
            in_slots = np.interp(sortie.schedule.slot, sortie.track.t_s, share)
            lost_s[sortie.drone] += np.dot(sortie.schedule.airtime_s, 1 / in_slots - 1)
    return float(lost_s.max())
