"""Sorties that fetch everything together: one for each claim of `Sharing`."""

from dataclasses import dataclass, replace

import numpy as np

from dronetank.mission.planning.copter.chosen import Chosen, left_after
from dronetank.mission.planning.copter.sharing import Claim, Sharing
from dronetank.mission.planning.copter.sortie import Effort, SortiePlanner
from dronetank.mission.planning.predicted import PredictedFlight, scheduled
from dronetank.solver.arrays import Flags, Floats
from dronetank.solver.search.pace import Pace
from dronetank.solver.sensors import Sensors

# Another sortie's sensors, against a sortie's own:
_HELPING_WEIGHT = 0.15  # in the search, where that is worth a small detour
_LEFTOVER_WEIGHT = 0.003  # in the schedule, where they get only the slots that its own leave


@dataclass(frozen=True)
class ClaimedSorties:
    """For sensors that hold `wanted`, with this effort for each sortie. `brief` is as in `Job`."""

    sharing: Sharing
    wanted: Sensors
    effort: Effort
    brief: bool

    def from_one_home(self, claims: list[Claim], pace: Pace) -> list[Chosen]:
        """The farthest first. If it helps the others on its way, they share the rest again."""
        area = claims[0].area
        numbers = np.unique(np.concatenate([claim.sensors for claim in claims]))
        state = Claim(area, numbers, np.ones(len(numbers)), 0.0, 0.0, 0.0).of(self.wanted)
        left = state
        sorties: list[Chosen] = []
        for done in range(len(claims)):
            if not claims:
                break
            helps = self.sharing.could_be_fewer(claims)
            claim, *claims = sorted(claims, key=lambda claim: -claim.trip_s)
            chosen = self._sortie(claim, state, helps, pace.share(done, 1 + len(claims)))
            if chosen:
                sorties.append(chosen)
                left = left_after(left, [chosen])
            if chosen and helps:
                state = left
                claims = self.sharing.claims(left, area)
        return sorties

    def _sortie(self, claim: Claim, state: Sensors, helps: bool, pace: Pace) -> Chosen | None:
        """If it `helps`, it also takes what it can from the other sorties' sensors."""
        radio = self.sharing.radio
        offered = claim.of(state)
        own = offered.waiting > 0
        if helps:  # a sensor that is short of energy keeps it for the sortie that comes nearest
            others = ~own & self.sharing.has_ample_energy(state)
            offered = replace(
                state,
                waiting=np.where(others, state.waiting, offered.waiting),
                energy_mj=np.where(others, state.energy_mj, offered.energy_mj),
                weight=np.where(others, _HELPING_WEIGHT, 1.0),
            )
        load = min(1.0, claim.load) if self.brief and not helps else 1.0
        planner = SortiePlanner(claim.area, offered, radio, self.sharing.ranks, own, load)
        effort = self.effort.part(1.0, luck=int(claim.sensors[0]))
        flight = planner.joint(effort, pace, owed=True) if planner.heard else None
        if flight is None:
            return None
        if helps:
            offered = replace(offered, waiting=self._counted_on(flight, offered, others))
        planned = scheduled(flight, offered, radio.wake_s)
        weighed = replace(planned.sensors, weight=state.weight[planned.numbers])
        planned = replace(planned, sensors=weighed)
        return Chosen.of(planned) if planned.weighted > 0 else None

    def _counted_on(self, flight: PredictedFlight, offered: Sensors, others: Flags) -> Floats:
        """All its own data, and of the others' only as much as leaves room for poor links."""
        radio = self.sharing.radio
        own_first = replace(offered, weight=np.where(others, _LEFTOVER_WEIGHT, 1.0))
        taken = scheduled(flight, own_first, radio.wake_s).taken()[0]
        is_surely_all = (taken >= offered.waiting * (1 - 1e-9)) & (not radio.spread_db)
        return np.where(others & ~is_surely_all, taken / self.sharing.room, offered.waiting)
