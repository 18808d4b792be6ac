"""`dronetank estimate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal
from dronetank.flags.drone_flags import DroneFlags, with_flags

if TYPE_CHECKING:
    from dronetank.estimating import Estimate
    from dronetank.mission.plan import Plan

EXAMPLE = "dronetank estimate out/mission.plan --wind 4,270"


@with_flags(DroneFlags)
def command(
    flags: DroneFlags,
    mission: Annotated[Path, typer.Argument(help="A .plan or .waypoints file, from any program.")],
    as_json: terminal.JsonFlag = False,
) -> None:
    """Predict the time, energy and track of any ArduCopter mission, and check it.

    The drone and the wind are those of the plan.json beside the mission, if there is one. Flags go on top.
    """
    from dronetank.estimating import estimate, plan_beside
    from dronetank.flags.settings import parameters_from, settings_from

    settings, parameters = None, parameters_from(flags)
    if flags != DroneFlags():
        plan, _ = plan_beside(mission)
        settings = settings_from(flags, plan and _with_its_drone(plan), parameters, model="copter")
    with terminal.compile_notice():
        result = estimate(mission, settings, parameters=parameters)
    if as_json:
        terminal.emit_json({key: value for key, value in vars(result).items() if key != "settings"})
        return
    _show(result)
    if not result.warnings:
        terminal.say(terminal.next_step("upload", mission, "--connect", "udpin:127.0.0.1:14550"))


def _with_its_drone(plan: "Plan") -> "Plan":
    """Planning may have raised the reserve or the top airspeed, and the mission was made for those."""
    if plan.inputs.settings is None:
        return plan
    given = plan.inputs.settings | {"drone": plan.settings.drone.model_dump()}
    return plan.model_copy(update={"inputs": plan.inputs.model_copy(update={"settings": given})})


def _show(result: "Estimate") -> None:
    from dronetank.mission.wording import duration

    drone, least = result.settings.drone, "" if result.complete else "at least "
    lasts = "never ends" if result.endless else f"{least}{duration(result.duration_s)} from take-off to disarming"
    share = f"{least}{result.energy_wh:.1f} Wh, {100 * result.energy_wh / drone.battery_wh:.0f} %"
    spends = f"{'all' if result.endless else share} of a {drone.battery_wh:g} Wh battery"
    terminal.say_labelled("Flight", f"{lasts}; up to {result.farthest_m:,.0f} m from home")
    terminal.say_labelled("Energy", f"{spends}, at {drone.hover_w:.0f} W in hover")
    for label, sentences in (("Warning", result.warnings), ("Not modelled", result.unmodelled), ("Note", result.notes)):
        for sentence in sentences:
            terminal.say_labelled(label, sentence)
