"""The wind and the drag, from how the copter leant. What its push did not accelerate, the air took."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.constants import g
from scipy.optimize import least_squares

from dronetank.mission.flying.calibration.seconds import Seconds, seconds_per_independent_one
from dronetank.mission.frame import Floats

MOST_BEYOND_FLOWN = 1.5  # a top airspeed is not taken to be more than this many times the fastest flown

_LEAST_SECONDS = 10
_REFERENCE_M_S = 10.0
_LEAST_DRAG_M_S2 = 0.3  # at that speed; a log that shows less has no real attitude
_LEAST_DRAG_EXPONENT = 1.5  # beyond the speeds flown, the body's square law takes over from the rotors' linear one
# What to expect before the log is read, and how far off that may be: the logarithm of the drag at the reference
# speed, its quadratic share, and the push forward and to the right that a badly levelled autopilot feigns.
_EXPECTED = np.array([math.log(2.5), 0.4, 0.0, 0.0])
_LEEWAY = np.array([1.0, 0.25, 0.17, 0.17])
_WIND_LEEWAY_M_S = 6.0
_SHARED = len(_EXPECTED)


@dataclass(frozen=True)
class Wind:
    """The mean wind of one flight."""

    velocity_m_s: Floats  # where the air is going, east and north
    error_m_s: float  # two standard deviations

    @property
    def speed_m_s(self) -> float:
        return math.hypot(*self.velocity_m_s)

    @property
    def from_deg(self) -> float:
        return math.degrees(math.atan2(*-self.velocity_m_s)) % 360


@dataclass(frozen=True)
class Drag:
    """One drone's drag, and the wind in each of its flights; None for a flight without attitudes."""

    reference_m_s2: float
    quadratic_share: float
    error_share: float  # of the drag; two standard deviations
    winds: list[Wind | None]
    airspeed_m_s: Floats  # of the steady seconds, for the plot
    lean_deg: Floats

    def at(self, airspeed_m_s: Floats | float) -> Floats:
        """The deceleration at these airspeeds."""
        return np.asarray(airspeed_m_s * _per_m_s(airspeed_m_s, self.reference_m_s2, self.quadratic_share))

    def lean_at_deg(self, airspeed_m_s: float) -> float:
        return math.degrees(math.atan(float(self.at(airspeed_m_s)) / g))

    def top_airspeed_m_s(self, fastest_m_s: float, most_lean_deg: float) -> float:
        """Where the drag takes all the push. Beyond `fastest_m_s` that is a cautious guess."""
        push_m_s2, flown_m_s2 = g * math.tan(math.radians(most_lean_deg)), float(self.at(fastest_m_s))
        if flown_m_s2 >= push_m_s2:
            speeds_m_s = np.linspace(0.0, fastest_m_s, 100)
            return float(np.interp(push_m_s2, self.at(speeds_m_s), speeds_m_s))
        exponent = math.log(float(self.at(1.01 * fastest_m_s)) / flown_m_s2, 1.01)
        return float(fastest_m_s * (push_m_s2 / flown_m_s2) ** (1 / max(exponent, _LEAST_DRAG_EXPONENT)))


def _per_m_s(airspeed_m_s: Floats | float, reference_m_s2: float, quadratic_share: float) -> Floats:
    return np.asarray(reference_m_s2 / _REFERENCE_M_S * (1 + quadratic_share * (airspeed_m_s / _REFERENCE_M_S - 1)))


def fit_drag(flights: Sequence[Seconds]) -> Drag | None:
    """None if no flight has attitudes, or if they do not show a copter that leans into the air."""
    known = [np.isfinite(flight.push_m_s2[:, 0]) for flight in flights]
    used = [i for i, rows in enumerate(known) if rows.sum() >= _LEAST_SECONDS and np.any(flights[i].push_m_s2[rows])]
    if not used:
        return None
    velocity, acceleration, push, nose = (
        np.vstack([getattr(flights[i], name)[known[i], :2] for i in used])
        for name in ("velocity_m_s", "acceleration_m_s2", "push_m_s2", "nose")
    )
    flight_of = np.repeat(np.arange(len(used)), [known[i].sum() for i in used])
    to_the_right = nose[:, ::-1] * (1, -1)
    # A slow log catches a manoeuvre badly, so steady seconds count most.
    trust = 1 / np.hypot(1.0, np.linalg.norm(acceleration, axis=1, keepdims=True) / 0.5)
    expected = np.append(_EXPECTED, np.zeros(2 * len(used)))
    leeway = np.append(_LEEWAY, np.full(2 * len(used), _WIND_LEEWAY_M_S))

    def air_and_drag(guess: Floats) -> tuple[Floats, Floats]:
        air = velocity - guess[_SHARED:].reshape(-1, 2)[flight_of]
        return air, push - acceleration - guess[2] * nose - guess[3] * to_the_right

    def misses(guess: Floats) -> Floats:
        air, drag = air_and_drag(guess)
        airspeed = np.linalg.norm(air, axis=1, keepdims=True)
        return np.asarray(trust * (drag - air * _per_m_s(airspeed, math.exp(guess[0]), guess[1])))

    def scaled_misses(guess: Floats, noise_m_s2: float, repeats: float) -> Floats:
        scaled = misses(guess).ravel() / noise_m_s2
        softened = scaled / (1 + (scaled / 3) ** 2) ** 0.25  # a wild second must not pull the fit
        return np.append(softened / math.sqrt(repeats), (guess - expected) / leeway)

    low, high = np.full(len(expected), -40.0), np.full(len(expected), 40.0)
    low[:2], high[:2] = (-3.0, 0.0), (4.0, 1.0)
    guess, noise_m_s2, repeats = expected, 0.3, 1.0
    for _ in range(3):  # each round learns how noisy the log is
        found = least_squares(scaled_misses, guess, bounds=(low, high), args=(noise_m_s2, repeats))
        guess, left = found.x, misses(found.x)
        noise_m_s2, repeats = max(0.03, 1.48 * float(np.median(np.abs(left)))), seconds_per_independent_one(left)
    if math.exp(guess[0]) < _LEAST_DRAG_M_S2:
        return None
    errors = 2 * np.sqrt(np.diag(np.linalg.pinv(found.jac.T @ found.jac)))
    pairs = zip(used, guess[_SHARED:].reshape(-1, 2), errors[_SHARED:].reshape(-1, 2), strict=True)
    winds = {i: Wind(wind, float(error.max())) for i, wind, error in pairs}
    air, drag = (np.linalg.norm(part[trust[:, 0] > 0.7], axis=1) for part in air_and_drag(guess))
    return Drag(
        math.exp(guess[0]),
        float(guess[1]),
        float(errors[0]),
        [winds.get(i) for i in range(len(flights))],
        air,
        np.degrees(np.arctan(drag / g)),
    )
