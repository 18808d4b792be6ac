"""Who flies what, when and from where: the rows of the timetable, and its bars."""

import math
from typing import NamedTuple

from dronetank.adapters.store.plan_file import sortie_file
from dronetank.mission.plan import Plan, Sortie, Step
from dronetank.mission.scores import FlightScores, Replay
from dronetank.mission.verdict.value import Landing, Verdict
from dronetank.mission.wording import amount, clock, distance, duration, percent


class Cell(NamedTuple):
    """One thing to know of a sortie. Its kind says how it is known, and so how it looks."""

    title: str
    text: str
    kind: str = "planned"  # or plain, measured or computed


class SortieRow(NamedTuple):
    """A sortie, with the drive that comes before it."""

    number: int
    file: str
    drone: int
    launch: str
    place: str
    planned: list[Cell]
    limits: list[Cell]
    results: list[Cell]  # none until some sortie has been flown
    cautions: list[str]
    drives: list[str]


class Bar(NamedTuple):
    """A step of the timetable, in per cent of the longest day."""

    kind: str
    left: float
    width: float
    label: str
    about: str


def sortie_rows(plan: Plan, answers: Verdict, replay: Replay | None) -> list[SortieRow]:
    """In the order of their take-offs."""
    flights = {flight.sortie: flight for flight in replay.flights} if replay else {}
    drives = [step for step in plan.timetable if step.kind == "drive"]
    rows = []
    numbered = enumerate(plan.sorties, 1)
    for number, sortie in sorted(numbered, key=lambda pair: (pair[1].day, pair[1].start_s)):
        take_off = sortie.day, sortie.start_s
        before = [step for step in drives if (step.day, step.start_s) <= take_off]
        drives = drives[len(before) :]
        landing = answers.safety.landings[number - 1]
        rows.append(
            SortieRow(
                number,
                sortie_file(plan, number, "mission", ".plan"),
                sortie.drone,
                sortie.home.name,
                f"{sortie.home.lat:.6f}, {sortie.home.lon:.6f}",
                _planned(plan, sortie, landing),
                _limits(sortie),
                _flown(plan, flights.get(number), landing) if replay else [],
                _cautions(sortie),
                [_drive(plan, step) for step in before],
            )
        )
    return rows


def _when(plan: Plan, day: int, start_s: float) -> str:
    return clock(start_s) if plan.days == 1 else f"day {day}, {clock(start_s)}"


def _planned(plan: Plan, sortie: Sortie, landing: Landing) -> list[Cell]:
    cells = []
    if plan.timetable and len(plan.sorties) > 1:
        cells.append(Cell("Take-off", _when(plan, sortie.day, sortie.start_s)))
    if plan.drones > 1:
        system_id = plan.settings.crew.system_id(sortie.drone)
        named = "" if system_id == sortie.drone else f" (system {system_id})"
        cells.append(Cell("Drone", f"{sortie.drone}{named}", "plain"))
    store = "Battery" if plan.settings.conventions.is_real else "Budget"
    return [
        *cells,
        Cell("Planned time", duration(sortie.duration_s)),
        Cell(f"{store} planned", f"{percent(landing.planned)} left"),
    ]


def _limits(sortie: Sortie) -> list[Cell]:
    return [
        Cell("Farthest", distance(sortie.reach_m)),
        Cell("Highest", f"{max(sortie.track.alt_m):.0f} m"),
        Cell("RTL altitude", f"{math.ceil(sortie.failsafe_rtl_alt_m)} m"),
    ]


def _flown(plan: Plan, flight: FlightScores | None, landing: Landing) -> list[Cell]:
    titles = ("Flown time", "Battery flown", "Arrived")
    if flight is None:
        return [Cell(title, "not flown", "plain") for title in titles]
    battery = Cell(titles[1], "not known", "plain")
    if landing.flown is not None:
        kind = "computed" if landing.known_by == "flight time" else "measured"
        battery = Cell(titles[1], f"{percent(max(0.0, landing.flown))} left", kind)
    kind = "computed" if flight.measured is None else "measured"
    return [
        Cell(titles[0], duration(flight.flown_s), "measured"),
        battery,
        Cell(titles[2], amount(flight.arrived, plan.model), kind),
    ]


def _cautions(sortie: Sortie) -> list[str]:
    cautions = []
    if sortie.waits_for:
        others = " and ".join(map(str, sortie.waits_for))
        cautions.append(f"Take off only after the landing of sortie {others}.")
    if sortie.failsafe_crosses:
        cautions.append(f"A failsafe return crosses {', '.join(sortie.failsafe_crosses)}.")
    return cautions


def _drive(plan: Plan, step: Step) -> str:
    when = _when(plan, step.day, step.start_s)
    return f"At {when}, drive {distance(step.distance_m)} to {plan.stops[step.stop - 1].name}."


def bars(plan: Plan) -> dict[int, dict[str, list[Bar]]]:
    """By day, and then by who does it."""
    if not plan.timetable or len(plan.sorties) == 1:
        return {}
    longest_s = max(step.end_s for step in plan.timetable)
    days: dict[int, dict[str, list[Bar]]] = {}
    for step in sorted(plan.timetable, key=lambda step: (step.day, step.drone or math.inf)):
        who = f"Drone {step.drone}" if step.drone else "Vehicle"
        what = f"Sortie {step.sortie}" if step.kind == "fly" else step.kind.capitalize()
        bar = Bar(
            f"fly drone-{step.drone}" if step.kind == "fly" else step.kind.replace(" ", "-"),
            round(100 * step.start_s / longest_s, 2),
            round(100 * (step.end_s - step.start_s) / longest_s, 2),
            str(step.sortie) if step.kind == "fly" else "",
            f"{what}: {clock(step.start_s)} to {clock(step.end_s)}",
        )
        days.setdefault(step.day, {}).setdefault(who, []).append(bar)
    return days
