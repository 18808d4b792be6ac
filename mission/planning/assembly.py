"""Turns the solvers' arrays into the records of a plan."""

import math

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats, LocalFrame, each_second, resampled
from dronetank.mission.items import Command
from dronetank.mission.physics.wind import greatest_margin_m_s
from dronetank.mission.plan import Schedule, Sortie, Track, Waypoint
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.trial import Trial
from dronetank.solver.compiled import Ints
from dronetank.solver.sents import IDLE, Transmissions


def track_record(t_s: Floats, xyz: Floats, ground_m: Floats, energy: Floats, frame: LocalFrame) -> Track:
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


def schedule_record(sent: Transmissions, positions: Floats, places: Floats, numbers: Ints) -> Schedule:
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


def sortie_record(area: Area, trial: Trial) -> Sortie:
    """The sortie, once the full model finds that it keeps inside its limits."""
    if breach := area.airspace.breach(trial.xyz[:, :2]):
        raise DroneTankError(breach)
    prediction, t_s = trial.prediction, each_second(trial.prediction.duration_s)
    xyz = resampled(prediction.t_s, trial.xyz, t_s)
    spent_wh = np.interp(t_s, prediction.t_s, prediction.spent_wh)
    ways_home = area.ground.along(xyz[::2, :2], 0 * xyz[::2, :2]) if area.ground.terrain else xyz[:1, :2]
    waypoints = []
    for item in (item for item in trial.items[1:] if item.command == Command.WAYPOINT):
        below, hold_s = area.roster.sensor_below(area.all_xy, *area.frame.to_xy(item.lat, item.lon)), item.params[0]
        waypoints.append(Waypoint(lat=item.lat, lon=item.lon, alt_m=item.alt_m, hold_s=hold_s, sensor=below))
    settings = area.settings
    return Sortie(
        home=area.home,
        ground_m=area.ground.home_m,
        items=trial.items,
        clock_item=1,
        item_starts_s=[round(prediction.item_starts_s.get(item, 0.0), 2) for item in range(len(trial.items))],
        waypoints=waypoints,
        duration_s=prediction.duration_s,
        energy=prediction.energy_wh,
        data=float(trial.sent.data.sum()),
        track=track_record(t_s, xyz, area.ground.known_m(xyz, "the route"), spent_wh, area.frame),
        schedule=schedule_record(trial.sent, trial.positions, area.places, area.near),
        failsafe_rtl_alt_m=math.ceil(np.nanmax(area.ground.height_m(ways_home)) + area.aircraft.course.highest_m),
        failsafe_crosses=area.airspace.crossed_on_return(xyz[:, :2]),
        farthest_m=round(float(np.hypot(*trial.xyz[:, :2].T).max()), 1),
        safe_wind_m_s=greatest_margin_m_s(trial.items, settings.navigation, settings.drone, area.aircraft.wind),
    )
