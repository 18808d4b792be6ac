"""Turns the solvers' arrays into the records of a plan."""

import numpy as np

from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.items import (
    MissionItem,
    home_item,
    return_item,
    speed_item,
    takeoff_item,
    waypoint_item,
)
from dronetank.mission.plan import Schedule, Track
from dronetank.solver.compiled import Ints
from dronetank.solver.motion.scurve import HOLD, SPEED, Z
from dronetank.solver.sents import IDLE, Transmissions


def mission_items(route: Floats, frame: LocalFrame, home_amsl_m: float) -> list[MissionItem]:
    """Home, a take-off to the route's first row, its other rows with their speeds, and the return."""
    home = home_item(frame.lat, frame.lon, home_amsl_m)
    items, speed_m_s = [home, takeoff_item(home, float(route[0, Z]))], None
    lats, lons = frame.to_degrees(route[1:])
    for row, lat, lon in zip(route[1:].tolist(), lats.tolist(), lons.tolist(), strict=True):
        if row[SPEED] != speed_m_s:
            speed_m_s = row[SPEED]
            items.append(speed_item(speed_m_s))
        items.append(waypoint_item(lat, lon, row[Z], int(row[HOLD])))
    return [*items, return_item()]


def resampled(t_s: Floats, rows: Floats, at_s: Floats) -> Floats:
    """Rows that are known at times `t_s`, interpolated at `at_s` and held beyond the ends."""
    return np.column_stack([np.interp(at_s, t_s, column) for column in rows.T])


def each_second(duration_s: float) -> Floats:
    """Whole seconds from 0, and the end."""
    return np.append(np.arange(0.0, duration_s - 1e-3), duration_s)


def track_record(t_s: Floats, xyz: Floats, ground_m: Floats, energy: Floats, frame: LocalFrame) -> Track:
    """Rounded to about a millimetre."""
    lat, lon = frame.to_degrees(xyz)
    return Track(
        t_s=t_s.round(3).tolist(),
        lat=lat.round(8).tolist(),
        lon=lon.round(8).tolist(),
        alt_m=xyz[:, Z].round(3).tolist(),
        ground_m=ground_m.round(2).tolist(),
        energy=energy.round(4).tolist(),
    )


def schedule_record(sent: Transmissions, positions: Floats, sensors: Floats, numbers: Ints) -> Schedule:
    """The used slots. `numbers` gives the plan's index for each row of the sensor table."""
    used = np.flatnonzero(sent.sensor != IDLE)
    return Schedule(
        slot=(used + 1).tolist(),
        sensor=numbers[sent.sensor[used]].tolist(),
        power_mw=sent.power_mw[used].tolist(),
        airtime_s=sent.airtime_s[used].tolist(),
        distance_m=np.linalg.norm(positions[used] - sensors[sent.sensor[used], :3], axis=1).tolist(),
        data=sent.data[used].tolist(),
    )
