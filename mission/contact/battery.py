"""How many seconds the battery can spare for holds, by the model, by the vehicle's own reading and in the wind."""

import math

import numpy as np

from dronetank.mission.contact.path import Path
from dronetank.mission.frame import Floats
from dronetank.mission.physics.drone import airframe
from dronetank.mission.physics.power import level_w
from dronetank.mission.settings import Drone, Settings

LEEWAY_S = 3.0  # of holding, kept back because an order takes time to reach the vehicle

_UNSPENT_SHARE = 0.01  # of the usable energy, for the model's error
_READING_STEP = 0.01  # of the battery: a vehicle reports whole percents
_LEAST_EVIDENCE = 0.03  # of the battery; a drain is judged as if at least this much had been spent
_LATE_BY_CHANCE_S = 3.0
_AIRBORNE_M, _AIRBORNE_AFTER_S = 0.5, 4.0
_SETTLED_S = 1.5  # after a stop, the lean is the wind's and no longer the braking's
_LEAN_MEMORY_S = 3.0
# The airframe's drag, turned round: this lean means the top airspeed, and less by this power of the tangent.
_TOP_LEAN_RAD, _DRAG_EXPONENT = math.radians(30.0), 0.8
_LEAST_HEADWAY_M_S = 0.1


def spendable_wh(drone: Drone) -> float:
    """What a flight may use, holds included."""
    return drone.usable_wh * (1 - _UNSPENT_SHARE)


class Battery:
    """Follows one flight."""

    def __init__(self, settings: Settings, path: Path) -> None:
        self._drone, self._path = settings.drone, path
        self._craft = airframe(settings.drone, (settings.flight.wind_m_s, settings.flight.wind_from_deg))
        self._aloft_s = self._held_s = self._standing_s = self._leaning_s = 0.0
        self._row = 0
        self._first: tuple[float, float] | None = None  # the first reading, and what the model had spent by then
        self._reading_wh: float | None = None
        self._lean = np.zeros(2)  # east and north, as tangents

    def update(self, step_s: float, planned_s: float, alt_m: float, standing: bool, reading_wh: float | None) -> None:
        """`planned_s` is when the stored mission would be here."""
        self._row = self._path.row_at(planned_s)
        if self._aloft_s:
            self._aloft_s += step_s
            self._held_s += step_s * standing
        elif alt_m > _AIRBORNE_M:  # if this is not the take-off, the holds so far are taken as stored
            self._aloft_s = max(planned_s, _AIRBORNE_AFTER_S)
            self._held_s = max(0.0, planned_s - float(self._path.flown_s[self._row]) - 1.0)
        self._standing_s = self._standing_s + step_s if standing else 0.0
        if reading_wh is not None:
            if self._first is None or not self._aloft_s:
                self._first = reading_wh, self._spent_wh()
            self._reading_wh = reading_wh

    def feel_wind(self, step_s: float, roll: float, pitch: float, yaw: float) -> None:
        """A copter that stands still leans into the wind. That shows a tailwind too, which the clock does not."""
        if self._standing_s > _SETTLED_S and step_s > 0:
            forward, right, sin, cos = -math.tan(pitch), math.tan(roll), math.sin(yaw), math.cos(yaw)
            self._leaning_s += step_s
            lean = np.array([forward * sin + right * cos, forward * cos - right * sin])
            self._lean += (lean - self._lean) * min(1.0, step_s / min(self._leaning_s, _LEAN_MEMORY_S))

    def spare_s(self) -> float:
        """The seconds left for this hold and all later ones, once the rest of the route and the reserve are paid."""
        drone, spent_wh = self._drone, self._spent_wh()
        left_wh = spendable_wh(drone) - spent_wh
        if self._first is not None and self._reading_wh is not None:
            # A battery that has drained faster than the model so far will go on doing so.
            modelled_wh = spent_wh - self._first[1]
            excess_wh, step_wh = self._first[0] - self._reading_wh - modelled_wh, _READING_STEP * drone.battery_wh
            # One step of the reading may be rounding. Beyond that, the rounding may as well hide another.
            excess_wh = excess_wh + step_wh if excess_wh > step_wh else 0.0
            drain = 1 + excess_wh / max(modelled_wh, _LEAST_EVIDENCE * drone.battery_wh)
            left_wh = min(left_wh, (self._reading_wh - (drone.battery_wh - spendable_wh(drone))) / drain)
        return 3600 * (left_wh - self._rest_wh()) / self._path.hold_w - LEEWAY_S

    def _spent_wh(self) -> float:
        path, row = self._path, self._row
        watts = max(path.hold_w, 3600 * float(path.spent_wh[-1] / path.flown_s[-1]))
        late_s = max(0.0, self._aloft_s - self._held_s - float(path.flown_s[row]))
        return float(path.spent_wh[row]) + (self._held_s * path.hold_w + late_s * watts) / 3600

    def _rest_wh(self) -> float:
        """The route from here without its holds: as slow as it has been so far, or as the wind makes it."""
        path, row = self._path, self._row
        late_s = self._aloft_s - self._held_s - path.flown_s[row] - _LATE_BY_CHANCE_S
        slowed = 1 + max(0.0, late_s) / max(path.flown_s[row], 30.0)
        steps_wh = np.diff(path.spent_wh[row:])
        return float(max(slowed * steps_wh.sum(), steps_wh @ self._wind_factors() if self._leaning_s else 0.0))

    def _wind_factors(self) -> Floats:
        """For each step from here on, its cost in the wind that is felt over its cost in the wind that was told."""
        path, craft, lean = self._path, self._craft, max(math.hypot(*self._lean), 1e-9)
        wind = -self._lean / lean * craft.top_airspeed_m_s * (lean / math.tan(_TOP_LEAN_RAD)) ** _DRAG_EXPONENT
        velocity = np.diff(path.xyz[self._row :, :2], axis=0) / path.step_s[self._row : -1, None]
        speed = np.maximum(np.hypot(*velocity.T), 1e-9)
        tail = velocity @ wind / speed
        fastest = tail + np.sqrt(np.maximum(0.0, craft.top_airspeed_m_s**2 - wind @ wind + tail**2))
        longer = np.maximum(1.0, speed / np.maximum(fastest, _LEAST_HEADWAY_M_S))
        felt_w, told_w = (
            level_w(self._drone, np.hypot(*air.T))
            for air in (velocity / longer[:, None] - wind, velocity - (craft.wind_x_m_s, craft.wind_y_m_s))
        )
        factors: Floats = longer * felt_w / told_w
        return factors
