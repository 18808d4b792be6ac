"""Flies a plan's decisions through simulated worlds in the quick model."""

from collections.abc import Sequence

from dronetank.mission.contact.beliefs import findings
from dronetank.mission.contact.briefing import Briefing, Briefings
from dronetank.mission.contact.channel import World
from dronetank.mission.contact.quick import Flights, fly
from dronetank.mission.fetched import Contact
from dronetank.mission.plan import Plan
from dronetank.sitl.worlds import ROUGH, Untold, world_of
from dronetank.solver.arrays import Floats


def fly_draws(
    plan: Plan,
    sortie: int = 1,
    seed: int = 0,
    draws: int = 20,
    steer: bool = True,
    untold: Untold = ROUGH,
    lists_sizes: bool = True,
) -> Flights:
    """One sortie from full sensors, in the same worlds as `RoughSensors` with this seed."""
    briefing = Briefings(plan)[sortie]
    world = world_of(plan, briefing.sensors, seed, range(draws), untold, lists_sizes)
    return fly(plan, briefing, world, steer)


def fly_once(
    plan: Plan,
    briefing: Briefing,
    world: World,
    steer: bool = True,
    had: Floats | None = None,
) -> Sequence[Contact]:
    """The record of a flight through a world of one draw: one contact for each sensor it tried."""
    flights = fly(plan, briefing, world, steer, had)
    new_bytes = flights.data[0] - (0.0 if had is None else had[0])
    return [
        Contact(
            sensor=sensor.id,
            start_s=0.0,
            end_s=0.0,
            bytes=round(data),
            done=bool(belief.done),
            left_bytes=round(belief.listed) if belief.listed >= 0 else None,
            **findings(belief, flights.common[0], briefing.ahead, sensor, plan.radio),
        )
        for sensor, belief, data in zip(briefing.sensors, flights.beliefs[0], new_bytes, strict=True)
        if belief.answered or belief.missed
    ]
