"""Turns a sortie's problem into the discs and the ways of routing."""

import math

import numpy as np

from dronetank.solver.compiled import Floats, floats
from dronetank.solver.link import Link, floors_mw, full_power
from dronetank.solver.motion.scurve import START
from dronetank.solver.search.coarse.anneal import Ways
from dronetank.solver.search.coarse.discs import Discs, on_a_grid
from dronetank.solver.search.course import CopterCourse
from dronetank.solver.search.joint import Problem
from dronetank.solver.search.slots import legs_of
from dronetank.solver.sensors import ENERGY, LOSS, WAITING, WEIGHT

_RINGS = (0.8, 0.45, 0.17)  # of the reach, for a sensor that no pass at its edge empties
_OFFSETS = np.linspace(1.0, 0.1, 19)  # likewise, where to look for one that does
_PASS_REACHES = 1.6  # the useful length of a pass
_MOST_IN_A_PASS = 24  # of denser sensors, a sample stands for all
_LEAST_PAY = 0.2  # of the usual data for a slot; the drone never waits for less
_CORNER_STEPS = 8


def cruise(course: CopterCourse) -> tuple[float, float]:
    """A typical speed, and joules a metre."""
    wind_m_s = math.hypot(course.airframe.wind_x_m_s, course.airframe.wind_y_m_s)
    speed_m_s = min(course.top_speed_m_s, course.top_airspeed_m_s - wind_m_s)
    return speed_m_s, float(np.polyval(course.airframe.power_w[::-1], speed_m_s)) / speed_m_s


def ways_for(problem: Problem) -> Ways:
    """The costs of corners and short legs, timed on a few trial routes."""
    course, (speed_m_s, j_per_m) = problem.course, cruise(problem.course)

    def route_m(*xy: tuple[float, float]) -> float:
        return speed_m_s * float(legs_of(floats([(x, y, 0, 0, speed_m_s) for x, y in xy]), course)[-1, START])

    far_m = 1000 * speed_m_s
    stop_m = route_m((-far_m, 0), (far_m, 0)) - 2 * far_m
    turns = 2 * np.arcsin(np.linspace(0, 1, _CORNER_STEPS + 1))
    bent_m = [route_m((-far_m, 0), (0, 0), (far_m * math.cos(turn), far_m * math.sin(turn))) for turn in turns]
    budget_m = max(1.0, (problem.budget - course.vertical_j) / j_per_m - stop_m)
    return Ways(np.maximum(0.0, floats(bent_m) - 2 * far_m - stop_m), stop_m, budget_m, course.walls)


def _full_power(aside_m: Floats, up_m: Floats, loss: Floats, link: Link) -> tuple[Floats, Floats]:
    """Over open ground: the second stage sees the hills."""
    floors = loss * floors_mw(np.stack(np.broadcast_arrays(aside_m, 0.0, up_m), axis=-1), link._replace(min_snr=0.0))
    return full_power(floors, link)


def _reach_m(up_m: Floats, loss: Floats, link: Link) -> Floats:
    """How far aside each sensor is heard."""
    steps = np.linspace(0.0, link.range_m, 17)[:, None]
    low = np.max(steps * (_full_power(steps, up_m, loss, link)[0] > 0), axis=0)
    for halving in range(1, 16):
        middle = low + steps[1] / 2**halving
        low = np.where(_full_power(middle, up_m, loss, link)[0] > 0, middle, low)
    return floats(low)


def _around(xy: Floats, amounts: Floats, cell_m: float) -> Floats:
    """For each point, about the sum of the amounts in a square around it."""
    sums = []
    for shift in (0.0, 1 / 3, 2 / 3):
        cells = np.unique(np.floor(xy / cell_m + shift) @ [1, 1j], return_inverse=True)[1]
        sums.append(np.bincount(cells, amounts)[cells])
    return floats(np.mean(sums, axis=0))


def discs_for(problem: Problem, up_m: Floats) -> Discs | None:
    """`up_m` is the drone's height above each sensor. None if no sensor has a prize."""
    sensors, link, (speed_m_s, j_per_m) = problem.sensors, problem.link, cruise(problem.course)
    loss = sensors[:, LOSS]
    connect_s, reach_m = link.connect_slots, _reach_m(up_m, loss, link)
    edge_m = np.sqrt(np.maximum(0.0, reach_m**2 - (0.55 * speed_m_s * (1 + connect_s)) ** 2))

    def waiting_at(aside_m: Floats) -> tuple[Floats, Floats]:
        """What a sensor can send to a drone that stands there, and in how many slots."""
        per_slot, draw_mj = _full_power(aside_m, up_m, loss, link)
        data = np.minimum(sensors[:, WAITING], sensors[:, ENERGY] / draw_mj * per_slot)
        return data, np.ceil(data / np.maximum(per_slot, 1e-300)) + connect_s

    pass_m = max(1.0, _PASS_REACHES * float(reach_m.max()))
    data, slots = waiting_at(0.4 * edge_m)
    worth, pay = data * sensors[:, WEIGHT], data * sensors[:, WEIGHT] / np.maximum(slots, 1.0)
    worth_waiting = pay * worth.sum() >= _LEAST_PAY * (pay @ worth)
    share = np.minimum(1.0, pass_m / speed_m_s / _around(sensors[:, :2], slots * worth_waiting + 1e-9, pass_m))

    def prizes_at(aside_m: Floats) -> Floats:
        data, slots = waiting_at(aside_m)
        chord_s = np.maximum(0.0, 2 * np.sqrt(np.maximum(0.0, reach_m**2 - aside_m**2)) / speed_m_s - connect_s)
        mean_m = np.hypot(aside_m, 0.28 * speed_m_s * np.minimum(chord_s, share * slots))
        passing = np.minimum(share * data, _full_power(mean_m, up_m, loss, link)[0] * chord_s)
        wait_m = (1 - passing / np.maximum(data, 1e-300)) * slots * problem.course.airframe.power_w[0] / j_per_m
        rest, waits = (data - passing) * sensors[:, WEIGHT], worth_waiting & (data > 0)
        return np.stack([passing * sensors[:, WEIGHT], rest * waits, wait_m * waits], axis=-1)

    # Going nearer than this gains a sensor nothing.
    offsets_m = _OFFSETS[:, None] * edge_m
    found = prizes_at(offsets_m)
    near_enough = (found[..., 0] >= 0.999 * found[..., 0].max(axis=0)) & (found[..., 2] <= 1.001 * found[-1, :, 2])
    radii_m = np.maximum(np.array(_RINGS)[:, None] * edge_m, np.max(offsets_m * near_enough, axis=0))
    gains = np.diff(prizes_at(radii_m), axis=0, prepend=0.0)
    table = np.concatenate([np.broadcast_to(sensors[:, :2], (*radii_m.shape, 2)), radii_m[..., None], gains], axis=-1)
    stride = math.ceil(np.median(_around(sensors[:, :2], np.ones(len(sensors)), pass_m)) / _MOST_IN_A_PASS)
    table = (table[:, ::stride] * [1, 1, 1, stride, stride, stride]).reshape(-1, 6)
    table = table[table[:, 3:].any(axis=1)]
    return on_a_grid(table, problem.course.limits.radius_m) if table[:, 3:5].sum() > 0 else None
