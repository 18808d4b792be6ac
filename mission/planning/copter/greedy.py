"""Sorties one by one: each fetches the most of what the earlier ones leave."""

from collections.abc import Collection, Sequence

import numpy as np

from dronetank.mission.plan import MethodResult
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.copter.chosen import Chosen, left_after
from dronetank.mission.planning.copter.sharing import Sharing
from dronetank.mission.planning.copter.sortie import Effort, SortiePlanner
from dronetank.mission.planning.predicted import PredictedFlight, ScheduledFlight, scheduled
from dronetank.mission.settings import Method
from dronetank.solver.search.pace import Pace
from dronetank.solver.sensors import Sensors

_BASELINES: tuple[Method, ...] = ("uav-fp", "overfly", "hover")
_MOST_HOMES_TRIED = 4  # for one sortie; each costs a brief search
_LEAST_GAIN = 1e-6  # of what is left: a flight that fetches less is not flown
_EFFORT_POWER = -0.75  # later sorties fetch less, so the nth gets n to this power of the effort


def _result(method: Method, planned: ScheduledFlight) -> MethodResult:
    data = planned.taken()[0]
    return MethodResult(
        method=method,
        data=data.sum(),
        weighted=data @ planned.flight.area.table.full.weight,
        duration_s=planned.flight.prediction.duration_s,
        energy=planned.flight.prediction.energy_wh,
    )


class GreedySorties:
    """For sensors that hold `wanted`. `compared` is what each method gave for the first battery."""

    def __init__(self, sharing: Sharing, wanted: Sensors, method: Method, effort: Effort) -> None:
        self._sharing = sharing
        self._wanted = wanted
        self._method = method
        self._effort = effort
        self.compared: list[MethodResult] = []

    def up_to(
        self, most: int, pace: Pace, after: Sequence[Chosen] = (), unusable: Collection[Area] = ()
    ) -> list[Chosen]:
        """The sorties `after`, and more while there is anything to fetch."""
        sorties = list(after)
        spent = set(unusable)
        while len(sorties) < most:
            done = len(sorties)
            left = left_after(self._wanted, sorties)
            areas = [area for area in self._sharing.most_promising(left) if area not in spent]
            areas = areas[:_MOST_HOMES_TRIED]
            if not areas:
                break
            to_come = min(most - done, 1 + self._sharing.least_batteries(left))
            flight = self.best(areas, left, done, pace.share(done, to_come))
            least = _LEAST_GAIN * (self._sharing.left_to_fetch(left) @ left.weight)
            if flight and flight.weighted > least:
                sorties.append(Chosen.of(flight))
            else:
                spent.update(areas)
        return sorties

    def best(
        self, areas: Sequence[Area], state: Sensors, done: int, pace: Pace, owed: bool = False
    ) -> ScheduledFlight | None:
        """The most that one more battery fetches, from the best of these launch points."""
        radio = self._sharing.radio
        ranks = np.arange(len(state)) if areas[0].table.is_ordered else None
        planners = [SortiePlanner(area, state, radio, ranks) for area in areas]
        planners = [planner for planner in planners if planner.heard]
        found = [
            (method, scheduled(flight, state, radio.wake_s))
            for method, flight in self._flights(planners, done, pace, owed)
            if flight
        ]
        found = [(method, flight) for method, flight in found if flight.weighted > 0]
        if not found:
            return None
        # The search's flight comes first, and stands unless another schedules more.
        most = max(flight.weighted for _, flight in found)
        best = next(flight for _, flight in found if flight.weighted >= most * (1 - 1e-9))
        if not done:
            others = [pair for pair in found if pair[0] != self._method]
            self.compared = [_result(*pair) for pair in [*others, (self._method, best)]]
        return best

    def _flights(
        self, planners: list[SortiePlanner], done: int, pace: Pace, owed: bool
    ) -> list[tuple[Method, PredictedFlight | None]]:
        if self._method != "joint" or not planners:
            return [(self._method, planner.baseline(self._method)) for planner in planners]
        effort = self._effort.part((1 + done) ** _EFFORT_POWER, luck=done)
        best = planners[0]
        if len(planners) > 1:
            best = max(planners, key=lambda planner: planner.promise(effort.seed))
        baselines = () if done else _BASELINES
        return [
            ("joint", best.joint(effort, pace, owed)),
            *((method, best.baseline(method, to_compare=True)) for method in baselines),
        ]
