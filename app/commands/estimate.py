"""`dronetank estimate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal
from dronetank.flags.options import BatteryOption, ConfigOption, ParamsOption, WindOption, parse_wind

if TYPE_CHECKING:
    from dronetank.estimating import Estimate

EXAMPLE = "dronetank estimate out/mission.plan --wind 4,270"


def command(
    mission: Annotated[Path, typer.Argument(help="A .plan or .waypoints file, from any program.")],
    config: ConfigOption = None,
    params: ParamsOption = None,
    wind: WindOption = None,
    battery_wh: BatteryOption = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Predict the time, energy and track of any ArduCopter mission, and check it."""
    from dronetank.adapters.store.parameters import read_parameters
    from dronetank.adapters.store.settings_file import load_settings
    from dronetank.estimating import estimate

    air = dict(zip(("wind_m_s", "wind_from_deg"), parse_wind(wind), strict=True)) if wind else {}
    overrides, flags = {"drone": {"battery_wh": battery_wh}, "flight": air}, {"drone.battery_wh": "--battery-wh"}
    settings = load_settings(config, overrides, flags) if config or wind or battery_wh is not None else None
    with terminal.compile_notice():
        result = estimate(mission, settings, parameters=read_parameters(params) if params else None)
    if as_json:
        terminal.emit_json({key: value for key, value in vars(result).items() if key != "settings"})
        return
    _show(result)
    if not result.warnings:
        terminal.say(terminal.next_step("upload", mission, "--connect", "udpin:127.0.0.1:14550"))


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
