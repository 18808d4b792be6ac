"""Fence items that DroneTank itself never writes."""

from dronetank.mission.items import Frame, MissionItem, to_e7
from support.vehicles import place


def circle(command, east_m, north_m, radius_m):
    """A circle, or with radius 0 a return point, at these metres from `support.vehicles.HOME`."""
    return MissionItem(command, Frame.ABOVE_SEA, (float(radius_m), 0.0, 0.0, 0.0), *map(to_e7, place(east_m, north_m)))
