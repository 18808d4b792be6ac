"""`dronetank fly`: fly a plan in a simulator, and record it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dronetank import terminal
from dronetank.flags.options import WindOption, parse_wind

if TYPE_CHECKING:
    from dronetank.sitl.flying import FlightRecord

EXAMPLE = "dronetank fly out --wind 4,270"

SimulatorOption = Annotated[
    str, typer.Option(metavar="auto|built-in|PATH", help="auto is ArduCopter SITL if there is one, else built-in.")
]
ConnectOption = Annotated[
    str | None,
    typer.Option(metavar="LINK", help="Use a simulator that is already running, such as tcp:127.0.0.1:5760."),
]
SpeedupOption = Annotated[
    float | None, typer.Option(metavar="N", help="Times real time.  [default: as fast as the machine goes]")
]
SortieOption = Annotated[int | None, typer.Option(metavar="N", help="Only this sortie, counted from 1.")]


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that `plan` wrote.")],
    simulator: SimulatorOption = "auto",
    connect: ConnectOption = None,
    speedup: SpeedupOption = None,
    wind: WindOption = None,
    sortie: SortieOption = None,
    json: terminal.JsonFlag = False,
) -> None:
    """Fly a plan in a simulator, and record each sortie as a .tlog."""
    from dronetank.adapters.store.plan_file import chosen_sorties, load_plan
    from dronetank.mission.wording import REHEARSAL
    from dronetank.sitl.flying import fly_plan

    blowing = None if wind is None else parse_wind(wind)
    plan = load_plan(folder)
    folder = folder if folder.is_dir() else folder.parent
    with terminal.progress_bar("Flying") as advance:
        records = fly_plan(
            plan,
            folder,
            sortie=sortie,
            simulator=simulator,
            connect=connect,
            wind=blowing,
            speedup=speedup,
            on_progress=advance,
        )
    rehearsal = any(record.rehearsal for record in records)
    numbers = chosen_sorties(plan, sortie)
    if json:
        flights = [{"sortie": number, **flight} for number, flight in zip(numbers, flights_json(records), strict=True)]
        terminal.emit_json({"flights": flights, "rehearsal": REHEARSAL if rehearsal else None})
        return
    for number, record in zip(numbers, records, strict=True):
        what = "the mission" if len(plan.sorties) == 1 else f"sortie {number}"
        what += f" of drone {plan.sorties[number - 1].drone}" if plan.drones > 1 else ""
        where = "the built-in vehicle" if record.rehearsal else "ArduCopter SITL"
        terminal.say(f"Flew {what} in {where}, and recorded {record.log}")
    for note in dict.fromkeys(note for record in records for note in record.notes):
        terminal.say(f"Note: {note}")
    if rehearsal:
        terminal.say(REHEARSAL)
    terminal.say(terminal.next_step("replay", folder, *(record.log for record in records)))


def flights_json(records: Sequence["FlightRecord"]) -> list[dict[str, Any]]:
    """The `flights` of --json."""
    from dronetank.mission.wording import REHEARSAL

    return [
        {
            "simulator": record.simulator,
            "log": str(record.log),
            "rehearsal": REHEARSAL if record.rehearsal else None,
            "notes": list(record.notes),
        }
        for record in records
    ]
