"""The roads of a site, and their points from which a sensor may be reached."""

from collections.abc import Sequence

import shapely

from dronetank.mission.crew.driving import Network, Road
from dronetank.mission.crew.launching import frame_of, home_at, places_of
from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats
from dronetank.mission.site import Home, Sensor
from dronetank.mission.wording import distance


class Roadside:
    """Places are rows of (x, y) in `frame`."""

    def __init__(self, roads: Sequence[Road], sensors: Sequence[Sensor], reach_m: float) -> None:
        from scipy.spatial import KDTree

        self.frame = frame_of(sensors)
        self.sensors_xy = places_of(self.frame, sensors)
        self.network = Network(roads, self.frame, self.sensors_xy)
        if not len(self.network.verges):
            raise DroneTankError(
                "The road has only motorways, bridges and tunnels, where no one may stop. Add the "
                "smaller roads to its file."
            )
        away_m = KDTree(self.sensors_xy).query(self.network.verges)[0]
        self.places: Floats = self.network.verges[away_m <= reach_m]
        if not len(self.places):
            raise DroneTankError(
                f"The road comes no nearer to a sensor than {distance(away_m.min())}, which is "
                "beyond the drone's reach. Check that --road is this site's, and its --crs."
            )

    def outline(self) -> list[Home]:
        """Launch points that enclose all the others."""
        corners = shapely.get_coordinates(shapely.multipoints(self.places).convex_hull)
        return [home_at(self.frame, corner, "road") for corner in corners]
