"""The flags that `plan` and `run` share."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from dronetank.flags.drone_flags import DroneFlags, option, with_flags


@dataclasses.dataclass(frozen=True)
class PlanFlags(DroneFlags):
    """Each field is an argument or a flag; None where it was not given."""

    sensors: Annotated[
        str | None,
        typer.Argument(help="CSV, Excel, GeoJSON, KML, GPX, GIS and more; or example:creek. A project knows its own."),
    ] = None
    output: Annotated[
        Path | None, option("DIR", "Where to write. For a plan outside a project, by default out.", "--output", "-o")
    ] = None
    on: Annotated[str | None, option("DATE", "In a project, the day of the visit.  [default: today]")] = None
    home: Annotated[
        list[str] | None, option("LAT,LON|FILE", "Launch point; repeatable.  [default: by the first sensor]")
    ] = None
    altitude: Annotated[str | None, option("M|LOW..HIGH", "Height above the ground, or a range.  [default: 30]")] = None
    speed: Annotated[float | None, option("M/S", "Fly no faster.  [default: the autopilot's]")] = None
    radio: Annotated[str | None, option("wifi|ble|802.15.4|lora", "The sensors' radio.  [default: wifi]")] = None
    sensor_data_mb: Annotated[float | None, option("MB", "On each sensor, unless its row says.  [default: 20]")] = None
    sensor_energy_j: Annotated[float | None, option("J", "What each may spend on sending, if limited.")] = None
    terrain: Annotated[list[Path] | None, option("DEM", "Follow the ground of a GeoTIFF or .hgt; repeatable.")] = None
    no_fly: Annotated[list[Path] | None, option("FILE", "Zones and obstacles to keep out of; repeatable.")] = None
    no_fly_margin: Annotated[float | None, option("M", "How far to keep from them.  [default: 10]")] = None
    allow_zone: Annotated[list[str] | None, option("NAME", "A zone that you may enter; repeatable.")] = None
    keep_in: Annotated[list[Path] | None, option("FILE", "Polygons to stay inside; repeatable.")] = None
    max_distance: Annotated[float | None, option("M", "Stay this near the launch point.")] = None
    sorties: Annotated[str | None, option("N|auto", "Batteries to use.  [default: 1]")] = None
    road: Annotated[list[Path] | None, option("FILE", "Lines to drive and launch from; repeatable.")] = None
    drones: Annotated[int | None, option("N", "Drones that may be up at once.  [default: 1]")] = None
    day_hours: Annotated[float | None, option("H", "Split the work into days no longer than this.")] = None
    packs: Annotated[int | None, option("N", "Packs that each drone has, if they must be charged.")] = None
    max_items: Annotated[int | None, option("N", "Most items in one mission.  [default: 300]")] = None
    after: Annotated[  # folders and logs in turn: see `repeats`
        list[str] | None, option("DIR LOG...", "Go on from that plan, for what those flights left.")
    ] = None
    no_steer: Annotated[bool, typer.Option("--no-steer", help="You will fly the holds as stored, without --steer.")] = (
        False
    )
    crs: Annotated[str | None, option("EPSG:N", "The coordinate system of files that name none.")] = None
    column: Annotated[list[str] | None, option("OURS=THEIRS", "Name a column, as in id=Tower; repeatable.")] = None
    method: Annotated[str | None, option("NAME", "joint (the default), uav-fp, exhaustive, overfly or hover.")] = None
    effort: Annotated[float | None, option("X", "Search this many times as long.  [default: 1]")] = None
    time_limit: Annotated[float | None, option("S", "Stop searching by then. The plan may then vary.")] = None
    seed: Annotated[int | None, option("N", "The same seed gives the same plan.  [default: 0]")] = None
    model: Annotated[str | None, option("copter|paper", "Real drone and radio, or the paper's.  [default: copter]")] = (
        None
    )
    budget: Annotated[float | None, option("E", "Paper model: flight energy.  [default: 300]")] = None
    turn_cost: Annotated[float | None, option("C", "Paper model: energy for a turn.  [default: 20]")] = None
    range: Annotated[float | None, option("M", "Paper model: radio range.  [default: 15]")] = None


with_plan_flags = with_flags(PlanFlags)
