"""`dronetank collect`: fetch the sensors' data during a flight."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dronetank import terminal
from dronetank.commands.follow import (
    ConnectOption,
    FolderArgument,
    PassiveFlag,
    SysidOption,
    TimeoutOption,
    check_timeout,
)

if TYPE_CHECKING:
    from dronetank.adapters.onboard.collecting import Audience
    from dronetank.mission.fetched import Contact, Fetched, Harvested
    from dronetank.mission.flying.tally import Tally
    from dronetank.mission.plan import Plan

EXAMPLE = "dronetank collect out --connect /dev/serial0,921600 --steer --fetch 'http://{address}/log'"

_NAMED = 8  # sensors in a line of the summary
# A contact that leaves data behind is news only if it was this long, and brought this much of what
# is left.
_LONG_CONTACT_S = 10.0
_GOOD_PART = 0.25


def command(
    folder: FolderArgument,
    connect: ConnectOption,
    fetch: Annotated[
        str,
        typer.Option(
            metavar="URL",
            help="A URL (http, https, ftp, sftp; end it with / for a folder) or a command. "
            "{id} and {address} are filled in, and in a command {dir}.",
        ),
    ],
    into: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Gets a folder for each sensor. By default DIR/data."),
    ] = None,
    steer: Annotated[
        bool,
        typer.Option("--steer", help="Shorten and lengthen holds, within the battery."),
    ] = False,
    wake: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND",
            help="Wakes a sensor, the radio's wake_s before its contact.",
        ),
    ] = None,
    at_once: Annotated[
        int | None,
        typer.Option(metavar="N", help="The most sensors to fetch from at a time.  [default: 4]"),
    ] = None,
    sortie: Annotated[
        int | None,
        typer.Option(metavar="N", help="The sortie, if the vehicle's mission does not tell."),
    ] = None,
    log: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to record. By default DIR/collect-TIME.tlog."),
    ] = None,
    sysid: SysidOption = None,
    passive: PassiveFlag = False,
    timeout: TimeoutOption = 120.0,
    json: terminal.JsonFlag = False,
) -> None:
    """Fetch the sensors' data during one flight."""
    from dronetank.adapters.onboard.collecting import collect
    from dronetank.adapters.store.plan_file import load_plan

    check_timeout(timeout)
    plan = load_plan(folder)
    home = folder if folder.is_dir() else folder.parent
    log = log or _new_log(plan, sortie, home)
    into = into or _data_folder(plan, home)
    outlive_the_terminal()
    told = audience(plan, quiet=json)
    harvest = collect(
        plan,
        connect,
        fetch,
        into=into,
        log=log,
        steer=steer,
        sortie=sortie,
        wake=wake,
        at_once=at_once,
        on_contact=told.on_contact,
        on_note=told.on_note,
        sysid=sysid,
        passive=passive,
        timeout_s=timeout,
    )
    if json:
        terminal.emit_json(result_json(plan, [harvest], into) | {"log": str(log)})
        return
    left = _left(plan, harvest, log)
    show_result(harvest, into, left)
    if harvest.edited or not harvest.sortie:  # `replay` knows only the plan's missions
        to_upload: int | None = harvest.sortie or 1
    else:
        to_upload = left.next_sortie
    if to_upload:
        words = _sortie_words(plan, to_upload)
        terminal.say(terminal.next_step("upload", folder, *words, "--connect", connect))
    else:
        terminal.say(terminal.next_step("replay", folder, *([] if log.parent == home else [log])))


def _sortie_words(plan: "Plan", number: int) -> list[object]:
    return ["--sortie", number] if len(plan.sorties) > 1 else []


def _new_log(plan: "Plan", sortie: int | None, home: Path) -> Path:
    """A computer without a clock may have used the name before."""
    import itertools
    import time

    from dronetank.adapters.fetching.record import record_path

    number = f"-{sortie}" if sortie and len(plan.sorties) > 1 else ""
    stem = f"collect{number}{time.strftime('-%Y%m%d-%H%M%S')}"
    logs = (home / f"{stem}{f'-{again}' if again > 1 else ''}.tlog" for again in itertools.count(1))
    return next(log for log in logs if not (log.exists() or record_path(log).exists()))


def _data_folder(plan: "Plan", home: Path) -> Path:
    from dronetank.adapters.project.folder import project_of

    if project := project_of(home):
        return project.data
    if (earlier := plan.inputs.data_folder) and Path(earlier).is_dir():
        terminal.note(f"The data goes to {earlier}, where the flight before this plan put it.")
        return Path(earlier)
    return home / "data"


def _left(plan: "Plan", harvest: "Harvested", log: Path) -> "Tally":
    from dronetank.adapters.onboard.recovery import of_same_plan, records_of_visit
    from dronetank.mission.flying.tally import tally_after

    records = of_same_plan(records_of_visit([log.parent], harvest.utc, lambda _: None), harvest)
    return tally_after(plan, [*(record for record in records if record.id != harvest.id), harvest])


def outlive_the_terminal() -> None:
    """The pilot's ssh session ends when the drone flies off."""
    import signal
    import threading

    if hasattr(signal, "SIGHUP") and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)


class Changes:
    """A line when a sensor is emptied, first leaves data behind, or fails in a new way."""

    def __init__(self, width: int = 12, quiet: bool = False) -> None:
        self._width = width
        self._quiet = quiet
        self._bytes: Counter[str] = Counter()
        self._said: set[tuple[str, str]] = set()

    def audience(self) -> "Audience":
        from dronetank.adapters.onboard.collecting import Audience

        return Audience(self._on_contact, self._on_note)

    def forget(self) -> None:
        """Before another flight."""
        self._bytes.clear()
        self._said.clear()

    def _on_note(self, text: str) -> None:
        with suppress(OSError):  # a terminal that has gone must not end the collecting
            terminal.note(text)

    def _on_contact(self, contact: "Contact") -> None:
        from dronetank.adapters.onboard.recovery import OUR_ENDINGS
        from dronetank.mission.wording import amount

        self._bytes[contact.sensor] += contact.bytes
        data = self._bytes[contact.sensor]
        if contact.done:
            state = "emptied"
        elif contact.bytes > 0:
            is_long = contact.end_s - contact.start_s >= _LONG_CONTACT_S
            state = "so far" if is_long and data >= _GOOD_PART * (contact.left_bytes or 0) else ""
        else:  # a link that has worked is expected to break
            state = "" if data > 0 or contact.ending in OUR_ENDINGS else contact.ending
        if state and not self._quiet and (contact.sensor, state) not in self._said:
            self._said.add((contact.sensor, state))
            self._on_note(f"  {contact.sensor:<{self._width}}  {amount(max(0, data)):>8}  {state}")


def audience(plan: "Plan", quiet: bool) -> "Audience":
    """For the terminal. With `quiet` it shows remarks, but no contacts."""
    return Changes(min(24, max(len(sensor.id) for sensor in plan.sensors)), quiet).audience()


def result_json(plan: "Plan", harvests: Sequence["Harvested"], into: Path) -> dict[str, Any]:
    """Every sensor of the plan is listed."""
    from dataclasses import asdict

    return {"sensors": [asdict(fetched) for fetched in _fetched(plan, harvests)], "into": str(into)}


def show_result(harvest: "Harvested", into: Path, left: "Tally") -> None:
    """What arrived, and who still holds data."""
    from dronetank.mission.wording import amount, count, some_of

    gave = {sensor.id: sensor.bytes for sensor in harvest.sensors.values() if sensor.bytes}
    total = sum(gave.values())
    earlier = f", {amount(left.got)} with the earlier flights" if left.got > total else ""
    emptied = f"{left.emptied} of {count(left.emptied + len(left.waiting), 'sensor')} emptied"
    terminal.say_labelled("Files", f"{amount(total)} in {into}{earlier}; {emptied}")
    for label, ids in (
        ("In part", [name for name in left.waiting if name in gave]),
        ("No data", list(left.silent)),
        ("Not fetched", [name for name in left.waiting if name not in {*gave, *left.silent}]),
    ):
        if ids:
            terminal.say_labelled(label, some_of(ids, _NAMED))
    if left.waiting:
        advice = "another battery is worth it" if left.worth_a_battery else "not worth a battery"
        advice = f"sortie {left.next_sortie} is next" if left.next_sortie else advice
        where = count(len(left.waiting), "sensor")
        terminal.say_labelled("Left", f"about {amount(left.bytes)} in {where}: {advice}")


def _fetched(plan: "Plan", harvests: Sequence["Harvested"]) -> list["Fetched"]:
    from dronetank.mission.fetched import Fetched, sum_contacts

    found = sum_contacts(contact for harvest in harvests for contact in harvest.contacts)
    return [found.get(sensor.id, Fetched(sensor.id)) for sensor in plan.sensors]
