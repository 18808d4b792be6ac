"""Predicts how ArduCopter flies a list of mission items, from take-off to disarming."""

from dataclasses import dataclass

import numpy as np

from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import Floats
from dronetank.mission.items import Mission
from dronetank.mission.physics import drone as craft
from dronetank.mission.physics.drone import Wind
from dronetank.mission.physics.itinerary import Itinerary
from dronetank.mission.settings import Drone, Navigation
from dronetank.solver.motion.legs import fly_legs

_MOST_WIND_SHARE = 0.9  # of the top airspeed; in more the drone hardly holds its place


@dataclass(frozen=True)
class Prediction:
    """A flight at ten samples a second. Time starts with the take-off item."""

    t_s: Floats
    lat: Floats
    lon: Floats
    alt_m: Floats  # above home
    spent_wh: Floats
    item_starts_s: dict[int, float]  # when each item first begins
    unmodelled: tuple[str, ...]  # what is left out or simplified, each in a sentence
    complete: bool = True  # if not, duration and energy are only lower limits
    endless: bool = False  # it hovers or loops until the battery is empty; the track stops once that is clear

    @property
    def duration_s(self) -> float:
        return float(self.t_s[-1])

    @property
    def energy_wh(self) -> float:
        return float(self.spent_wh[-1])

    def seconds_until(self, spent_wh: float) -> float | None:
        """When so much has been spent, or None if the track ends first. An endless flight goes on at its mean power."""
        if spent_wh <= self.energy_wh:
            return float(np.interp(spent_wh, self.spent_wh, self.t_s))
        return self.duration_s * spent_wh / self.energy_wh if self.endless else None


def predict(
    items: Mission, navigation: Navigation | None = None, drone: Drone | None = None, wind: Wind = (0.0, 0.0)
) -> Prediction:
    """The track, time and energy of a mission whose item 0 is home."""
    itinerary = Itinerary(items, navigation or Navigation())
    samples, passed_s = fly(itinerary, drone or Drone(), wind)
    starts_s = {number: 0.0 if leg < 0 else float(passed_s[leg]) for number, leg in itinerary.starts_after.items()}
    lat, lon = itinerary.frame.to_degrees(samples[:, 1:3])
    doubts = tuple(itinerary.unmodelled), itinerary.complete, itinerary.endless
    return Prediction(samples[:, 0], lat, lon, samples[:, 3], samples[:, 4] / 3600, starts_s, *doubts)


def strongest_wind_m_s(drone: Drone) -> float:
    """The most in which a flight is predicted."""
    return _MOST_WIND_SHARE * drone.top_airspeed_m_s


def fly(itinerary: Itinerary, drone: Drone, wind: Wind) -> tuple[Floats, Floats]:
    """Rows of (t, x, y, z, joules so far), and the time at which the autopilot moves on from each leg."""
    if wind[0] > strongest_wind_m_s(drone):
        raise DroneTankError(
            f"A wind of {wind[0]:g} m/s is too strong for a drone whose top airspeed is "
            f"{drone.top_airspeed_m_s:g} m/s. If it is faster, set top_airspeed_m_s under [drone]."
        )
    legs, navigation = itinerary.legs, itinerary.navigation
    airframe = craft.airframe(drone, wind, itinerary.home.alt_m)
    climb = craft.takeoff(legs[0].z, navigation, airframe, drone.takeoff_extra_s)
    cruise, passed_s = fly_legs(legs, craft.limits(navigation, itinerary.frame.lat), airframe)
    samples = np.vstack([climb, cruise[1:] + climb[-1] * (1, 0, 0, 0, 1)])
    if itinerary.lands:
        descent = craft.landing(max(0.0, legs[-1].z), navigation, airframe, drone.landing_extra_s)
        samples = np.vstack([samples, descent[1:] + samples[-1] * (1, 1, 1, 0, 1)])
    return samples, climb[-1, 0] + passed_s
