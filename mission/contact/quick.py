"""The quick model: `collect`'s own decisions, flown second by second through many draws of the rough world at once."""

from typing import NamedTuple

import numpy as np

from dronetank.mission.contact.battery import LEEWAY_S, spendable_wh
from dronetank.mission.contact.beliefs import News
from dronetank.mission.contact.decisions import Decider, Where
from dronetank.mission.contact.outlook import Outlook, outlook_of
from dronetank.mission.contact.rates import Flags
from dronetank.mission.contact.world import Channel, Draws, draws_of
from dronetank.mission.frame import Floats
from dronetank.mission.plan import Plan
from dronetank.solver.arrays import Ints

_HOLD_STEP_S = 1.0


class Flights(NamedTuple):
    """Tables have a row for each draw and a column for each of `sensors`."""

    sensors: Ints  # indices in the plan
    held: Floats  # bytes, before the first sortie
    data: Floats  # on disk after this one
    emptied: Flags
    energy_wh: Floats


def fly(outlook: Outlook, world: Draws, steered: Flags, had: Floats) -> tuple[Floats, Floats]:
    """The bytes on disk from each sensor, and the seconds spent at each row's hold, for each draw of the world."""
    path, count = outlook.path, had.shape[1]
    decider, channel = Decider(outlook, steered, had, had >= world.sizes), Channel(outlook.settings, had.shape)
    left = world.sizes - had
    rows, last_row = np.zeros(len(had), np.int64), len(path.xyz) - 1
    waited_s = np.zeros((len(had), len(path.xyz)))
    spare_s = np.full(len(had), 3600 * (spendable_wh(outlook.settings.drone) - path.spent_wh[-1]) / path.hold_w)
    spare_s -= LEEWAY_S
    everyone, holding = np.arange(len(had)), np.zeros(len(had), bool)
    while rows.min() < last_row:
        step_s = np.where(holding, _HOLD_STEP_S, path.step_s[rows])
        before, rows = rows, np.minimum(rows + ~holding, last_row)
        calls = decider.calls
        flights, sensors = np.divmod(calls, count)
        start, end = before[flights], rows[flights]
        model_db = (outlook.margins_db[start, sensors] + outlook.margins_db[end, sensors]) / 2
        real_db = model_db + world.excess_db(calls, (path.xyz[start] + path.xyz[end]) / 2)
        to_send = left.take(calls)
        data, broken = channel.carry(step_s, calls, real_db, to_send)
        left.put(calls, to_send - data)
        waited_s[everyone, before] += holding * step_s
        spare_s -= holding * step_s
        so_far_s, moved_m = waited_s[everyone, rows], path.flown_m[rows] - path.flown_m[before]
        where = Where(rows, outlook.margins_db[rows], moved_m, so_far_s, spare_s)
        decider.step(step_s, where, News(data, data >= to_send, broken))
        channel.wake(decider.woken)

        staying = (decider.awaited >= 0) & (spare_s - path.stored_later_s[rows] >= _HOLD_STEP_S)
        # Noticing a hold and ending it take about one step.
        holding = np.where(steered & (so_far_s > 0), staying, so_far_s < path.stored_s[rows])
    return world.sizes - left, waited_s


def fly_draws(plan: Plan, sortie: int = 1, seed: int = 0, draws: int = 20, steer: bool = True) -> Flights:
    """One sortie from full sensors, in the same worlds as `RoughSensors` with this seed."""
    outlook, sensors = outlook_of(plan, sortie)
    records = [plan.sensors[i] for i in sensors]
    world = draws_of(records, plan.settings.radio.spread_db, seed, np.arange(draws), known=False)
    data, waited_s = fly(outlook, world, np.full(draws, steer), np.zeros_like(world.sizes))
    energy_wh = outlook.path.spent_wh[-1] + waited_s.sum(axis=1) * outlook.path.hold_w / 3600
    return Flights(sensors, world.sizes, data, data >= world.sizes, energy_wh)
