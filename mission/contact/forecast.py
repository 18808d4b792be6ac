"""What a plan should bring home, from the quick model."""

import numpy as np

from dronetank.mission.contact.beliefs import MEAN_SIZE
from dronetank.mission.contact.outlook import outlook_of, planned_bytes
from dronetank.mission.contact.quick import fly
from dronetank.mission.contact.world import draws_of
from dronetank.mission.frame import Floats
from dronetank.mission.plan import Expected, Forecast, Harvest, Plan

# A further draw falls below the 4th of 39, or the 2nd of 19, one time in ten.
_DRAWS, _FEWER_DRAWS = 39, 19
_MOST_SENSOR_SECONDS = 80_000  # for the larger number
_SEED = 1_000_003  # not one that a user would give the simulated sensors
_MOST_FLOWN_S = 3500.0  # in a longer plan, some sorties stand for all
_LEAST_SORTIES_FLOWN = 3


def forecast(plan: Plan) -> Forecast | None:
    """None in the paper's model and for a radio without spread, where the schedule says it all."""
    if plan.model == "paper" or not plan.settings.radio.spread_db:
        return None
    count, total_s = len(plan.sorties), sum(sortie.duration_s for sortie in plan.sorties)
    flown = min(count, max(_LEAST_SORTIES_FLOWN, int(count * _MOST_FLOWN_S / total_s)))
    sample = {int((k + 0.5) * count / flown) for k in range(flown)}
    draws = _DRAWS if total_s * len(plan.sensors) <= _MOST_SENSOR_SECONDS else _FEWER_DRAWS
    steered = np.repeat([False, True], draws)
    told = np.array([sensor.waiting or 1.0 for sensor in plan.sensors])
    fetched, gained = np.zeros((2, len(steered), len(told)))  # as shares of what each holds, and as bytes
    for k in range(count):
        if k not in sample:  # it is taken to fetch what it plans
            fetched = np.minimum(1.0, fetched + planned_bytes(plan, slice(k, k + 1)) / told)
            continue
        outlook, sensors = outlook_of(plan, k + 1)
        records = [plan.sensors[i] for i in sensors]
        world = draws_of(records, plan.settings.radio.spread_db, _SEED, np.tile(np.arange(draws), 2), known=True)
        had = np.round(fetched[:, sensors] * world.sizes)
        data = fly(outlook, world, steered, had)[0]
        gained[:, sensors] += data - had
        fetched[:, sensors] = data / world.sizes
    empty, planned = fetched >= 1 - 1e-9, planned_bytes(plan, slice(None))
    data, emptied, part = gained.sum(axis=1), empty.sum(axis=1).astype(float), 1.0
    if flown < count:
        sampled = np.sum([planned_bytes(plan, slice(k, k + 1)) for k in sample], axis=0)
        own, part = sampled > 0, float(sampled.sum() / planned.sum())
        # The sensors of later sorties are left out, or what was fetched from them ahead of time would count twice.
        data = np.minimum(gained[:, own].sum(axis=1) / part, MEAN_SIZE * told[planned > 0].sum())
        emptied = empty[:, own].mean(axis=1) * np.count_nonzero(planned)
    harvests = [
        Harvest(data=_range(data[way], part), emptied=_range(emptied[way], part)) for way in (~steered, steered)
    ]
    return Forecast(alone=harvests[0], steered=harvests[1])


def _range(outcomes: Floats, part: float) -> Expected:
    """`part` of the plan was flown and scaled up. The luck of the whole evens out more than that of a part."""
    mean = float(outcomes.mean())
    low, high = mean + (np.quantile(outcomes, [0.1, 0.9], method="weibull") - mean) * part**0.5
    return Expected(mean=mean, low=min(low, mean), high=max(high, mean))
