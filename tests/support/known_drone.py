"""Made-up flights of a drone whose power and drag are known, as a ground station would log them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pyproj import Geod
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from dronetank.adapters.mavlink.links.wire import mavlink
from support.telemetry import LOITER, heartbeat, records

STEP_S, G, VOLTS = 0.1, 9.80665, 22.0


def hexacopter_w(v):
    """The published curve that saves 17 %."""
    return 0.07 * v**3 + 0.0391 * v**2 - 13.196 * v + 390.95


def rotor_theory_w(v):
    """Blade, induced and body power (Zeng, Xu and Zhang 2019). It is no cubic, so the fit cannot be exact."""
    induced = np.sqrt(np.sqrt(1 + v**4 / (4 * 4.03**4)) - v**2 / (2 * 4.03**2))
    return 79.86 * (1 + 3 * v**2 / 120**2) + 88.63 * induced + 0.00924 * v**3


def rising_w(v):
    """A draggy drone that is cheapest in a hover."""
    return 600 * (1 + (v / 28) ** 2)


@dataclass(frozen=True)
class KnownDrone:
    level_w: Callable = hexacopter_w
    climb_share: float = 0.07  # of the hover power, for each m/s
    top_m_s: float = 18.0  # at 30 degrees of lean; half of the drag there is linear, and half quadratic
    trim_deg: float = 0.7  # of a badly levelled autopilot

    def drag_m_s2(self, air):
        share = np.linalg.norm(air, axis=1, keepdims=True) / self.top_m_s
        return G * math.tan(math.radians(30)) * air / self.top_m_s * (1 + share) / 2


def _velocities(speeds_m_s, leg_s, headings_deg):
    """North, east and up: a climb, a hover, legs out and back, and a descent."""

    def move(seconds, velocity):
        ramp_s = max(1.0, 0.8 * math.hypot(*velocity))
        ramp = (1 - np.cos(np.linspace(0, math.pi, round(ramp_s / STEP_S)))) / 2
        return np.concatenate([ramp, np.ones(round(seconds / STEP_S)), ramp[::-1]])[:, None] * velocity

    parts = [move(1, (0, 0, 0)), move(10, (0, 0, 2.5)), move(20, (0, 0, 0))]
    for number, speed in enumerate(speeds_m_s):
        angle = math.radians(headings_deg[number % len(headings_deg)])
        out = speed * np.array([math.cos(angle), math.sin(angle), 0])
        parts += [move(leg_s, out), move(leg_s, -out)]
    return np.vstack([*parts, move(19, (0, 0, -1.5)), move(1, (0, 0, 0))])


def known_flight(
    drone=KnownDrone(),
    speeds_m_s=(3, 6, 9, 12),
    wind=(0.0, 0.0),
    *,
    seed=0,
    noise=1.0,
    leg_s=15,
    headings_deg=(20, 110),
    attitude=True,
    current=lambda amps: amps,
):
    """The bytes of a .tlog at 2 Hz, flown by hand. At `noise` 1 gusts are 0.5 m/s, and the current is 4 % off."""
    random = np.random.default_rng(seed)
    velocity = _velocities(speeds_m_s, leg_s, headings_deg)
    count = len(velocity)

    def wobble(size, memory_s, columns=1):
        keep = math.exp(-STEP_S / memory_s)
        return noise * size * lfilter([math.sqrt(1 - keep**2)], [1, -keep], random.normal(size=(count, columns)), 0)

    place, acceleration = np.cumsum(velocity, axis=0) * STEP_S, np.gradient(velocity, STEP_S, axis=0)
    wind_m_s = -wind[0] * np.array([math.cos(math.radians(wind[1])), math.sin(math.radians(wind[1]))])
    air = velocity[:, :2] - wind_m_s - wobble(0.5, 4, 2)
    watts = drone.level_w(np.linalg.norm(air, axis=1)) * (1 + np.sum(acceleration[:, :2] ** 2, axis=1) / G**2) ** 0.75
    watts += drone.climb_share * drone.level_w(0.0) * np.maximum(velocity[:, 2], 0)
    amps = current(watts * (1 + wobble(0.04, 1)[:, 0]) / VOLTS * np.where(place[:, 2] > 0.05, 1, 0.05))
    moving = np.maximum.accumulate(np.where(np.hypot(*velocity[:, :2].T) > 1, np.arange(count), 0))
    yaw = np.arctan2(velocity[moving, 1], velocity[moving, 0])
    down = np.column_stack([-acceleration[:, :2] - drone.drag_m_s2(air), G + acceleration[:, 2]])
    x, y, z = Rotation.from_euler("z", -yaw[:, None]).apply(down).T
    roll = np.arctan2(-y, np.hypot(x, z)) + wobble(0.01, 0.5)[:, 0]
    pitch = np.arctan2(x, z) + math.radians(drone.trim_deg) + wobble(0.01, 0.5)[:, 0]
    bearing_deg, metres = np.degrees(np.arctan2(place[:, 1], place[:, 0])), np.hypot(*place[:, :2].T)
    lon, lat, _ = Geod(ellps="WGS84").fwd(np.full(count, 8.0), np.full(count, 47.0), bearing_deg, metres)
    messages = [heartbeat(mode=LOITER)]
    for i in range(0, count, 5):
        ms, centimetres = 60_000 + 100 * i, np.rint(100 * velocity[i] * (1, 1, -1)).astype(int)
        where = round(1e7 * lat[i]), round(1e7 * lon[i]), 0, round(1000 * place[i, 2])
        messages.append(mavlink.MAVLink_global_position_int_message(ms, *where, *centimetres, 0))
        if attitude:
            messages.append(mavlink.MAVLink_attitude_message(ms, roll[i], pitch[i], yaw[i], 0, 0, 0))
        reading = round(1000 * VOLTS), int(np.clip(round(100 * amps[i]), -32767, 32767)), -1
        messages.append(mavlink.MAVLink_sys_status_message(0, 0, 0, 0, *reading, 0, 0, 0, 0, 0, 0))
    return b"".join(records([*messages, heartbeat(armed=False, mode=LOITER)]))
