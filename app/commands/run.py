"""`dronetank run`."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dronetank import terminal
from dronetank.commands import collect as collect_command
from dronetank.commands.fly import ConnectOption, SimulatorOption, SortieOption, SpeedupOption, flights_json
from dronetank.flags.options import parse_wind
from dronetank.flags.plan_flags import PlanFlags, with_plan_flags
from dronetank.mission.errors import DroneTankError

if TYPE_CHECKING:
    from dronetank.adapters.onboard.collecting import Audience
    from dronetank.mission.fetched import Contact
    from dronetank.mission.plan import Plan

EXAMPLE = "dronetank run example:creek -o out --collect"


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
    collect: Annotated[
        bool, typer.Option("--collect", help="Also fetch real files from simulated sensors, as `collect --steer` does.")
    ] = False,
    verbose: terminal.VerboseFlag = False,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Plan, fly in a simulator, replay and report."""
    from dronetank import api, summaries
    from dronetank.flags.planning import plan_and_place
    from dronetank.simulated_collecting import collect_simulated
    from dronetank.sitl.flying import check_choices, fly_plan

    wind = None if sim_wind is None else parse_wind(sim_wind)
    check_choices(simulator, connect, speedup)
    plan, folder = plan_and_place(flags)
    if not as_json:
        summaries.show_intent(plan, verbose)
    choices: dict[str, Any] = {
        "simulator": simulator,
        "connect": connect,
        "wind": wind,
        "speedup": speedup,
        "sortie": sortie,
    }
    trial = None
    try:
        with terminal.progress_bar("Flying") as advance:
            if collect:
                audience = _audience(plan, advance, quiet=as_json or not verbose)
                trial = collect_simulated(plan, folder, audience, steer=plan.inputs.steer, **choices)
                flights = trial.flights
            else:
                flights = fly_plan(plan, folder, on_progress=advance, **choices)
    except DroneTankError:
        for warning in plan.warnings:  # they may explain it, and the verdict will not come
            terminal.note(f"Warning: {warning}")
        raise
    scores = api.replay(plan, *(flight.log for flight in flights), sortie=sortie, folder=folder)
    if as_json:
        results = {"plan": summaries.plan_json(plan), "replay": summaries.replay_json(plan, scores)}
        if trial:
            results["collect"] = collect_command.result_json(plan, trial.harvests, trial.into)
        terminal.emit_json(results | {"flights": flights_json(flights)})
        return
    summaries.show_replay(plan, scores, verbose)
    notes = dict.fromkeys(note for flight in flights for note in flight.notes)
    files = [("Files", str(trial.into))] if trial else []
    summaries.show([*(("Note", note) for note in notes), *files, summaries.written(folder)])
    if step := summaries.step_after_replay(plan, scores, folder, []):
        terminal.say(step)


def _audience(plan: "Plan", advance: Callable[[float], None], quiet: bool) -> "Audience":
    """That of `collect`, which also moves the bar as the data comes."""
    told = collect_command.audience(plan, quiet)
    arrived = []

    def on_contact(contact: "Contact") -> None:
        told.on_contact(contact)
        arrived.append(contact.bytes)
        advance(min(1.0, sum(arrived) / max(plan.data, 1.0)))

    return replace(told, on_contact=on_contact)
