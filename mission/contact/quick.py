"""The quick model: `collect`'s own decisions, compiled and flown through a world."""

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from dronetank.mission.contact.battery import LEEWAY_S, spendable_wh
from dronetank.mission.contact.beliefs import Belief, Common, first_beliefs
from dronetank.mission.contact.briefing import Briefing
from dronetank.mission.contact.channel import Air, Line, World, carry, fade_db
from dronetank.mission.contact.decisions import PRICE_STEPS, Where, decide
from dronetank.mission.contact.learning import learn
from dronetank.mission.contact.lookahead import Lookahead
from dronetank.mission.plan import Plan
from dronetank.solver.arrays import Flags, Floats, Ints, floats
from dronetank.solver.compiled import lean_kernel

_HOLD_STEP_S = 1.0  # `collect` decides about this often
_X, _Y, _Z, _FLOWN_M, _STORED_LATER_S, _SHARE = range(6)  # the columns of `by_row`


class Flights(NamedTuple):
    """Tables have a row for each draw, and a column for each sensor of the sortie."""

    sensors: Ints  # indices in the plan
    held: Floats  # bytes, before the first sortie
    data: Floats  # on disk after this one
    emptied: Flags
    energy_wh: Floats
    beliefs: Any  # after landing, as records
    common: Any


def records(values: list[Any], kind: type, draws: int) -> Any:
    """A row of these dataclass values for each draw, in the form that compiled code can change."""
    layout = np.dtype([(field.name, field.type) for field in fields(kind)], align=True)
    row = np.array([tuple(vars(value).values()) for value in values], layout)
    return np.tile(row, (draws, 1)).view(np.recarray)


@lean_kernel
def _fly(
    beliefs: Any,
    commons: Any,
    ahead: Lookahead,
    lines: Any,
    air: Air,
    gain_db: Floats,
    waves: Floats,
    by_row: Floats,
    spare_s: float,
    scratch: Floats,
) -> float:
    """One flight. Returns the seconds that it held."""
    common = commons[0]
    row = 0
    holding = False
    here_s = 0.0
    held_s = 0.0
    while row < len(by_row) - 1:
        before = row
        row += not holding
        step_s = _HOLD_STEP_S if holding else ahead.flown_s[row] - ahead.flown_s[before]
        here_s = here_s + step_s if holding else 0.0
        held_s += holding * step_s
        x = (by_row[before, _X] + by_row[row, _X]) / 2
        y = (by_row[before, _Y] + by_row[row, _Y]) / 2
        z = (by_row[before, _Z] + by_row[row, _Z]) / 2
        for i in range(len(lines)):
            line = lines[i]
            line.called = beliefs[i].calling
            line.ready_in_s = min(line.ready_in_s, beliefs[i].asleep_s)
            if line.called:
                model_db = (ahead.margins_db[before, i] + ahead.margins_db[row, i]) / 2
                line.margin_db = model_db + gain_db[i] + fade_db(waves[i], x, y, z)
        carry(lines, air, step_s, by_row[row, _SHARE])
        for i in range(len(lines)):
            line = lines[i]
            if line.called:
                belief = beliefs[i]
                belief.sent = line.sent
                belief.failed = line.broken
                if line.in_range_s > air.connect_s:
                    belief.done = line.left <= 0.0
                    belief.listed = line.left if air.lists_sizes else -1.0
        moved_m = by_row[row, _FLOWN_M] - by_row[before, _FLOWN_M]
        learn(beliefs, common, ahead, ahead.margins_db[row], step_s, moved_m)
        where = Where(row, ahead.margins_db[row], step_s, here_s, spare_s - held_s)
        awaited = decide(beliefs, common, ahead, where, scratch)
        if common.steered and here_s > 0.0:  # noticing a hold and ending it take about one step
            room_s = where.spare_s - by_row[row, _STORED_LATER_S]
            if here_s < ahead.stored_s[row]:  # as in the guard, only a renewal needs leeway
                room_s += LEEWAY_S
            holding = awaited >= 0 and room_s >= _HOLD_STEP_S
        else:
            holding = here_s < ahead.stored_s[row]
    return held_s


def fly(
    plan: Plan,
    briefing: Briefing,
    world: World,
    steered: bool,
    had: Floats | None = None,
    share: Floats | float = 1.0,
    at_once: int | None = None,
) -> Flights:
    """Every draw of the world. `had` is on disk; `share` is its part of the channel, by row."""
    path = briefing.path
    draws = len(world.sizes)
    first, common = first_beliefs(plan, briefing, steered, at_once)
    beliefs = records(first, Belief, draws)
    commons = records([common], Common, draws)
    lines = records([Line()] * len(first), Line, draws)
    beliefs.got = 0.0 if had is None else had
    lines.left = world.sizes - beliefs.got
    beliefs.barred = (lines.left <= 0) & (beliefs.got > 0)
    shares = np.broadcast_to(share, len(path.xyz))
    by_row = floats(np.column_stack([path.xyz, path.flown_m, path.stored_later_s, shares]))
    spare_wh = spendable_wh(plan.settings.drone) - path.spent_wh[-1]
    spare_s = 3600 * spare_wh / path.hold_w - LEEWAY_S
    scratch = np.zeros(PRICE_STEPS)
    energy_wh = np.full(draws, path.spent_wh[-1])
    for draw in range(draws):
        mind = np.asarray(beliefs)[draw], np.asarray(commons)[draw], briefing.ahead
        luck = floats(world.gain_db[draw]), floats(world.waves[draw])
        held_s = _fly(*mind, np.asarray(lines)[draw], world.air, *luck, by_row, spare_s, scratch)
        energy_wh[draw] += held_s * path.hold_w / 3600
    data = world.sizes - lines.left
    emptied = lines.left <= 0
    return Flights(briefing.indices, world.sizes, data, emptied, energy_wh, beliefs, commons[:, 0])
