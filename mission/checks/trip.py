"""What the checks need to know of a flight, whether it comes from a plan or from anyone's mission."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from dronetank.mission.checks.fence import Fence
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.items import Command, Frame, Mission, MissionItem
from dronetank.mission.physics.predict import Prediction
from dronetank.mission.plan import Sortie
from dronetank.mission.settings import Settings

# Waypoint, the three loiters, take-off, loiter to a height, spline and payload drop.
_FLIES_TO_ITS_HEIGHT = frozenset({16, 17, 18, 19, 22, 31, 82, 94})
_ABOVE_SEA = (Frame.ABOVE_SEA, 5)
_ABOVE_TERRAIN = (Frame.ABOVE_TERRAIN, 11)


def heights_m(items: Mission, home_amsl_m: float) -> Iterator[tuple[int, float]]:
    """Each item that sets a height, with that height above home. The ground is taken to be flat."""
    for number, item in enumerate(items[1:], 1):
        if item.command in _FLIES_TO_ITS_HEIGHT and item.alt_m:  # 0 means "as high as now"
            yield number, item.alt_m - home_amsl_m if item.frame in _ABOVE_SEA else item.alt_m


def is_above_sea(item: MissionItem) -> bool:
    return item.frame in _ABOVE_SEA


@dataclass(frozen=True)
class Route:
    """One mission, and the line that it takes from home."""

    items: Mission
    lat: Floats
    lon: Floats
    alt_m: Floats  # above home
    ground_m: Floats  # likewise
    energy_wh: float = 0.0
    flight: Prediction | None = None  # None for a sortie as it was planned, which lands with its reserve

    @classmethod
    def of_sortie(cls, sortie: Sortie) -> "Route":
        track = sortie.track
        lat, lon, alt_m, ground_m = map(np.array, (track.lat, track.lon, track.alt_m, track.ground_m))
        return cls(sortie.items, lat, lon, alt_m, ground_m, sortie.energy)

    @classmethod
    def of_prediction(cls, items: Mission, flight: Prediction) -> "Route":
        flat_m = np.zeros_like(flight.alt_m)
        return cls(items, flight.lat, flight.lon, flight.alt_m, flat_m, flight.energy_wh, flight)

    @classmethod
    def of_items(cls, items: Mission) -> "Route":
        """Straight from place to place, for a mission that cannot be predicted."""
        home, heights = items[0], dict(heights_m(items, items[0].alt_m))
        rows = [(home.lat, home.lon, 0.0)]
        for number, item in enumerate(items[1:], 1):
            lat, lon, alt_m = rows[-1]
            moves = item.command in _FLIES_TO_ITS_HEIGHT - {Command.TAKEOFF} or item.command == Command.LAND
            if item.command == Command.RETURN_TO_LAUNCH:
                lat, lon = home.lat, home.lon
            elif moves and (item.lat_e7 or item.lon_e7):
                lat, lon = item.lat, item.lon
            rows.append((lat, lon, heights.get(number, alt_m)))
        lats, lons, alts_m = np.array(rows).T
        return cls(items, lats, lons, alts_m, np.zeros_like(alts_m))

    @cached_property
    def frame(self) -> LocalFrame:
        return LocalFrame(self.lat[0], self.lon[0])

    @cached_property
    def xy(self) -> Floats:
        return self.frame.to_xy(self.lat, self.lon)

    @cached_property
    def line(self) -> shapely.Geometry:
        return shapely.linestrings(self.xy) if np.ptp(self.xy, axis=0).any() else shapely.Point(self.xy[0])

    @property
    def farthest_m(self) -> float:
        return float(np.hypot(*self.xy.T).max())

    @property
    def lowest_m(self) -> float:
        """Above home, between take-off and landing."""
        return min((height_m for _, height_m in heights_m(self.items, self.items[0].alt_m)), default=0.0)


@dataclass(frozen=True)
class Trip:
    """One or more routes that the same vehicle is to fly. Each figure is that of the worst."""

    routes: Sequence[Route]
    settings: Settings | None = None  # None if nothing is known of the drone
    fence: Fence = field(default_factory=Fence)  # what goes up with it
    has_terrain: bool = False
    airspeed_is_inferred: bool = False  # the planner raised it to suit a speed, so nobody has measured it
    failsafe_height_m: float | None = None  # what RTL_ALT must be for a straight way home to clear the ground

    @property
    def farthest_m(self) -> float:
        return max(route.farthest_m for route in self.routes)

    @property
    def energy_wh(self) -> float:
        is_endless = any(route.flight and route.flight.endless for route in self.routes)
        emptied_wh = self.settings.drone.battery_wh if self.settings and is_endless else 0.0
        return max(emptied_wh, *(route.energy_wh for route in self.routes))

    @property
    def returns_by_rtl(self) -> bool:
        """Plans land at home by themselves; other missions, and older plans, may leave that to RTL."""
        return any(item.command == Command.RETURN_TO_LAUNCH for route in self.routes for item in route.items)

    @property
    def follows_terrain(self) -> bool:
        items = (item for route in self.routes for item in route.items[1:])
        return any(item.command in _FLIES_TO_ITS_HEIGHT and item.frame in _ABOVE_TERRAIN for item in items)


def with_home(items: Mission, lat_e7: int, lon_e7: int) -> list[MissionItem]:
    """The same mission from another launch point."""
    return [replace(items[0], lat_e7=lat_e7, lon_e7=lon_e7), *items[1:]]
