"""Antennas too high for the lowest altitude. They raise the floor around them, and only there."""

import numpy as np

from dronetank.mission.frame import Floats
from dronetank.mission.settings import FlightRules

# Times no_fly_margin_m, beyond the clearance: for guy wires, and for a place that is a bit off.
_MARGINS_OF_RADIUS = 2
_CUT_M = 0.3  # by which a cut corner may dip into the clearance


class Masts:
    """From the sensors' antennas as rows of (x, y, z), and their heights above the ground."""

    def __init__(
        self,
        antennas_m: Floats,
        heights_m: Floats,
        rules: FlightRules,
        waypoint_radius_m: float,
        has_terrain: bool,
    ) -> None:
        self.clearance_m = rules.clearance_m
        least_m = heights_m + rules.clearance_m + rules.terrain_tolerance_m * has_terrain
        tall = least_m > (rules.lowest_altitude_m or rules.altitude_m)
        self.antennas_m = antennas_m[tall]
        self.radius_m = (
            rules.clearance_m + _MARGINS_OF_RADIUS * rules.no_fly_margin_m + waypoint_radius_m
        )
        over_m = np.minimum(
            rules.clearance_m + waypoint_radius_m, rules.altitude_m - heights_m[tall]
        )
        # Rows of (x, y, z, radius): within the radius, routes stay above z.
        self.floors = np.column_stack([self.antennas_m, np.full(len(over_m), self.radius_m)])
        self.floors[:, 2] += over_m

    def floor_m(self, xy: Floats) -> Floats:
        """The least height above home that they allow at these places; -inf away from them."""
        floor_m = np.full(len(xy), -np.inf)
        for x, y, z, radius_m in self.floors:
            floor_m[(np.hypot(xy[:, 0] - x, xy[:, 1] - y) <= radius_m + 0.01) & (floor_m < z)] = z
        return floor_m

    def are_cleared_by(self, track_m: Floats) -> bool:
        """Is a track the clearance above each antenna, wherever it is that near on the map?"""
        return not any(
            (
                track_m[np.hypot(track_m[:, 0] - x, track_m[:, 1] - y) < self.clearance_m, 2]
                < z + self.clearance_m - _CUT_M
            ).any()
            for x, y, z in self.antennas_m
        )
