"""What a replay has to tell the pilot, beyond its figures."""

from collections.abc import Mapping, Sequence

from dronetank.mission.fetched import Fetched
from dronetank.mission.flight import Flight
from dronetank.mission.flying.battery import Draw
from dronetank.mission.frame import Floats
from dronetank.mission.plan import Plan
from dronetank.mission.scores import FlightScores
from dronetank.mission.wording import count

_NOTABLY_LONGER = 0.03
_AS_PLANNED = (0.88, 1.05)  # of the battery's use; the default power errs on the safe side on purpose
_LEAST_COMPARED_S = 30.0
_CALIBRATE = "Run `dronetank calibrate LOG -o drone.toml` on this log, and plan with `--config drone.toml`."
_SIMULATED = "That is the simulator's drone, not yours: run `dronetank calibrate` only on a real flight."


def of_flight(plan: Plan, flight: Flight, scores: FlightScores, drawn: Draw) -> list[str]:
    """How one flight went."""
    number, notes = scores.sortie, list(flight.notes)
    if plan.sorties[number - 1].clock_item not in flight.item_starts_s:
        notes.append(f"The log of sortie {number} misses its start, so the clock is set by the first position.")
    if plan.settings.conventions.is_real and (over := scores.flown_s / scores.planned_s - 1) > _NOTABLY_LONGER:
        notes.append(f"Sortie {number} took {100 * over:.0f} % longer than planned, which the battery pays for.")
    if late_s := scores.late_liftoff_s:
        notes.append(
            f"Sortie {number} lifted off {abs(late_s):.0f} s {'later' if late_s > 0 else 'sooner'} after the start of "
            "its take-off than planned. The timetable is counted from the lift-off."
        )
    if not scores.complete:
        notes.append(_cut_short(number))
    if drawn.fault and drawn.monitors:
        notes.append(f"The log of sortie {number} {drawn.fault}. Its energy was not compared with the plan.")
    return notes + _of_battery(flight, scores)


def warnings_of_flight(flight: Flight, scores: FlightScores) -> list[str]:
    """Those of its notes that bear on the safety of the next flight."""
    warnings = [] if scores.complete else [_cut_short(scores.sortie)]
    if flight.is_simulated:
        return warnings
    return warnings + _of_battery(flight, scores, least_share=0.0)


def _cut_short(number: int) -> str:
    return f"Sortie {number} was cut short, or its log was: the rest counts as not collected."


def _of_battery(
    flight: Flight,
    scores: FlightScores,
    least_share: float = _AS_PLANNED[0],
) -> list[str]:
    logged_s = min(scores.flown_s, flight.fixes[-1].t_s - flight.fixes[0].t_s)
    if scores.used_wh is None or not scores.planned_wh or logged_s < _LEAST_COMPARED_S:
        return []
    share = scores.used_wh / scores.planned_wh
    # Steering changes the holds on purpose, so after `collect` only the power can be blamed on the settings.
    is_steered = scores.measured is not None and scores.complete
    blamed_share = share * scores.planned_s / scores.flown_s if is_steered else share
    if least_share <= blamed_share <= _AS_PLANNED[1]:
        return []
    return [
        f"Sortie {scores.sortie} used {scores.used_wh:.1f} Wh against {scores.planned_wh:.1f} planned: "
        f"{100 * abs(blamed_share - 1):.0f} % {'more' if blamed_share > 1 else 'less'}"
        f"{' for each second flown' if is_steered else ''}. {_SIMULATED if flight.is_simulated else _CALIBRATE}"
    ]


def of_best(best: Floats, by_progress: Floats, priorities: Floats) -> list[str]:
    """Why the best schedule holds less data than calling by progress, if it does. Both are by sensor."""
    if best.sum() >= by_progress.sum() * (1 - 1e-9):
        return []
    if (gain := float(best @ priorities) / max(float(by_progress @ priorities), 1e-12) - 1) >= -1e-9:
        return [
            '"At best" holds less data than "By progress" because it favours sensors of high priority. '
            f"Weighted by priority it is worth {100 * max(gain, 0):.1f} % more."
        ]
    return [
        '"At best" holds less data than "By progress" because each sortie is scheduled on its own, '
        "and leaves the later ones their planned share."
    ]


def of_records(plan: Plan, flights: Sequence[FlightScores], fetched: Mapping[str, Fetched]) -> list[str]:
    """What the records of `collect` do not cover."""
    notes = []
    without = [str(flight.sortie) for flight in flights if flight.measured is None]
    if 0 < len(without) < len(flights):
        notes.append(f"No record of contacts lies beside the log of sortie {', '.join(without)}: its data is computed.")
    if strangers := sorted(fetched.keys() - {sensor.id for sensor in plan.sensors}):
        notes.append(
            f"The record of contacts names {count(len(strangers), 'sensor')} that this plan does not have, "
            f"such as {strangers[0]}. Their data is left out."
        )
    return notes
