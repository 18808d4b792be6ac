"""Scores logs against a plan, or against the earlier plan of its folder that they were flown from."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from dronetank.adapters.fetching.record import read_record
from dronetank.adapters.files import write_atomically
from dronetank.adapters.logs.reader import read_flights
from dronetank.adapters.report.page import render_report
from dronetank.adapters.store.history import earlier_plans, logs_since_planned
from dronetank.adapters.store.plan_file import chosen_sorties, load_plan
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Harvested, fullest
from dronetank.mission.flight import Flight
from dronetank.mission.flying.debrief import debriefed
from dronetank.mission.flying.joining import joined
from dronetank.mission.flying.matching import match_flights
from dronetank.mission.flying.replay import replay_flights
from dronetank.mission.plan import Plan
from dronetank.mission.scores import Replay
from dronetank.mission.wording import count

Logs = Mapping[Path, Sequence[Flight]]


def replay_logs(
    plan: Plan,
    logs: Sequence[str | Path],
    sortie: int | None,
    folder: Path | None,
) -> Replay:
    """What `collect` recorded beside a log counts too. With a `folder`, the results go there."""
    if not logs:
        raise InputError("Give at least one flight log to replay.")
    distinct = {Path(log).resolve(): Path(log) for log in logs}.values()
    return replay_read(plan, {log: read_flights(log) for log in distinct}, sortie, folder)


def replay_read(plan: Plan, logs: Logs, sortie: int | None, folder: Path | None) -> Replay:
    """The same for logs that have been read."""
    beside = {log: record for log in logs if (record := read_record(log))}
    matches = match_flights(plan, _by_name(logs, beside), chosen_sorties(plan, sortie))
    records = fullest(beside.values())
    scores = debriefed(plan, replay_flights(plan, matches, records), matches.flights, records)
    if folder is not None:
        report = render_report(plan, scores)
        write_atomically(folder / "replay.json", scores.model_dump_json())
        write_atomically(folder / "report.html", report)
    return scores


def _by_name(logs: Logs, records: Mapping[Path, Harvested]) -> dict[str, list[Flight]]:
    """Logs whose records have one id are of one flight, during which `collect` was restarted."""
    groups = defaultdict(list)
    for log in logs:
        groups[(log in records and records[log].id) or log].append(log)
    named = {}
    for first, *more in groups.values():
        flights = [flight for log in (first, *more) for flight in logs[log]]
        named[str(first)] = joined(flights) if more else flights
    return named


def logs_in(folder: Path, plan: Plan, sortie: int | None, on_note: Callable[[str], None]) -> Logs:
    """This plan's flights in its folder. Once there is a real one, no rehearsal counts."""
    sorties = chosen_sorties(plan, sortie)
    found = {}
    for log in logs_since_planned(folder):
        try:
            flights = read_flights(log)
            match_flights(plan, {str(log): flights}, sorties)
        except InputError as error:
            on_note(f"Left out: {error}")
        else:
            found[log] = flights
    if not found:
        raise InputError(
            f"{folder}: holds no log of a flight of its plan. Name the log, or in a project "
            "bring in the drone's with `dronetank merge`."
        )
    real = {log: flights for log, flights in found.items() if not _is_rehearsal(log, flights)}
    if real and len(real) < len(found):
        on_note(f"Left out: {count(len(found) - len(real), 'log')} of a rehearsal.")
    return real or found


def _is_rehearsal(log: Path, flights: Sequence[Flight]) -> bool:
    """A simulator's flight that fetched real files is more than that."""
    record = read_record(log)
    return record.simulated if record else flights[0].is_simulated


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
