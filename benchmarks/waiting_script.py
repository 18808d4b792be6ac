"""The script to beat: stop above every sensor, call it on the approach, and wait until its transfer is done.

It flies the same motion model and the same draws as a plan. Where there is a doubt it gets the benefit: it needs no
time to end a hold, keeps no margin for wind, and knows exactly when it must turn home.
"""

from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.battery import spendable_wh
from dronetank.mission.contact.outlook import links_of
from dronetank.mission.contact.path import Path, cut_holds
from dronetank.mission.contact.world import Channel, Draws
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.items import speed_item, takeoff_item, waypoint_item
from dronetank.mission.physics.predict import predict
from dronetank.mission.plan import Plan
from dronetank.solver.compiled import Ints
from dronetank.solver.search.ordering import tour

GIVE_UP_S = 15.0  # of silence above a sensor
_HOLD_STEP_S = 0.5


class Outcome(NamedTuple):
    """A row for each draw."""

    data: Floats  # and a column for each sensor
    energy_wh: Floats


class Script:
    """For the sensors, home, drone and radio of a plan, whose route it ignores."""

    def __init__(self, plan: Plan, order: Ints) -> None:
        self.plan, self.order, home = plan, order, plan.sorties[0].home
        self.frame = LocalFrame(home.lat, home.lon)
        links = links_of(plan, 1)
        self.path = self._path(len(order))
        self.margins_db = links.margins_db(self.path.xyz)
        self.turning_home_wh = [self._path(stops).spent_wh[-1] for stops in range(len(order) + 1)]

    def _path(self, stops: int) -> Path:
        settings, sortie = self.plan.settings, self.plan.sorties[0]
        home, height_m = sortie.items[0], settings.flight.altitude_m
        speed_m_s = min(settings.navigation.speed_m_s, 0.9 * settings.drone.top_airspeed_m_s)
        sensors = [self.plan.sensors[i] for i in self.order[:stops]]
        items = [home, takeoff_item(home, height_m), speed_item(speed_m_s)]
        items += [waypoint_item(sensor.lat, sensor.lon, height_m, 1) for sensor in sensors]
        items += [waypoint_item(home.lat, home.lon, height_m), sortie.items[-1]]
        flight = predict(items, settings.navigation, settings.drone)
        xyz = np.column_stack([self.frame.to_xy(flight.lat, flight.lon), flight.alt_m])
        starts_s = [flight.item_starts_s.get(number, 0.0) for number in range(len(items))]
        return cut_holds(items, starts_s, flight.t_s, xyz, flight.spent_wh)

    def fly(self, world: Draws, battery_wh: float) -> Outcome:
        """Every draw of the world, on this battery."""
        path, (draws, count) = self.path, world.sizes.shape
        budget_wh = spendable_wh(self.plan.settings.drone.model_copy(update={"battery_wh": battery_wh}))
        channel, left = Channel(self.plan.settings, world.sizes.shape), world.sizes.copy()
        held_wh, energy_wh, going = np.zeros(draws), np.zeros(draws), np.ones(draws, bool)

        def fetch(sensor: int, who: np.ndarray, step_s: float, start: int, end: int) -> np.ndarray:
            calls = np.flatnonzero(who & (left[:, sensor] > 0)) * count + sensor
            model_db = (self.margins_db[start, sensor] + self.margins_db[end, sensor]) / 2
            real_db = model_db + world.excess_db(calls, (path.xyz[[start]] + path.xyz[[end]]) / 2)
            before = left[:, sensor].copy()
            data, _ = channel.carry(np.full(draws, step_s), calls, real_db, left.take(calls))
            left.put(calls, left.take(calls) - data)
            return left[:, sensor] < before

        start = 0
        for stop, (sensor, row) in enumerate(zip(self.order, path.holds, strict=True), 1):
            going &= held_wh + self.turning_home_wh[stop] <= budget_wh
            for step in range(start, row):
                fetch(sensor, going, path.step_s[step], step, step + 1)
            silent_s, step_wh, start = np.zeros(draws), _HOLD_STEP_S * path.hold_w / 3600, row
            while True:
                waiting = going & (left[:, sensor] > 0) & (silent_s < GIVE_UP_S)
                waiting &= held_wh + step_wh + self.turning_home_wh[stop] <= budget_wh
                if not waiting.any():
                    break
                silent_s = np.where(fetch(sensor, waiting, _HOLD_STEP_S, row, row), 0.0, silent_s + _HOLD_STEP_S)
                held_wh += waiting * step_wh
            energy_wh[going] = held_wh[going] + self.turning_home_wh[stop]
        return Outcome(world.sizes - left, energy_wh)


def scripts(plan: Plan) -> list[Script]:
    """A pilot might take the sensors as the plan lists them, or along the shortest tour, either way round."""
    listed = np.arange(len(plan.sensors))
    shortest = tour(links_of(plan, 1).sensors.places_m[:, :2], np.zeros(2))
    return [Script(plan, order) for order in (listed, shortest, shortest[::-1])]
