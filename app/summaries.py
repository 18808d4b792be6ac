"""Plans and replays as a few lines for people, and as JSON for scripts."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from dronetank import terminal
from dronetank.adapters.report import verdict
from dronetank.mission.plan import Plan
from dronetank.mission.scores import Replay
from dronetank.mission.wording import REHEARSAL, amount, count, distance, duration, some_of


def plan_json(plan: Plan) -> dict[str, Any]:
    """plan.json without its long tables."""
    result = plan.model_dump(
        mode="json",
        exclude={
            "settings": True,
            "zones": True,
            "keep_in": True,
            "inputs": True,
            "sensors": {"__all__": {"skyline"}},
            "sorties": {"__all__": {"items", "item_starts_s", "track", "schedule"}},
        },
    )
    return result | {name: getattr(plan, name) for name in ("waiting", "share_of_best", "farthest_m", "safe_wind_m_s")}


def replay_json(replay: Replay) -> dict[str, Any]:
    """replay.json without its tracks."""
    result = replay.model_dump(mode="json", exclude={"flights": {"__all__": {"track"}}})
    return result | {"notes": [*replay.notes, REHEARSAL]} if replay.rehearsal else result


def _flight_line(plan: Plan) -> str:
    time = duration(sum(sortie.duration_s for sortie in plan.sorties))
    waypoints = count(sum(len(sortie.waypoints) for sortie in plan.sorties), "waypoint")
    most = max(sortie.energy for sortie in plan.sorties)
    if not plan.settings.conventions.is_real:
        return f"{time}, {waypoints}, {most:.1f} of a budget of {plan.settings.paper.budget:g}"
    left = f"{int(100 * (1 - most / plan.settings.drone.battery_wh))} % of the battery left"
    if len(plan.sorties) == 1:
        return f"{time}, {waypoints}, {most:.1f} Wh; lands with {left}"
    return f"{len(plan.sorties)} sorties, {time} and {waypoints} in all; each lands with at least {left}"


def _shortfalls(plan: Plan) -> str:
    ids = defaultdict(list)
    for sensor in plan.sensors:
        if sensor.shortfall:
            ids[sensor.shortfall].append(sensor.id)
    return "; ".join(f"{reason}: {some_of(names)}" for reason, names in ids.items())


def _labelled(*lines: tuple[str, str]) -> None:
    for label, text in lines:
        if text:
            terminal.say_labelled(label, text)


def show_plan(plan: Plan, folder: Path, verbose: bool = False) -> None:
    """The verdict first."""
    waiting = "" if plan.waiting is None else f" of {amount(plan.waiting)}"
    share = f"at least {int(100 * plan.share_of_best + 1e-4)} % of the best possible"
    if_exact = ", if the radio is as modelled" if plan.forecast else ""
    ways = (
        {"with collect --steer": plan.forecast.steered, "mission alone": plan.forecast.alone} if plan.forecast else {}
    )
    _labelled(
        (
            "Collects",
            f"{amount(plan.data, plan.model)}{waiting} from {count(len(plan.sensors), 'sensor')}{if_exact}; {share}",
        ),
        *(("Expect", f"{name}: {verdict.expectation(harvest)}") for name, harvest in ways.items()),
        ("Flight", f"{_flight_line(plan)}; up to {distance(plan.farthest_m)} from home"),
        ("Wind", verdict.safe_wind(plan) or ""),
        ("Not emptied", _shortfalls(plan) if plan.settings.conventions.is_real else ""),
        ("Assumed", ", ".join(plan.assumptions)),
        *(("Warning", text) for text in plan.warnings),
        *(("Hint", text) for text in plan.hints),
        *(("Note", text) for text in plan.notes),
        ("Written", f"{folder / 'report.html'}, with the mission and the schedule beside it"),
    )


def show_replay(plan: Plan, replay: Replay) -> None:
    """Each way of running the schedule, against the plan."""

    def delivered(data: float, meaning: str) -> str:
        return f"{amount(data, plan.model)}, {100 * data / max(replay.planned, 1e-12):.1f} % of the plan ({meaning})"

    flown, planned = (sum(getattr(flight, name) for flight in replay.flights) for name in ("flown_s", "planned_s"))
    which = "" if len(plan.sorties) == 1 else f"{len(replay.flights)} of {len(plan.sorties)} sorties, "
    errors = f"{replay.position_rms_m:.1f} m and {replay.time_rms_s:.1f} s off the plan (RMS)"
    computed = (
        ("By the clock", delivered(replay.by_clock, "sensors keep a timetable")),
        ("By progress", delivered(replay.by_progress, "the drone calls each sensor")),
        ("At best", delivered(replay.best_possible, "scheduled afresh on the flown track")),
    )
    _labelled(
        ("Fetched", "" if replay.measured is None else verdict.flown_headline(plan, replay)),
        ("Flown", f"{which}{duration(flown)} against {duration(planned)} planned; {errors}"),
        ("Battery", verdict.battery_used(replay)),
        *(computed if replay.measured is None else ()),  # beside real bytes they would only mislead
        *(("Note", text) for text in replay.notes),
        ("Rehearsal", REHEARSAL if replay.rehearsal else ""),
    )


def upload_step(plan: Plan, folder: Path) -> str:
    """The command that takes a plan to a real vehicle."""
    sortie = ["--sortie", "1"] if len(plan.sorties) > 1 else []
    return terminal.next_step("upload", folder, *sortie, "--connect", "udpin:127.0.0.1:14550")
