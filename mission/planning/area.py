"""What lies within one battery of a home: its sensors, its ground and its airspace, in metres from it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.airspace import Airspace
from dronetank.mission.physics.radio import link_for, pooled
from dronetank.mission.physics.terrain import Ground
from dronetank.mission.planning.aircraft import Aircraft
from dronetank.mission.planning.roster import Roster
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Terrain, Zone
from dronetank.solver.bound import Envelope
from dronetank.solver.compiled import Ints
from dronetank.solver.motion.airframe import SAMPLE_S
from dronetank.solver.search.course import CopterCourse
from dronetank.solver.sensors import Sensors

_GRID_BORDER_M = 150.0


class Area:
    """Arrays here cover `near`: the sensors that a flight from this home might hear."""

    def __init__(
        self,
        home: Home,
        roster: Roster,
        settings: Settings,
        terrain: Terrain | None,
        zones: Sequence[Zone],
        keep_in: Sequence[Zone] = (),
    ) -> None:
        self.roster, self.settings, self.link = roster, settings, pooled(link_for(settings), len(roster.sensors))
        self.frame = LocalFrame(round(home.lat, 7), round(home.lon, 7))
        self.ground = Ground(terrain, self.frame)
        self.home = replace(home, amsl_m=round(self.ground.home_m, 2)) if terrain and home.amsl_m is None else home
        self.aircraft = Aircraft(settings, self.frame.lat)
        self.all_xy = self.frame.to_xy(roster.lat, roster.lon)
        from_home_m = np.hypot(*self.all_xy.T)
        # The nearest sensor that has something is always among them, so that a refusal can name its cost.
        nearest_m = np.min(from_home_m, initial=from_home_m.max(), where=roster.full.worth_hearing)
        near = from_home_m <= max(1.05 * self.aircraft.range_m + self.link.range_m, nearest_m)
        self.near: Ints = np.flatnonzero(near)
        margin_m = settings.flight.no_fly_margin_m + max(0.0, settings.navigation.radius_m - 2.0)
        reach_m, most_m = max(self.aircraft.range_m, nearest_m) + 1000, settings.flight.max_distance_m
        self.airspace = Airspace(zones, home, self.frame, margin_m, reach_m, keep_in, most_m, self.all_xy[near])
        up_m = roster.ground_m[near] + roster.height_m[near] - self.ground.home_m
        self.places = np.column_stack([self.all_xy[near], up_m])
        self.spots = self.airspace.nearest_open(self._best_places(self.all_xy[near]))

    def _best_places(self, xy: Floats) -> Floats:
        """Right above each sensor; or, for a whip, as far towards home as puts the drone at 45 degrees."""
        if not self.link.overhead_db:
            return xy
        aside_m = self.settings.flight.altitude_m - self.roster.height_m[self.near]
        places: Floats = xy * (1 - aside_m / np.maximum(np.hypot(*xy.T), 1e-9))[:, None]
        return np.where(xy.any(axis=1, keepdims=True), places, aside_m[:, None] * (1, 0))

    @cached_property
    def course(self) -> CopterCourse:
        """With the zones and the ground, which take time to sample."""
        walls = self.airspace.walls
        corners = walls[np.hypot(*walls[:, :2].T) <= self.aircraft.range_m, :2]
        ground_m, origin, cell_m = self.ground.grid(np.vstack([[0.0, 0.0], self.spots, corners]), _GRID_BORDER_M)
        return self.aircraft.course._replace(walls=walls, ground_m=ground_m, ground_origin=origin, ground_cell_m=cell_m)

    @cached_property
    def floors(self) -> Floats:
        """Each sensor's tank floor with the drone at its spot; infinite if it cannot be heard from there."""
        up_m = self.ground.known_m(self.spots, "the route") + self.aircraft.course.altitude_m
        sensors = self.sensors(self.roster.full)
        return sensors.floors_mw(np.arange(len(sensors)), np.column_stack([self.spots, up_m]), self.link)

    def sensors(self, state: Sensors) -> Sensors:
        """The near ones of all the roster's sensors, placed in this frame."""
        return replace(state[self.near], places_m=self.places)

    def envelope(self) -> Envelope:
        """What holds for every flight from here."""
        craft, course = self.aircraft, self.course
        up_m = course.altitude_m - self.roster.height_m[self.near]
        vertical_s = SAMPLE_S * (len(course.climb_m) + len(course.descent_m))
        heights = up_m, up_m, up_m
        if self.ground.terrain is not None:
            rises = [np.nanmax(np.abs(np.diff(course.ground_m, axis=axis))) for axis in range(2)]
            steepest = 1.2 * math.hypot(*rises) / course.ground_cell_m
            tolerance_m = self.settings.flight.terrain_tolerance_m
            most_m = np.nanmax(course.ground_m) + course.altitude_m + tolerance_m - self.places[:, 2]
            heights = 0 * up_m, most_m, (up_m - tolerance_m) / math.hypot(1.0, steepest)
        return Envelope(craft.airframe, craft.speed_limit_m_s, craft.usable_j, vertical_s, course.vertical_j, *heights)
