"""Plans in the copter model: one sortie after another, each on what the earlier ones leave."""

import math
from collections.abc import Sequence

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.plan import MethodResult, Sortie
from dronetank.mission.planning import refusals
from dronetank.mission.planning.effort import Outcome, search_work
from dronetank.mission.planning.methods import Methods
from dronetank.mission.planning.prospects import CRUMB, Prospects
from dronetank.mission.planning.roster import Field
from dronetank.mission.planning.surroundings import Flown, Launch
from dronetank.mission.settings import MAX_SORTIES, Method, Settings
from dronetank.mission.site import Home, Terrain, Zone
from dronetank.solver.bound import best_floors, bound_by_time, most_slots, sortie_bound
from dronetank.solver.schedule.timetable import by_sensor, remaining
from dronetank.solver.search.joint import Pace
from dronetank.solver.sents import WAITING, WEIGHT, WORST_FLOOR

_BASELINES: tuple[Method, ...] = ("uav-fp", "overfly", "hover")
_MOST_HOMES_TRIED = 4
_MOST_SORTIES_FOR_RINGS = 8  # with more, the bound by time alone is the lower one
_LEAST_WORK = 1e7


def _result(method: Method, flown: Flown, launch: Launch) -> MethodResult:
    sensors = launch.sensors()
    data = by_sensor(flown.sent, sensors, launch.link)[0]
    return MethodResult(
        method=method,
        data=data.sum(),
        weighted=data @ sensors[:, WEIGHT],
        duration_s=flown.prediction.duration_s,
        energy=flown.prediction.energy_wh,
    )


class Campaign:
    """All sorties of one plan."""

    def __init__(
        self,
        field: Field,
        settings: Settings,
        homes: Sequence[Home],
        terrain: Terrain | None,
        zones: Sequence[Zone],
    ) -> None:
        refusals.check_before_planning(field, settings, terrain is not None)
        self.field, self.settings = field, settings
        self.launches = [Launch(home, field, settings, terrain, zones) for home in homes]
        self.prospects = Prospects(field, self.launches)

    def _to_clear_all(self, spent: set[Launch]) -> list[Methods]:
        """Finish one launch point before the next."""
        sendable = self.prospects.sendable()
        for launch in self.launches:
            if launch not in spent and (urgency := self.prospects.urgency(launch, sendable)).any():
                return [Methods(launch, urgency)]
        return []

    def _to_collect_most(self, spent: set[Launch]) -> list[Methods]:
        """The few launch points with most to fetch nearby."""
        sendable = self.prospects.sendable()
        promise = {launch: self.prospects.promise(launch, sendable) for launch in self.launches if launch not in spent}
        best = sorted(promise, key=lambda launch: -promise[launch])[:_MOST_HOMES_TRIED]
        return [Methods(launch) for launch in best if promise[launch] > 0]

    def _one_sortie(
        self, options: list[Methods], work: float, number: int, pace: Pace
    ) -> tuple[Launch, dict[Method, Flown]]:
        """The flights of the chosen method and of those it starts from, at the best of these launch points."""
        method = self.settings.method
        tried: dict[Methods, dict[Method, Flown]] = {}
        for methods in options:
            flights = {name: methods.baseline(name) for name in (_BASELINES if method == "joint" else [method])}
            tried[methods] = {name: flown for name, flown in flights.items() if flown and flown.value > 0}
        best = max(tried, key=lambda methods: max((flown.rank() for flown in tried[methods].values()), default=()))
        if method == "joint":
            flown = best.joint(list(tried[best].values()), work, [self.settings.seed, number], pace)
            tried[best] |= {method: flown} if flown else {}
        return best.launch, tried[best]

    def _fly_out(self, most: int, clear_all: bool, pace: Pace) -> tuple[list[Sortie], list[MethodResult]]:
        """Plan up to `most` sorties, from full sensors."""
        table, prospects = self.field.table, self.prospects
        table[:] = self.field.at_first
        expected = max(1, min(most, prospects.batteries_needed()))
        heard = min(int(prospects.in_reach.sum()), most * max(len(launch.near) for launch in self.launches))
        work = self.settings.effort * max(_LEAST_WORK, search_work(heard, expected) / expected)
        sorties: list[Sortie] = []
        results: list[MethodResult] = []
        spent: set[Launch] = set()
        while len(sorties) < most:
            table[:, WORST_FLOOR] = prospects.thrifty_floors() if len(sorties) + 1 < most else math.inf
            options = self._to_clear_all(spent) if clear_all else self._to_collect_most(spent)
            if not options:
                break
            share = pace.share(len(sorties), max(1, min(most - len(sorties), prospects.batteries_needed())))
            launch, flights = self._one_sortie(options, work, len(sorties), share)
            pace.interrupted = share.interrupted
            share.on_progress(1.0)
            flown = flights.get(self.settings.method)
            if flown is None or flown.sent.data.sum() <= CRUMB * prospects.sendable()[launch.near].sum():
                spent.update(methods.launch for methods in options)
                continue
            sorties.append(launch.record(flown))
            results = [_result(name, flight, launch) for name, flight in flights.items()]
            table[launch.near] = remaining(launch.sensors(), flown.sent, launch.link)
        return sorties, results if len(sorties) == 1 else []

    def _collected(self) -> float:
        return float((self.field.at_first[:, WAITING] - self.field.table[:, WAITING]) @ self.field.table[:, WEIGHT])

    def _bound(self, batteries: int) -> float:
        full, link = self.field.at_first, self.launches[0].link
        floors, slots, one_sortie = np.full(len(full), math.inf), 0.0, []
        for launch in self.launches:
            envelope = launch.envelope()
            found = best_floors(np.hypot(*launch.places[:, :2].T), envelope, link)
            floors[launch.near], slots = np.minimum(floors[launch.near], found), most_slots(envelope)
            if batteries <= _MOST_SORTIES_FOR_RINGS:
                one_sortie.append(sortie_bound(launch.sensors(full), envelope, link))
        return min(
            batteries * max(one_sortie, default=math.inf),
            bound_by_time(full, floors, link, batteries * slots),
        )

    def plan(self, pace: Pace) -> Outcome:
        """As many sorties as the settings allow and the sensors need."""
        wanted = self.settings.sorties
        most = MAX_SORTIES if wanted == "auto" else wanted
        if wanted == "auto" and (needed := self.prospects.batteries_needed()) > MAX_SORTIES:
            raise DroneTankError(
                f"Fetching everything would take about {needed:,} sorties, and a plan holds {MAX_SORTIES:,}. "
                "Check the sensors' data_mb and the --radio, or give --sorties a number."
            )
        sorties, results = self._fly_out(most, wanted == "auto", pace)
        if not sorties:
            raise refusals.nothing_collected(self.field, self.settings, self.launches)
        # Greedy sorties leave the far sensors for last. With batteries for nearly all, the other way may do better.
        if wanted != "auto" and most > 1 and 0 < self.prospects.batteries_needed() <= most / 2:
            greedy, left = self._collected(), self.field.table.copy()
            other = self._fly_out(most, True, pace)
            if self._collected() > greedy:
                sorties, results = other
            else:
                self.field.table[:] = left
        more = self.prospects.batteries_needed() if len(sorties) == most else 0
        in_reach = self.prospects.in_reach & ((len(sorties) == most) | (self.prospects.sendable() == 0))
        bound = self._bound(len(sorties) if wanted == "auto" else most)
        return Outcome(sorties, bound, results, in_reach.tolist(), more)
