"""`dronetank run`."""

from typing import Annotated

import typer

from dronetank import terminal
from dronetank.commands.fly import ConnectOption, SimulatorOption, SortieOption, SpeedupOption, flights_json
from dronetank.flags.options import parse_wind
from dronetank.flags.plan_flags import PlanFlags, with_plan_flags

EXAMPLE = "dronetank run example:river -o out"


@with_plan_flags
def command(
    flags: PlanFlags,
    simulator: SimulatorOption = "auto",
    connect: ConnectOption = None,
    speedup: SpeedupOption = None,
    sim_wind: Annotated[
        str | None, typer.Option(metavar="M/S,FROM", help="Fly in this wind instead of the planned one.")
    ] = None,
    sortie: SortieOption = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Plan, fly in a simulator, replay and report."""
    from dronetank import api, summaries
    from dronetank.flags.planning import plan_and_export
    from dronetank.sitl.flying import check_choices, fly_plan

    wind = None if sim_wind is None else parse_wind(sim_wind)
    check_choices(simulator, connect, speedup)
    plan, folder = plan_and_export(flags), flags.output
    if not as_json:
        summaries.show_plan(plan, folder)
    with terminal.progress_bar("Flying") as advance:
        flights = fly_plan(
            plan,
            folder,
            sortie=sortie,
            simulator=simulator,
            connect=connect,
            wind=wind,
            speedup=speedup,
            on_progress=advance,
        )
    scores = api.replay(plan, *(flight.log for flight in flights), sortie=sortie, folder=folder)
    if as_json:
        results = {"plan": summaries.plan_json(plan), "replay": summaries.replay_json(scores)}
        terminal.emit_json(results | {"flights": flights_json(flights)})
        return
    terminal.say_labelled("Simulator", "the built-in vehicle" if scores.rehearsal else "ArduCopter SITL")
    for note in dict.fromkeys(note for flight in flights for note in flight.notes):
        terminal.say_labelled("Note", note)
    summaries.show_replay(plan, scores)
    terminal.say(summaries.upload_step(plan, folder))
