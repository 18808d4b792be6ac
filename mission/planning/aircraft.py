"""What the drone can do on one battery, as the search and the bound need it."""

import math

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats
from dronetank.mission.physics import drone
from dronetank.mission.physics.airspeed import PLANNED_SHARE_OF_TOP_AIRSPEED
from dronetank.mission.physics.predict import strongest_wind_m_s
from dronetank.mission.physics.wind import allowed_wh
from dronetank.mission.settings import Settings
from dronetank.solver.link import Link
from dronetank.solver.route import Point, as_route
from dronetank.solver.search.course import LEAST_SPEED_M_S, NOTHING, CopterCourse
from dronetank.solver.search.slots import rate_sketch

MODEL_ERROR = 0.01  # of a flight's duration; plans leave this share of the usable energy unspent

_OTHER_WINDS = 12
_AIMED_SHARE_OF_TOLERANCE = 0.6  # the rest is for cut corners and the vehicle's own error


class Aircraft:
    """The drone in the told wind, over open and flat ground at this latitude. `floor_m` is any mast's at home."""

    def __init__(self, settings: Settings, lat: float, floor_m: float = 0.0) -> None:
        self.wind = settings.flight.wind_m_s, settings.flight.wind_from_deg
        self.airframe = drone.airframe(settings.drone, self.wind)
        self.usable_j = 3600 * settings.drone.usable_wh
        self.budget_j = self.usable_j * (1 - MODEL_ERROR)
        self.speed_limit_m_s = settings.flight.speed_m_s or settings.navigation.speed_m_s
        self.course = self._course(settings, lat, floor_m)
        speeds = np.linspace(0.1, settings.drone.top_airspeed_m_s, 50)
        least_j_per_m = np.min(np.polyval(self.airframe.power_w[::-1], speeds) / (speeds + self.wind[0]))
        self.range_m = max(0.0, self.usable_j - self.course.vertical_j) / least_j_per_m / 2

    def _course(self, settings: Settings, lat: float, floor_m: float) -> CopterCourse:
        rules = settings.flight
        airspeed_m_s = PLANNED_SHARE_OF_TOP_AIRSPEED * settings.drone.top_airspeed_m_s
        if rules.wind_m_s > airspeed_m_s - 1:
            raise DroneTankError(
                f"A wind of {rules.wind_m_s:g} m/s leaves no headway for a drone whose top airspeed is "
                f"{settings.drone.top_airspeed_m_s:g} m/s. If it is faster, give --top-airspeed."
            )
        if (most_m_s := strongest_wind_m_s(settings.drone) - rules.wind_m_s) < rules.wind_margin_m_s:
            raise DroneTankError(
                f"A wind of {rules.wind_m_s:g} m/s and the margin of {rules.wind_margin_m_s:g} m/s on top leave no "
                f"headway for a drone whose top airspeed is {settings.drone.top_airspeed_m_s:g} m/s. If it is faster, "
                f"give --top-airspeed. If you are sure of the wind, give --wind-margin "
                f"{int(10 * most_m_s) / 10:g} or less."
            )
        lowest_m = rules.lowest_altitude_m or rules.altitude_m
        up_m = max(lowest_m, floor_m)
        climb_m, descent_m, vertical_j = drone.vertical_ends(up_m, up_m, settings.navigation, settings.drone, self.wind)
        return CopterCourse(
            limits=drone.limits(settings.navigation, lat),
            airframe=self.airframe,
            top_speed_m_s=max(LEAST_SPEED_M_S, min(self.speed_limit_m_s, airspeed_m_s + self.wind[0])),
            top_airspeed_m_s=airspeed_m_s,
            altitude_m=up_m,
            lowest_m=lowest_m,
            highest_m=rules.altitude_m,
            tolerance_m=_AIMED_SHARE_OF_TOLERANCE * rules.terrain_tolerance_m,
            most_items=rules.max_items,
            climb_m=climb_m,
            descent_m=descent_m,
            vertical_j=vertical_j,
            deaf_s=float(math.ceil(settings.radio.wake_s)),
            other_winds=self._other_winds(settings),
            other_winds_share=settings.drone.usable_wh / allowed_wh(settings.drone),
        )

    def _other_winds(self, settings: Settings) -> Floats:
        """The told wind plus the margin from each side, and the top airspeed in it."""
        margin_m_s, air = settings.flight.wind_margin_m_s, self.airframe
        angles = np.linspace(0, 2 * np.pi, _OTHER_WINDS if margin_m_s else 0, endpoint=False)
        x, y = air.wind_x_m_s + margin_m_s * np.cos(angles), air.wind_y_m_s + margin_m_s * np.sin(angles)
        tops = [drone.airframe(settings.drone, (speed_m_s, 0.0)).top_airspeed_m_s for speed_m_s in np.hypot(x, y)]
        return np.column_stack([x, y, tops])

    def can_visit_each(self, spots: Floats) -> list[bool]:
        """Like `can_visit`. Of many spots, those well within a circle that it can reach all round are not tried."""
        around = np.exp(1j * np.linspace(0, 2 * np.pi, 12, endpoint=False))
        radii_m = self.range_m * np.array([0.85, 0.7, 0.5, 0.3] if len(spots) > 50 else [])
        sure_m = next((r for r in radii_m if all(self.can_visit(np.array([z.real, z.imag])) for z in r * around)), 0.0)
        return [math.hypot(*spot) < 0.9 * sure_m or self.can_visit(spot) for spot in spots]

    def can_visit(self, spot: Floats) -> bool:
        """Does the battery last for a stop there?"""
        home = Point(0.0, 0.0, speed_m_s=self.course.top_speed_m_s)
        sketch = as_route([home, home._replace(x=spot[0], y=spot[1], hold_s=1.0), home])
        return rate_sketch(sketch, NOTHING, self.course, Link(), self.budget_j)[1] <= self.budget_j
