"""A plan as tables: its schedule and its route, row by row."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dronetank.mission.frame import LocalFrame
from dronetank.mission.plan import Plan, Waypoint

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


class ScheduleRow(NamedTuple):
    """One used slot. The fields are the columns of schedule.csv."""

    sensor: str
    slot: int
    time_s: float  # when the slot starts, on its sortie's clock
    power_mw: float
    distance_m: float
    data: float
    airtime_s: float
    sortie: int  # counted from 1


def schedule_rows(plan: Plan) -> list[ScheduleRow]:
    """The used slots, by sortie and then by time."""
    rows = []
    for number, sortie in enumerate(plan.sorties, 1):
        slots = sortie.schedule
        columns = slots.sensor, slots.slot, slots.power_mw, slots.distance_m, slots.data, slots.airtime_s
        for sensor, slot, *figures in zip(*columns, strict=True):
            power_mw, distance_m, data, airtime_s = figures
            name = plan.sensors[sensor].id
            rows.append(ScheduleRow(name, slot, slot - 1.0, power_mw, distance_m, data, airtime_s, number))
    return rows


def route_rows(plan: Plan) -> list[dict[str, Any]]:
    """The waypoints of all sorties. Both count from 1."""
    return [
        {"sortie": number, "waypoint": index, **waypoint.model_dump()}
        for number, sortie in enumerate(plan.sorties, 1)
        for index, waypoint in enumerate(sortie.waypoints, 1)
    ]


def route_frame(plan: Plan) -> "GeoDataFrame":
    """The waypoints as points."""
    rows = route_rows(plan)
    columns = ["sortie", "waypoint", *Waypoint.model_fields]
    return _points(rows, columns, [row["lat"] for row in rows], [row["lon"] for row in rows])


def schedule_frame(plan: Plan) -> "GeoDataFrame":
    """The used slots, each at the place for which it was planned."""
    lats: list[float] = []
    lons: list[float] = []
    for sortie in plan.sorties:
        if not sortie.schedule.slot:
            continue
        # The paper samples each slot at its end, the copter model in its middle.
        t_s = np.array(sortie.schedule.slot) - (0.0 if plan.model == "paper" else 0.5)
        frame, track = LocalFrame(sortie.home.lat, sortie.home.lon), sortie.track
        xy = [np.interp(t_s, track.t_s, axis) for axis in frame.to_xy(track.lat, track.lon).T]
        lat, lon = frame.to_degrees(np.stack(xy, axis=-1))
        lats += lat.tolist()
        lons += lon.tolist()
    return _points(schedule_rows(plan), list(ScheduleRow._fields), lats, lons)


def _points(rows: list[Any], columns: list[str], lats: list[float], lons: list[float]) -> "GeoDataFrame":
    from geopandas import GeoDataFrame, points_from_xy

    return GeoDataFrame(rows, columns=columns).set_geometry(points_from_xy(lons, lats), crs="EPSG:4326")
