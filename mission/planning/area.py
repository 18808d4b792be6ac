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
from dronetank.mission.planning.masts import Masts
from dronetank.mission.planning.roster import Roster
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Terrain, Zone
from dronetank.solver.bound import Envelope
from dronetank.solver.compiled import Ints, floats
from dronetank.solver.motion.airframe import SAMPLE_S
from dronetank.solver.search.course import CopterCourse
from dronetank.solver.sensors import Sensors

_GRID_BORDER_M = 150.0
_MASTS_AT_HOME_M = 3000.0  # more than any radius around a mast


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
        self.all_xy = self.frame.to_xy(roster.lat, roster.lon)
        from_home_m = np.hypot(*self.all_xy.T)
        antennas_m = np.column_stack([self.all_xy, roster.ground_m + roster.height_m - self.ground.home_m])
        beside = from_home_m < _MASTS_AT_HOME_M
        at_home = Masts(antennas_m[beside], roster.height_m[beside], settings, terrain is not None)
        self.aircraft = Aircraft(settings, self.frame.lat, float(at_home.floor_m(np.zeros((1, 2)))[0]))
        # The nearest sensor that has something is always among them, so that a refusal can name its cost.
        nearest_m = np.min(from_home_m, initial=from_home_m.max(), where=roster.full.worth_hearing)
        near = from_home_m <= max(1.05 * self.aircraft.range_m + self.link.range_m, nearest_m)
        self.near: Ints = np.flatnonzero(near)
        margin_m = settings.flight.no_fly_margin_m + max(0.0, settings.navigation.radius_m - 2.0)
        reach_m, most_m = max(self.aircraft.range_m, nearest_m) + 1000, settings.flight.max_distance_m
        self.airspace = Airspace(zones, home, self.frame, margin_m, reach_m, keep_in, most_m, self.all_xy[near])
        self.places = antennas_m[near]
        self.masts = Masts(self.places, roster.height_m[near], settings, terrain is not None)
        self.spots = self.airspace.nearest_open(self._best_places(self.all_xy[near]))

    def _best_places(self, xy: Floats) -> Floats:
        """Right above each sensor; or, for a whip, as far towards home as puts the drone at 45 degrees."""
        if not self.link.overhead_db:
            return xy
        aside_m = np.maximum(self.aircraft.course.lowest_m - self.roster.height_m[self.near], self.masts.clearance_m)
        places: Floats = xy * (1 - aside_m / np.maximum(np.hypot(*xy.T), 1e-9))[:, None]
        return np.where(xy.any(axis=1, keepdims=True), places, aside_m[:, None] * (1, 0))

    @cached_property
    def course(self) -> CopterCourse:
        """With the zones and the ground, which take time to sample."""
        walls = self.airspace.walls
        corners = walls[np.hypot(*walls[:, :2].T) <= self.aircraft.range_m, :2]
        ground_m, origin, cell_m = self.ground.grid(np.vstack([[0.0, 0.0], self.spots, corners]), _GRID_BORDER_M)
        course = self.aircraft.course._replace(walls=walls, masts=self.masts.floors)
        return course._replace(ground_m=ground_m, ground_origin=origin, ground_cell_m=cell_m)

    @cached_property
    def _lowest_at_spots_m(self) -> Floats:
        lowest_m = self.ground.known_m(self.spots, "the route") + self.aircraft.course.lowest_m
        return np.maximum(lowest_m, self.masts.floor_m(self.spots))

    @property
    def spots_up_m(self) -> Floats:
        """The drone's least height above each sensor, at its spot."""
        return floats(self._lowest_at_spots_m - self.places[:, 2])

    @cached_property
    def floors(self) -> Floats:
        """Each sensor's tank floor at its spot, at the lowest or the highest; infinite if it cannot be heard there."""
        sensors, highest_m = (
            self.sensors(self.roster.full),
            self.ground.known_m(self.spots, "the route") + self.aircraft.course.highest_m,
        )
        places = [np.column_stack([self.spots, up_m]) for up_m in (self._lowest_at_spots_m, highest_m)]
        return floats(sensors.floors_mw(np.arange(len(sensors)), places, self.link).min(axis=0))

    def sensors(self, state: Sensors) -> Sensors:
        """The near ones of all the roster's sensors, placed in this frame."""
        return replace(state[self.near], places_m=self.places)

    def envelope(self) -> Envelope:
        """What holds for every flight from here."""
        craft, course = self.aircraft, self.course
        up_m, most_m = (above_m - self.roster.height_m[self.near] for above_m in (course.lowest_m, course.highest_m))
        vertical_s = SAMPLE_S * (len(course.climb_m) + len(course.descent_m))
        over_mast_m = max(0.0, self.masts.clearance_m - 1.0)
        heights = np.maximum(0.0, up_m), most_m, np.maximum(up_m, over_mast_m)
        if self.ground.terrain is not None:
            rises = [np.nanmax(np.abs(np.diff(course.ground_m, axis=axis))) for axis in range(2)]
            steepest = 1.2 * math.hypot(*rises) / course.ground_cell_m
            tolerance_m = self.settings.flight.terrain_tolerance_m
            most_m = np.nanmax(course.ground_m) + course.highest_m + tolerance_m - self.places[:, 2]
            heights = 0 * up_m, most_m, np.maximum(up_m - tolerance_m, over_mast_m) / math.hypot(1.0, steepest)
        return Envelope(craft.airframe, craft.speed_limit_m_s, craft.usable_j, vertical_s, course.vertical_j, *heights)
