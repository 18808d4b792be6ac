"""The flags that describe the drone and the air, which `plan`, `run` and `estimate` share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from dronetank.flags.options import WindOption


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


@dataclasses.dataclass(frozen=True, kw_only=True)
class DroneFlags:
    """Each field is a flag; None where it was not given."""

    config: Annotated[
        list[Path] | None, option("FILE.toml", "Settings. A later file beats it, and flags beat all.")
    ] = None
    params: Annotated[list[Path] | None, option("FILE.param", "The vehicle's parameters, to fit and check.")] = None
    battery_wh: Annotated[float | None, option("WH", "Battery size.  [default: 100]")] = None
    hover_power_w: Annotated[float | None, option("W", "Power in hover.  [default: 391]")] = None
    hover_time_min: Annotated[float | None, option("MIN", "Or: how long a full battery hovers.")] = None
    reserve: Annotated[float | None, option("PERCENT", "Battery to land with.  [default: 25]")] = None
    top_airspeed: Annotated[float | None, option("M/S", "The most through the air.  [default: 10.6]")] = None
    wind: WindOption = None
    wind_margin: Annotated[float | None, option("M/S", "More wind, from any side, to survive.  [default: 4]")] = None


def with_flags(kind: type) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show typer the fields of that class in place of the command's first parameter, `flags`."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        shared = inspect.signature(kind).parameters
        own = list(inspect.signature(command).parameters.values())[1:]

        @functools.wraps(command)
        def spread(**given: Any) -> None:
            command(kind(**{name: given.pop(name) for name in shared}), **given)

        parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*shared.values(), *own)]
        spread.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        spread.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return spread

    return decorate
