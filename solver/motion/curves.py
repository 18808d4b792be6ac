"""Splines and circles, which ArduCopter flies without S-curves. DroneTank's own plans have neither.

The drone is taken to be on its target, and no faster than the wind allows. Each function returns what `fly_route` does.
"""

import math
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats
from dronetank.solver.motion.airframe import SAMPLE_S, Airframe, joules_along
from dronetank.solver.motion.scurve import DOWN, HOLD, SPEED, UP, Limits, Z
from dronetank.solver.motion.wind import ground_speed_m_s

_STEPS_PER_LEG = 60
_ACCEL_SHARE = 0.5  # of the acceleration limit, along a spline and across a spline or a circle
_LONGEST_TANGENTS = 4.0  # together, in lengths of the leg
_CIRCLE_RATE = math.radians(20.0)  # a second: the default of CIRCLE_RATE
_CIRCLE_EXIT_S = 1.5  # fitted to SITL: the drone is still moving when its turns are done
_SPLINE_LAG_S = 1.1  # fitted to SITL: what the target loses, waiting for the drone, from rest on a spline
_CREEP_M_S = 0.05


class Circle(NamedTuple):
    """The turns of a loiter."""

    centre: tuple[float, float]
    radius_m: float
    angle: float  # radians in all, anticlockwise if above 0


def fly_circle(route: Floats, circle: Circle, limits: Limits, craft: Airframe) -> tuple[Floats, Floats]:
    """From row 0 round to row 1. The turns go by the clock, whether the drone keeps up or not."""
    rate, speeding_up = _CIRCLE_RATE, _CIRCLE_RATE
    if circle.radius_m > 0:
        speed_m_s = min(route[1, SPEED], math.sqrt(_ACCEL_SHARE * limits.accel_m_s2 * circle.radius_m))
        rate, speeding_up = min(rate, speed_m_s / circle.radius_m), limits.accel_m_s2 / circle.radius_m
    duration_s = abs(circle.angle) / rate + rate / (2 * speeding_up) + _CIRCLE_EXIT_S
    t_s = np.linspace(0.0, duration_s, math.ceil(duration_s / SAMPLE_S) + 1)
    turned = np.cumsum(np.minimum(rate, speeding_up * np.minimum(t_s, duration_s - t_s)))
    east, north = route[1, :Z] - circle.centre
    angles = math.atan2(north, east) + circle.angle * (turned / turned[-1] - 1)
    xy = np.array(circle.centre) + circle.radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    outwards = np.clip(t_s / min(duration_s, 1 / rate), 0.0, 1.0)[:, None]  # for a start inside the circle
    xy += (route[0, :Z] - xy[0]) * (1 + np.cos(np.pi * outwards)) / 2
    xyz = np.column_stack([xy, np.full_like(t_s, route[1, Z])])
    return np.column_stack([t_s, xyz, joules_along(t_s, xyz, craft)]), np.array([0.0, duration_s])


def fly_splines(route: Floats, is_spline: list[bool], limits: Limits, craft: Airframe) -> tuple[Floats, Floats]:
    """From rest to rest without a stop, on splines and on the straight legs that join them. `is_spline` is by leg."""
    legs = [_leg_points(route[:, :HOLD], is_spline, k) for k in range(len(is_spline))]
    path = np.vstack([route[:1, :HOLD], *(points[1:] for points in legs)])
    steps = np.diff(path, axis=0)
    lengths_m = np.maximum(np.linalg.norm(steps, axis=1), 1e-9)
    headings = steps / lengths_m[:, None]
    asked = np.repeat(route[1:], _STEPS_PER_LEG, axis=0)
    fastest = _within(headings, asked[:, SPEED], np.where(headings[:, Z] > 0, asked[:, UP], asked[:, DOWN]))
    fastest = np.minimum(fastest, _headway_m_s(headings, craft))
    bends = np.diff(headings, axis=0) / ((lengths_m[1:] + lengths_m[:-1]) / 2)[:, None]
    in_bends = np.sqrt(_ACCEL_SHARE * _within(bends, limits.accel_m_s2, limits.accel_z_m_s2))
    speeds = np.concatenate([[0.0], np.minimum(in_bends, np.minimum(fastest[1:], fastest[:-1])), [0.0]])
    gains = 2 * _ACCEL_SHARE * _within(headings, limits.accel_m_s2, limits.accel_z_m_s2) * lengths_m
    speeds = _reachable(speeds, gains)
    passing_s = np.append(0.0, np.cumsum(2 * lengths_m / np.maximum(speeds[1:] + speeds[:-1], _CREEP_M_S)))
    passed_s = passing_s[::_STEPS_PER_LEG].copy()
    passed_s[-1] += max(route[-1, HOLD], SAMPLE_S) + _SPLINE_LAG_S * is_spline[0]
    t_s = np.linspace(0.0, passed_s[-1], math.ceil(passed_s[-1] / SAMPLE_S) + 1)
    xyz = _between(t_s, passing_s, path)
    return np.column_stack([t_s, xyz, joules_along(t_s, xyz, craft)]), passed_s


def _leg_points(places: Floats, is_spline: list[bool], k: int) -> Floats:
    """Along leg k: a cubic Hermite curve, which is straight if both tangents are the leg itself."""
    leaving = arriving = chord = places[k + 1] - places[k]
    if is_spline[k]:
        leaving, arriving = _tangent(places, is_spline, k), _tangent(places, is_spline, k + 1)
        both_m = float(np.linalg.norm(leaving) + np.linalg.norm(arriving))
        shrink = min(1.0, _LONGEST_TANGENTS * float(np.linalg.norm(chord)) / max(both_m, 1e-9))
        leaving, arriving = shrink * leaving, shrink * arriving
    u = np.linspace(0.0, 1.0, _STEPS_PER_LEG + 1)[:, None]
    points: Floats = places[k] + u * u * (3 - 2 * u) * chord + u * (1 - u) * ((1 - u) * leaving - u * arriving)
    return points


def _tangent(places: Floats, is_spline: list[bool], row: int) -> Floats:
    """None at a stop; along a straight leg if one meets here; else from the row before to the row after."""
    if row in (0, len(places) - 1):
        return np.zeros(3)
    start, end = row - is_spline[row], row + is_spline[row - 1]
    tangent: Floats = places[end] - places[start]
    return tangent


def _within(vectors: Floats, level: Floats | float, vertical: Floats | float) -> Floats:
    """How many times each vector keeps within a horizontal and a vertical limit."""
    flat, steep = np.hypot(vectors[:, 0], vectors[:, 1]), np.abs(vectors[:, Z])
    return np.minimum(level / np.maximum(flat, 1e-9), vertical / np.maximum(steep, 1e-9))


def _headway_m_s(headings: Floats, craft: Airframe) -> Floats:
    tail = headings[:, :Z] @ (craft.wind_x_m_s, craft.wind_y_m_s)
    cross = headings[:, :Z] @ (craft.wind_y_m_s, -craft.wind_x_m_s)
    speeds: Floats = ground_speed_m_s(tail, cross, craft.top_airspeed_m_s)
    return speeds


def _reachable(speeds: Floats, gains: Floats) -> Floats:
    """The greatest speeds, up to those given, whose squares change by at most `gains` from each to the next."""
    so_far = np.append(0.0, np.cumsum(gains))
    speeding_up = so_far + np.minimum.accumulate(speeds**2 - so_far)
    braking = np.minimum.accumulate((speeds**2 + so_far)[::-1])[::-1] - so_far
    reached: Floats = np.sqrt(np.maximum(0.0, np.minimum(speeding_up, braking)))
    return reached


def _between(t_s: Floats, passing_s: Floats, path: Floats) -> Floats:
    """Places on a smooth curve through the path, since kinks would count as accelerations in the power."""
    from scipy.interpolate import PchipInterpolator

    distinct = np.append(True, np.diff(passing_s) > 0)
    places: Floats = PchipInterpolator(passing_s[distinct], path[distinct])(np.minimum(t_s, passing_s[-1]))
    return places
