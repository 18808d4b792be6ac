"""Plans in the copter model: which sorties to fly, from where, and for which sensors."""

import math
from dataclasses import replace

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.known import answer_chance
from dronetank.mission.physics.radio import link_for
from dronetank.mission.planning import assumptions
from dronetank.mission.planning.area import Area, areas_of
from dronetank.mission.planning.copter import from_home, refusals
from dronetank.mission.planning.copter.bound import upper_bound
from dronetank.mission.planning.copter.chosen import Chosen, left_after
from dronetank.mission.planning.copter.claimed import ClaimedSorties
from dronetank.mission.planning.copter.greedy import GreedySorties
from dronetank.mission.planning.copter.sharing import Claim, Sharing
from dronetank.mission.planning.copter.sortie import Effort
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.site_table import SiteTable
from dronetank.mission.planning.solution import Solution
from dronetank.mission.settings import MAX_SORTIES
from dronetank.mission.site import RadioKnown
from dronetank.solver.search.copter.targets import Radio
from dronetank.solver.search.pace import Pace
from dronetank.solver.sensors import Sensors

_SILENT_FLIGHTS = 2  # after so many, a sensor gets only a brief try
_LEAST_SHARE_OF_EFFORT = 0.1  # of a lone sortie's, for each of many
_NEARLY_ENOUGH = 1.7  # a site that needs up to this many times the batteries is shared out too


def _hoped_for(table: SiteTable, known: RadioKnown) -> Sensors:
    """What the sensors hold, counted by the chance that they answer."""
    chances = np.array([answer_chance(sensor, known) for sensor in table.sensors])
    silent = np.array([sensor.silent_flights >= _SILENT_FLIGHTS for sensor in table.sensors])
    waiting = table.full.waiting * np.where(silent, chances, 1.0)
    return replace(table.full, waiting=waiting, weight=table.full.weight * chances)


class CopterPlanner:
    """All sorties of one plan."""

    def __init__(self, job: Job) -> None:
        settings = job.settings
        link = link_for(settings, planning=False)
        told = settings.radio
        self.radio = Radio(link, told.edge_margin_db, told.spread_db, told.wake_s)
        self.table = table = SiteTable(job.site, settings.sensors, job.terrain, link.range_m)
        hilly = job.terrain is not None
        column = job.site.height_column
        refusals.check_before_planning(table, settings.drone, settings.flight, hilly, column)
        self._assumed = assumptions.of_copter(table, settings, bool(job.homes), hilly)
        homes = job.homes or [table.default_home()]
        self.areas, self._faults = areas_of(replace(job, homes=homes), table)
        self._unusable: set[Area] = set()
        self._sharing = Sharing(table, self.areas, self.radio)
        self._wanted = _hoped_for(table, job.site.radio)
        self._is_joint = settings.method == "joint"
        self._batteries = settings.sorties
        self._brief = job.brief
        self._effort = Effort(settings.effort, (settings.seed,))
        self._greedy = GreedySorties(self._sharing, self._wanted, settings.method, self._effort)

    def plan(self, pace: Pace) -> Solution:
        """As many sorties as the settings allow and the sensors need."""
        most = MAX_SORTIES if self._batteries == "auto" else self._batteries
        needed = math.ceil(self._sharing.least_batteries(self._wanted))
        needs_no_flight = list(filter(None, map(from_home.advice, self.areas)))[:1]
        if needs_no_flight and self.radio.at_once > 1:  # such a radio is as quick from the ground
            most = 1
        elif self._batteries == "auto" and needed > MAX_SORTIES:
            raise DroneTankError(
                f"Fetching everything would take about {needed:,} sorties or more, and a "
                f"plan holds {MAX_SORTIES:,}. Check the sensors' data_mb and the --radio, or give "
                "--sorties a number."
            )
        sorties = self._sorties(most, pace)
        if not sorties and self._faults:
            raise self._faults[0]
        if not sorties:
            raise refusals.nothing_collected(self.table, self.areas)
        pace.on_progress(1.0)
        return self._solution(sorties, most, needs_no_flight)

    def _sorties(self, most: int, pace: Pace) -> list[Chosen]:
        """Greedy ones leave the far sensors for last. With nearly enough, plan for everything."""
        nearly = _NEARLY_ENOUGH * most
        is_for_all = self._is_joint and most > 1
        is_for_all &= self._sharing.least_batteries(self._wanted) <= nearly
        claims = self._sharing.claims(self._wanted) if is_for_all else []
        if not 0 < len(claims) <= nearly:
            return self._greedy.up_to(most, pace)
        shared = self._everything(claims, pace.share(0, 1 if len(claims) <= most else 2))
        if len(shared) <= most:
            return shared
        shared = sorted(shared, key=lambda chosen: -chosen.weighted)[:most]
        greedy = self._greedy.up_to(most, pace.share(1, 1), unusable=self._unusable)
        return max(shared, greedy, key=lambda sorties: sum(chosen.weighted for chosen in sorties))

    def _everything(self, claims: list[Claim], pace: Pace) -> list[Chosen]:
        """Sorties for these claims, and more for anything that they leave."""
        sorties: list[Chosen] = []
        areas = list(dict.fromkeys(claim.area for claim in claims))
        effort = self._effort.part(max(_LEAST_SHARE_OF_EFFORT, 1 / len(claims)))
        claimed = ClaimedSorties(self._sharing, self._wanted, effort, self._brief)
        for done, area in enumerate(areas):
            own = [claim for claim in claims if claim.area is area]
            try:
                if len(claims) > 1 or self._brief:
                    sorties += claimed.from_one_home(own, pace.share(done, len(areas) - done))
                elif flight := self._greedy.best([area], self._wanted, 0, pace, owed=True):
                    sorties.append(Chosen.of(flight))
            except DroneTankError as error:
                self._faults.append(error)
                self._unusable.add(area)
        quietly = replace(pace, on_progress=lambda _: None)
        return self._greedy.up_to(MAX_SORTIES, quietly, sorties, self._unusable)

    def _solution(self, sorties: list[Chosen], most: int, remarks: list[str]) -> Solution:
        sharing = self._sharing
        full = self.table.full
        left = left_after(full, sorties)
        still_wanted = left_after(self._wanted, sorties)
        used_up = len(sorties) == most
        never_met = (sharing.left_to_fetch(still_wanted) > 0) & (left.waiting == full.waiting)
        bound = float(full.waiting @ full.weight)
        if (left.waiting * left.weight).any():
            batteries = len(sorties) if self._batteries == "auto" else self._batteries
            bound = upper_bound(self.areas, batteries)
        faults = dict.fromkeys(map(str, self._faults))
        return Solution(
            self.table,
            [chosen.sortie for chosen in sorties],
            left,
            bound,
            self._greedy.compared if len(sorties) == 1 else [],
            (sharing.in_reach & (used_up | ~never_met)).tolist(),
            self._assumed,
            sharing.more_batteries(still_wanted) if used_up and self._batteries == most else 0,
            remarks,
            [f"A launch point was passed over. {fault}" for fault in faults],
        )
