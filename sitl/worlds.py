"""The simulated sensors: links and sizes that differ from what the plan was told.

This is the examiner. It shares the laws of the channel with `collect`, and none of its guesses.
"""

import math
import zlib
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.channel import WAVES, Air, Line, World, carry, fade_db, waves_of
from dronetank.mission.contact.rates import UNHEARD_DB, margins_db, rate_at
from dronetank.mission.frame import LocalFrame
from dronetank.mission.physics.radio import link_for, planned_sensors
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.mission.settings import Radio, Settings
from dronetank.solver.sensors import Sensors

# Of `spread_db`, 4 parts stay with a sensor and 4.5 change as the drone moves. They add as squares.
_LASTING_SHARE = 4.0 / math.hypot(4.0, 4.5)
_PASSING_SHARE = 4.5 / math.hypot(4.0, 4.5)
_FADE_M = 30.0  # over this much flight, a fade's correlation falls to 1/e
_BREAK_S = 3.0  # out of range for this long, a contact breaks
_LEAST_SIZE = 0.8  # of what the file says
_MOST_SIZE = 1.25
DEAD_DB = -1000.0  # the gain of a sensor that never answers


@dataclass(frozen=True)
class Untold:
    """What the planner is not told. The defaults add nothing to the rough world."""

    ceiling: float = 1.0  # of the radio's best rate
    gain_db: float = 0.0  # of every link
    connect_s: float | None = None
    size_factor: float = 1.0
    size_sigma: float = 0.0  # above 0, sizes are log-normal instead
    dead_share: float = 0.0


ROUGH = Untold()
UNTOLD_WORLDS = {
    "slow-5": Untold(ceiling=1 / 5),
    "slow-20": Untold(ceiling=1 / 20),
    "weak": Untold(gain_db=-12.0),
    "strong": Untold(gain_db=8.0),
    "join-6": Untold(connect_s=6.0),
    "join-15": Untold(connect_s=15.0),
    "full": Untold(size_factor=2.5),
    "uneven": Untold(size_sigma=1.0),
    "dead": Untold(dead_share=0.2),
}


def _radio_as_given(plan: Plan) -> Radio:
    """The world does not change because a plan has learnt about it."""
    if plan.radio.flights and plan.inputs.settings is not None:
        return Radio(**plan.inputs.settings.get("radio", {}))
    return plan.settings.radio


def world_of(
    plan: Plan,
    sensors: Sequence[PlannedSensor],
    seed: int,
    draws: Sequence[int],
    untold: Untold = ROUGH,
    lists_sizes: bool = True,
) -> World:
    """These draws, for sensors of the plan. A sensor's luck depends only on id and seed."""
    radio = _radio_as_given(plan)
    shape = (max(draws) + 1, 2 + 4 * WAVES)
    keys = [zlib.crc32(sensor.id.encode(errors="replace")) for sensor in sensors]
    streams = [np.random.default_rng([seed, key]) for key in keys]
    normal = np.stack([stream.standard_normal(shape)[list(draws)] for stream in streams], axis=1)
    uniform = 1000 * normal[..., :2] % 1.0  # late digits are as good as independent

    gain_db = untold.gain_db + _LASTING_SHARE * radio.spread_db * normal[..., 0]
    gain_db -= [sensor.link_gain_db or 0.0 for sensor in sensors]  # the plan's model has this
    gain_db[uniform[..., 0] < untold.dead_share] = DEAD_DB
    factors = _LEAST_SIZE + (_MOST_SIZE - _LEAST_SIZE) * uniform[..., 1]
    if untold.size_sigma or not radio.spread_db:
        factors = np.exp(untold.size_sigma * normal[..., 1])
    told = np.array([sensor.waiting or 0.0 for sensor in sensors])

    link = link_for(Settings(radio=radio), planning=False)
    connect_s = radio.connect_s if untold.connect_s is None else untold.connect_s
    ceiling = untold.ceiling * float(rate_at(-UNHEARD_DB, link))
    return World(
        Air(link, float(connect_s), float(radio.wake_s), _BREAK_S, ceiling, lists_sizes),
        np.ceil(untold.size_factor * told * factors),
        gain_db,
        waves_of(normal[..., 2:], _PASSING_SHARE * radio.spread_db, _FADE_M),
    )


class Sent(NamedTuple):
    """What the sensors do in one step."""

    bytes: dict[str, float]
    broken: frozenset[str]


class RoughSensors:
    """One draw of a world for a plan, by sensor id, for servers that send real bytes."""

    def __init__(self, plan: Plan, seed: int, draw: int = 0, untold: Untold = ROUGH) -> None:
        self._plan = plan
        self._index = {sensor.id: i for i, sensor in enumerate(plan.sensors)}
        self._world = world_of(plan, plan.sensors, seed, [draw], untold)
        self._lines: dict[str, Line] = {}  # of those that have been called or woken
        self._placed: dict[int, Sensors] = {}

    def size_bytes(self, sensor: str) -> int:
        """What it really holds."""
        return int(self._world.sizes[0, self._index[sensor]])

    def wake(self, sensor: str) -> None:
        line = self._lines.setdefault(sensor, Line())
        line.ready_in_s = min(line.ready_in_s, self._world.air.wake_s)

    def hang_up(self, sensor: str) -> None:
        """The next call must connect again."""
        if sensor in self._lines:
            self._lines[sensor] = Line(ready_in_s=self._lines[sensor].ready_in_s)

    def step(
        self,
        step_s: float,
        lat: float,
        lon: float,
        alt_m: float,
        calling: Collection[str],
        sortie: int = 1,
    ) -> Sent:
        """The bytes that each sensor being called may send, however many it holds."""
        flight = self._plan.sorties[sortie - 1]
        if sortie not in self._placed:
            self._placed[sortie] = planned_sensors(self._plan, flight)
        world = self._world
        xyz = np.append(LocalFrame(flight.home.lat, flight.home.lon).to_xy(lat, lon), alt_m)
        called = {sensor: self._lines.setdefault(sensor, Line()) for sensor in calling}
        who = np.array([self._index[sensor] for sensor in called], np.int64)
        model_db = margins_db(self._placed[sortie], who, xyz, world.air.link)
        for line, i, mean_db in zip(called.values(), who, model_db, strict=True):
            line.margin_db = mean_db + world.gain_db[0, i] + fade_db(world.waves[0, i], *xyz)
        for sensor, line in self._lines.items():
            line.called = sensor in called
        carry(list(self._lines.values()), world.air, step_s, 1.0)
        data = {sensor: float(line.sent) for sensor, line in called.items()}
        return Sent(data, frozenset(sensor for sensor, line in called.items() if line.broken))
