"""`dronetank probe`: fetch from one sensor on the ground, and say what to write down."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dronetank import terminal
from dronetank.mission.errors import InputError

if TYPE_CHECKING:
    from dronetank.adapters.project.folder import ProjectFolder
    from dronetank.mission.site import Sensor
    from dronetank.probing import Probed

EXAMPLE = "dronetank probe http://192.168.4.1/log --into bench"

_STEADY_S = 1.0  # a shorter transfer shows the link's start, not its rate


def command(
    target: Annotated[
        str,
        typer.Argument(metavar="URL_OR_ID", help="As for --fetch. In a project, a sensor's id."),
    ],
    into: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Gets the files. In a project, by default data/ID."),
    ] = None,
    seconds: Annotated[float, typer.Option(metavar="S", help="The longest it may take.")] = 30.0,
    json: terminal.JsonFlag = False,
) -> None:
    """Fetch from one sensor on the ground, and measure its link."""
    from dataclasses import asdict

    from dronetank.adapters.fetching.urls import is_url
    from dronetank.adapters.project.folder import find_project
    from dronetank.probing import probe

    project = find_project()
    if project and not is_url(target) and "{dir}" not in target:
        probed = _probe_by_id(project, target, into, seconds)
    elif into is None:
        by_id = ", or give a sensor's id in place of the URL" if project else ""
        raise InputError(f"Say where the files go with --into FOLDER{by_id}.")
    else:
        probed = probe(target, into, seconds=seconds)
    if project and not probed.record:
        terminal.note(f"No record is kept, as the files are not in {project.data}.")
    if json:
        keys = asdict(probed)
        terminal.emit_json({key: keys[key] for key in keys if key != "error" or probed.error})
    elif probed.bytes or not probed.error:
        _show(probed, project)
    if probed.error:
        terminal.note(f"Error: {probed.error}.")
        raise typer.Exit(1)


def _probe_by_id(
    project: "ProjectFolder",
    name: str,
    into: Path | None,
    seconds: float,
) -> "Probed":
    import difflib

    from dronetank.adapters.fetching.folders import folder_name
    from dronetank.adapters.fetching.jobs import Call
    from dronetank.adapters.fetching.passwords import without_password
    from dronetank.mission.site import BYTES_PER_MB
    from dronetank.probing import probe_sensor

    fetch = project.choices.fetching.fetch
    if fetch is None:
        example = 'fetch = "http://{address}/log"'
        raise InputError(f"{project.file}: add a line such as {example} under [collect].")
    sensors = _sensors(project)
    if name not in sensors:
        near = difflib.get_close_matches(name, sensors, 1)
        remedy = f"Did you mean {near[0]}?" if near else "Give one of its ids, or a URL."
        raise InputError(f"The project has no sensor {without_password(name)!r}. {remedy}")
    sensor = sensors[name]
    call = Call(name, sensor.address, (into or project.data / folder_name(name)).absolute())
    return probe_sensor(fetch, call, seconds, max(1.0, (sensor.data_mb or 0.0) * BYTES_PER_MB))


def _sensors(project: "ProjectFolder") -> dict[str, "Sensor"]:
    from dronetank.flags.chosen import read_chosen, season_of

    site = season_of(project, read_chosen(project), None).site
    return {sensor.id: sensor for sensor in site.sensors}


def _show(probed: "Probed", project: "ProjectFolder | None") -> None:
    from dronetank.mission.wording import amount

    if probed.connect_s is not None:
        terminal.say_labelled("Connected", f"in {probed.connect_s:g} s")
    rate = f" at {probed.rate_kbps:,.0f} kbit/s" if probed.rate_kbps else ""
    fetched = f"{amount(probed.bytes)}{rate}" if probed.bytes else "nothing new"
    terminal.say_labelled("Fetched", f"{fetched}, into {probed.into}")
    waiting = "it does not say" if probed.waiting is None else f"{amount(probed.waiting)} more"
    terminal.say_labelled("Waiting", "nothing: all is on disk" if probed.done else waiting)
    if probed.error or not probed.bytes:
        return
    file = project.file if project else "a settings file for --config"
    terminal.say(f"\nWrite this in {file}:\n")
    for line in _settings(probed):
        terminal.say(f"  {line}")
    if probed.waiting is not None and not probed.record:
        held_mb = (probed.bytes + probed.waiting) / 1e6
        terminal.say(f"\nIn the sensors' file, its data_mb was {held_mb:.3g} before this probe.")


def _settings(probed: "Probed") -> list[str]:
    """Beside the sensor the link is at its best, so this rate is the greatest."""
    import math

    from dronetank.mission.settings.radio import Radio

    connect_s = math.ceil(10 * (probed.connect_s or 0.0)) / 10
    lines = ["[radio]", f"connect_s = {connect_s:g}  # plus any time to join its network"]
    if probed.rate_kbps is None or probed.sending_s < _STEADY_S:
        return [*lines, "# Too little came to tell the rate. Probe a sensor that holds more."]
    usual = Radio()
    lines.append(f"max_rate_kbps = {probed.rate_kbps:.10g}")
    if probed.rate_kbps < usual.min_rate_kbps:
        lines.append(f"min_rate_kbps = {probed.rate_kbps:.10g}")
    if probed.rate_kbps > usual.max_rate_kbps:
        bandwidth_khz = usual.bandwidth_khz * probed.rate_kbps / usual.max_rate_kbps
        lines.append(f"bandwidth_khz = {bandwidth_khz:.0f}")
    return lines
