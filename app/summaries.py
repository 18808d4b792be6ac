"""The verdict as a few lines for people, and as JSON for scripts."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from dronetank import terminal
from dronetank.adapters.project.folder import ProjectFolder, project_of
from dronetank.mission.plan import Plan
from dronetank.mission.scores import Replay
from dronetank.mission.verdict import Verdict, verdict
from dronetank.mission.verdict.details import computed_scores, other_figures
from dronetank.mission.verdict.value import Answer
from dronetank.mission.wording import REHEARSAL, amount, count, some_of

Line = tuple[str, str]  # a label and its text

_GROUND_STATION = "udpin:127.0.0.1:14550"  # where one forwards its link, by default
_BEYOND_HELP = ("silent", "failed", "out of reach", "own energy")  # another battery would not mend these
_MOST_NAMED = 3  # sensors for each reason


def plan_json(plan: Plan) -> dict[str, Any]:
    """plan.json without its long tables, and with the verdict."""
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
    for name in ("waiting", "share_of_best", "farthest_m", "safe_wind_m_s"):
        result[name] = getattr(plan, name)
    return result | {"verdict": _verdict_json(verdict(plan))}


def replay_json(plan: Plan, replay: Replay) -> dict[str, Any]:
    """replay.json without its tracks, and with the verdict."""
    result = replay.model_dump(mode="json", exclude={"flights": {"__all__": {"track", "contacts"}}})
    if replay.rehearsal:
        result["notes"] = [*replay.notes, REHEARSAL]
    return result | {"verdict": _verdict_json(verdict(plan, replay))}


def _verdict_json(answers: Verdict) -> dict[str, Any]:
    return answers.model_dump(mode="json", exclude={"sensors", "notes"})


def show(lines: Iterable[Line]) -> None:
    """Those that have a text."""
    for label, text in lines:
        if text:
            terminal.say_labelled(label, text)


def _said(answer: Answer) -> str:
    return f"{answer.headline}. {answer.detail}"


def _safety(answers: Verdict) -> list[Line]:
    return [
        ("Safe?", _said(answers.safety)),
        *(("Warning", text) for text in answers.safety.warnings),
    ]


def _left(answers: Verdict) -> list[Line]:
    """After a flight each reason has a line. Before it, the hints have the remedies."""
    left = answers.left
    if left.bytes is None:
        return []
    if not (answers.flown and left.reasons):
        return [("Left", _said(left))]
    lines = [("Left", f"{left.headline}.")]
    for reason in left.reasons:
        names = some_of(reason.sensors, _MOST_NAMED)
        lines.append(("", f"{reason.text}: {names} ({amount(reason.bytes)}). {reason.remedy}"))
    return lines


def _advice(plan: Plan, in_full: bool = True) -> list[Line]:
    assumed = "; ".join(plan.assumptions)
    if assumed and not in_full:
        assumed = f"{count(len(plan.assumptions), 'thing')}, which the report and --verbose list."
    return [*(("Hint", text) for text in plan.hints), ("Assumed", assumed)]


def written(folder: Path) -> Line:
    return "Report", str(folder / "report.html")


def show_plan(plan: Plan, folder: Path, verbose: bool = False) -> None:
    """The three answers first."""
    answers = verdict(plan)
    show(
        [
            *_safety(answers),
            ("Expect", _said(answers.data)),
            *_left(answers),
            *answers.safety.facts,
            *_advice(plan),
            *(("Note", text) for text in answers.notes),
            *(other_figures(plan) if verbose else []),
            written(folder),
        ]
    )


def show_intent(plan: Plan, verbose: bool) -> None:
    """Before a simulated flight. The verdict follows that, and need not be read twice."""
    show([("Expect", _said(verdict(plan).data)), *_advice(plan, in_full=verbose)])
    show(other_figures(plan) if verbose else [])


def show_replay(plan: Plan, replay: Replay, verbose: bool = False) -> None:
    """The three answers first. Beside them, the computed scores would only mislead."""
    answers = verdict(plan, replay)
    show(
        [
            *_safety(answers),
            ("Arrived", _said(answers.data)),
            *_left(answers),
            *answers.safety.facts,
            *(("Note", text) for text in answers.notes),
            *(computed_scores(plan, replay) if verbose else []),
            ("Simulated", answers.simulation or ""),
        ]
    )


def upload_step(plan: Plan, folder: Path, sortie: int = 1) -> str:
    """In a project, it leaves out what the project knows."""
    project = _project_here(folder)
    is_current = project and project.current_visit().resolve() == folder.resolve()
    words: list[object] = [] if is_current else [folder]
    if len(plan.sorties) > 1:
        words += ["--sortie", sortie]
    if not (project and "connect" in project.choices.flags("upload")):
        words += ["--connect", _GROUND_STATION]
    return terminal.next_step("upload", *words)


def step_after_replay(plan: Plan, replay: Replay, folder: Path, logs: Sequence[Path]) -> str:
    """Empty if there is nothing more to do, or if the warnings have to be settled first."""
    answers = verdict(plan, replay)
    sensors = plan.inputs.sensors_file or ""
    if answers.safety.level == "stop":
        return ""
    if replay.is_trial:
        is_made_up = sensors.startswith("example:")
        return terminal.next_step("init", "--help") if is_made_up else upload_step(plan, folder)
    can_fetch_more = any(reason.why not in _BEYOND_HELP for reason in answers.left.reasons)
    unflown = set(range(1, len(plan.sorties) + 1)) - {flight.sortie for flight in replay.flights}
    others_may_be_up = unflown and plan.drones > 1  # a new plan would not keep apart from them
    if _project_here(folder) and not others_may_be_up:
        return terminal.next_step("plan" if can_fetch_more else "status")
    if unflown:
        return upload_step(plan, folder, min(unflown))
    if can_fetch_more and Path(sensors).is_file():
        return terminal.next_step("plan", _near(sensors), "-o", folder, "--after", folder, *logs)
    return ""


def _project_here(folder: Path) -> ProjectFolder | None:
    """The plan's project, if the user stands in it."""
    project = project_of(folder)
    return project if project and Path.cwd().is_relative_to(project.root.resolve()) else None


def _near(file: str) -> Path:
    """Relative, if it lies below the current folder."""
    path = Path(file)
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
