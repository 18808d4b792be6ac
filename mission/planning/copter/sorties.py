"""Plans in the copter model: one sortie after another, each on what the earlier ones leave."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import MethodResult, Sortie
from dronetank.mission.planning import assumptions
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.assembly import sortie_record
from dronetank.mission.planning.copter import refusals
from dronetank.mission.planning.copter.margin import with_margin
from dronetank.mission.planning.copter.methods import Methods
from dronetank.mission.planning.copter.prospects import CRUMB, Prospects
from dronetank.mission.planning.draft import Draft
from dronetank.mission.planning.effort import search_work
from dronetank.mission.planning.roster import Roster
from dronetank.mission.planning.trial import Trial
from dronetank.mission.settings import MAX_SORTIES, Method, Settings
from dronetank.mission.site import Home, Site, Terrain, Zone
from dronetank.solver.bound import best_floors, bound_by_time, most_slots, sortie_bound
from dronetank.solver.search.joint import Pace
from dronetank.solver.sensors import Sensors

_BASELINES: tuple[Method, ...] = ("uav-fp", "overfly", "hover")
_MOST_HOMES_TRIED = 4
_MOST_SORTIES_FOR_RINGS = 8  # with more, the bound by time alone is the lower one
_LEAST_WORK = 1e7


class _Day(NamedTuple):
    """Sorties, and what they leave."""

    sorties: list[Sortie]
    left: Sensors
    results: list[MethodResult]


def _after(state: Sensors, area: Area, trial: Trial) -> Sensors:
    data, spent_mj = np.zeros((2, len(state)))
    data[area.near], spent_mj[area.near] = trial.sent.by_sensor(len(area.near), area.link)
    return state.after(data, spent_mj)


def _result(method: Method, trial: Trial, area: Area) -> MethodResult:
    data = trial.sent.by_sensor(len(area.near), area.link)[0]
    weighted, cost = data @ area.roster.full.weight[area.near], trial.prediction
    figures = {"data": data.sum(), "weighted": weighted, "duration_s": cost.duration_s, "energy": cost.energy_wh}
    return MethodResult(method=method, **figures)


class CopterPlanner:
    """All sorties of one plan."""

    def __init__(
        self,
        site: Site,
        settings: Settings,
        homes: Sequence[Home],
        terrain: Terrain | None,
        zones: Sequence[Zone],
        keep_in: Sequence[Zone],
    ) -> None:
        self.roster, self.settings = (
            Roster(site, settings.sensors, terrain, link_for(settings, planning=False).range_m),
            settings,
        )
        refusals.check_before_planning(self.roster, settings, terrain is not None)
        self.assumed = assumptions.of_copter(self.roster, settings, bool(homes), terrain is not None)
        self.areas = [
            Area(home, self.roster, settings, terrain, zones, keep_in) for home in homes or [self.roster.default_home()]
        ]
        self.prospects = Prospects(self.roster, self.areas)

    def _to_clear_all(self, state: Sensors, worst_floors_mw: Floats | float, spent: set[Area]) -> list[Methods]:
        """Finish one launch point before the next."""
        sendable = self.prospects.sendable(state)
        for area in self.areas:
            if area not in spent and (urgency := self.prospects.urgency(area, sendable)).any():
                return [Methods(area, state, worst_floors_mw, urgency)]
        return []

    def _to_collect_most(self, state: Sensors, worst_floors_mw: Floats | float, spent: set[Area]) -> list[Methods]:
        """The few launch points with most to fetch nearby."""
        sendable = self.prospects.sendable(state)
        promise = {area: self.prospects.promise(area, sendable) for area in self.areas if area not in spent}
        best = sorted(promise, key=lambda area: -promise[area])[:_MOST_HOMES_TRIED]
        return [Methods(area, state, worst_floors_mw) for area in best if promise[area] > 0]

    def _one_sortie(
        self, options: list[Methods], work: float, number: int, pace: Pace
    ) -> tuple[Area, dict[Method, Trial]]:
        """The flights of the chosen method and of those it starts from, at the best of these launch points."""
        method = self.settings.method
        tried: dict[Methods, dict[Method, Trial]] = {}
        for methods in options:
            flights = {name: methods.baseline(name) for name in (_BASELINES if method == "joint" else [method])}
            tried[methods] = {name: trial for name, trial in flights.items() if trial and trial.value > 0}
        best = max(tried, key=lambda methods: max((trial.rank() for trial in tried[methods].values()), default=()))
        if method == "joint":
            trial = best.joint(list(tried[best].values()), work, [self.settings.seed, number], pace)
            if trial:
                tried[best][method] = with_margin(best, trial, list(tried[best].values()))
        return best.area, tried[best]

    def _fly_out(self, most: int, clear_all: bool, pace: Pace) -> _Day:
        """Plan up to `most` sorties, from full sensors."""
        state, prospects = self.roster.full, self.prospects
        expected = max(1, min(most, prospects.batteries_needed(state)))
        heard = min(int(prospects.in_reach.sum()), most * max(len(area.near) for area in self.areas))
        work = self.settings.effort * max(_LEAST_WORK, search_work(heard, expected) / expected)
        sorties: list[Sortie] = []
        results: list[MethodResult] = []
        spent: set[Area] = set()
        while len(sorties) < most:
            worst_floors_mw = prospects.thrifty_floors(state) if len(sorties) + 1 < most else math.inf
            options = (self._to_clear_all if clear_all else self._to_collect_most)(state, worst_floors_mw, spent)
            if not options:
                break
            share = pace.share(len(sorties), max(1, min(most - len(sorties), prospects.batteries_needed(state))))
            area, flights = self._one_sortie(options, work, len(sorties), share)
            pace.interrupted = share.interrupted
            share.on_progress(1.0)
            trial = flights.get(self.settings.method)
            if trial is None or trial.sent.data.sum() <= CRUMB * prospects.sendable(state)[area.near].sum():
                spent.update(methods.area for methods in options)
                continue
            sorties.append(sortie_record(area, trial))
            results = [_result(name, flight, area) for name, flight in flights.items()]
            state = _after(state, area, trial)
        return _Day(sorties, state, results if len(sorties) == 1 else [])

    def _collected(self, day: _Day) -> float:
        return float((self.roster.full.waiting - day.left.waiting) @ day.left.weight)

    def _bound(self, batteries: int) -> float:
        full, link = self.roster.full, self.areas[0].link
        floors, slots, one_sortie = np.full(len(full), math.inf), 0.0, []
        for area in self.areas:
            envelope = area.envelope()
            found = best_floors(np.hypot(*area.places[:, :2].T), envelope, link)
            floors[area.near], slots = np.minimum(floors[area.near], found), most_slots(envelope)
            if batteries <= _MOST_SORTIES_FOR_RINGS:
                one_sortie.append(sortie_bound(area.sensors(full), envelope, link))
        return min(batteries * max(one_sortie, default=math.inf), bound_by_time(full, floors, link, batteries * slots))

    def plan(self, pace: Pace) -> Draft:
        """As many sorties as the settings allow and the sensors need."""
        wanted = self.settings.sorties
        most = MAX_SORTIES if wanted == "auto" else wanted
        if wanted == "auto" and (needed := self.prospects.batteries_needed(self.roster.full)) > MAX_SORTIES:
            raise DroneTankError(
                f"Fetching everything would take about {needed:,} sorties, and a plan holds {MAX_SORTIES:,}. "
                "Check the sensors' data_mb and the --radio, or give --sorties a number."
            )
        day = self._fly_out(most, wanted == "auto", pace)
        if not day.sorties:
            raise refusals.nothing_collected(self.roster, self.settings, self.areas)
        # Greedy sorties leave the far sensors for last. With batteries for nearly all, the other way may do better.
        if wanted != "auto" and most > 1 and 0 < self.prospects.batteries_needed(day.left) <= most / 2:
            day = max(day, self._fly_out(most, True, pace), key=self._collected)
        sorties, left, results = day
        more = self.prospects.batteries_needed(left) if len(sorties) == most else 0
        in_reach = self.prospects.in_reach & ((len(sorties) == most) | (self.prospects.sendable(left) == 0))
        bound = self._bound(len(sorties) if wanted == "auto" else most)
        return Draft(self.roster, sorties, left, bound, results, in_reach.tolist(), self.assumed, more)
