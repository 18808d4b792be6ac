"""What the drone can do on one battery, as the search and the bound need it."""

import math
from functools import cached_property

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats
from dronetank.mission.items import Mission
from dronetank.mission.physics import drone as physics
from dronetank.mission.physics.airspeed import PLANNED_SHARE_OF_TOP_AIRSPEED
from dronetank.mission.physics.power import level_w
from dronetank.mission.physics.predict import strongest_wind_m_s
from dronetank.mission.physics.wind import allowed_wh, worst_wind
from dronetank.mission.settings import Drone, FlightRules, Navigation
from dronetank.solver.arrays import Flags
from dronetank.solver.motion.airframe import SAMPLE_S
from dronetank.solver.route import Point, as_route
from dronetank.solver.search.copter.anneal import Problem
from dronetank.solver.search.copter.chains import Score, score
from dronetank.solver.search.copter.costs import COUNTS, Costs, turn_losses
from dronetank.solver.search.copter.space import LEAST_SPEED_M_S, Space
from dronetank.solver.search.copter.targets import no_targets
from dronetank.solver.search.split import Battery

MODEL_ERROR = 0.01  # of a flight's duration; plans leave this share of the usable energy unspent

_MARGIN_WINDS = 8  # directions from which the search tries the wind margin
_HEADINGS = np.linspace(0, 2 * np.pi, 17)  # along which the reach is worked out
_AIMED_SHARE_OF_TOLERANCE = 0.6  # the rest is for cut corners and the vehicle's own error
_LEAST_HEADWAY_M_S = 1.0  # into the told wind; with less, a gust would carry it off


def _check_wind(drone: Drone, rules: FlightRules) -> None:
    top = f"a drone whose top airspeed is {drone.top_airspeed_m_s:g} m/s"
    remedy = "If it is faster, give --top-airspeed."
    if rules.wind_m_s > PLANNED_SHARE_OF_TOP_AIRSPEED * drone.top_airspeed_m_s - _LEAST_HEADWAY_M_S:
        raise DroneTankError(
            f"A wind of {rules.wind_m_s:g} m/s leaves no headway for {top}. {remedy}"
        )
    most_m_s = strongest_wind_m_s(drone) - rules.wind_m_s
    if most_m_s < rules.wind_margin_m_s:
        raise DroneTankError(
            f"A wind of {rules.wind_m_s:g} m/s and the margin of {rules.wind_margin_m_s:g} m/s on "
            f"top leave no headway for {top}. {remedy} If you are sure of the wind, give "
            f"--wind-margin {int(10 * most_m_s) / 10:g} or less."
        )


class Aircraft:
    """The drone in the told wind, over open and flat ground at about this latitude.

    `floor_m` is the height that any mast at home asks of the take-off.
    """

    def __init__(
        self,
        drone: Drone,
        navigation: Navigation,
        rules: FlightRules,
        lat: float,
        floor_m: float = 0.0,
    ) -> None:
        _check_wind(drone, rules)
        self.drone = drone
        self.navigation = navigation
        self.rules = rules
        self.wind = rules.wind_m_s, rules.wind_from_deg
        self.airframe = physics.airframe(drone, self.wind)
        self.hover_w = self.airframe.power_w[0]
        self.usable_j = 3600 * drone.usable_wh
        self.budget_j = self.usable_j * (1 - MODEL_ERROR)
        self.speed_limit_m_s = rules.speed_m_s or navigation.speed_m_s
        lowest_m = rules.lowest_altitude_m or rules.altitude_m
        tolerance_m = _AIMED_SHARE_OF_TOLERANCE * rules.terrain_tolerance_m
        self.open_space = Space(
            float(lowest_m), float(rules.altitude_m), tolerance_m, rules.max_items
        )
        self.costs = self._costs(lat, max(lowest_m, floor_m))
        speeds = np.linspace(0.1, drone.top_airspeed_m_s, 50)
        least_j_per_m = np.min(
            np.polyval(self.airframe.power_w[::-1], speeds) / (speeds + self.wind[0])
        )
        flying_j = max(0.0, self.usable_j - self.costs.vertical_j)
        self.range_m = flying_j / least_j_per_m / 2  # no flight gets farther

    def _costs(self, lat: float, up_m: float) -> Costs:
        climb_m, descent_m, vertical_j = physics.vertical_ends(
            up_m, up_m, self.navigation, self.drone, self.wind
        )
        airspeed_m_s = PLANNED_SHARE_OF_TOP_AIRSPEED * self.drone.top_airspeed_m_s
        airspeeds = np.linspace(airspeed_m_s, 1.0, 100)
        against_m_s = np.maximum(airspeeds - self.wind[0] - self.rules.wind_margin_m_s / 2, 1e-9)
        thriftiest_m_s = float(airspeeds[np.argmin(level_w(self.drone, airspeeds) / against_m_s)])
        speed_m_s = min(self.speed_limit_m_s, thriftiest_m_s + self.wind[0])
        speed_m_s = max(LEAST_SPEED_M_S, math.floor(10 * speed_m_s + 1e-6) / 10)
        limits = physics.limits(self.navigation, lat)
        lost_s, long_leg_m = turn_losses(limits, self.airframe, min(speed_m_s, airspeed_m_s))
        return Costs(
            airframe=self.airframe,
            limits=limits,
            speed_m_s=speed_m_s,
            winds=self._winds(thriftiest_m_s),
            lost_s=lost_s,
            long_leg_m=long_leg_m,
            takeoff_s=SAMPLE_S * len(climb_m),
            landing_s=SAMPLE_S * len(descent_m),
            vertical_j=vertical_j,
        )

    def _winds(self, airspeed_m_s: float) -> Floats:
        """The told wind, and then that plus the margin from each side."""
        margin_m_s = self.rules.wind_margin_m_s
        told = complex(self.airframe.wind_x_m_s, self.airframe.wind_y_m_s)
        angles = np.linspace(0, 2 * np.pi, _MARGIN_WINDS if margin_m_s else 0, endpoint=False)
        share = self.drone.usable_wh / allowed_wh(self.drone)
        winds = [(told.real, told.imag, airspeed_m_s, 1.0)]
        for wind in told + margin_m_s * np.exp(1j * angles):
            top_m_s = physics.top_airspeed_m_s(self.drone, abs(wind), 0.0)
            winds.append((wind.real, wind.imag, top_m_s, share))
        return np.array(winds)

    def excess_j(self, items: Mission, energy_j: float) -> float:
        """By how much a mission is over what its battery may give, in the full model.

        It must keep the reserve in the told wind, and half of it with the wind margin on top.
        """
        over_j = energy_j - self.budget_j
        margin_m_s = self.rules.wind_margin_m_s
        if not margin_m_s:
            return over_j
        worst_wh = worst_wind(items, self.navigation, self.drone, self.wind, margin_m_s).energy_wh
        return max(over_j, energy_j * (1 - (1 - MODEL_ERROR) * allowed_wh(self.drone) / worst_wh))

    def _out_and_back(self, place: complex) -> Score:
        home = Point(0.0, 0.0, speed_m_s=self.costs.speed_m_s)
        stop = home._replace(x=place.real, y=place.imag, hold_s=1.0)
        space = self.open_space._replace(most_items=10)
        problem = Problem(no_targets(), self.costs, space, self.budget_j, 1.0)
        return score(as_route([home, stop, home]), problem, biddings=0)

    @cached_property
    def _reaches_m(self) -> Floats:
        """For each heading, how far away the battery lasts for a stop."""
        spare_j = self.budget_j - self.costs.vertical_j
        reaches_m = np.full(len(_HEADINGS), max(self.range_m, 1.0))
        for k, heading in enumerate(np.exp(1j * _HEADINGS)):
            for _ in range(4):
                flying_j = self._out_and_back(reaches_m[k] * heading).cost_j - self.costs.vertical_j
                reaches_m[k] *= max(1e-9, spare_j / flying_j)
        return reaches_m

    def can_visit(self, xy: Floats) -> Flags:
        """For each place: does the battery last for a stop there?"""
        headings = np.arctan2(xy[:, 1], xy[:, 0]) % (2 * np.pi)
        near_enough: Flags = np.hypot(*xy.T) <= np.interp(headings, _HEADINGS, self._reaches_m)
        return near_enough

    @cached_property
    def battery(self) -> Battery:
        """Its costs as lines, for the worst heading: in the told wind, and with the margin."""
        vertical = self.costs.vertical_j / self.budget_j
        a_second = self.hover_w / self.budget_j
        reach_m = max(1.0, float(self._reaches_m.min()))
        told_j = max(self._out_and_back(reach_m * way).told_j for way in np.exp(1j * _HEADINGS[:8]))
        share = float(self.costs.winds[-1, COUNTS])
        loads = [
            (vertical, (told_j / self.budget_j - vertical) / (2 * reach_m), a_second),
            (share * vertical, max(0.0, 1 - share * vertical) / (2 * reach_m), share * a_second),
        ]
        turn_s = 2 * float(self.costs.lost_s[-1, -1])
        return Battery(np.array(loads), self.costs.speed_m_s, max(turn_s, 1e-3))
