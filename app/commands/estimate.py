"""`dronetank estimate`."""

from pathlib import Path
from typing import Annotated

import typer

from dronetank import terminal
from dronetank.flags.options import BatteryOption, ConfigOption, ParamsOption, WindOption, parse_wind
from dronetank.mission.errors import InputError

EXAMPLE = "dronetank estimate out/mission.plan --wind 4,270"

_SAMPLES_PER_ROW = 5  # two rows a second


def command(
    mission: Annotated[Path, typer.Argument(help="A .plan or .waypoints file, from any program.")],
    config: ConfigOption = None,
    params: ParamsOption = None,
    wind: WindOption = None,
    battery_wh: BatteryOption = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Predict the time, energy and track of any ArduCopter mission."""
    import numpy as np

    from dronetank.adapters.missions.reader import read_mission
    from dronetank.adapters.store.parameters import read_parameters
    from dronetank.adapters.store.settings_file import load_settings
    from dronetank.mission.physics.predict import predict
    from dronetank.mission.wording import duration

    overrides, flags = {"drone": {"battery_wh": battery_wh}}, {"drone.battery_wh": "--battery-wh"}
    settings = load_settings(config, overrides, flags, read_parameters(params) if params else None)
    air = parse_wind(wind) if wind else (settings.flight.wind_m_s, settings.flight.wind_from_deg)
    items, drone = read_mission(mission, route_only=True).items, settings.drone
    try:
        with terminal.compile_notice():
            flight = predict(items, settings.navigation, drone, air)
    except InputError as error:
        raise InputError(f"{mission}: {error}") from error
    if as_json:
        rows = np.column_stack([flight.t_s.round(3), flight.lat.round(8), flight.lon.round(8), flight.alt_m.round(2)])
        track = np.vstack([rows[:-1:_SAMPLES_PER_ROW], rows[-1]]).tolist()
        figures = {"duration_s": flight.duration_s, "energy_wh": flight.energy_wh}
        terminal.emit_json(figures | {"track": track, "unmodelled": flight.unmodelled})
        return
    share = f"{100 * flight.energy_wh / drone.battery_wh:.0f} % of a {drone.battery_wh:g} Wh battery"
    terminal.say_labelled("Flight", f"{duration(flight.duration_s)} from take-off to disarming")
    terminal.say_labelled("Energy", f"{flight.energy_wh:.1f} Wh at {drone.hover_w:.0f} W in hover; {share}")
    if flight.energy_wh > drone.usable_wh:
        terminal.say_labelled("Warning", f"That spends the {drone.reserve_percent:g} % reserve.")
    for sentence in flight.unmodelled:
        terminal.say_labelled("Not modelled", sentence)
    terminal.say(terminal.next_step("upload", mission, "--connect", "udpin:127.0.0.1:14550"))
