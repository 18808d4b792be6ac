"""Plans sorties together: shares the sensors among the batteries, and lets sorties take over from one another.

Every sortie has a claim on some data. A sweep plans the sorties again one by one, each on what the earlier ones leave.
What later ones have claimed counts for little, so a sortie takes it only with time to spare, which relieves them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dronetank.mission.frame import Floats
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.copter.day import Outing, after, fetched, taken_by
from dronetank.mission.planning.copter.methods import Methods
from dronetank.mission.planning.copter.prospects import Prospects
from dronetank.mission.planning.effort import sortie_effort
from dronetank.solver.search.coarse.survey import cruise
from dronetank.solver.search.joint import Pace
from dronetank.solver.search.ordering import Fleet, shares
from dronetank.solver.sensors import Sensors

# Another battery is not flown for less than this share of the data, unless a sensor would lose much of its own.
_CRUMBS, _CRUMBS_OF_A_SENSOR = 2e-4, 0.02
_MOST_OVERLOAD = 1.3  # sorties that would be fuller than this with one battery fewer are left as they are
_MANY = 40  # sorties; so many from one home take too long to share out, and so many in all to even out
_MOST_TRIES = 4  # with fewer batteries
_NEARLY = (0.9, 0.97, 0.99, 0.995, 0.998, 0.998)  # of the data: a sharing with this much is worth a sweep, and another
_ROOMY = 0.2  # of a battery: with this much unused in all, the first of those shares is enough each time
_CLAIMED_WEIGHT = 0.25
_UNEVEN = 0.15  # of a battery, between the fullest sortie and the emptiest
_SHORTCUT_RANGES, _PASSING_RANGES = 0.35, 0.6


class _Claim(NamedTuple):
    area: Area
    data: Floats  # of each sensor
    sketch: Floats | None = None


class Sharing:
    """For sorties that together are to fetch what sensors hold in `state`."""

    def __init__(self, state: Sensors, prospects: Prospects, sorties: int, pace: Pace) -> None:
        self.state, self.prospects, self.sorties, self.pace = state, prospects, sorties, pace
        self.sweeps = 0

    def _sweep(self, claims: Sequence[_Claim], claimed_weight: float) -> list[Outing]:
        state, outings = self.state, list[Outing]()
        self.sweeps += 1
        pace = self.pace.share(self.sweeps - 1, 2)
        for number, claim in enumerate(claims):
            later = sum((other.data for other in claims[number + 1 :]), np.zeros(len(state)))
            claimed = later >= (1 - _CRUMBS) * self.prospects.sendable(state)
            claimed &= later > 0
            own = replace(state, waiting=np.where(claimed, state.waiting, np.maximum(0.0, state.waiting - later)))
            worst_floors_mw = np.where(later > 0, self.prospects.thrifty_floors(state), math.inf)
            methods = Methods(claim.area, own, worst_floors_mw, np.where(claimed, claimed_weight, 1.0)[claim.area.near])
            sensors, share = int(np.count_nonzero(claim.data)), pace.share(number, len(claims) - number)
            effort = sortie_effort(
                claim.area.settings, sensors, len(claims) + self.sorties // 4, (self.sweeps, number), share
            )
            start = (
                methods.with_a_stop_at_each(claim.data[claim.area.near] > 0) if claim.sketch is None else claim.sketch
            )
            if (trial := methods.joint([], effort, [start])) and trial.value > 0:
                outings.append(Outing(claim.area, trial))
                state = after(outings[-1:], state)
        return outings

    def _relieved(self, outings: list[Outing]) -> list[Outing]:
        """After a sweep that starts with the sorties that have most to spare."""
        claims = [_Claim(o.area, o.taken[0], o.trial.sketch) for o in sorted(outings, key=lambda o: o.load)]
        return outings if self.pace.is_over() else self._sweep(claims, _CLAIMED_WEIGHT)

    def _better(self, outings: list[Outing], others: list[Outing]) -> list[Outing]:
        return max(outings, others, key=lambda day: fetched(day, self.state))

    def exchanged(self, outings: list[Outing]) -> list[Outing]:
        """After sorties with time to spare have relieved the others, unless that fetches no more."""
        return self._better(outings, self._relieved(outings))

    def _shared(self, areas: Sequence[Area], before: list[Outing]) -> list[Outing]:
        """A sortie from each of these, to fetch as much as those `before`."""
        wanted = self._wanted(before)
        first, who = areas[0], np.flatnonzero(wanted > 0)
        course, range_m = first.aircraft.course, first.link.range_m
        speed_m_s, j_per_m = cruise(course)
        fleet = Fleet(
            np.array([first.frame.to_xy(area.home.lat, area.home.lon) for area in areas]),
            (first.aircraft.budget_j - course.vertical_j) / (j_per_m * speed_m_s),
            speed_m_s,
            _SHORTCUT_RANGES * range_m,
            _PASSING_RANGES * range_m / speed_m_s,
        )
        claimed = np.zeros((len(areas), len(wanted)))
        claimed[:, who] = shares(
            first.all_xy[who], self.prospects.send_s(wanted)[who], fleet, first.settings.seed % 2**31
        )
        outings = self._sweep([_Claim(*claim) for claim in zip(areas, claimed * wanted, strict=True)], 0.0)
        best = outings
        for nearly in _NEARLY:
            roomy = sum(1 - outing.load for outing in best) > _ROOMY
            least = (_NEARLY[0] if roomy else nearly) * fetched(before, self.state)
            if fetched(best, self.state) < least or self._as_much(best, before):
                break
            outings = self._relieved(outings)  # a sweep that gains nothing may still make room for the next
            best = self._better(best, outings)
        return best

    def _wanted(self, outings: list[Outing]) -> Floats:
        """All that the sensors which they visit could send."""
        data = taken_by(outings, self.state)[0]
        return np.where(data > 0, np.maximum(data, self.prospects.sendable(self.state)), 0.0)

    def _as_much(self, fewer: list[Outing], outings: list[Outing]) -> bool:
        data, before = taken_by(fewer, self.state)[0], taken_by(outings, self.state)[0]
        lost = float((before - data) @ self.state.weight / (before @ self.state.weight))
        return lost <= 1e-9 or (lost <= _CRUMBS and bool((data >= (1 - _CRUMBS_OF_A_SENSOR) * before).all()))

    def fewest(self, outings: list[Outing], most: float = math.inf) -> list[Outing]:
        """As few sorties as fetch as much, and about even. If those are over `most`, that many, which fetch less."""
        if len(outings) > _MANY:
            return outings
        aircraft = outings[0].area.aircraft
        vertical = aircraft.course.vertical_j / aircraft.budget_j
        best = outings
        for _ in range(_MOST_TRIES):
            needed = sum(outing.load - vertical for outing in best) / (1 - vertical)
            count = int(min(len(best) - 1, math.ceil(1.05 * needed), most))
            if count < 1 or (len(best) <= most and (needed > _MOST_OVERLOAD * count or self.pace.is_over())):
                break
            fewer = self._shared([outing.area for outing in sorted(best, key=lambda o: -o.load)[:count]], outings)
            if not self._as_much(fewer, outings):
                if len(best) > most:
                    return fewer
                break
            best = fewer
        loads = [outing.load for outing in best]
        if best is outings and len(best) > 1 and self.sorties <= _MANY and not self.pace.is_over():
            unfinished = fetched(best, self.state) < self._wanted(best) @ self.state.weight * (1 - _CRUMBS)
            if unfinished or max(loads) - min(loads) > _UNEVEN:
                even = self._shared([outing.area for outing in best], best)
                return even if fetched(even, self.state) >= fetched(best, self.state) * (1 - 1e-9) else best
        return best
