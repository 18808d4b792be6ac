"""Plans in the copter model: which sorties to fly, from where, and for which sensors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats
from dronetank.mission.known import answer_chance
from dronetank.mission.physics.radio import link_for, pooled
from dronetank.mission.plan import MethodResult, Sortie
from dronetank.mission.planning import assumptions
from dronetank.mission.planning.aircraft import Aircraft
from dronetank.mission.planning.area import Area, Surroundings
from dronetank.mission.planning.assembly import sortie_record
from dronetank.mission.planning.copter import from_home, refusals
from dronetank.mission.planning.copter.sharing import Claim, Sharing
from dronetank.mission.planning.copter.sortie import LEAST_WORK, Effort, SortiePlanner
from dronetank.mission.planning.predicted import PredictedFlight, ScheduledFlight, scheduled
from dronetank.mission.planning.site_table import SiteTable
from dronetank.mission.planning.solution import Solution
from dronetank.mission.settings import MAX_SORTIES, Method, Settings
from dronetank.mission.site import Home, Site, Terrain, Zone
from dronetank.solver.arrays import Ints
from dronetank.solver.bound import best_floors, bound_by_time, most_slots, sortie_bound
from dronetank.solver.search.copter.targets import Radio
from dronetank.solver.search.pace import Pace
from dronetank.solver.sensors import Sensors

_BASELINES: tuple[Method, ...] = ("uav-fp", "overfly", "hover")
_MOST_HOMES_TRIED = 4
_MOST_FOR_RINGS = 8  # sorties or homes; with more, the bound by time alone is used
_SILENT_FLIGHTS = 2  # after so many, a sensor gets only a brief try
_LEAST_GAIN = 1e-6  # of what is left: a flight that fetches less is not flown
# Targets of the search, and its work at an effort of 1. A second does about 6e7.
_WORK = ((1, 4e6), (8, 2.5e7), (24, 5e7), (100, 1e8), (600, 2e8))
_MOST_CHAINS = 32
_LEAST_SHARE_OF_WORK = 0.1  # of a lone sortie's, for each of many
_NEARLY_ENOUGH = 1.7  # times the batteries
_HELPING_WEIGHT = 0.15  # of another sortie's sensors, against a sortie's own


class _Planned(NamedTuple):
    """A sortie, without its prediction, which is large."""

    sortie: Sortie
    numbers: Ints
    taken: Floats  # of those sensors: the data, and the millijoules
    weighted: float

    @classmethod
    def of(cls, planned: ScheduledFlight) -> "_Planned":
        taken = planned.taken()[:, planned.numbers]
        return cls(sortie_record(planned), planned.numbers, taken, planned.weighted)


def _after(state: Sensors, sorties: Sequence[_Planned]) -> Sensors:
    taken = np.zeros((2, len(state)))
    for planned in sorties:
        taken[:, planned.numbers] += planned.taken
    return state.after(*taken)


def _result(method: Method, planned: ScheduledFlight) -> MethodResult:
    data = planned.taken()[0]
    return MethodResult(
        method=method,
        data=data.sum(),
        weighted=data @ planned.flight.area.table.full.weight,
        duration_s=planned.flight.prediction.duration_s,
        energy=planned.flight.prediction.energy_wh,
    )


def areas_of(
    homes: Sequence[Home],
    table: SiteTable,
    settings: Settings,
    terrain: Terrain | None,
    zones: Sequence[Zone],
    keep_in: Sequence[Zone],
) -> tuple[list[Area], list[DroneTankError]]:
    """The areas of these homes, and why any of them cannot be used."""
    around = Surroundings(terrain, zones, keep_in, settings.flight, settings.navigation.radius_m)
    aircraft_at = cache(partial(Aircraft, settings.drone, settings.navigation, settings.flight))
    link = link_for(settings)
    areas = []
    faults = []
    for home in homes:
        try:
            areas.append(Area(home, table, around, link, aircraft_at))
        except DroneTankError as error:
            faults.append(error)
    if not areas:
        raise faults[0]
    return areas, faults


def _hoped_for(table: SiteTable, site: Site) -> Sensors:
    """What the sensors hold, counted by the chance that they answer."""
    chances = np.array([answer_chance(sensor, site.radio) for sensor in table.sensors])
    silent = np.array([sensor.silent_flights >= _SILENT_FLIGHTS for sensor in table.sensors])
    waiting = table.full.waiting * np.where(silent, chances, 1.0)
    return replace(table.full, waiting=waiting, weight=table.full.weight * chances)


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
        brief: bool = False,
    ) -> None:
        self._brief = brief
        link = link_for(settings, planning=False)
        self.radio = Radio(
            link,
            settings.radio.edge_margin_db,
            settings.radio.spread_db,
            settings.radio.wake_s,
        )
        self.table = SiteTable(site, settings.sensors, terrain, link.range_m)
        hilly = terrain is not None
        refusals.check_before_planning(
            self.table,
            settings.drone,
            settings.flight,
            hilly,
            site.height_column,
        )
        self._assumed = assumptions.of_copter(self.table, settings, bool(homes), hilly)
        homes = homes or [self.table.default_home()]
        self.areas, self._faults = areas_of(homes, self.table, settings, terrain, zones, keep_in)
        self._unusable: set[Area] = set()
        self._sharing = Sharing(self.table, self.areas, self.radio)
        self._wanted = _hoped_for(self.table, site)
        self._method = settings.method
        self._batteries = settings.sorties
        self._effort = settings.effort
        self._seed = settings.seed
        self._methods: list[MethodResult] = []  # what each would fetch with the first battery

    def _search(
        self,
        planner: SortiePlanner,
        share: float,
        luck: int,
        owed: bool,
        pace: Pace,
    ) -> PredictedFlight | None:
        """With this share of a lone sortie's work. More effort also runs more chains."""
        work = float(np.interp(len(planner.problem.targets.table), *np.transpose(_WORK)))
        work = max(LEAST_WORK, share * self._effort * work)
        chains = int(np.clip(4 * math.sqrt(share * self._effort), 2, _MOST_CHAINS))
        return planner.joint(Effort(work, chains, (self._seed, luck), pace), owed)

    def _planner(self, area: Area, state: Sensors) -> SortiePlanner:
        ranks = np.arange(len(state)) if self.table.is_ordered else None
        return SortiePlanner(area, state, self.radio, ranks)

    def _best_sortie(
        self,
        areas: Sequence[Area],
        state: Sensors,
        number: int,
        owed: bool,
        pace: Pace,
    ) -> ScheduledFlight | None:
        """The most that one more battery fetches, from the best of these launch points."""
        planners = [planner for area in areas if (planner := self._planner(area, state)).heard]
        flights: list[tuple[Method, PredictedFlight | None]] = []
        if self._method != "joint":
            flights = [(self._method, planner.baseline(self._method)) for planner in planners]
        elif planners:
            best = planners[0]
            if len(planners) > 1:
                best = max(planners, key=lambda planner: planner.promise((self._seed, number)))
            flights = [("joint", self._search(best, (1 + number) ** -0.75, number, owed, pace))]
            if not number:
                flights += [(name, best.baseline(name, to_compare=True)) for name in _BASELINES]
        wake_s = self.radio.wake_s
        found = [(name, scheduled(flight, state, wake_s)) for name, flight in flights if flight]
        found = [(name, planned) for name, planned in found if planned.weighted > 0]
        if not found:
            return None
        # The search's flight comes first, and stands unless another schedules more.
        most = max(planned.weighted for _, planned in found)
        chosen = next(planned for _, planned in found if planned.weighted >= most * (1 - 1e-9))
        if not number:
            compared = [pair for pair in found if pair[0] != self._method]
            self._methods = [_result(*pair) for pair in [*compared, (self._method, chosen)]]
        return chosen

    def _greedily(self, sorties: list[_Planned], most: int, pace: Pace) -> list[_Planned]:
        """These sorties and more, up to `most`. Each fetches the most of what the others leave."""
        sorties = list(sorties)
        spent = set(self._unusable)
        while len(sorties) < most:
            left = _after(self._wanted, sorties)
            areas = [area for area in self._sharing.most_promising(left) if area not in spent]
            areas = areas[:_MOST_HOMES_TRIED]
            if not areas:
                break
            to_come = min(most - len(sorties), 1 + self._sharing.least_batteries(left))
            planned = self._best_sortie(
                areas,
                left,
                len(sorties),
                False,
                pace.share(len(sorties), to_come),
            )
            least = _LEAST_GAIN * (self._sharing.left_to_fetch(left) @ left.weight)
            if planned and planned.weighted > least:
                sorties.append(_Planned.of(planned))
            else:
                spent.update(areas)
        return sorties

    def _claimed(
        self,
        claim: Claim,
        state: Sensors,
        helps: bool,
        share: float,
        pace: Pace,
    ) -> _Planned | None:
        """The sortie for a claim. If it `helps`, it also takes what it can from the others."""
        own = claim.of(state)
        offered = own
        if helps:  # a sensor that is short of energy keeps it for the sortie that comes nearest
            others = (own.waiting == 0) & self._sharing.has_ample_energy(state)
            offered = replace(
                state,
                waiting=np.where(others, state.waiting, own.waiting),
                energy_mj=np.where(others, state.energy_mj, own.energy_mj),
                weight=np.where(others, _HELPING_WEIGHT, 1.0),
            )
        load = min(1.0, claim.load) if self._brief and not helps else 1.0
        planner = SortiePlanner(
            claim.area,
            offered,
            self.radio,
            self._sharing.ranks,
            own.waiting > 0,
            load,
        )
        luck = int(claim.sensors[0])
        flight = self._search(planner, share, luck, True, pace) if planner.heard else None
        if flight is None:
            return None
        if helps:  # count on the others' data only as far as leaves room for poor links
            taken = scheduled(
                flight,
                replace(offered, weight=offered.weight**3),
                self.radio.wake_s,
            ).taken()[0]
            is_all = taken >= state.waiting * (1 - 1e-9)
            counted = np.where(
                is_all & (not self.radio.spread_db),
                state.waiting,
                taken / self._sharing.room,
            )
            offered = replace(offered, waiting=np.where(others, counted, own.waiting))
        planned = scheduled(flight, offered, self.radio.wake_s)
        planned = replace(
            planned,
            sensors=replace(planned.sensors, weight=state.weight[planned.numbers]),
        )
        return _Planned.of(planned) if planned.weighted > 0 else None

    def _from_one_home(self, claims: list[Claim], share: float, pace: Pace) -> list[_Planned]:
        """The farthest first. If it helps the others on its way, they share the rest again."""
        area = claims[0].area
        numbers = np.unique(np.concatenate([claim.sensors for claim in claims]))
        state = Claim(area, numbers, np.ones(len(numbers)), 0.0, 0.0, 0.0).of(self._wanted)
        left = state
        sorties: list[_Planned] = []
        for done in range(len(claims)):
            if not claims:
                break
            helps = self._sharing.could_be_fewer(claims)
            claim, *claims = sorted(claims, key=lambda claim: -claim.trip_s)
            planned = self._claimed(claim, state, helps, share, pace.share(done, 1 + len(claims)))
            if planned:
                sorties.append(planned)
                left = _after(left, [planned])
            if planned and helps:
                state = left
                claims = self._sharing.claims(left, area)
        return sorties

    def _everything(self, claims: list[Claim], pace: Pace) -> list[_Planned]:
        """Sorties for these claims, and more for anything that they leave."""
        sorties: list[_Planned] = []
        areas = list(dict.fromkeys(claim.area for claim in claims))
        share = max(_LEAST_SHARE_OF_WORK, 1 / len(claims))
        for number, area in enumerate(areas):
            own = [claim for claim in claims if claim.area is area]
            try:
                if len(claims) > 1 or self._brief:
                    sorties += self._from_one_home(
                        own,
                        share,
                        pace.share(number, len(areas) - number),
                    )
                elif planned := self._best_sortie([area], self._wanted, 0, True, pace):
                    sorties.append(_Planned.of(planned))
            except DroneTankError as error:
                self._faults.append(error)
                self._unusable.add(area)
        return self._greedily(sorties, MAX_SORTIES, replace(pace, on_progress=lambda _: None))

    def _sorties(self, most: int, pace: Pace) -> list[_Planned]:
        """Greedy ones leave the far sensors for last. With nearly enough, plan for everything."""
        nearly = _NEARLY_ENOUGH * most
        is_for_all = self._method == "joint" and most > 1
        is_for_all &= self._sharing.least_batteries(self._wanted) <= nearly
        claims = self._sharing.claims(self._wanted) if is_for_all else []
        if not 0 < len(claims) <= nearly:
            return self._greedily([], most, pace)
        shared = self._everything(claims, pace.share(0, 1 if len(claims) <= most else 2))
        if len(shared) <= most:
            return shared
        shared = sorted(shared, key=lambda planned: -planned.weighted)[:most]
        greedy = self._greedily([], most, pace.share(1, 1))
        return max(shared, greedy, key=lambda sorties: sum(planned.weighted for planned in sorties))

    def _bound(self, batteries: int) -> float:
        full = self.table.full
        link = self.areas[0].link
        if link.burst_s > link.duty:  # several sensors may send in one slot
            link = pooled(link, len(full))._replace(burst_s=math.inf)
        floors = np.full(len(full), math.inf)
        envelopes = [area.envelope() for area in self.areas]
        for area, envelope in zip(self.areas, envelopes, strict=True):
            best = best_floors(area.sensors(full), envelope, link)
            floors[area.near] = np.minimum(floors[area.near], best)
        bound = bound_by_time(full, floors, link, batteries * max(map(most_slots, envelopes)))
        if max(batteries, len(self.areas)) > _MOST_FOR_RINGS:
            return bound
        pairs = zip(self.areas, envelopes, strict=True)
        return min(
            bound,
            batteries * max(sortie_bound(a.sensors(full), envelope, link) for a, envelope in pairs),
        )

    def plan(self, pace: Pace) -> Solution:
        """As many sorties as the settings allow and the sensors need."""
        sharing = self._sharing
        most = MAX_SORTIES if self._batteries == "auto" else self._batteries
        needed = math.ceil(sharing.least_batteries(self._wanted))
        needs_no_flight = list(filter(None, map(from_home.advice, self.areas)))[:1]
        if needs_no_flight and self.radio.at_once > 1:  # such a radio is as quick from the ground
            most = 1
        elif self._batteries == "auto" and needed > MAX_SORTIES:
            raise DroneTankError(
                f"Fetching everything would take about {needed:,} sorties or more, and a "
                f"plan holds {MAX_SORTIES:,}. Check the sensors' data_mb and the --radio, or give "
                "--sorties a number.",
            )
        sorties = self._sorties(most, pace)
        if not sorties and self._faults:
            raise self._faults[0]
        if not sorties:
            raise refusals.nothing_collected(self.table, self.areas)
        pace.on_progress(1.0)
        full = self.table.full
        left = _after(full, sorties)
        still_wanted = _after(self._wanted, sorties)
        used_up = len(sorties) == most
        never_met = (sharing.left_to_fetch(still_wanted) > 0) & (left.waiting == full.waiting)
        bound = float(full.waiting @ full.weight)
        if (left.waiting * left.weight).any():
            bound = self._bound(len(sorties) if self._batteries == "auto" else self._batteries)
        faults = dict.fromkeys(map(str, self._faults))
        return Solution(
            self.table,
            [planned.sortie for planned in sorties],
            left,
            bound,
            self._methods if len(sorties) == 1 else [],
            (sharing.in_reach & (used_up | ~never_met)).tolist(),
            self._assumed,
            sharing.more_batteries(still_wanted) if used_up and self._batteries == most else 0,
            needs_no_flight,
            [f"A launch point was passed over. {fault}" for fault in faults],
        )
