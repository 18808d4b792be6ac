"""`dronetank follow`: record a live flight, and say which sensor should send now."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal
from dronetank.mission.errors import InputError

if TYPE_CHECKING:
    from dronetank.mission.progress import Event

EXAMPLE = "dronetank follow out --connect udp:0.0.0.0:14550"

FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="The plan's folder.")]
ConnectOption = Annotated[str, typer.Option(metavar="LINK", help="The vehicle's telemetry, as for upload.")]
SortieOption = Annotated[int | None, typer.Option(metavar="N", help="The sortie being flown, of several.")]
SysidOption = Annotated[int | None, typer.Option(metavar="ID", min=1, max=255, help="The vehicle, of several.")]
PassiveFlag = Annotated[bool, typer.Option("--passive", help="Never ask the vehicle to stream positions.")]
TimeoutOption = Annotated[
    float, typer.Option(metavar="SECONDS", help="Give up after this long a silence; inf for never.")
]


def command(
    folder: FolderArgument,
    connect: ConnectOption,
    sortie: SortieOption = None,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to record. By default DIR/follow-TIME.tlog.")
    ] = None,
    sysid: SysidOption = None,
    passive: PassiveFlag = False,
    timeout: TimeoutOption = 120.0,
    json: terminal.JsonFlag = False,
) -> None:
    """Record a live flight, and print a JSON line whenever a sensor should start, change power or stop."""
    from dataclasses import asdict

    from dronetank.adapters.mavlink.links.patient_link import PatientLink
    from dronetank.adapters.mavlink.listener import FIRST_HEARTBEAT_S, Listener, event_line, log_path, only_sortie
    from dronetank.adapters.store.plan_file import load_plan
    from dronetank.mission.wording import REHEARSAL, count

    check_timeout(timeout)
    plan = load_plan(folder)
    number = only_sortie(plan, sortie)
    log = log or log_path(plan, number, folder)
    events: list[Event] = []

    def emit(event: "Event") -> None:
        events.append(event)
        if not json:
            terminal.say(event_line(event))

    listener = Listener(plan, number, emit, terminal.note)
    terminal.note(f"Waiting for the vehicle on {connect}.")
    with PatientLink(connect, sysid, min(timeout, FIRST_HEARTBEAT_S)) as link:
        terminal.note(f"Following system {link.target[0]} until it has flown and disarmed. Recording to {log}")
        flight = listener.listen(link, log, patience_s=timeout, may_ask=not passive)
    rehearsal = bool(flight and flight.rehearsal)
    if json:
        terminal.emit_json({"events": list(map(asdict, events)), "log": str(log), "rehearsal": rehearsal})
        return
    terminal.note(f"The flight has ended, after {count(len(events), 'event')}.")
    if rehearsal:
        terminal.note(REHEARSAL)
    terminal.note(terminal.next_step("replay", folder, log))


def check_timeout(timeout_s: float) -> None:
    if not timeout_s > 0:
        raise InputError(f"--timeout {timeout_s:g}: give seconds, above 0.")
