"""A flight whose recording was restarted lies in several logs, and is scored as one."""

from collections.abc import Sequence
from dataclasses import replace

from dronetank.mission.flight import Flight


def joined(parts: Sequence[Flight]) -> list[Flight]:
    """Each part that goes on where another broke off, on the vehicle's clock, is added to it."""
    flights: list[Flight] = []
    for part in sorted((part for part in parts if part.fixes), key=lambda part: part.fixes[0].t_s):
        before = flights[-1] if flights else None
        if before and before.disarmed_s is None and before.fixes[-1].t_s < part.fixes[0].t_s:
            flights[-1] = _one(before, part)
        else:
            flights.append(part)
    return flights


def _one(first: Flight, second: Flight) -> Flight:
    return replace(
        second,
        fixes=first.fixes + second.fixes,
        item_starts_s={**second.item_starts_s, **first.item_starts_s},
        mission=first.mission or second.mission,
        rehearsal=first.rehearsal or second.rehearsal,
        notes=tuple(dict.fromkeys(first.notes + second.notes)),
        batteries=first.batteries + second.batteries,
        attitudes=first.attitudes + second.attitudes,
        parameters={**first.parameters, **second.parameters},
        from_simulator=first.from_simulator or second.from_simulator,
    )
