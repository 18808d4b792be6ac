"""Plans in the copter model: one sortie after another, each on what the earlier ones leave; then all together."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import MethodResult
from dronetank.mission.planning import assumptions
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.assembly import sortie_record
from dronetank.mission.planning.copter import refusals
from dronetank.mission.planning.copter.day import Outing, after, fetched
from dronetank.mission.planning.copter.margin import has_margin, padded, unpadded, with_margins
from dronetank.mission.planning.copter.methods import Methods
from dronetank.mission.planning.copter.prospects import CRUMB, Prospects
from dronetank.mission.planning.copter.sharing import Sharing
from dronetank.mission.planning.draft import Draft
from dronetank.mission.planning.effort import sortie_effort
from dronetank.mission.planning.roster import Roster
from dronetank.mission.planning.trial import Trial
from dronetank.mission.settings import MAX_SORTIES, Method, Settings
from dronetank.mission.site import Home, Site, Terrain, Zone
from dronetank.solver.bound import best_floors, bound_by_time, most_slots, sortie_bound
from dronetank.solver.search.joint import Effort, Pace
from dronetank.solver.sensors import Sensors

_BASELINES: tuple[Method, ...] = ("uav-fp", "overfly", "hover")
_MOST_HOMES_TRIED = 4
_MOST_SORTIES_FOR_RINGS = 8  # with more, the bound by time alone is the lower one
_PADDINGS = (2.0, 1.0)  # the most that the batteries allow is used
_MOST_SHARED = 8  # of more sorties, only those from one home are planned together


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
        refusals.check_before_planning(self.roster, settings, terrain is not None, site.height_column)
        self.assumed = assumptions.of_copter(self.roster, settings, bool(homes), terrain is not None)
        self.areas = [
            Area(home, self.roster, settings, terrain, zones, keep_in) for home in homes or [self.roster.default_home()]
        ]
        self.prospects = Prospects(self.roster, self.areas)
        self.start = self.roster.full  # what the sorties are planned for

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

    def _one_sortie(self, options: list[Methods], effort: Effort) -> Outing | None:
        """The flight of the chosen method, at the best of these launch points."""
        method = self.settings.method
        tried: dict[Methods, dict[Method, Trial]] = {}
        for methods in options:
            flights = {name: methods.baseline(name) for name in (_BASELINES if method == "joint" else [method])}
            tried[methods] = {name: trial for name, trial in flights.items() if trial and trial.value > 0}
        best = max(tried, key=lambda methods: max((trial.rank() for trial in tried[methods].values()), default=()))
        trial = best.joint(list(tried[best].values()), effort) if method == "joint" else tried[best].pop(method, None)
        return Outing(best.area, trial, tried[best]) if trial else None

    def _fly_out(self, most: int, clear_all: bool, pace: Pace) -> list[Outing]:
        """Plan up to `most` sorties in turn, from the start."""
        state, prospects = self.start, self.prospects
        expected = max(1, min(most, prospects.batteries_needed(state)))
        heard = min(int(prospects.in_reach.sum()) // expected, max(len(area.near) for area in self.areas))
        outings: list[Outing] = []
        spent: set[Area] = set()
        while len(outings) < most:
            worst_floors_mw = prospects.thrifty_floors(state) if len(outings) + 1 < most else math.inf
            options = (self._to_clear_all if clear_all else self._to_collect_most)(state, worst_floors_mw, spent)
            if not options:
                break
            share = pace.share(len(outings), max(1, min(most - len(outings), prospects.batteries_needed(state))))
            effort = sortie_effort(self.settings, heard, max(expected, len(outings) + 1), (0, len(outings)), share)
            outing = self._one_sortie(options, effort)
            share.on_progress(1.0)
            if outing is None or outing.taken[0].sum() <= CRUMB * prospects.sendable(state)[outing.area.near].sum():
                spent.update(methods.area for methods in options)
                continue
            # The simple methods' flights are large, and are shown only for a plan of one sortie.
            outings.append(Outing(outing.area, outing.trial) if outings else outing)
            state = after([outing], state)
        return outings

    def _together(
        self, outings: list[Outing], replan: Callable[[Sharing, list[Outing]], list[Outing]], pace: Pace
    ) -> list[Outing]:
        """Plan the sorties again group by group, each on what the other groups leave."""
        by_home = [[outing for outing in outings if outing.area is area] for area in self.areas]
        groups = [outings] if len(outings) <= _MOST_SHARED else [group for group in by_home if group]
        for number, group in enumerate(groups):
            if len(group) > 1 and self.settings.method == "joint":
                state = after([outing for other in groups if other is not group for outing in other], self.start)
                sharing = Sharing(state, self.prospects, len(outings), pace.share(number, len(groups) - number))
                groups[number] = replan(sharing, group)
        return [outing for group in groups for outing in group]

    def _all_of_it(self, most: float, pace: Pace) -> list[Outing]:
        """As few sorties as fetch everything; or, if those are more than `most`, perhaps that many."""
        outings = self._fly_out(MAX_SORTIES, True, pace.share(0, 3))
        return self._together(outings, lambda sharing, group: sharing.fewest(group, most), pace.share(0.5, 1))

    def _at_most(self, most: int, pace: Pace) -> list[Outing]:
        full = self.start
        outings = self._fly_out(most, False, pace.share(0, 1 if most == 1 else 3))
        if most == 1 or not outings:
            return outings
        pace, more = pace.share(0.5, 1), self.prospects.batteries_needed(after(outings, full))
        if more > most / 2:
            return self._together(outings, Sharing.exchanged, pace)
        # Greedy sorties leave the far sensors for last. With batteries for nearly all, plan as if for all.
        shared = self._together(outings, Sharing.fewest, pace) if more == 0 else self._all_of_it(most, pace)
        if len(shared) > most:
            shared = sorted(shared, key=lambda outing: -fetched([outing], full))[:most]
        return shared if more == 0 or fetched(shared, full) >= fetched(outings, full) else outings

    def _with_room(self, most: float, pace: Pace) -> list[Outing] | None:
        """Sorties for more data than the sensors hold, if the radio has spread and there are batteries enough."""
        full = self.roster.full
        for times in _PADDINGS if has_margin(self.settings) and most > 1 else ():
            if self.prospects.batteries_needed(start := padded(full, self.settings, times)) > most:
                continue
            self.start = start
            outings = self._all_of_it(math.inf, pace) if math.isinf(most) else self._at_most(int(most), pace)
            self.start = full
            if len(outings) < most or not self.prospects.batteries_needed(after(outings, full)):
                return with_margins(unpadded(outings, full), full, keep_all=True)
        return None

    def _bound(self, batteries: int) -> float:
        full, link = self.roster.full, self.areas[0].link
        if (true := link_for(self.settings)).burst_s > true.duty:
            link = link._replace(burst_s=math.inf)  # several sensors may send in one slot
        floors, slots, one_sortie = np.full(len(full), math.inf), 0.0, []
        for area in self.areas:
            envelope, near = area.envelope(), area.sensors(full)
            floors[area.near] = np.minimum(floors[area.near], best_floors(near, envelope, link))
            slots = max(slots, most_slots(envelope))
            if batteries <= _MOST_SORTIES_FOR_RINGS:
                one_sortie.append(sortie_bound(near, envelope, link))
        return min(batteries * max(one_sortie, default=math.inf), bound_by_time(full, floors, link, batteries * slots))

    def plan(self, pace: Pace) -> Draft:
        """As many sorties as the settings allow and the sensors need."""
        wanted = self.settings.sorties
        if wanted == "auto" and (needed := self.prospects.batteries_needed(self.roster.full)) > MAX_SORTIES:
            raise DroneTankError(
                f"Fetching everything would take about {needed:,} sorties, and a plan holds {MAX_SORTIES:,}. "
                "Check the sensors' data_mb and the --radio, or give --sorties a number."
            )
        if (outings := self._with_room(math.inf if wanted == "auto" else wanted, pace)) is None:
            outings = self._all_of_it(math.inf, pace) if wanted == "auto" else self._at_most(wanted, pace)
            if has_margin(self.settings):
                outings = with_margins(outings, self.roster.full, keep_all=False)
        if not outings:
            raise refusals.nothing_collected(self.roster, self.settings, self.areas)
        pace.on_progress(1.0)
        left, (first, *later) = after(outings, self.roster.full), outings
        flights = {} if later else first.others | {self.settings.method: first.trial}
        results = [_result(name, trial, first.area) for name, trial in flights.items()]
        used_up = len(outings) == (MAX_SORTIES if wanted == "auto" else wanted)
        more = self.prospects.batteries_needed(left) if used_up else 0
        in_reach = self.prospects.in_reach & (
            used_up | (self.prospects.sendable(left) == 0) | (left.waiting < self.roster.full.waiting)
        )
        bound = self._bound(len(outings) if wanted == "auto" else wanted)
        sorties = [sortie_record(outing.area, outing.trial) for outing in outings]
        return Draft(self.roster, sorties, left, bound, results, in_reach.tolist(), self.assumed, more)
