"""The laws of a simulated radio channel. Every figure comes from the caller.

The forecast fills them in with what the plan believes, and `sitl.worlds` with what nobody told it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.rates import rate_at
from dronetank.solver.arrays import Floats, formula
from dronetank.solver.link import Link

WAVES = 12  # a sum of this many plane waves is near enough to a normal field


class Air(NamedTuple):
    """What holds for all sensors."""

    link: Link
    connect_s: float
    wake_s: float
    break_s: float  # out of range for this long, a contact breaks
    ceiling: float  # bytes a second
    lists_sizes: bool  # a contact starts by telling what is left


class World(NamedTuple):
    """Tables have a row for each draw and a column for each sensor."""

    air: Air
    sizes: Floats  # bytes
    gain_db: Floats  # lasting, on top of the plan's model
    waves: Floats  # the fades, from `waves_of`


@dataclass
class Line:
    """One sensor's side of the channel."""

    left: float = math.inf  # bytes
    margin_db: float = 0.0  # in this step
    called: bool = False
    ready_in_s: float = math.inf  # infinite until it is woken
    in_range_s: float = 0.0
    lost_s: float = 0.0
    sent: float = 0.0  # sent in this step
    broken: bool = False  # in this step


def waves_of(normal: Floats, spread_db: float, fade_m: float) -> Floats:
    """Smooth fields, each from 4 * WAVES normal numbers. Correlation falls to 1/e over `fade_m`.

    A wave is its radians a metre along x, y and z, its phase, and its height.
    """
    waves = np.empty((*normal.shape[:-1], WAVES, 5))
    waves[..., :3] = math.sqrt(2) / fade_m * normal[..., WAVES:].reshape(*waves.shape[:-1], 3)
    waves[..., 3] = 2 * math.pi * (1000 * normal[..., :WAVES] % 1.0)  # late digits are uniform
    waves[..., 4] = spread_db * math.sqrt(2 / WAVES)
    return waves


@formula
def fade_db(waves: Floats, x: float, y: float, z: float) -> float:
    """One sensor's field at a place of the drone."""
    total = 0.0
    for k in range(len(waves)):
        angle = waves[k, 0] * x + waves[k, 1] * y + waves[k, 2] * z + waves[k, 3]
        total += waves[k, 4] * math.cos(angle)
    return total


@formula
def carry(lines: Sequence[Line], air: Air, step_s: float, share: float) -> None:
    """One step of every line. `share` is this drone's part of the channel."""
    heard = 0
    for i in range(len(lines)):
        line = lines[i]
        if line.called:
            line.ready_in_s = min(line.ready_in_s, air.wake_s)
            is_heard = line.margin_db >= 0.0 and line.ready_in_s <= 1e-9
            heard += is_heard
            line.in_range_s += is_heard * step_s
            line.lost_s = 0.0 if is_heard else line.lost_s + step_s
        line.ready_in_s -= step_s
        line.broken = line.called and line.in_range_s > 0.0 and line.lost_s >= air.break_s - 1e-6
        if line.broken or not line.called:
            line.in_range_s = 0.0
            line.lost_s = 0.0
    # A sensor that is still connecting takes its part of the channel too.
    sharing = max(1.0, air.link.duty * heard / share)
    for i in range(len(lines)):
        line = lines[i]
        line.sent = 0.0
        if line.lost_s == 0.0 and line.in_range_s > air.connect_s:
            sending_s = min(line.in_range_s - air.connect_s, step_s)
            rate = min(air.ceiling, rate_at(line.margin_db, air.link))
            line.sent = min(line.left, rate * sending_s / sharing)
            line.left -= line.sent
