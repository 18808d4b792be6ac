"""Is it safe to fly? And after a real flight: was it?"""

from dronetank.mission.plan import Approach, Plan
from dronetank.mission.scores import FlightScores, Replay
from dronetank.mission.verdict.value import Fact, Landing, Level, Safety
from dronetank.mission.wording import count, distance, duration, folded, percent, some_of

_BEFORE = "Is it safe to fly?"
_AFTER = "Was the flight safe?"
_RESERVE_SLACK = 0.01  # of a battery: no gauge or current sensor resolves less


def share_left(plan: Plan, energy: float) -> float:
    """The share of a full battery, or of the paper's budget, that remains after spending this."""
    full = plan.settings.conventions.full_energy
    return 1 - energy / full if full else 0.0


def wind_limit(plan: Plan) -> str | None:
    """The wind in which each sortie still lands with half its reserve."""
    if (margin_m_s := plan.safe_wind_m_s) is None:
        return None
    rules = plan.settings.flight
    if not rules.wind_m_s:
        return f"wind up to {margin_m_s:g} m/s"
    told = f"{rules.wind_m_s:g} m/s of wind from {rules.wind_from_deg:g} degrees"
    return f"{told}, and up to {margin_m_s:g} m/s more"


def of_plan(plan: Plan) -> Safety:
    """Before any flight."""
    landings = [Landing(planned=share_left(plan, sortie.energy)) for sortie in plan.sorties]
    facts = [Fact("Flight", _as_planned(plan)), *_apart(plan.closest, "come")]
    return _before_take_off(plan, landings, [], [], facts)


def of_flights(plan: Plan, replay: Replay) -> Safety:
    """A simulator's flight is evidence for the real one, which is still to come."""
    flights = {flight.sortie: flight for flight in replay.flights}
    numbered = enumerate(plan.sorties, 1)
    landings = [_landing(plan, sortie.energy, flights.get(k)) for k, sortie in numbered]
    dangers = [*_reserves_spent(plan, landings), *_too_close(replay.closest)]
    facts = [Fact("Flown", _as_flown(replay)), *_apart(replay.closest, "came")]
    cautions = folded(replay.warnings)
    is_simulated = replay.simulated or replay.rehearsal or replay.simulated_sensors
    if is_simulated or not plan.settings.conventions.is_real:
        return _before_take_off(plan, landings, dangers, cautions, facts)
    level: Level = "ok"
    headline = "Yes, the reserve was kept"
    detail = _lowest_landing(landings)
    if dangers:
        level = "stop"
        headline = f"No, {dangers[0].title}"
    elif cautions:
        level = "check"
        headline = f"Check {count(len(cautions), 'warning')} before the next one"
    elif any(landing.known_by == "flight time" for landing in landings):
        headline = "Yes, going by its time"
    standing = _warnings(plan) if len(flights) < len(plan.sorties) else []
    if standing and level == "ok":
        level = "check"
        headline = f"Yes, but the sorties to come have {count(len(standing), 'warning')}"
    return Safety(
        question=_AFTER,
        headline=headline,
        detail=detail,
        level=level,
        warnings=[*(danger.text for danger in dangers), *cautions, *standing],
        facts=facts,
        landings=landings,
    )


def _before_take_off(
    plan: Plan,
    landings: list[Landing],
    dangers: list[Fact],
    cautions: list[str],
    facts: list[Fact],
) -> Safety:
    """`dangers`, `cautions` and `facts` are what a simulator showed."""
    warnings = [*(danger.text for danger in dangers), *_warnings(plan), *cautions]
    level: Level = "stop"
    detail = "Mend the cause, and plan again."
    if not plan.settings.conventions.is_real:
        headline = "No, this is only a study"
        detail = "The paper's model knows no real drone."
    elif plan.refusals:
        headline = "No, upload would refuse this plan"
    elif plan.closest and not plan.closest.kept:
        headline = "No, two drones come too close"
    elif dangers:
        headline = f"No, {dangers[0].title} in the simulator"
        detail = _lowest_landing(landings)
    elif warnings:
        level = "check"
        headline = f"Not yet: check {count(len(warnings), 'warning')}"
        detail = _if_sound(plan, landings)
    else:
        level = "ok"
        wind = wind_limit(plan)
        headline = f"Yes, in {wind}" if wind else "Yes, in the wind that was given"
        detail = f"{_planned_landing(landings)} {_unknown(plan)}"
    return Safety(
        question=_BEFORE,
        headline=headline,
        detail=detail,
        level=level,
        warnings=warnings,
        facts=facts,
        landings=landings,
    )


def _if_sound(plan: Plan, landings: list[Landing]) -> str:
    wind = wind_limit(plan)
    limit = f"Then fly only in {wind}. " if wind else ""
    return limit + _planned_landing(landings)


def _unknown(plan: Plan) -> str:
    flat = "" if plan.terrain else "hills, "
    return f"It knows no {flat}trees or wires."


def _warnings(plan: Plan) -> list[str]:
    """The plan's own, and one for a drone that nobody described: all else rests on that."""
    drone = plan.settings.drone
    guessed = []
    flags = []
    if not plan.inputs.gave("drone", "battery_wh"):
        guessed.append(f"a battery of {drone.battery_wh:g} Wh")
        flags.append("--battery-wh")
    if not any(plan.inputs.gave("drone", key) for key in ("hover_power_w", "hover_time_min")):
        guessed.append(f"{drone.hover_w:.0f} W in hover")
        flags.append("--hover-time-min")
    warnings = list(dict.fromkeys([*plan.refusals, *plan.warnings]))
    if guessed and plan.settings.conventions.is_real:
        remedy = f"Give yours with {' and '.join(flags)}."
        warnings.append(f"The drone is a guess: {' and '.join(guessed)}. {remedy}")
    return warnings


def _landing(plan: Plan, planned_wh: float, flight: FlightScores | None) -> Landing:
    """The least of all that is known."""
    planned = share_left(plan, planned_wh)
    if flight is None or not plan.settings.conventions.is_real:
        return Landing(planned=planned)
    if flight.used_wh is None:
        used_wh = planned_wh * flight.flown_s / flight.planned_s
    else:
        # A log that starts in the air has not seen all that was used.
        unseen_wh = planned_wh - (flight.planned_wh or planned_wh) if flight.complete else 0.0
        used_wh = flight.used_wh + unseen_wh
    left = share_left(plan, used_wh) - (1 - flight.start_share)
    if flight.gauge_percent is not None and flight.gauge_percent / 100 < left:
        return Landing(planned=planned, flown=flight.gauge_percent / 100, known_by="gauge")
    return Landing(
        planned=planned,
        flown=left,
        known_by="flight time" if flight.used_wh is None else "current sensor",
        started=flight.start_share,
    )


def _reserves_spent(plan: Plan, landings: list[Landing]) -> list[Fact]:
    """One danger for all such sorties. A danger's title completes the headline."""
    reserve_percent = plan.settings.drone.reserve_percent
    least = reserve_percent / 100 - _RESERVE_SLACK
    flown = {k: each.flown for k, each in enumerate(landings, 1) if each.flown is not None}
    spent = {number: share for number, share in flown.items() if share < least}
    if not spent:
        return []
    worst = min(spent, key=spent.__getitem__)
    others = [str(number) for number in spent if number != worst]
    likewise = f" So did sortie {some_of(others)}." if others else ""
    remedy = "Before you fly, plan with the real --wind and a calibrated drone."
    if (started := landings[worst - 1].started) < 1:
        remedy = f"By its voltage the pack held only {percent(started)} at take-off. Fly full ones."
    text = (
        f"Sortie {worst} ran over its battery budget: it ended with "
        f"{percent(max(0.0, spent[worst]))}, where {percent(landings[worst - 1].planned)} was "
        f"planned and the reserve is {reserve_percent:g} %.{likewise} {remedy}"
    )
    return [Fact("the reserve was spent", text)]


def _too_close(closest: Approach | None) -> list[Fact]:
    if closest is None or closest.kept:
        return []
    first, second = closest.sorties
    text = (
        f"The paths of sorties {first} and {second} came within {int(closest.apart_m)} m. "
        "Check that each drone took off from its own pad."
    )
    return [Fact("two drones came too close", text)]


def _apart(closest: Approach | None, verb: str) -> list[Fact]:
    if closest is None:
        return []
    first, second = closest.sorties
    text = f"Sorties {first} and {second} {verb} closest: {int(closest.apart_m):,} m apart."
    return [Fact("Apart", text)]


def _planned_landing(landings: list[Landing]) -> str:
    subject = "It lands with" if len(landings) == 1 else "Each sortie lands with at least"
    return f"{subject} {percent(min(each.planned for each in landings))} of the battery."


def _lowest_landing(landings: list[Landing]) -> str:
    flown = [landing for landing in landings if landing.flown is not None]
    lowest = min(flown, key=lambda landing: landing.flown or 0.0)
    subject = "It" if len(flown) == 1 else "The lowest"
    share = percent(max(0.0, lowest.flown or 0.0))
    return f"{subject} ended with {share} of the battery, by its {lowest.known_by}."


def _as_planned(plan: Plan) -> str:
    time = duration(sum(sortie.duration_s for sortie in plan.sorties))
    if not plan.settings.conventions.is_real:
        spent = f"{plan.sorties[0].energy:.1f} of a budget of {plan.settings.paper.budget:g}"
        return f"{time}, for {spent}."
    flights = count(len(plan.sorties), "sortie")
    if plan.drones > 1:
        flights += f" by {plan.drones} drones"
    text = f"{flights}, {time} in the air, up to {distance(plan.farthest_m)} out."
    if len(plan.sorties) == 1 or plan.day_s is None:
        return text
    day = duration(plan.day_s)
    work = f"The day takes {day}" if plan.days == 1 else f"It takes {plan.days} days of up to {day}"
    driving = f", with {distance(plan.drive_m)} of driving" if plan.drive_m else ""
    return f"{text} {work}{driving}."


def _as_flown(replay: Replay) -> str:
    flown = duration(sum(flight.flown_s for flight in replay.flights))
    planned = duration(sum(flight.planned_s for flight in replay.flights))
    metered = [each for each in replay.flights if each.used_wh is not None and each.planned_wh]
    if not metered:
        return f"{flown} against {planned} planned."
    used_wh = sum(flight.used_wh or 0.0 for flight in metered)
    planned_wh = sum(flight.planned_wh or 0.0 for flight in metered)
    return f"{flown} against {planned} planned, on {used_wh:,.1f} Wh against {planned_wh:,.1f}."
