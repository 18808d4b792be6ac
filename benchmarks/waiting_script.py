"""The script to beat: stop above every sensor, call it on the approach, and wait until its transfer is done.

It flies the same motion model and the same draws as a plan. Where there is a doubt it gets the benefit: it needs no
time to end a hold, keeps no margin for wind, and knows exactly when it must turn home.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from dronetank.mission.contact.battery import spendable_wh
from dronetank.mission.contact.channel import Air, Line, World, carry, fade_db
from dronetank.mission.contact.path import Path, cut_holds
from dronetank.mission.contact.quick import records
from dronetank.mission.contact.rates import margins_db
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.items import speed_item, takeoff_item, waypoint_item
from dronetank.mission.physics.predict import predict
from dronetank.mission.physics.radio import link_for, planned_sensors
from dronetank.mission.plan import Plan
from dronetank.solver.arrays import Ints, floats
from dronetank.solver.search.ordering import tour

GIVE_UP_S = 15.0  # of silence above a sensor
_HOLD_STEP_S = 0.5


class Outcome(NamedTuple):
    """A row for each draw."""

    data: Floats  # and a column for each sensor
    energy_wh: Floats


class ScriptedFlight(NamedTuple):
    """The script's flight, for the compiled loop."""

    xyz: Floats
    step_s: Floats
    holds: Ints  # rows
    order: Ints  # the sensor of each hold
    margins_db: Floats
    spare_s: Floats  # for all holds, by the number of stops before it turns home


class Script:
    """For the sensors, home, drone and radio of a plan, whose route it ignores."""

    def __init__(self, plan: Plan, order: Ints) -> None:
        self.plan = plan
        self.order = np.array(order, np.int64)
        home = plan.sorties[0].home
        self.frame = LocalFrame(home.lat, home.lon)
        link = link_for(plan.settings, planning=False)
        sensors = planned_sensors(plan, plan.sorties[0])
        self.path = self._path(len(order))
        self.margins_db = margins_db(sensors, np.arange(len(sensors)), self.path.xyz[:, None], link)
        self.turning_home_wh = np.array([self._path(stops).spent_wh[-1] for stops in range(len(order) + 1)])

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

    def fly(self, world: World, battery_wh: float) -> Outcome:
        """Every draw of the world, on this battery."""
        path = self.path
        drone = self.plan.settings.drone.model_copy(update={"battery_wh": battery_wh})
        spare_s = 3600 * (spendable_wh(drone) - self.turning_home_wh) / path.hold_w
        flight = ScriptedFlight(path.xyz, path.step_s, path.holds, self.order, self.margins_db, spare_s)
        lines = records([Line()] * len(self.order), Line, len(world.sizes))
        lines.left = world.sizes
        energy_wh = []
        for own, gain_db, waves in zip(np.asarray(lines), world.gain_db, world.waves, strict=True):
            stops, held_s = _fly(flight, own, world.air, floats(gain_db), floats(waves))
            energy_wh.append(self.turning_home_wh[stops] + held_s * path.hold_w / 3600)
        return Outcome(world.sizes - lines.left, np.array(energy_wh))


@numba.njit
def _fly(flight: ScriptedFlight, lines: Any, air: Air, gain_db: Floats, waves: Floats) -> tuple[int, float]:
    """Returns the stops that it made, and the seconds that it held."""
    row = 0
    held_s = 0.0
    for stop, sensor in enumerate(flight.order):
        spare_s = flight.spare_s[stop + 1]
        if held_s > spare_s:
            return stop, held_s
        line = lines[sensor]
        line.called = True
        silent_s = 0.0
        while True:
            before = row
            flying = row < flight.holds[stop]
            if not flying and (line.left <= 0 or silent_s >= GIVE_UP_S or held_s + _HOLD_STEP_S > spare_s):
                break
            row += flying
            x, y, z = (flight.xyz[before] + flight.xyz[row]) / 2
            model_db = (flight.margins_db[before, sensor] + flight.margins_db[row, sensor]) / 2
            line.margin_db = model_db + gain_db[sensor] + fade_db(waves[sensor], x, y, z)
            carry(lines[sensor : sensor + 1], air, flight.step_s[before] if flying else _HOLD_STEP_S, 1.0)
            if not flying:
                held_s += _HOLD_STEP_S
                silent_s = 0.0 if line.sent > 0 else silent_s + _HOLD_STEP_S
    return len(flight.order), held_s


def scripts(plan: Plan) -> list[Script]:
    """A pilot might take the sensors as the plan lists them, or along the shortest tour, either way round."""
    listed = np.arange(len(plan.sensors))
    shortest = tour(planned_sensors(plan, plan.sorties[0]).places_m[:, :2], np.zeros(2))
    return [Script(plan, order) for order in (listed, shortest, shortest[::-1])]
