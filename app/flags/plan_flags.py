"""The flags that `plan` and `run` share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from dronetank.flags.options import BatteryOption, ConfigOption, ParamsOption, WindOption


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


@dataclasses.dataclass(frozen=True)
class PlanFlags:
    """Each field is an argument or a flag; None where it was not given."""

    sensors: Annotated[
        str, typer.Argument(help="GeoJSON, KML, KMZ, GPX, GeoPackage, Shapefile, CSV or Excel; or example:river.")
    ]
    output: Annotated[Path, _option("DIR", "Where to write.  [default: out]", "--output", "-o")] = Path("out")
    config: ConfigOption = None
    home: Annotated[
        list[str] | None, _option("LAT,LON|FILE", "Launch point; may be repeated.  [default: by the first sensor]")
    ] = None
    battery_wh: BatteryOption = None
    hover_power_w: Annotated[float | None, _option("W", "Power in hover.  [default: 391]")] = None
    hover_time_min: Annotated[float | None, _option("MIN", "Or: how long a full battery hovers.")] = None
    reserve: Annotated[float | None, _option("PERCENT", "Battery to land with.  [default: 25]")] = None
    altitude: Annotated[float | None, _option("M", "Height above the ground.  [default: 30]")] = None
    speed: Annotated[float | None, _option("M/S", "Fly no faster.  [default: the autopilot's]")] = None
    wind: WindOption = None
    params: ParamsOption = None
    radio: Annotated[str | None, _option("wifi|ble|802.15.4|lora", "The sensors' radio.  [default: wifi]")] = None
    terrain: Annotated[Path | None, _option("DEM", "Follow the ground of a GeoTIFF or .hgt file.")] = None
    no_fly: Annotated[list[Path] | None, _option("FILE", "Polygons to keep out of; may be repeated.")] = None
    sorties: Annotated[str | None, _option("N|auto", "Batteries to use.  [default: 1]")] = None
    max_items: Annotated[int | None, _option("N", "Most items in one mission.  [default: 300]")] = None
    after: Annotated[
        tuple[Path, Path] | None, _option("DIR LOG", "Plan for what that flight of that plan left behind.")
    ] = None
    crs: Annotated[str | None, _option("EPSG:N", "The coordinate system of files that name none.")] = None
    column: Annotated[list[str] | None, _option("OURS=THEIRS", "Name a column, as in id=Tower; repeatable.")] = None
    method: Annotated[str | None, _option("NAME", "joint (the default), uav-fp, exhaustive, overfly or hover.")] = None
    effort: Annotated[float | None, _option("X", "Search this many times as long.  [default: 1]")] = None
    time_limit: Annotated[float | None, _option("S", "Stop searching by then. The plan may then vary.")] = None
    seed: Annotated[int | None, _option("N", "The same seed gives the same plan.  [default: 0]")] = None
    model: Annotated[
        str | None, _option("copter|paper", "Real drone and radio, or the paper's.  [default: copter]")
    ] = None
    budget: Annotated[float | None, _option("E", "Paper model: flight energy.  [default: 300]")] = None
    turn_cost: Annotated[float | None, _option("C", "Paper model: energy for a turn.  [default: 20]")] = None
    range: Annotated[float | None, _option("M", "Paper model: radio range.  [default: 15]")] = None


def with_plan_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of PlanFlags in place of the command's first parameter, `flags`."""
    shared = inspect.signature(PlanFlags).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def spread(**given: Any) -> None:
        command(PlanFlags(**{name: given.pop(name) for name in shared}), **given)

    parameters = [*shared.values(), *own]
    spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return spread
