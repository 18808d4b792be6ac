"""What a plan should bring home: the quick model, in worlds drawn from what the plan believes."""

import math

import numpy as np

from dronetank.mission.contact.beliefs import FADE_M, known_readings
from dronetank.mission.contact.briefing import Briefings
from dronetank.mission.contact.channel import WAVES, Air, World, waves_of
from dronetank.mission.contact.quick import fly
from dronetank.mission.known import SIZE_SPREAD, answer_chance
from dronetank.mission.physics.radio import link_for
from dronetank.mission.plan import Expected, Forecast, Harvest, Plan
from dronetank.mission.together import channel_share
from dronetank.mission.wording import count
from dronetank.solver.arrays import Flags, Floats

# A further draw falls below the 4th of 39, the 2nd of 19 or the 1st of 9 one time in ten.
# Larger plans get fewer, by the seconds flown times the sensors.
_DRAWS = ((10_000, 39), (300_000, 19), (math.inf, 9))
_SEED = 1_000_003  # not one that a user would give the simulated sensors
_FIELDS = 61  # of fades, which sensors take in turn: neighbours differ, and memory stays small
_BREAK_S = 2.5  # a contact is expected to survive this long out of range
_SILENT_DB = -1000.0  # the gain of a sensor that does not answer


def believed_world(plan: Plan, draws: int) -> World:
    """For all of the plan's sensors, but with `_FIELDS` columns of fades."""
    radio = plan.settings.radio
    known = plan.radio
    random = np.random.default_rng(_SEED)
    shape = (draws, len(plan.sensors))
    half_db = radio.spread_db / math.sqrt(2)  # half the variance stays with a sensor
    own_db = half_db / np.sqrt([known_readings(sensor) for sensor in plan.sensors])
    gain_db = own_db * random.standard_normal(shape)
    gain_db += known.gain_doubt_db * random.standard_normal((draws, 1))
    chances = [answer_chance(sensor, known) for sensor in plan.sensors]
    gain_db[random.random(shape) > chances] = _SILENT_DB

    spreads = np.array([sensor.data_spread for sensor in plan.sensors], float)
    spreads = np.nan_to_num(spreads, nan=known.size_spread or SIZE_SPREAD)
    factors = np.exp(spreads * random.standard_normal(shape) - spreads**2 / 2)
    sizes = np.round(factors * [sensor.waiting or 0.0 for sensor in plan.sensors])

    link = link_for(plan.settings, planning=False)
    air = Air(link, link.connect_slots, float(radio.wake_s), _BREAK_S, math.inf, lists_sizes=True)
    waves = waves_of(random.standard_normal((draws, _FIELDS, 4 * WAVES)), half_db, FADE_M)
    return World(air, sizes, gain_db, waves)


def expected(plan: Plan, draws: int) -> dict[bool, tuple[Floats, Flags]]:
    """The bytes from each sensor in each draw, and whether it is emptied: steered, and not."""
    everyone = believed_world(plan, draws)
    got = {steered: np.zeros_like(everyone.sizes) for steered in (False, True)}
    briefings = Briefings(plan)
    for number, planned in enumerate(plan.sorties, 1):
        briefing = briefings[number]
        own = briefing.indices
        waves = everyone.waves[:, own % _FIELDS]
        world = World(everyone.air, everyone.sizes[:, own], everyone.gain_db[:, own], waves)
        by_time = channel_share(plan, number, everyone.air.link.range_m)
        share = np.interp(briefing.path.reached_s, planned.track.t_s, by_time)
        for steered, data in got.items():
            data[:, own] = fly(plan, briefing, world, steered, data[:, own], share).data
    return {steered: (data, data >= everyone.sizes) for steered, data in got.items()}


def forecast(plan: Plan) -> Forecast | None:
    """None in the paper's model and for a radio without spread, where the schedule says it all."""
    if not _has_forecast(plan):
        return None
    work = len(plan.sensors) * sum(sortie.duration_s for sortie in plan.sorties)
    draws = next(draws for most, draws in _DRAWS if work <= most)
    harvests = {
        steered: Harvest(
            data=_range(np.minimum(data.sum(axis=1), plan.waiting or 0.0)),
            emptied=_range(emptied.sum(axis=1).astype(float)),
        )
        for steered, (data, emptied) in expected(plan, draws).items()
    }
    return Forecast(alone=harvests[False], steered=harvests[True])


def _has_forecast(plan: Plan) -> bool:
    return plan.model != "paper" and plan.settings.radio.spread_db > 0


def _range(outcomes: Floats) -> Expected:
    mean = min(float(outcomes.mean()), float(outcomes.max()))  # for rounding
    low, high = np.quantile(outcomes, [0.1, 0.9], method="weibull")
    return Expected(mean=mean, low=min(low, mean), high=max(high, mean))


def assumptions(plan: Plan) -> list[str]:
    """What the forecast takes for granted, as short phrases."""
    if not _has_forecast(plan):
        return []
    radio = plan.settings.radio
    known = plan.radio
    said = ["sensors list their sizes", "a full pack"]
    if known.flights:
        said.append(
            f"as measured on {count(known.flights, 'flight')}: links {known.gain_db:+.0f} dB, "
            f"up to {radio.max_rate_kbps:,.0f} kbit/s, {radio.connect_s:g} s to connect"
        )
    else:
        said.append("the radio as set, until a flight has measured it")
    if any(sensor.data_spread is None for sensor in plan.sensors):
        times = "as told" if known.size_factor == 1 else f"{known.size_factor:.1f} times the file's"
        said.append(f"sizes {times}, give or take {100 * (known.size_spread or SIZE_SPREAD):.0f} %")
    silent = math.ceil(sum(1 - answer_chance(sensor, known) for sensor in plan.sensors))
    said.append(f"about {count(silent, 'sensor')} silent" if silent else "every sensor answers")
    if plan.settings.crew.shared_channel and any(sortie.together_with for sortie in plan.sorties):
        said.append("drones within range of each other share one channel")
    return said
