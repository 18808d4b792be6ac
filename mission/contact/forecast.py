"""What a plan should bring home, from the quick model."""

import numpy as np

from dronetank.mission.contact.outlook import outlook_of, planned_bytes
from dronetank.mission.contact.quick import fly
from dronetank.mission.contact.world import draws_of
from dronetank.mission.frame import Floats
from dronetank.mission.plan import Expected, Forecast, Harvest, Plan

_DRAWS = 39  # a further draw falls below the 4th of these one time in ten, and as often above the 36th
_SEED = 1_000_003  # not one that a user would give the simulated sensors
_MOST_FLOWN_S = 4000.0  # in a longer plan, some sorties stand for all
_LEAST_SORTIES_FLOWN = 3


def forecast(plan: Plan) -> Forecast | None:
    """None in the paper's model and for a radio without spread, where the schedule says it all."""
    if plan.model == "paper" or not plan.settings.radio.spread_db:
        return None
    count = len(plan.sorties)
    flown = max(_LEAST_SORTIES_FLOWN, int(count * _MOST_FLOWN_S / sum(s.duration_s for s in plan.sorties)))
    sample = range(count) if flown >= count else [int((k + 0.5) * count / flown) for k in range(flown)]
    steered = np.repeat([False, True], _DRAWS)
    planned = planned_bytes(plan, slice(None))
    sampled = sum((planned_bytes(plan, slice(k, k + 1)) for k in sample), np.zeros(len(planned)))
    got, held = np.zeros((2, len(steered), len(planned)))
    for k in sample:
        outlook, sensors = outlook_of(plan, k + 1)
        records = [plan.sensors[i] for i in sensors]
        world = draws_of(records, plan.settings.radio.spread_db, _SEED, np.tile(np.arange(_DRAWS), 2), known=True)
        # A sortie that is not flown is taken to fetch its planned share.
        others = (planned - sampled)[sensors] / outlook.stock.told * world.sizes
        earlier = np.minimum(others, planned_bytes(plan, slice(k))[sensors] / outlook.stock.told * world.sizes)
        had = np.maximum(got[:, sensors], earlier)
        data = fly(outlook, world, steered, had)[0]
        got[:, sensors], held[:, sensors] = np.minimum(world.sizes, data + others - earlier), world.sizes
    done = (got >= held * (1 - 1e-9)) & (held > 0)
    if flown >= count:
        data, emptied, part = got.sum(axis=1), done.sum(axis=1).astype(float), 1.0
    else:
        own = sampled > 0
        part = float(planned[own].sum() / planned.sum())
        data, emptied = got[:, own].sum(axis=1) / part, done[:, own].mean(axis=1) * np.count_nonzero(planned)
    alone, with_steering = (
        Harvest(data=_expected(data[mode], part), emptied=_expected(emptied[mode], part))
        for mode in (~steered, steered)
    )
    return Forecast(alone=alone, steered=with_steering)


def _expected(outcomes: Floats, part: float) -> Expected:
    """`part` of the plan was flown and scaled up. The luck of the whole evens out more than that of a part."""
    mean = float(outcomes.mean())
    low, high = mean + (np.quantile(outcomes, [0.1, 0.9], method="weibull") - mean) * part**0.5
    return Expected(mean=mean, low=min(low, mean), high=max(high, mean))
