"""One value that answers a pilot's three questions, before a flight and after it."""

from dronetank.mission.plan import Plan
from dronetank.mission.scores import Replay
from dronetank.mission.verdict import data, leftovers, safety
from dronetank.mission.verdict.value import Verdict
from dronetank.mission.wording import REHEARSAL, folded

__all__ = ["Verdict", "verdict"]


def verdict(plan: Plan, replay: Replay | None = None) -> Verdict:
    """Is it safe, what will I get, and what is left? With a `replay`, as the flights went."""
    if replay is None:
        expected = data.expected(plan)
        sensors = leftovers.as_scheduled(plan)
        return Verdict(
            flown=False,
            simulation=None,
            safety=safety.of_plan(plan),
            data=expected,
            left=leftovers.of_plan(plan, expected),
            notes=plan.notes,
            sensors=sensors,
        )
    notes = folded([note for note in replay.notes if note not in replay.warnings])
    return Verdict(
        flown=True,
        simulation=_simulation(replay),
        safety=safety.of_flights(plan, replay),
        data=data.arrived(plan, replay),
        left=leftovers.of_flights(plan, replay),
        notes=[*notes, *plan.notes] if replay.is_trial else notes,
        sensors=leftovers.as_flown(replay),
    )


def _simulation(replay: Replay) -> str | None:
    sensors = " The sensors and their data are made up." if replay.simulated_sensors else ""
    if replay.rehearsal:
        return REHEARSAL + sensors
    if replay.simulated or replay.simulated_sensors:
        return "ArduCopter SITL flew this, not a real drone." + sensors
    return None
