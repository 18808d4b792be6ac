"""Scores logs against a plan, or against the earlier plan of its folder that they were flown from."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from dronetank.adapters.fetching.record import read_record
from dronetank.adapters.files import write_atomically
from dronetank.adapters.logs.reader import read_flights
from dronetank.adapters.report.page import render_report
from dronetank.adapters.store.history import earlier_plans
from dronetank.adapters.store.plan_file import chosen_sorties, load_plan
from dronetank.mission.errors import InputError
from dronetank.mission.flying.matching import match_flights
from dronetank.mission.flying.replay import replay_flights
from dronetank.mission.plan import Plan
from dronetank.mission.scores import Replay


def replay_logs(plan: Plan, logs: Sequence[str | Path], sortie: int | None, folder: Path | None) -> Replay:
    """What `collect` recorded beside a log counts too. With a `folder`, the results are written there."""
    if not logs:
        raise InputError("Give at least one flight log to replay.")
    distinct = {Path(log).resolve(): log for log in logs}.values()
    matches = match_flights(plan, {str(log): read_flights(log) for log in distinct}, chosen_sorties(plan, sortie))
    scores = replay_flights(plan, matches, [record for log in distinct if (record := read_record(Path(log)))])
    if folder is not None:
        report = render_report(plan, scores)
        write_atomically(folder / "replay.json", scores.model_dump_json())
        write_atomically(folder / "report.html", report)
    return scores


def plan_flown_in(log: Path, source: Path) -> tuple[Plan, Path]:
    """The plan in `source`, or the earlier one there that this log is of; and its folder."""
    plan, folder = load_plan(source), source if source.is_dir() else source.parent
    earlier = earlier_plans(folder)
    flights = {str(log): read_flights(log)} if earlier else {}
    for place in [folder, *earlier] if earlier else []:
        with suppress(InputError):
            candidate = plan if place == folder else load_plan(place)
            match_flights(candidate, flights, chosen_sorties(candidate, None))
            return candidate, place
    return plan, folder
