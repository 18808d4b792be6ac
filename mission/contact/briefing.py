"""What a flight is told before take-off: its path, and the sensors that it may hear."""

import math
from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.lookahead import LUCKIEST_DB, Lookahead, look_ahead
from dronetank.mission.contact.path import Path, path_of
from dronetank.mission.contact.rates import margins_db
from dronetank.mission.errors import InputError
from dronetank.mission.physics.radio import link_for, planned_sensors
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.solver.arrays import Floats, Ints
from dronetank.solver.sensors import Sensors

_MOST_UNPLANNED_SENSORS = 200  # keeps a decision quick on a small computer


class Briefing(NamedTuple):
    """A sortie and the sensors that it may hear."""

    path: Path
    ahead: Lookahead
    indices: Ints  # in the plan
    sensors: list[PlannedSensor]
    placed: Sensors  # in metres from the launch point
    afterwards: Floats  # the bytes that later sorties are to fetch
    energy_mj: Floats  # this sortie's part


class Briefings:
    """Those of one plan, counted from 1."""

    def __init__(self, plan: Plan) -> None:
        if plan.model == "paper":
            fault = "A plan in the paper's model has no real radio and no bytes."
            raise InputError(f"{fault} Plan with --model copter.")
        self._plan = plan
        self._link = link_for(plan.settings, planning=False)
        self._placed: dict[object, Sensors] = {}
        self._planned = np.zeros((len(plan.sorties), len(plan.sensors)))  # bytes
        for row, sortie in zip(self._planned, plan.sorties, strict=True):
            np.add.at(row, sortie.schedule.sensor, sortie.schedule.data)

    def __getitem__(self, number: int) -> Briefing:
        plan = self._plan
        sortie = plan.sorties[number - 1]
        if sortie.home not in self._placed:
            self._placed = {sortie.home: planned_sensors(plan, sortie)}
        path = path_of(sortie)
        indices = self._in_hearing(number, self._placed[sortie.home], path)
        placed = self._placed[sortie.home][indices]
        sensors = [plan.sensors[i] for i in indices]
        planned = self._planned[:, indices]
        now = planned[number - 1]
        others = planned.sum(axis=0) - now
        # Sorties share a sensor's energy as they share its data, unless it has enough for all.
        is_short = np.array([sensor.shortfall == "own energy" for sensor in sensors], bool)
        energy_mj = placed.energy_mj * np.where(is_short, (now + 1e-9) / (now + others + 1e-9), 1.0)
        model_db = margins_db(placed, np.arange(len(placed)), path.xyz[:, None], self._link)
        ahead = look_ahead(plan, path, model_db, np.maximum(0.0, placed.waiting - others))
        afterwards = planned[number:].sum(axis=0)
        return Briefing(path, ahead, indices, sensors, placed, afterwards, energy_mj)

    def _in_hearing(self, number: int, placed: Sensors, path: Path) -> Ints:
        """The sortie's own sensors, and the best of the others that are not another drone's."""
        drones = np.array([sortie.drone for sortie in self._plan.sorties])
        own = self._planned[number - 1] > 0
        taken = self._planned[drones != drones[number - 1]].any(axis=0)
        luck = 10 ** (-LUCKIEST_DB / 10) / placed.loss
        reach_m = self._link.range_m * luck ** (1 / self._link.exponent)
        near = np.hypot(*placed.places_m[:, :2].T) < reach_m + np.hypot(*path.xyz[:, :2].T).max()
        others = np.flatnonzero(near & placed.worth_hearing & ~own & ~taken)
        best_db = np.full(len(others), -math.inf)
        for xyz in path.xyz[::8]:
            best_db = np.maximum(best_db, margins_db(placed, others, xyz, self._link))
        best = np.argsort(-best_db)[:_MOST_UNPLANNED_SENSORS]
        return np.union1d(np.flatnonzero(own), others[best[best_db[best] > LUCKIEST_DB]])
