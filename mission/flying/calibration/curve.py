"""Fits the power model to measured seconds: hover, the curve in airspeed, and the cost of climbing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.constants import g
from scipy.optimize import lsq_linear, minimize

from dronetank.mission.flying.calibration.drag import Wind
from dronetank.mission.flying.calibration.seconds import Seconds, fastest_held_m_s, seconds_per_independent_one
from dronetank.mission.frame import Floats
from dronetank.mission.physics import power
from dronetank.mission.settings import Drone

LEAST_SECONDS = 10
NEARLY_STILL_M_S = 2.0  # up to this airspeed it counts as a hover

_LEAST_SPEED_RANGE_M_S = 3.0  # less shows no curve
_SLOWEST_CRUISE_M_S = 1.0
_USUAL_SPEED_M_S, _MOST_USUAL_SHARE = 10.0, 1.2  # of the hover power
_SAVING_RANGE, _MOST_BEND = (-0.29, 0.39), 4.9  # just inside the limits of the settings
_CLIMB_KNOWN_WITHIN, _TELLING_CLIMB_M_S = 0.04, 1.0
# The terms of the fit, in shares of the mean power: the cubic in airspeed, and the climb. Then three that plans leave
# out and that must not bend the others: the descent, and speeding up upwards and forwards, which braking gives back.
# Here is what to expect of each before the log is read, and how far off that may be.
_EXPECTED = np.array([1.0, -0.015, 0.0, 1.5e-4, 0.1, 0.0, 0.0, 0.0])
_LEEWAY = np.array([1.0, 0.03, 0.005, 2.5e-4, 0.06, 0.05, 0.2, 0.02])
_CUBIC, _CLIMB = slice(0, 4), 4
_WIND_LEEWAY_M_S = 4.0
_WIND_EVIDENCE = 20.0  # the fall in chi-squared that chance does not give


@dataclass(frozen=True)
class Curve:
    """The fit. Errors are two standard deviations."""

    drone: Drone  # only what the log shows is set
    hover_error_w: float
    saving_error_percent: float
    climb_error_percent: float
    scatter_share: float  # of single seconds around the fit
    slowest_m_s: float
    airspeed_m_s: Floats  # of each second that was used
    level_w: Floats  # its power, less what climbing and manoeuvring cost
    covariance: Floats  # of the cubic's terms, in watts

    def error_w(self, airspeed_m_s: Floats) -> Floats:
        """How well the level power at these airspeeds is known."""
        terms = np.vander(airspeed_m_s, 4, increasing=True)
        return np.asarray(2 * np.sqrt(np.sum(terms @ self.covariance * terms, axis=1)))


def _leaning(seconds: Seconds) -> Floats:
    return np.asarray(1 + 0.75 * np.sum(seconds.acceleration_m_s2[:, :2] ** 2, axis=1) / g**2)


def _terms(seconds: Seconds, wind_m_s: Floats) -> Floats:
    """One row for each second, and one column for each term."""
    up_m_s, acceleration = seconds.velocity_m_s[:, 2], seconds.acceleration_m_s2
    cubic = np.vander(seconds.airspeed_m_s(wind_m_s), 4, increasing=True) * _leaning(seconds)[:, None]
    speeding_up = np.sum(acceleration[:, :2] * (seconds.velocity_m_s[:, :2] - wind_m_s), axis=1)
    return np.column_stack([cubic, np.maximum(up_m_s, 0), np.minimum(up_m_s, 0), acceleration[:, 2], speeding_up])


def modelled_w(seconds: Seconds, wind_m_s: Floats, drone: Drone) -> Floats:
    """What a plan would charge for these seconds."""
    level_w = power.level_w(drone, seconds.airspeed_m_s(wind_m_s)) * _leaning(seconds)
    return np.asarray(level_w + power.climb_w_per_m_s(drone) * np.maximum(seconds.velocity_m_s[:, 2], 0))


def _weighed(terms: Floats, shares: Floats, noise: float) -> tuple[Floats, Floats]:
    """The seconds and the expectations as one least-squares problem, in standard deviations."""
    return np.vstack([terms / noise, np.diag(1 / _LEEWAY)]), np.append(shares / noise, _EXPECTED / _LEEWAY)


def _solved(terms: Floats, shares: Floats, noise: float) -> tuple[Floats, float]:
    """The best terms with no limits on the curve's shape, and their chi-squared."""
    matrix, target = _weighed(terms, shares, noise)
    found = np.asarray(np.linalg.lstsq(matrix, target)[0], dtype=float)
    return found, float(np.sum((matrix @ found - target) ** 2))


def _noise(misses: Floats) -> float:
    return max(0.005, float(np.std(misses))) * math.sqrt(seconds_per_independent_one(misses))


class _Shape(NamedTuple):
    """With u = airspeed / cruise, the power is hover x (1 - saving u (2 - u) + bend u (u - 1)^2)."""

    cruise_m_s: float
    saving: float
    bend: float
    terms: Floats
    misfit: float  # chi-squared

    def settings(self) -> dict[str, float]:
        digits = 1 if self.cruise_m_s >= 5 else 3  # a slow cruise's figures are magnified at speed
        saving_percent = round(100 * self.saving / power.SAVING_PER_PERCENT, digits) + 0.0  # and never -0.0
        return {
            "cruise_saving_percent": saving_percent,
            "cruise_airspeed_m_s": round(self.cruise_m_s, 1),
            "fast_extra_percent": max(0.0, round(200 * self.bend, digits), -saving_percent),
        }


def _shaped(matrix: Floats, target: Floats, cruise_m_s: float) -> _Shape:
    """The best curve with this cruise airspeed that the settings can hold."""
    per_u = cruise_m_s ** -np.arange(4.0)
    saving, bend = np.array([0, -2, 1, 0]) * per_u, np.array([0, 1, -2, 1]) * per_u
    # Every curve that the settings allow is a hover plus positive amounts of these two.
    shapes = np.zeros((len(_EXPECTED), len(_EXPECTED) - 1))
    shapes[_CUBIC, :3] = np.column_stack([[1, 0, 0, 0], saving, bend / 2 - saving])
    shapes[_CLIMB:, 3:] = np.eye(len(_EXPECTED) - _CLIMB)
    least = [0.1, 0, 0, 0, -np.inf, -np.inf, -np.inf]
    found = lsq_linear(matrix @ shapes, target, (least, np.inf), method="bvls")
    hover, saves, rises = map(float, found.x[:3])
    unusual = ((cruise_m_s - power.CRUISE_AIRSPEED_M_S) / 4) ** 2  # settles a curve so flat that any cruise would do
    return _Shape(cruise_m_s, (saves - rises) / hover, rises / 2 / hover, shapes @ found.x, 2 * found.cost + unusual)


def _best_shape(matrix: Floats, target: Floats, slowest_m_s: float, fastest_m_s: float) -> _Shape | None:
    """The cruise airspeed is one that was flown, and so is the speed of any saving."""
    if fastest_m_s - slowest_m_s < _LEAST_SPEED_RANGE_M_S:
        return None
    cruises_m_s = np.arange(_SLOWEST_CRUISE_M_S, min(fastest_m_s, 40.0), 0.1)

    def best(matrix: Floats, target: Floats) -> _Shape | None:
        shapes = (_shaped(matrix, target, float(cruise_m_s)) for cruise_m_s in cruises_m_s)
        allowed = (s for s in shapes if _SAVING_RANGE[0] < s.saving < _SAVING_RANGE[1] and s.bend < _MOST_BEND)
        return min(allowed, key=lambda shape: shape.misfit, default=None)

    rise_from_hover = np.zeros(len(_EXPECTED))
    rise_from_hover[1:4] = slowest_m_s ** np.arange(1.0, 4.0)
    shape = best(matrix, target)
    if shape and slowest_m_s > _SLOWEST_CRUISE_M_S and shape.terms @ rise_from_hover > 0:
        # It never hovered in still air, so that is not taken to cost less than its slowest flight.
        shape = best(np.vstack([matrix, 1e4 * rise_from_hover]), np.append(target, 0.0))
    if shape and shape.saving > 0.02 and fastest_m_s < power.CRUISE_AIRSPEED_M_S:
        # A curve that has to turn upwards where a slow flight ends would forbid ordinary speeds for no reason.
        usual_share = np.polyval(shape.terms[_CUBIC][::-1], _USUAL_SPEED_M_S) / shape.terms[0]
        return shape if usual_share <= _MOST_USUAL_SHARE else None
    return shape


def _hover_without_curve(fitted: float, error: float, level: Floats, airspeed_m_s: Floats) -> float:
    """One power stands for all speeds, so it is the dearer of hovering and of what was flown."""
    if np.median(airspeed_m_s) < NEARLY_STILL_M_S:
        return max(fitted, float(np.mean(level)))
    # The wind may have made it cheaper, but by no more than on the drone that saves most.
    thrifty = Drone(hover_power_w=100, cruise_saving_percent=17)
    most = float(np.mean(100 * level / power.level_w(thrifty, airspeed_m_s)))
    return max(min(fitted + error, most), fitted, float(np.mean(level)))


def fit_curve(flights: Sequence[Seconds], winds_m_s: Sequence[Floats]) -> Curve | None:
    """None if the flights have too few seconds with a measured power."""
    terms = np.vstack([_terms(*pair) for pair in zip(flights, winds_m_s, strict=True)])
    watts = np.concatenate([flight.watts for flight in flights])
    if np.sum(watts > 0) < LEAST_SECONDS:
        return None
    usual_w = float(np.percentile(watts[watts > 0], 50, method="nearest"))
    keep = (watts > 0.3 * usual_w) & (watts < 3 * usual_w)  # the rest is a landing on the way, or a glitch
    terms, shares = terms[keep], watts[keep] / usual_w
    airspeed_m_s = terms[:, 1] / terms[:, 0]
    slowest_m_s, fastest_m_s = -fastest_held_m_s(-airspeed_m_s), fastest_held_m_s(airspeed_m_s)
    misses = shares - terms @ _solved(terms, shares, 0.05)[0]
    matrix, target = _weighed(terms, shares, _noise(misses))
    covariance = np.linalg.inv(matrix.T @ matrix)
    shape = _best_shape(matrix, target, slowest_m_s, fastest_m_s)
    found = shape.terms if shape else _solved(terms, shares, _noise(misses))[0]
    keys = shape.settings() | {"fastest_flown_m_s": round(fastest_m_s, 1)} if shape else {}
    level = (shares - terms[:, _CLIMB:] @ found[_CLIMB:]) / terms[:, 0]
    hover, hover_error = float(found[0]), 2 * math.sqrt(covariance[0, 0])
    if shape is None:
        hover = _hover_without_curve(hover, hover_error, level, airspeed_m_s)
    climb_error = 2 * math.sqrt(covariance[_CLIMB, _CLIMB]) / hover
    if climb_error < _CLIMB_KNOWN_WITHIN and fastest_held_m_s(terms[:, _CLIMB]) >= _TELLING_CLIMB_M_S:
        keys["climb_percent_per_m_s"] = round(min(max(100 * float(found[_CLIMB]) / hover, 0.0), 100.0), 1)
    to_cruise = (shape.cruise_m_s if shape else power.CRUISE_AIRSPEED_M_S) ** np.arange(4.0) * (0, 1, 1, 1)
    return Curve(
        Drone.model_validate({"hover_power_w": round(min(max(5.0, hover * usual_w), 1e5), 1)} | keys),
        hover_error * usual_w,
        200 * math.sqrt(to_cruise @ covariance[_CUBIC, _CUBIC] @ to_cruise) / hover,
        100 * climb_error,
        float(np.std(misses)),
        slowest_m_s,
        airspeed_m_s,
        level * usual_w,
        covariance[_CUBIC, _CUBIC] * usual_w**2,
    )


def wind_from_power(seconds: Seconds) -> Wind | None:
    """For a log without attitudes: the wind that makes one curve fit all headings. None unless it clearly does."""
    known = seconds.watts > 0
    if known.sum() < 6 * LEAST_SECONDS:
        return None
    shares = seconds.watts[known] / np.median(seconds.watts[known])

    def misfit(wind_m_s: Floats, noise: float) -> float:
        unlikely = float(np.sum((wind_m_s / _WIND_LEEWAY_M_S) ** 2))
        return _solved(_terms(seconds, wind_m_s)[known], shares, noise)[1] + unlikely

    grid = [np.array([east, north], dtype=float) for east in range(-9, 10, 2) for north in range(-9, 10, 2)]
    wind_m_s, noise = min(grid, key=lambda wind_m_s: misfit(wind_m_s, 0.05)), 0.05
    for _ in range(2):
        wind_m_s = minimize(misfit, wind_m_s, (noise,), method="Nelder-Mead", options={"xatol": 0.02, "fatol": 0.1}).x
        terms = _terms(seconds, wind_m_s)[known]
        noise = _noise(shares - terms @ _solved(terms, shares, noise)[0])
    best = misfit(wind_m_s, noise)
    if misfit(np.zeros(2), noise) - best < _WIND_EVIDENCE:
        return None
    # Two standard deviations away, chi-squared is 4 higher.
    steps = [np.array([math.cos(angle), math.sin(angle)]) for angle in np.arange(8) * math.pi / 4]
    rise = min(misfit(wind_m_s + step, noise) - best for step in steps)
    return Wind(wind_m_s, min(2 * _WIND_LEEWAY_M_S, 2 / math.sqrt(max(rise, 1e-6))))
