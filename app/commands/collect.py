"""`dronetank collect`: fetch the sensors' data during a flight."""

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
    SortieOption,
    SysidOption,
    TimeoutOption,
    check_timeout,
)

if TYPE_CHECKING:
    from dronetank.collecting import Audience
    from dronetank.mission.fetched import Contact, Fetched, Harvested
    from dronetank.mission.plan import Plan

EXAMPLE = (
    "dronetank collect out --connect /dev/serial0,921600 --fetch 'curl -sf -C - -o {dir}/data http://{address}/log'"
)

_NAMED = 8  # sensors in a line of the summary


def command(
    folder: FolderArgument,
    connect: ConnectOption,
    fetch: Annotated[
        str,
        typer.Option(
            metavar="COMMAND",
            help="Fetches one sensor's data, with {id}, {address} and {dir} filled in. Exit status 0 means empty.",
        ),
    ],
    into: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Gets a folder for each sensor. By default DIR/data.")
    ] = None,
    steer: Annotated[bool, typer.Option("--steer", help="Shorten and lengthen holds, within the battery.")] = False,
    wake: Annotated[
        str | None, typer.Option(metavar="COMMAND", help="Wakes a sensor, the radio's wake_s before its contact.")
    ] = None,
    at_once: Annotated[
        int | None, typer.Option(metavar="N", help="The most sensors to fetch from at a time.  [default: 2]")
    ] = None,
    sortie: SortieOption = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to record. By default DIR/collect-TIME.tlog.")
    ] = None,
    sysid: SysidOption = None,
    passive: PassiveFlag = False,
    timeout: TimeoutOption = 120.0,
    json: terminal.JsonFlag = False,
) -> None:
    """Fetch the sensors' data during a flight, with a command of your own."""
    import signal

    from dronetank.adapters.mavlink.listener import log_path, only_sortie
    from dronetank.adapters.store.plan_file import load_plan
    from dronetank.collecting import collect

    check_timeout(timeout)
    plan = load_plan(folder)
    log = log or log_path(plan, only_sortie(plan, sortie), folder, "collect")
    if into is None and (earlier := plan.inputs.data_folder) and Path(earlier).is_dir():
        into = Path(earlier)
        terminal.note(f"The data goes to {into}, where the flight before this plan put it.")
    into = into or (folder if folder.is_dir() else folder.parent) / "data"
    if hasattr(signal, "SIGHUP"):  # the pilot's ssh session ends when the drone flies off
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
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
    show_result(plan, [harvest], into)
    terminal.say(terminal.next_step("replay", folder, log))


def audience(plan: "Plan", quiet: bool) -> "Audience":
    """A line for each contact with news, unless `quiet`. A terminal that has gone must not end the collecting."""
    from dronetank.adapters.fetching.transfers import MOVED_ON
    from dronetank.collecting import Audience
    from dronetank.mission.wording import amount

    width = min(24, max(len(sensor.id) for sensor in plan.sensors))
    last_ending: dict[str, str] = {}

    def on_note(text: str) -> None:
        with suppress(OSError):
            terminal.note(text)

    def on_contact(contact: "Contact") -> None:
        repeats = not contact.bytes and last_ending.get(contact.sensor) == contact.ending
        last_ending[contact.sensor] = contact.ending
        in_vain = not contact.bytes and contact.ending == MOVED_ON
        if not (quiet or repeats or in_vain):
            got = f"{amount(max(0, contact.bytes)):>8} in {contact.end_s - contact.start_s:3.0f} s"
            on_note(f"  {contact.sensor:<{width}}  {got}  {contact.ending}")

    return Audience(on_contact, on_note)


def result_json(plan: "Plan", harvests: Sequence["Harvested"], into: Path) -> dict[str, Any]:
    """Every sensor of the plan is listed."""
    from dataclasses import asdict

    return {"sensors": [asdict(fetched) for fetched in _fetched(plan, harvests)], "into": str(into)}


def show_result(plan: "Plan", harvests: Sequence["Harvested"], into: Path) -> None:
    """What arrived, and who still holds data."""
    from dronetank.mission.wording import amount, count

    sensors = _fetched(plan, harvests)
    called = {contact.sensor for harvest in harvests for contact in harvest.contacts}
    total, emptied = sum(sensor.bytes for sensor in sensors), sum(sensor.done for sensor in sensors)
    terminal.say_labelled("Files", f"{amount(total)} in {into}; {emptied} of {count(len(sensors), 'sensor')} emptied")
    for label, ids in (
        ("In part", [s.id for s in sensors if not s.done and s.bytes]),
        ("Silent", [s.id for s in sensors if not s.done and not s.bytes and s.id in called]),
        ("Not called", [s.id for s in sensors if s.id not in called]),
    ):
        if ids:
            more = f" and {len(ids) - _NAMED} more" if len(ids) > _NAMED else ""
            terminal.say_labelled(label, ", ".join(ids[:_NAMED]) + more)


def _fetched(plan: "Plan", harvests: Sequence["Harvested"]) -> list["Fetched"]:
    from dronetank.mission.fetched import Fetched, sum_contacts

    found = sum_contacts(contact for harvest in harvests for contact in harvest.contacts)
    return [found.get(sensor.id, Fetched(sensor.id)) for sensor in plan.sensors]
