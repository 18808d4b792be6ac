"""The rough world: sensors whose links and sizes differ from what the plan was told. Decisions never see this."""

import math
import zlib
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.beliefs import LEAST_SIZE, MOST_SIZE
from dronetank.mission.contact.outlook import links_of
from dronetank.mission.contact.rates import FADE_M, LASTING_SHARE, PASSING_SHARE, Flags, Links, Rates
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.plan import Plan, PlannedSensor
from dronetank.mission.settings import Settings
from dronetank.solver.arrays import Ints

BREAK_S = 3.0  # out of range for this long, a contact breaks

_WAVES = 12  # a smooth random field is a sum of plane waves
_MEASURED_SHARE = 0.6  # of the lasting spread, which is what remains for a link that an earlier flight measured


class Draws:
    """Tables have a row for each of `draws` and a column for each sensor. Its luck depends on its key and the seed."""

    def __init__(self, keys: Sequence[int], told: Floats, spread_db: float, seed: int, draws: Ints) -> None:
        shape = (int(draws.max()) + 1, 2 + 4 * _WAVES)
        normal = np.stack([np.random.default_rng([seed, key]).standard_normal(shape)[draws] for key in keys], axis=1)
        uniform = (1000 * normal) % 1.0
        self.gain_db = LASTING_SHARE * spread_db * normal[..., 0]  # on top of the plan's own model
        factors = LEAST_SIZE + (MOST_SIZE - LEAST_SIZE) * uniform[..., 1] if spread_db else np.ones(normal.shape[:2])
        self.sizes = np.ceil(factors * told)
        self._phases = 2 * math.pi * uniform[..., 2 : 2 + _WAVES].reshape(-1, _WAVES)
        self._waves = math.sqrt(2) / FADE_M * normal[..., 2 + _WAVES :].reshape(-1, _WAVES, 3)
        self._height_db = PASSING_SHARE * spread_db * math.sqrt(2 / _WAVES)

    def excess_db(self, links: Ints, xyz: Floats) -> Floats:
        """How far these links, by their flat index, are above the model with the drone at these places."""
        angles = (self._waves[links] @ xyz[:, :, None])[..., 0] + self._phases[links]
        excess: Floats = self.gain_db.take(links) + self._height_db * np.cos(angles.astype(np.float32)).sum(axis=1)
        return excess


def draws_of(sensors: Sequence[PlannedSensor], spread_db: float, seed: int, draws: Ints, known: bool) -> Draws:
    """By the sensors' ids. With `known`, measured gains are nearly right; without, links are as on the first flight."""
    keys = [zlib.crc32(sensor.id.encode(errors="replace")) for sensor in sensors]
    world = Draws(keys, np.array([sensor.waiting or 0.0 for sensor in sensors]), spread_db, seed, draws)
    if known:
        world.gain_db *= [1.0 if sensor.link_gain_db is None else _MEASURED_SHARE for sensor in sensors]
    else:
        world.gain_db -= [sensor.link_gain_db or 0.0 for sensor in sensors]
    return world


class Channel:
    """The state of each contact: waking, connecting, sending or breaking."""

    def __init__(self, settings: Settings, shape: tuple[int, ...]) -> None:
        self._radio, self._rates = settings.radio, Rates(settings)
        self._in_range_s, self._lost_s = np.zeros(shape), np.zeros(shape)
        self._ready_at_s = np.full(shape, np.inf if settings.radio.wake_s else 0.0)
        self._now_s = np.zeros(shape[0])
        self._calls: Ints = np.zeros(0, np.int64)

    def wake(self, links: Ints) -> None:
        ready_s = self._now_s[links // self._lost_s.shape[1]] + self._radio.wake_s
        self._ready_at_s.put(links, np.minimum(self._ready_at_s.take(links), ready_s))

    def hang_up(self, calls: Ints) -> None:
        """The next call must connect again."""
        self._in_range_s.put(calls, 0.0)
        self._lost_s.put(calls, 0.0)

    def carry(self, step_s: Floats, calls: Ints, margins_db: Floats, left: Floats) -> tuple[Floats, Flags]:
        """The bytes that each call gets in a step, up to those `left`, and whether its contact breaks."""
        flights = calls // self._lost_s.shape[1]
        in_range_s, lost_s, seconds = self._in_range_s.take(calls), self._lost_s.take(calls), step_s[flights]
        self.hang_up(self._calls)
        self._calls = calls
        heard = margins_db >= 0
        if self._radio.wake_s:
            self.wake(calls)
            heard &= self._ready_at_s.take(calls) <= self._now_s[flights] + 1e-9
        self._now_s += step_s
        in_range_s += heard * seconds
        lost_s = ~heard * (lost_s + seconds)
        broken = (lost_s >= BREAK_S - 1e-6) & (in_range_s > 0)
        self._in_range_s.put(calls, in_range_s * ~broken)
        self._lost_s.put(calls, lost_s * ~broken)
        # A sensor that is still connecting takes its share of the channel too.
        sharing = np.maximum(1.0, self._radio.duty_cycle_percent / 100 * np.bincount(flights, heard, len(step_s)))
        sending_s = heard * np.minimum(np.maximum(in_range_s - self._radio.connect_s, 0.0), seconds)
        return np.minimum(left, self._rates.at(margins_db) * sending_s / sharing[flights]), broken


class Sent(NamedTuple):
    """What the sensors do in one step."""

    bytes: dict[str, float]
    broken: frozenset[str]


class RoughSensors:
    """One draw of the rough world for a plan, by sensor id, for servers that send real bytes."""

    def __init__(self, plan: Plan, seed: int, draw: int = 0) -> None:
        self._plan, self._index = plan, {sensor.id: i for i, sensor in enumerate(plan.sensors)}
        self._draws = draws_of(plan.sensors, plan.settings.radio.spread_db, seed, np.array([draw]), known=False)
        self._channel = Channel(plan.settings, self._draws.sizes.shape)
        self._links: dict[int, Links] = {}

    def size_bytes(self, sensor: str) -> int:
        """What it really holds."""
        return int(self._draws.sizes[0, self._index[sensor]])

    def wake(self, sensor: str) -> None:
        self._channel.wake(np.array([self._index[sensor]]))

    def hang_up(self, sensor: str) -> None:
        self._channel.hang_up(np.array([self._index[sensor]]))

    def step(
        self, step_s: float, lat: float, lon: float, alt_m: float, calling: Collection[str], sortie: int = 1
    ) -> Sent:
        """The bytes that each sensor being called may send, however many it holds, with the drone at this place."""
        if sortie not in self._links:
            self._links[sortie] = links_of(self._plan, sortie)
        home, ids = self._plan.sorties[sortie - 1].home, list(calling)
        xyz = np.append(LocalFrame(home.lat, home.lon).to_xy(lat, lon), alt_m)[None]
        calls = np.array([self._index[sensor] for sensor in ids], np.int64)
        margins_db = self._links[sortie].between(calls, xyz) + self._draws.excess_db(calls, xyz)
        data, broken = self._channel.carry(np.array([step_s]), calls, margins_db, np.full(len(calls), np.inf))
        return Sent(dict(zip(ids, data.tolist(), strict=True)), frozenset(ids[k] for k in np.flatnonzero(broken)))
