"""What lies within one battery of a home: its sensors, ground and airspace, in metres from it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.airspace import Airspace
from dronetank.mission.physics.radio import link_for
from dronetank.mission.physics.terrain import Ground
from dronetank.mission.planning.aircraft import Aircraft
from dronetank.mission.planning.job import Job
from dronetank.mission.planning.masts import Masts
from dronetank.mission.planning.site_table import SiteTable
from dronetank.mission.settings import FlightRules
from dronetank.mission.site import Home, Terrain, Zone
from dronetank.solver.arrays import Ints, floats
from dronetank.solver.bound import Envelope
from dronetank.solver.link import Link
from dronetank.solver.search.copter.space import Space
from dronetank.solver.sensors import Sensors

_GRID_BORDER_M = 150.0  # of known ground around the sensors, for the search to move in
_MASTS_AT_HOME_M = 3000.0  # more than any radius around a mast
_ZONES_BEYOND_M = 1000.0  # zones this far beyond the drone's range are still looked at
_USUAL_RADIUS_M = 2.0  # of a waypoint; the no-fly margin allows for this much of a cut corner


@dataclass(frozen=True)
class Surroundings:
    """What all launch points share."""

    terrain: Terrain | None
    zones: Sequence[Zone]
    keep_in: Sequence[Zone]
    rules: FlightRules
    waypoint_radius_m: float


class Area:
    """Arrays here cover `near`: the sensors that a flight from this home might hear.

    `aircraft_at` gives the aircraft for a latitude and the least height of the take-off.
    """

    def __init__(
        self,
        home: Home,
        table: SiteTable,
        around: Surroundings,
        link: Link,
        aircraft_at: Callable[[float, float], Aircraft],
    ) -> None:
        self.table = table
        self.link = link
        self.around = around
        self.rules = around.rules
        self.frame = LocalFrame(round(home.lat, 7), round(home.lon, 7))
        self.ground = Ground(around.terrain, self.frame)
        self.home = home
        if around.terrain and home.amsl_m is None:
            self.home = replace(home, amsl_m=round(self.ground.home_m, 2))
        xy = self.frame.to_xy(table.lat, table.lon)
        from_home_m = np.hypot(*xy.T)
        antennas_m = np.column_stack([xy, table.ground_m + table.height_m - self.ground.home_m])

        def masts(among: Ints) -> Masts:
            hilly = around.terrain is not None
            return Masts(
                antennas_m[among],
                table.height_m[among],
                self.rules,
                around.waypoint_radius_m,
                hilly,
            )

        floor_m = masts(np.flatnonzero(from_home_m < _MASTS_AT_HOME_M)).floor_m(np.zeros((1, 2)))[0]
        self.aircraft = aircraft_at(round(self.frame.lat, 1), max(0.0, float(floor_m)))
        # The nearest sensor with data is always among them, so that a refusal can name its cost.
        nearest_m = np.min(from_home_m, initial=from_home_m.max(), where=table.full.worth_hearing)
        self.near: Ints = np.flatnonzero(
            from_home_m <= max(1.05 * self.aircraft.range_m + link.range_m, nearest_m)
        )
        self.places = antennas_m[self.near]
        self.masts = masts(self.near)
        self.airspace = Airspace(
            around.zones,
            home,
            self.frame,
            self.rules.no_fly_margin_m + max(0.0, around.waypoint_radius_m - _USUAL_RADIUS_M),
            max(self.aircraft.range_m, nearest_m) + _ZONES_BEYOND_M,
            around.keep_in,
            self.rules.max_distance_m,
            xy[self.near],
        )
        self.spots = self.airspace.nearest_open(self._best_places(xy[self.near]))

    def _best_places(self, xy: Floats) -> Floats:
        """Above each sensor; for a whip, as far towards home as puts the drone at 45 degrees."""
        if not self.link.overhead_db:
            return xy
        up_m = self.aircraft.open_space.lowest_m - self.table.height_m[self.near]
        aside_m = np.maximum(up_m, self.masts.clearance_m)
        places: Floats = xy * (1 - aside_m / np.maximum(np.hypot(*xy.T), 1e-9))[:, None]
        return np.where(xy.any(axis=1, keepdims=True), places, aside_m[:, None] * (1, 0))

    @cached_property
    def space(self) -> Space:
        """With the zones and the ground, which take time to sample."""
        walls = self.airspace.walls
        corners = walls[np.hypot(*walls[:, :2].T) <= self.aircraft.range_m, :2]
        ground_m, origin, cell_m = self.ground.grid(
            np.vstack([[0.0, 0.0], self.spots, corners]), _GRID_BORDER_M
        )
        return self.aircraft.open_space._replace(
            ground_m=floats(ground_m),
            ground_origin=origin,
            ground_cell_m=float(cell_m),
            walls=floats(walls),
            masts=floats(self.masts.floors),
        )

    @cached_property
    def heights_m(self) -> Floats:
        """The drone's least and greatest height above home at each spot, as two rows."""
        ground_m = self.ground.known_m(self.spots, "the route")
        space = self.aircraft.open_space
        lowest_m = np.maximum(ground_m + space.lowest_m, self.masts.floor_m(self.spots))
        return floats([lowest_m, ground_m + space.highest_m])

    @cached_property
    def floors(self) -> Floats:
        """Each sensor's lowest tank floor at its spot; infinite if it cannot be heard there."""
        sensors = self.sensors(self.table.full)
        places = [np.column_stack([self.spots, up_m]) for up_m in self.heights_m]
        return floats(sensors.floors_mw(np.arange(len(sensors)), places, self.link).min(axis=0))

    def floors_from_home(self, up_m: float) -> Floats:
        """Likewise, for a drone this high above home."""
        sensors = self.sensors(self.table.full)
        return sensors.floors_mw(np.arange(len(sensors)), [0.0, 0.0, up_m], self.link)

    def sensors(self, state: Sensors) -> Sensors:
        """The near ones of all the site's sensors, placed in this frame."""
        return replace(state[self.near], places_m=self.places)

    def envelope(self) -> Envelope:
        """What holds for every flight from here."""
        craft = self.aircraft
        up_m = craft.open_space.lowest_m - self.table.height_m[self.near]
        most_m = craft.open_space.highest_m - self.table.height_m[self.near]
        over_mast_m = max(0.0, self.masts.clearance_m - 1.0)
        heights = np.maximum(0.0, up_m), most_m, np.maximum(up_m, over_mast_m)
        if self.ground.terrain is not None:
            space = self.space
            rises = [np.nanmax(np.abs(np.diff(space.ground_m, axis=axis))) for axis in range(2)]
            steepest = 1.2 * math.hypot(*rises) / space.ground_cell_m
            tolerance_m = self.rules.terrain_tolerance_m
            most_m = np.nanmax(space.ground_m) + space.highest_m + tolerance_m - self.places[:, 2]
            least_m = np.maximum(up_m - tolerance_m, over_mast_m) / math.hypot(1.0, steepest)
            heights = 0 * up_m, most_m, least_m
        vertical_s = craft.costs.takeoff_s + craft.costs.landing_s
        vertical_j = craft.costs.vertical_j
        return Envelope(
            craft.airframe, craft.speed_limit_m_s, craft.usable_j, vertical_s, vertical_j, *heights
        )


def areas_of(job: Job, table: SiteTable) -> tuple[list[Area], list[DroneTankError]]:
    """The areas of the job's homes, and why any of them cannot be used."""
    settings = job.settings
    radius_m = settings.navigation.radius_m
    around = Surroundings(job.terrain, job.zones, job.keep_in, settings.flight, radius_m)
    aircraft_at = cache(partial(Aircraft, settings.drone, settings.navigation, settings.flight))
    link = link_for(settings)
    areas = []
    faults = []
    for home in job.homes:
        try:
            areas.append(Area(home, table, around, link, aircraft_at))
        except DroneTankError as error:
            faults.append(error)
    if not areas:
        raise faults[0]
    return areas, faults
