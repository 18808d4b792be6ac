"""A mission as the full model flies it, from its rounded items. The search only estimates."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dronetank.mission.frame import Floats, LocalFrame, resampled
from dronetank.mission.items import (
    MissionItem,
    home_item,
    land_item,
    speed_item,
    takeoff_item,
    waypoint_item,
)
from dronetank.mission.physics.predict import Prediction, predict
from dronetank.mission.planning.area import Area
from dronetank.solver.arrays import Ints
from dronetank.solver.route import points
from dronetank.solver.schedule.timetable import timetable
from dronetank.solver.sensors import Sensors
from dronetank.solver.sents import Transmissions

_UNHEARD_M = 1e12  # as the height of a slot in which no sensor is awake


@dataclass(frozen=True, eq=False)
class PredictedFlight:
    """Mission items, flown from the home of an area."""

    area: Area
    items: list[MissionItem]

    @cached_property
    def prediction(self) -> Prediction:
        craft = self.area.aircraft
        return predict(self.items, craft.navigation, craft.drone, craft.wind)

    @cached_property
    def xyz(self) -> Floats:
        """At the prediction's times."""
        xy = self.area.frame.to_xy(self.prediction.lat, self.prediction.lon)
        return np.column_stack([xy, self.prediction.alt_m])

    @cached_property
    def positions(self) -> Floats:
        """In the middle of each slot."""
        slots = np.arange(int(self.prediction.duration_s), dtype=float)
        return resampled(self.prediction.t_s, self.xyz, slots + 0.5)

    @cached_property
    def excess_j(self) -> float:
        """By how much it is over what its battery may give; 0 or less if it fits."""
        return self.area.aircraft.excess_j(self.items, 3600 * self.prediction.energy_wh)

    def cruise(self) -> Floats:
        """The rows of `xyz` from the end of the take-off to the start of the last item."""
        starts_s = self.prediction.item_starts_s
        t_s = self.prediction.t_s
        return self.xyz[(t_s >= starts_s[2]) & (t_s <= starts_s[len(self.items) - 1])]

    def height_errors_m(self) -> Floats:
        """How far each row of the cruise strays from its heights above the terrain model itself."""
        cruise = self.cruise()
        space = self.area.aircraft.open_space
        above_m = cruise[:, 2] - self.area.ground.known_m(cruise, "the route")
        errors_m: Floats = np.abs(above_m - np.clip(above_m, space.lowest_m, space.highest_m))
        return errors_m


@dataclass(frozen=True, eq=False)
class ScheduledFlight:
    """A flight, and who sends in each of its slots."""

    flight: PredictedFlight
    numbers: Ints  # in the site's table, of the sensors that `sent` names
    sensors: Sensors  # what they held before
    sent: Transmissions

    @property
    def weighted(self) -> float:
        return self.sent.weighted(self.sensors.weight)

    def taken(self) -> Floats:
        """Two rows over all the site's sensors: the data fetched, and the millijoules spent."""
        area = self.flight.area
        taken = np.zeros((2, len(area.table.full)))
        taken[:, self.numbers] = self.sent.by_sensor(len(self.numbers), area.link)
        return taken


def scheduled(flight: PredictedFlight, state: Sensors, wake_s: float) -> ScheduledFlight:
    """With the best schedule for what the site's sensors hold in `state`."""
    area = flight.area
    near = area.sensors(state)
    sensors = near[near.worth_hearing]
    awake = flight.positions.copy()
    awake[: math.ceil(wake_s), 2] = _UNHEARD_M  # no sensor is called before the mission starts
    sent = timetable(awake, sensors, area.link)
    return ScheduledFlight(flight, area.near[near.worth_hearing], sensors, sent)


def mission_items(route: Floats, frame: LocalFrame, home_amsl_m: float) -> list[MissionItem]:
    """Home, a take-off to the route's first point, its other points and speeds, and a landing.

    The landing first flies home, level. A return to launch would obey the vehicle's RTL parameters
    and rally points.
    """
    home = home_item(frame.lat, frame.lon, home_amsl_m)
    first, *others = points(route)
    items = [home, takeoff_item(home, first.z)]
    speed_m_s = None
    lats, lons = frame.to_degrees(route[1:])
    for point, lat, lon in zip(others, lats.tolist(), lons.tolist(), strict=True):
        if point.speed_m_s != speed_m_s:
            speed_m_s = point.speed_m_s
            items.append(speed_item(speed_m_s))
        items.append(waypoint_item(lat, lon, point.z, int(point.hold_s)))
    return [*items, land_item(home)]
