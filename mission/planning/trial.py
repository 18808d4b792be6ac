"""Tries a route in the full model, from its rounded mission items. The searches only estimate."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dronetank.mission.frame import Floats, LocalFrame, resampled
from dronetank.mission.items import MissionItem, home_item, land_item, speed_item, takeoff_item, waypoint_item
from dronetank.mission.physics.predict import Prediction, predict
from dronetank.mission.physics.radio import link_for
from dronetank.mission.physics.wind import allowed_wh, worst_wind
from dronetank.mission.planning.aircraft import MODEL_ERROR
from dronetank.mission.planning.area import Area
from dronetank.solver.compiled import Ints
from dronetank.solver.route import points
from dronetank.solver.schedule.timetable import timetable
from dronetank.solver.sensors import Sensors
from dronetank.solver.sents import IDLE, Transmissions

_UNHEARD_M = 1e12


@dataclass(frozen=True)
class Trial:
    """A mission as the full model flies it, and its schedule."""

    sketch: Floats
    items: list[MissionItem]
    prediction: Prediction
    xyz: Floats  # at the prediction's times
    positions: Floats  # in the middle of each slot
    sent: Transmissions
    value: float  # weighted data

    @property
    def energy_j(self) -> float:
        return 3600 * self.prediction.energy_wh

    def rank(self) -> tuple[float, float, int]:
        """More data, then less energy, then fewer items."""
        return float(f"{self.value:.10g}"), -round(self.energy_j), -len(self.items)


def mission_items(route: Floats, frame: LocalFrame, home_amsl_m: float) -> list[MissionItem]:
    """Home, a take-off to the route's first point, its other points with their speeds, and a landing at home.

    The landing first flies home, level. A return to launch would obey the vehicle's RTL parameters and rally points.
    """
    home, (first, *others) = home_item(frame.lat, frame.lon, home_amsl_m), points(route)
    items, speed_m_s = [home, takeoff_item(home, first.z)], None
    lats, lons = frame.to_degrees(route[1:])
    for point, lat, lon in zip(others, lats.tolist(), lons.tolist(), strict=True):
        if point.speed_m_s != speed_m_s:
            speed_m_s = point.speed_m_s
            items.append(speed_item(speed_m_s))
        items.append(waypoint_item(lat, lon, point.z, int(point.hold_s)))
    return [*items, land_item(home)]


def try_route(
    area: Area, route: Floats, sensors: Sensors | None, sketch: Floats, worst_floors_mw: Floats | float = math.inf
) -> Trial:
    """Predict a route, and schedule it if there are sensors."""
    items = mission_items(route, area.frame, area.home.amsl_m or 0.0)
    prediction = predict(items, area.settings.navigation, area.settings.drone, area.aircraft.wind)
    xyz = np.column_stack([area.frame.to_xy(prediction.lat, prediction.lon), prediction.alt_m])
    positions = resampled(prediction.t_s, xyz, np.arange(int(prediction.duration_s), dtype=float) + 0.5)
    silence = Transmissions(np.full(len(positions), IDLE), *np.zeros((3, len(positions))))
    trial = Trial(sketch, items, prediction, xyz, positions, silence, 0.0)
    return trial if sensors is None else scheduled(area, trial, sensors, worst_floors_mw)


def scheduled(
    area: Area, trial: Trial, sensors: Sensors, worst_floors_mw: Floats | float, start: Ints | None = None
) -> Trial:
    """The same flight with its schedule, which is no worse than that of `start`, each slot's sensor."""
    awake = trial.positions.copy()
    awake[: math.ceil(area.settings.radio.wake_s), 2] = _UNHEARD_M  # no sensor is called before the mission starts
    sent = timetable(awake, sensors, link_for(area.settings), start, worst_floors_mw)
    return replace(trial, sent=sent, value=sent.weighted(sensors.weight))


def height_error_m(area: Area, trial: Trial) -> float:
    """How far the flight strays from its heights above the terrain model itself. Infinite if it nears a mast."""
    starts_s, t_s, course = trial.prediction.item_starts_s, trial.prediction.t_s, area.aircraft.course
    cruise = trial.xyz[(t_s >= starts_s[2]) & (t_s <= starts_s[len(trial.items) - 1])]
    above_m = cruise[:, 2] - area.ground.known_m(cruise, "the route")
    error_m = float(np.abs(above_m - np.clip(above_m, course.lowest_m, course.highest_m)).max(initial=0.0))
    return error_m if area.masts.are_cleared_by(cruise) else math.inf


def excess_j(area: Area, trial: Trial) -> float:
    """By how much the flight is over what its battery may give; 0 or less if it fits.

    It must keep the reserve in the told wind, and half of it with the wind margin on top.
    """
    settings, over_j = area.settings, trial.energy_j - area.aircraft.budget_j
    if not (margin_m_s := settings.flight.wind_margin_m_s):
        return over_j
    worst_wh = worst_wind(trial.items, settings.navigation, settings.drone, area.aircraft.wind, margin_m_s).energy_wh
    return max(over_j, trial.energy_j * (1 - (1 - MODEL_ERROR) * allowed_wh(settings.drone) / worst_wh))
