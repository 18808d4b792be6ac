"""Turns the solvers' arrays into the records of a plan."""

import math

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats, LocalFrame, each_second, resampled
from dronetank.mission.items import Command
from dronetank.mission.physics.wind import greatest_margin_m_s
from dronetank.mission.plan import Schedule, Sortie, Track, Waypoint
from dronetank.mission.planning.predicted import PredictedFlight, ScheduledFlight
from dronetank.solver.arrays import Ints
from dronetank.solver.sents import IDLE, Transmissions


def track_record(
    t_s: Floats, xyz: Floats, ground_m: Floats, energy: Floats, frame: LocalFrame
) -> Track:
    """Rounded to about a millimetre."""
    lat, lon = frame.to_degrees(xyz)
    return Track(
        t_s=t_s.round(3).tolist(),
        lat=lat.round(8).tolist(),
        lon=lon.round(8).tolist(),
        alt_m=xyz[:, 2].round(3).tolist(),
        ground_m=ground_m.round(2).tolist(),
        energy=energy.round(4).tolist(),
    )


def schedule_record(
    sent: Transmissions, positions: Floats, places: Floats, numbers: Ints
) -> Schedule:
    """The used slots. `numbers` gives the plan's index for each of the sensors' `places`."""
    used = np.flatnonzero(sent.sensor != IDLE)
    return Schedule(
        slot=(used + 1).tolist(),
        sensor=numbers[sent.sensor[used]].tolist(),
        power_mw=sent.power_mw[used].tolist(),
        airtime_s=sent.airtime_s[used].tolist(),
        distance_m=np.linalg.norm(positions[used] - places[sent.sensor[used]], axis=1).tolist(),
        data=sent.data[used].tolist(),
    )


def _waypoints(flight: PredictedFlight) -> list[Waypoint]:
    area = flight.area
    waypoints = []
    for item in flight.items[1:]:
        if item.command == Command.WAYPOINT:
            below = area.table.sensor_below(
                area.near, area.places, area.frame.to_xy(item.lat, item.lon)
            )
            hold_s = int(item.params[0])
            waypoints.append(
                Waypoint(lat=item.lat, lon=item.lon, alt_m=item.alt_m, hold_s=hold_s, sensor=below)
            )
    return waypoints


def sortie_record(planned: ScheduledFlight) -> Sortie:
    """The sortie, once the full model finds that it keeps inside its limits."""
    flight = planned.flight
    area = flight.area
    craft = area.aircraft
    if breach := area.airspace.breach(flight.xyz[:, :2]):
        raise DroneTankError(breach)
    prediction = flight.prediction
    t_s = each_second(prediction.duration_s)
    xyz = resampled(prediction.t_s, flight.xyz, t_s)
    spent_wh = np.interp(t_s, prediction.t_s, prediction.spent_wh)
    ways_home = (
        area.ground.along(xyz[::2, :2], 0 * xyz[::2, :2]) if area.ground.terrain else xyz[:1, :2]
    )
    return Sortie(
        home=area.home,
        ground_m=area.ground.home_m,
        items=flight.items,
        clock_item=1,
        item_starts_s=[
            round(prediction.item_starts_s.get(item, 0.0), 2) for item in range(len(flight.items))
        ],
        waypoints=_waypoints(flight),
        duration_s=prediction.duration_s,
        energy=prediction.energy_wh,
        data=float(planned.sent.data.sum()),
        track=track_record(t_s, xyz, area.ground.known_m(xyz, "the route"), spent_wh, area.frame),
        schedule=schedule_record(
            planned.sent, flight.positions, planned.sensors.places_m, planned.numbers
        ),
        failsafe_rtl_alt_m=math.ceil(
            np.nanmax(area.ground.height_m(ways_home)) + craft.open_space.highest_m
        ),
        failsafe_crosses=area.airspace.crossed_on_return(xyz[:, :2]),
        farthest_m=round(float(np.hypot(*flight.xyz[:, :2].T).max()), 1),
        safe_wind_m_s=greatest_margin_m_s(flight.items, craft.navigation, craft.drone, craft.wind),
    )
