"""A flight as a table of its seconds in the air: what the copter did in each, and what that cost."""

from dataclasses import dataclass

import numpy as np
from scipy.constants import g
from scipy.integrate import cumulative_trapezoid

from dronetank.mission.flight import Flight
from dronetank.mission.flying.battery import Draw
from dronetank.mission.flying.liftoff import CLEAR_OF_GROUND_M, ground_m
from dronetank.mission.frame import Floats, LocalFrame

_LONGEST_GAP_S = 3.0
_MOVING_M_S = 1.5
_WILDEST_M_S2 = 8.0  # more is a jump of the position, not flight
_FASTEST_M_S = 60.0


@dataclass(frozen=True)
class Seconds:
    """Means over one second each. Vectors are (east, north, up). What was not recorded is NaN."""

    t_s: Floats  # the middle of each, on the vehicle's clock
    velocity_m_s: Floats
    acceleration_m_s2: Floats
    push_m_s2: Floats  # the rotors' push to the east and north, from the lean
    nose: Floats  # where it points, east and north
    watts: Floats

    def airspeed_m_s(self, wind_m_s: Floats) -> Floats:
        """Level speed through air that moves east and north at `wind_m_s`."""
        return np.asarray(np.linalg.norm(self.velocity_m_s[:, :2] - wind_m_s, axis=1))


def airborne_seconds(flight: Flight, drawn: Draw) -> Seconds:
    """Seconds on the ground, just above it, or in a gap of the record are left out."""
    t_s, lat, lon, alt_m = np.array([(fix.t_s, fix.lat, fix.lon, fix.alt_m) for fix in flight.fixes]).T
    xyz = np.column_stack([LocalFrame(lat[0], lon[0]).to_xy(lat, lon), alt_m])
    # Whole seconds from each fix on, so that a clock that jumps by years makes no table of years.
    starts_s = t_s[0] + np.unique(np.floor(t_s - t_s[0])[:, None] + np.arange(_LONGEST_GAP_S))
    velocity = _velocities(flight, t_s, xyz)
    mean_velocity = _means(t_s, velocity, starts_s)
    acceleration = _at(t_s, velocity, starts_s + 1) - _at(t_s, velocity, starts_s)
    height_m = np.interp(starts_s + 0.5, t_s, alt_m)
    clear = np.abs(height_m - (ground_m(flight) or 0.0)) > CLEAR_OF_GROUND_M
    if flight.disarmed_s is not None:
        clear &= np.abs(height_m - alt_m[-1]) > CLEAR_OF_GROUND_M
    speed_m_s = np.linalg.norm(mean_velocity, axis=1)
    keep = (clear | (np.hypot(*mean_velocity[:, :2].T) > _MOVING_M_S)) & (speed_m_s < _FASTEST_M_S)
    keep &= np.linalg.norm(acceleration, axis=1) < _WILDEST_M_S2
    lean_and_nose = _means(*_leans(flight), starts_s)
    push = lean_and_nose[:, :2] * (g + acceleration[:, 2:])
    watts = _means(drawn.t_s, drawn.watts[:, None], starts_s)[:, 0]
    columns = starts_s + 0.5, mean_velocity, acceleration, push, lean_and_nose[:, 2:], watts
    return Seconds(*(column[keep] for column in columns))


def _velocities(flight: Flight, t_s: Floats, xyz: Floats) -> Floats:
    """As reported, where that agrees with the positions; else from the positions."""
    if len(t_s) < 2:
        return np.zeros_like(xyz)
    # Differences over a whole second, since positions come in centimetres and their times jitter.
    moved = _at(t_s, xyz, t_s + 0.5) - _at(t_s, xyz, t_s - 0.5)
    reported = np.array([fix.velocity_m_s or (np.nan,) * 3 for fix in flight.fixes])[:, [1, 0, 2]]
    return reported if np.percentile(np.linalg.norm(reported - moved, axis=1), 90) < 1.5 else moved


def _leans(flight: Flight) -> tuple[Floats, Floats]:
    """Times, and rows of the thrust's slope to the east and north and of the nose's direction."""
    rows = [(a.t_s, a.roll_rad, a.pitch_rad, a.yaw_rad) for a in flight.attitudes]
    t_s, roll, pitch, yaw = np.reshape(rows, (-1, 4)).T
    forward, right = -np.tan(pitch), np.tan(roll) / np.cos(pitch)
    east, north = np.sin(yaw), np.cos(yaw)
    return t_s, np.column_stack([forward * east + right * north, forward * north - right * east, east, north])


def _at(t_s: Floats, rows: Floats, when_s: Floats) -> Floats:
    return np.column_stack([np.interp(when_s, t_s, column) for column in rows.T])


def _means(t_s: Floats, rows: Floats, starts_s: Floats) -> Floats:
    """The mean of each column over the second from each start; NaN where the record has a gap."""
    if len(t_s) < 2:
        return np.full((len(starts_s), rows.shape[1]), np.nan)
    knots_s = np.unique(np.concatenate([t_s, starts_s, starts_s + 1]))
    totals = cumulative_trapezoid(_at(t_s, rows, knots_s), knots_s, axis=0, initial=0)
    means = _at(knots_s, totals, starts_s + 1) - _at(knots_s, totals, starts_s)
    gaps_so_far = np.append(0, np.cumsum(np.diff(t_s) > _LONGEST_GAP_S))
    in_gap = np.interp(starts_s + 1, t_s, gaps_so_far) > np.interp(starts_s, t_s, gaps_so_far)
    means[in_gap | (starts_s < t_s[0]) | (starts_s + 1 > t_s[-1])] = np.nan
    return means


def fastest_held_m_s(speeds_m_s: Floats) -> float:
    """The highest speed that was kept for five seconds in all. A gust or a dive shows nothing."""
    return float(np.sort(speeds_m_s)[-5:][0])


def seconds_per_independent_one(misses: Floats) -> float:
    """A gust lasts longer than a second, so neighbouring misses of a fit tell less than their number suggests."""
    alike = float(np.sum(misses[1:] * misses[:-1]) / max(np.sum(misses**2), 1e-12))
    alike = min(max(alike, 0.0), 0.9)
    return (1 + alike) / (1 - alike)
