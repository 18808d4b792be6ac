"""Cuts one tour of the sensors into the fewest sorties, each from the launch point that suits it.

The cut is the best one for its rough costs (route first, cluster second), and the tour does not
depend on the launch points. So more of them never give more sorties.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dronetank.solver.arrays import Floats, Ints, floats

_PART_LOAD = 0.05  # of a battery; a longer wait is cut into parts, which sorties may share
_SMOOTHINGS = 30
_RETRACED_SHARE = 0.6  # of a second pass along the same sensors is as good as waiting there
_EVENNESS = 1e-4  # against one more sortie: the cost of a squared load, which evens them out
_MOST_TURNED = 200  # parts; a smaller tour is also cut from other beginnings
_BEGINNINGS = 6


class Battery(NamedTuple):
    """A flight's load is the greatest of these rows' sums, and 1 is a full battery."""

    loads: Floats  # rows of: take-off and landing, each metre flown, each second of waiting
    speed_m_s: float
    turn_s: float  # lost by turning back

    def load(self, flown_m: Floats | float, wait_s: Floats | float) -> Floats:
        loads: Floats = np.max(
            [fixed + a_m * flown_m + a_s * wait_s for fixed, a_m, a_s in self.loads], axis=0
        )
        return loads


class Tour(NamedTuple):
    """Sensors in the order of their visits."""

    xy: Floats
    need_s: Floats  # of the channel
    aside_m: Floats  # how far from it the drone may pass at little cost
    trips_m: Floats  # [launch point, sensor]; infinite if it is out of reach from there


class Piece(NamedTuple):
    """What one sortie is to fetch."""

    home: int
    sensors: Ints  # places in the tour
    shares: Floats  # of what each holds
    load: float
    trip_m: float  # to its first sensor and from its last
    wait_s: float


def _smoothed(xy: Floats, aside_m: Floats) -> Floats:
    """A string through the sensors, drawn as tight as they allow."""
    line = xy.copy()
    for _ in range(_SMOOTHINGS):
        pulled = (np.roll(line, 1, axis=0) + 2 * line + np.roll(line, -1, axis=0)) / 4 - xy
        allowed = np.minimum(1.0, aside_m / np.maximum(np.hypot(*pulled.T), 1e-9))
        line = xy + pulled * allowed[:, None]
    return line


class _Parts(NamedTuple):
    """The tour with its long waits cut up. `step_m` leads to each part from the one before."""

    sensors: Ints
    shares: Floats
    xy: Floats
    step_m: Floats
    wait_s: Floats


def _parts(tour: Tour, battery: Battery) -> _Parts:
    line = _smoothed(tour.xy, tour.aside_m)
    steps = (line - np.roll(line, 1, axis=0)) @ [1, 1j]
    step_m = np.abs(steps)
    onward_m = np.roll(step_m, -1)
    turn_s = battery.turn_s * np.abs(np.sin(np.angle(np.roll(steps, -1) * steps.conj()) / 2))
    turn_s *= np.minimum(1.0, np.minimum(step_m, onward_m) / (battery.turn_s * battery.speed_m_s))
    passing_m = np.minimum(step_m / 2, tour.aside_m) + np.minimum(onward_m / 2, tour.aside_m)
    wait_s = np.maximum(turn_s, tour.need_s - passing_m / battery.speed_m_s)
    counts = np.maximum(1, np.ceil(wait_s * battery.loads[:, 2].max() / _PART_LOAD)).astype(
        np.int64
    )
    sensors = np.repeat(np.arange(len(line)), counts)
    is_first = np.diff(sensors, prepend=-1) > 0
    shares = 1 / counts[sensors]
    return _Parts(
        sensors, shares, line[sensors], step_m[sensors] * is_first, wait_s[sensors] * shares
    )


def _loads(
    parts: _Parts, first: int, stop: int, trips_m: Floats, homes: Ints, battery: Battery
) -> tuple[Floats, Floats, Floats]:
    """For each home, and each piece from `first` to before `stop`: its load, trip and wait."""
    ends_m = trips_m[homes[:, None], parts.sensors[first:stop]]
    ways_m = ends_m[:, :1] + ends_m
    ways_m[np.logical_or.accumulate(np.isinf(ends_m), axis=1)] = math.inf
    inner_m = np.cumsum(parts.step_m[first:stop]) - parts.step_m[first]
    wait_s = np.cumsum(parts.wait_s[first:stop])
    # Along a straight piece, the ways out and back pass its sensors again.
    across_m = np.hypot(*(parts.xy[first:stop] - parts.xy[first]).T)
    again_s = across_m * (across_m / np.maximum(inner_m, 1e-9)) ** 4 / battery.speed_m_s
    wait_s -= _RETRACED_SHARE * np.minimum(wait_s, again_s)
    return battery.load(inner_m + ways_m, wait_s + battery.turn_s), ways_m, wait_s


def _cut(parts: _Parts, trips_m: Floats, battery: Battery) -> list[Piece]:
    """The best pieces, by dynamic programming.

    Only sorties from one launch point share a sensor: another may have another drone and disk.
    """
    count = len(parts.sensors)
    least_s = (1 - _RETRACED_SHARE) * parts.wait_s
    sums = np.cumsum(np.column_stack([parts.step_m, least_s]) @ battery.loads[0, 1:])
    stops = np.searchsorted(sums, sums + 1, "right")
    is_whole = np.diff(parts.sensors, prepend=-1) != 0  # no sensor is shared if a piece starts here
    costs = np.full((len(trips_m), count + 1), math.inf)  # by the last piece's home and end
    costs[:, 0] = 0.0
    firsts = np.zeros(costs.shape, np.int32)
    for first in range(count):
        homes = np.flatnonzero(np.isfinite(trips_m[:, parts.sensors[first]]))
        before = costs[:, first].min() if is_whole[first] else costs[homes, first, None]
        ends = slice(first + 1, stops[first] + 1)
        loads = _loads(parts, first, stops[first], trips_m, homes, battery)[0]
        loads[loads[:, 0].argmin(), 0] = min(1.0, loads[:, 0].min())  # it is known to be in reach
        offers = np.where(loads <= 1, before + 1 + _EVENNESS * loads**2, math.inf)
        firsts[homes, ends] = np.where(offers < costs[homes, ends], first, firsts[homes, ends])
        costs[homes, ends] = np.minimum(costs[homes, ends], offers)
    pieces: list[Piece] = []
    stop = count
    while stop > 0:
        home = int(costs[:, stop].argmin()) if stop == count or is_whole[stop] else pieces[-1].home
        first = int(firsts[home, stop])
        sensors, numbers = np.unique(parts.sensors[first:stop], return_inverse=True)
        shares = floats(np.bincount(numbers, parts.shares[first:stop]))
        loads, ways_m, wait_s = _loads(parts, first, stop, trips_m, np.array([home]), battery)
        pieces.append(Piece(home, sensors, shares, loads[0, -1], ways_m[0, -1], wait_s[-1]))
        stop = first
    return pieces[::-1]


def _rank(pieces: Sequence[Piece]) -> tuple[int, float]:
    return len(pieces), sum(piece.load**2 for piece in pieces)


def split(tour: Tour, battery: Battery) -> list[Piece]:
    """The fewest pieces that one battery each can do, and of those the evenest."""
    parts = _parts(tour, battery)
    wholes = np.flatnonzero(np.diff(parts.sensors, prepend=-1))
    after_longest = int(parts.step_m[wholes].argmax())
    beginnings = _BEGINNINGS if len(parts.sensors) <= _MOST_TURNED else 1
    shifts = np.linspace(0, len(wholes), beginnings, endpoint=False).astype(int)
    cuts = []
    for shift in wholes[np.unique((after_longest + shifts) % len(wholes))]:
        turned = _Parts._make(np.roll(column, -shift, axis=0) for column in parts)
        cuts.append(_cut(turned, tour.trips_m, battery))
    return min(cuts, key=_rank)
