"""Sites whose sensors can all be read from the launch point, where no flight is needed."""

import numpy as np

from dronetank.mission.planning.area import Area
from dronetank.mission.wording import duration
from dronetank.solver.search.copter.targets import sendable

_HELD_UP_M = 2.0  # an antenna on a pole at the launch point


def advice(area: Area) -> str | None:
    """Says so if no flight is needed."""
    sensors = area.sensors(area.table.full)
    floors = area.floors_from_home(_HELD_UP_M)
    heard = np.isfinite(floors) & sensors.worth_hearing
    if heard.sum() < max(1, area.table.full.worth_hearing.sum()):
        return None
    link = area.link
    own_s = sendable(sensors[heard], floors[heard], link)[1] + link.connect_slots
    # Each sensor keeps to its duty, and they share one channel.
    reading_s = max(own_s.max(), own_s.sum() * (link.duty if link.burst_s > link.duty else 1.0))
    return (
        "By the radio model every sensor is heard from the launch point, with the drone on the "
        f"ground. Reading them from there takes about {duration(reading_s)} and no battery: try "
        "that before you fly."
    )
