"""One launch point in the copter model: its frame, air and ground, and the full check of a flight from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.items import Command, MissionItem
from dronetank.mission.physics import drone
from dronetank.mission.physics.airspace import Airspace
from dronetank.mission.physics.predict import Prediction, predict
from dronetank.mission.physics.radio import link_for
from dronetank.mission.physics.terrain import Relief
from dronetank.mission.plan import Sortie, Waypoint
from dronetank.mission.planning import assembly as records
from dronetank.mission.planning.roster import Field
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Terrain, Zone
from dronetank.solver.bound import Envelope
from dronetank.solver.compiled import Ints
from dronetank.solver.link import floors_mw
from dronetank.solver.motion.airframe import SAMPLE_S
from dronetank.solver.motion.scurve import HOLD
from dronetank.solver.paper import PaperMotion
from dronetank.solver.schedule.timetable import timetable, weighted
from dronetank.solver.search.course import LEAST_SPEED_M_S, Course, paper_course, rate_sketch
from dronetank.solver.sents import ENERGY, WORST_FLOOR, Transmissions

MODEL_ERROR = 0.01  # of a flight's duration; plans leave this share of the usable energy unspent

_PLANNED_SHARE_OF_TOP_AIRSPEED = 0.9  # any nearer, and the timing depends on the drag of the airframe
_AIMED_SHARE_OF_TOLERANCE = 0.6  # the rest is for cut corners and the vehicle's own error
_GRID_BORDER_M = 150.0


@dataclass(frozen=True)
class Flown:
    """A mission as the full model flies it, and its schedule."""

    sketch: Floats
    items: list[MissionItem]
    prediction: Prediction
    xyz: Floats  # at the prediction's times
    positions: Floats  # in the middle of each slot
    sent: Transmissions
    value: float  # weighted data

    @property
    def energy_j(self) -> float:
        return 3600 * self.prediction.energy_wh

    def rank(self) -> tuple[float, float, int]:
        """More data, then less energy, then fewer items."""
        return float(f"{self.value:.10g}"), -round(self.energy_j), -len(self.items)


class Launch:
    """Arrays here cover `near`: the sensors that a flight from this point might hear."""

    def __init__(
        self, home: Home, field: Field, settings: Settings, terrain: Terrain | None, zones: Sequence[Zone]
    ) -> None:
        self.field, self.settings, self.link = field, settings, link_for(settings)
        self.frame = LocalFrame(round(home.lat, 7), round(home.lon, 7))
        self.relief = Relief(terrain, self.frame)
        self.home = replace(home, amsl_m=round(self.relief.home_m, 2)) if terrain and home.amsl_m is None else home
        self.wind = settings.flight.wind_m_s, settings.flight.wind_from_deg
        self.airframe = drone.airframe(settings.drone, self.wind)
        self.usable_j = 3600 * settings.drone.usable_wh
        self.budget_j = self.usable_j * (1 - MODEL_ERROR)
        self.speed_limit_m_s = settings.flight.speed_m_s or settings.navigation.speed_m_s
        self.course = self._flat_course()
        speeds = np.linspace(0.1, settings.drone.top_airspeed_m_s, 50)
        least_j_per_m = np.min(np.polyval(self.airframe.power_w[::-1], speeds) / (speeds + self.wind[0]))
        self.range_m = max(0.0, self.usable_j - self.course.vertical_j) / least_j_per_m / 2
        self.all_xy = self.frame.to_xy(field.lat, field.lon)
        from_home_m = np.hypot(*self.all_xy.T)
        # The nearest sensor that has something is always among them, so that a refusal can name its cost.
        nearest_m = np.min(from_home_m, initial=from_home_m.max(), where=field.table[:, ENERGY:WORST_FLOOR].all(axis=1))
        near = from_home_m <= max(1.05 * self.range_m + self.link.range_m, nearest_m)
        self.near: Ints = np.flatnonzero(near)
        margin_m = settings.flight.no_fly_margin_m + max(0.0, settings.navigation.radius_m - 2.0)
        self.airspace = Airspace(zones, home, self.frame, margin_m, max(self.range_m, nearest_m) + 1000)
        up_m = field.ground_m[near] + field.height_m[near] - self.relief.home_m
        self.places = np.column_stack([self.all_xy[near], up_m])
        self.spots = self.airspace.nearest_open(self.all_xy[near])

    def _flat_course(self) -> Course:
        settings, rules = self.settings, self.settings.flight
        airspeed_m_s = _PLANNED_SHARE_OF_TOP_AIRSPEED * settings.drone.top_airspeed_m_s
        if rules.wind_m_s > airspeed_m_s - 1:
            raise DroneTankError(
                f"A wind of {rules.wind_m_s:g} m/s leaves no headway for a drone whose top airspeed is "
                f"{settings.drone.top_airspeed_m_s:g} m/s. If it is faster, set top_airspeed_m_s under [drone]."
            )
        climb = drone.takeoff(rules.altitude_m, settings.navigation, self.airframe)
        descent = drone.landing(rules.altitude_m, settings.navigation, self.airframe)
        waiting_s = drone.rtl_delay_s(settings.navigation.speed_m_s) + settings.navigation.rtl_loiter_s
        descent_m = np.append(np.full(round(waiting_s / SAMPLE_S), rules.altitude_m), descent[:, 3])
        return paper_course(PaperMotion())._replace(
            is_paper=False,
            limits=drone.limits(settings.navigation, self.frame.lat),
            airframe=self.airframe,
            top_speed_m_s=max(LEAST_SPEED_M_S, min(self.speed_limit_m_s, airspeed_m_s + self.wind[0])),
            top_airspeed_m_s=airspeed_m_s,
            altitude_m=rules.altitude_m,
            tolerance_m=_AIMED_SHARE_OF_TOLERANCE * rules.terrain_tolerance_m,
            most_items=rules.max_items,
            climb_m=np.ascontiguousarray(climb[:, 3]),
            descent_m=descent_m,
            vertical_j=float(climb[-1, 4] + descent[-1, 4] + waiting_s * self.airframe.power_w[0]),
            walls=np.zeros((0, 4)),
        )

    @cached_property
    def full_course(self) -> Course:
        """With the zones and the ground, which take time to sample."""
        walls = self.airspace.walls
        corners = walls[np.hypot(*walls[:, :2].T) <= self.range_m, :2]
        ground_m, origin, cell_m = self.relief.grid(np.vstack([[0.0, 0.0], self.spots, corners]), _GRID_BORDER_M)
        return self.course._replace(walls=walls, ground_m=ground_m, ground_origin=origin, ground_cell_m=cell_m)

    @cached_property
    def floors(self) -> Floats:
        """Each sensor's tank floor with the drone at its spot; infinite if it cannot be heard from there."""
        up_m = self.relief.known_m(self.spots, "the route") + self.course.altitude_m
        return floors_mw(np.column_stack([self.spots, up_m]) - self.places, self.link)

    def can_visit(self, spot: Floats) -> bool:
        """Does the battery last for a stop there, over open, flat ground?"""
        sketch = np.tile([0.0, 0.0, 0.0, 0.0, self.course.top_speed_m_s], (3, 1))
        sketch[1, :2], sketch[1, HOLD] = spot, 1.0
        return rate_sketch(sketch, self.field.table[:0], self.course, self.link, self.budget_j)[1] <= self.budget_j

    def sensors(self, table: Floats | None = None) -> Floats:
        """The near rows of a sensor table, by default of what the sensors have left, placed in this frame."""
        rows = (self.field.table if table is None else table)[self.near]
        rows[:, :3] = self.places
        return rows

    def envelope(self) -> Envelope:
        """What holds for every flight from here."""
        course, up_m = self.course, self.course.altitude_m - self.field.height_m[self.near]
        vertical_s = SAMPLE_S * (len(course.climb_m) + len(course.descent_m))
        heights = up_m, up_m, up_m
        if self.relief.terrain is not None:
            grid = self.full_course
            rises = [np.nanmax(np.abs(np.diff(grid.ground_m, axis=axis))) for axis in range(2)]
            steepest = 1.2 * math.hypot(*rises) / grid.ground_cell_m
            tolerance_m = self.settings.flight.terrain_tolerance_m
            most_m = np.nanmax(grid.ground_m) + course.altitude_m + tolerance_m - self.places[:, 2]
            heights = 0 * up_m, most_m, (up_m - tolerance_m) / math.hypot(1.0, steepest)
        return Envelope(self.airframe, self.speed_limit_m_s, self.usable_j, vertical_s, course.vertical_j, *heights)

    def fly(self, route: Floats, sensors: Floats, sketch: Floats) -> Flown:
        """Predict a route from its rounded mission items, and schedule it."""
        items = records.mission_items(route, self.frame, self.home.amsl_m or 0.0)
        prediction = predict(items, self.settings.navigation, self.settings.drone, self.wind)
        xyz = np.column_stack([self.frame.to_xy(prediction.lat, prediction.lon), prediction.alt_m])
        positions = records.resampled(prediction.t_s, xyz, np.arange(int(prediction.duration_s), dtype=float) + 0.5)
        sent = timetable(positions, sensors, self.link)
        return Flown(sketch, items, prediction, xyz, positions, sent, weighted(sent, sensors))

    def height_error_m(self, flown: Flown) -> float:
        """How far the flight strays from its height above the terrain model itself."""
        starts_s, t_s = flown.prediction.item_starts_s, flown.prediction.t_s
        cruise = flown.xyz[(t_s >= starts_s[2]) & (t_s <= starts_s[len(flown.items) - 1])]
        above_m = cruise[:, 2] - self.relief.known_m(cruise, "the route")
        return float(np.abs(above_m - self.course.altitude_m).max(initial=0.0))

    def record(self, flown: Flown) -> Sortie:
        """The sortie, once the full model finds that it keeps out of the zones."""
        if entered := self.airspace.entered_by(flown.xyz[:, :2]):
            raise DroneTankError(
                f"The route would cut into the no-fly zone {entered[0]}. Raise no_fly_margin_m under [flight]."
            )
        prediction, t_s = flown.prediction, records.each_second(flown.prediction.duration_s)
        xyz = records.resampled(prediction.t_s, flown.xyz, t_s)
        spent_wh = np.interp(t_s, prediction.t_s, prediction.spent_wh)
        ways_home = self.relief.along(xyz[::2, :2], 0 * xyz[::2, :2]) if self.relief.terrain else xyz[:1, :2]
        waypoints = [
            Waypoint(
                lat=item.lat,
                lon=item.lon,
                alt_m=item.alt_m,
                hold_s=int(item.params[0]),
                sensor=self.field.sensor_below(self.all_xy, *self.frame.to_xy(item.lat, item.lon)),
            )
            for item in flown.items[1:]
            if item.command == Command.WAYPOINT
        ]
        return Sortie(
            home=self.home,
            ground_m=self.relief.home_m,
            items=flown.items,
            clock_item=1,
            item_starts_s=[round(prediction.item_starts_s.get(item, 0.0), 2) for item in range(len(flown.items))],
            waypoints=waypoints,
            duration_s=prediction.duration_s,
            energy=prediction.energy_wh,
            data=float(flown.sent.data.sum()),
            track=records.track_record(t_s, xyz, self.relief.known_m(xyz, "the route"), spent_wh, self.frame),
            schedule=records.schedule_record(flown.sent, flown.positions, self.places, self.near),
            failsafe_rtl_alt_m=math.ceil(np.nanmax(self.relief.ground_m(ways_home)) + self.course.altitude_m),
            failsafe_crosses=self.airspace.crossed_on_return(xyz[:, :2]),
        )
