"""Whom to call when the route is not known: whoever is in range, the nearest first."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from dronetank.mission.contact.collector import Moment, Orders
from dronetank.mission.contact.rates import margins_db
from dronetank.mission.frame import LocalFrame
from dronetank.mission.physics.radio import link_for, planned_sensors
from dronetank.mission.plan import Plan

_PATIENCE_S = 5.0  # beyond the time to wake and connect; a silent sensor then rests for as long
_AT_ONCE = 4  # so that some connect while others send


class Passerby:
    """Answers as a `Collector` does. It learns nothing of the links, and never waits."""

    def __init__(self, plan: Plan, emptied: Collection[str], at_once: int | None) -> None:
        sortie = plan.sorties[0]
        radio = plan.settings.radio
        self._ids = [sensor.id for sensor in plan.sensors]
        self._frame = LocalFrame(sortie.home.lat, sortie.home.lon)
        self._placed = planned_sensors(plan, sortie)
        self._link = link_for(plan.settings, planning=False)
        self._least_db = -radio.spread_db  # with some luck, such a link works
        self._patience_s = radio.wake_s + radio.connect_s + _PATIENCE_S
        self._at_once = at_once or _AT_ONCE
        self._wakes = radio.wake_s > 0
        self._emptied = set(emptied)
        self._heard_s: dict[str, float] = {}  # of each call: its start, or its last bytes
        self._rests_until_s: dict[str, float] = {}

    def step(
        self,
        moment: Moment,
        grown: Mapping[str, float],
        exits: Mapping[str, int],
        *_: object,
    ) -> Orders:
        fix = moment.fix
        self._emptied |= {sensor for sensor, status in exits.items() if status == 0}
        calls = {}
        for sensor, before_s in self._heard_s.items():
            heard_s = fix.t_s if grown.get(sensor) else before_s
            if sensor in exits or sensor in self._emptied or fix.t_s - heard_s > self._patience_s:
                self._rests_until_s[sensor] = fix.t_s + _PATIENCE_S
            else:
                calls[sensor] = heard_s
        xyz = np.append(self._frame.to_xy(fix.lat, fix.lon), fix.alt_m)
        model_db = margins_db(self._placed, np.arange(len(self._ids)), xyz, self._link)
        in_range = np.flatnonzero(model_db > self._least_db)
        waiting = [
            sensor
            for sensor in (self._ids[k] for k in in_range[np.argsort(-model_db[in_range])])
            if sensor not in calls and sensor not in self._emptied and self._rests_until_s.get(sensor, 0) <= fix.t_s
        ]
        new = waiting[: self._at_once - len(calls)]
        self._heard_s = calls | dict.fromkeys(new, fix.t_s)
        return Orders(frozenset(self._heard_s), tuple(new) if self._wakes else ())

    def drop(self, sensor: str) -> None:
        self._emptied.add(sensor)

    def findings(self, _sensor: str) -> dict[str, Any]:
        return {}

    def out_of_energy(self) -> list[str]:
        return []
