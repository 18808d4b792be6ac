"""Where a visit stands after a landing. The amounts are those that `replay` and `status` give."""

from collections.abc import Sequence
from dataclasses import dataclass

from dronetank.mission.fetched import Harvested
from dronetank.mission.known import Heard, Known, known_to
from dronetank.mission.plan import Plan

_WORTH_A_BATTERY = 0.05  # of all that the visit could bring


@dataclass(frozen=True)
class Tally:
    """Other drones' sensors are left out."""

    got: int  # bytes so far
    emptied: int  # sensors, with those that had nothing waiting
    waiting: dict[str, float]  # the bytes in each of the others
    silent: tuple[str, ...]  # those of them that had a fair try, and never answered
    next_sortie: int | None  # of this drone, if one that is still to be flown has any of them
    worth_a_battery: bool

    @property
    def bytes(self) -> float:
        return sum(self.waiting.values())


def tally_after(plan: Plan, flights: Sequence[Harvested]) -> Tally:
    """After these flights of the plan, the oldest first."""
    rows = {sensor.id: row for row, sensor in enumerate(plan.sensors)}
    before = known = Known.of(known_to(plan))
    for flight in flights:
        known = known.after(Heard.of(flight.contacts, rows))
    drone = flights[-1].drone
    others = {row for sortie in plan.sorties if sortie.drone != drone for row in sortie.schedule.sensor}
    own = {name: row for name, row in rows.items() if row not in others}
    waiting = {name: float(known.waiting[row]) for name, row in own.items() if known.waiting[row] > 0}
    went_silent = known.silent_flights > before.silent_flights
    silent = tuple(name for name in waiting if went_silent[rows[name]])
    hopeful = {rows[name] for name in waiting if name not in silent}
    flown = max(flight.sortie for flight in flights)
    to_fly = (
        number
        for number, sortie in enumerate(plan.sorties, 1)
        if number > flown and sortie.drone == drone and hopeful.intersection(sortie.schedule.sensor)
    )
    got = sum(sensor.bytes for flight in flights for sensor in flight.sensors.values())
    to_get = sum(float(known.waiting[row]) for row in hopeful)
    worth = to_get > _WORTH_A_BATTERY * (to_get + got)
    return Tally(got, len(own) - len(waiting), waiting, silent, next(to_fly, None), worth)
