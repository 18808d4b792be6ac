"""`dronetank calibrate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dronetank import terminal

if TYPE_CHECKING:
    from dronetank.mission.flying.calibration.result import Calibration

EXAMPLE = "dronetank calibrate 00000042.BIN -o drone.toml"


def command(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help=".BIN or .tlog files of one drone and load.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.toml", help="The settings to write, for --config.")
    ] = Path("drone.toml"),
    params: Annotated[
        Path | None, typer.Option(metavar="FILE.param", help="The vehicle's parameters, if the logs hold none.")
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Measure your drone's power, speed and timing on flights in any mode."""
    from dronetank.adapters.store.drone_file import check_name
    from dronetank.calibrating import calibrate, save

    check_name(output)
    calibration = calibrate(*logs, params=params)
    written = save(calibration, output)
    if as_json:
        files = {"file": written.settings, "plot": written.plot, "earlier_file": written.earlier}
        terminal.emit_json(_json(calibration) | {key: path and str(path) for key, path in files.items()})
        return
    for finding in calibration.findings:
        terminal.say_labelled(finding.topic, finding.text)
    topics_by_advice: dict[str, list[str]] = {}
    for finding in calibration.findings:
        if finding.advice:
            topics_by_advice.setdefault(finding.advice, []).append(finding.topic.lower())
    for number, (advice, topics) in enumerate(topics_by_advice.items()):
        terminal.say_labelled("" if number else "To know more", f"{' and '.join(topics).capitalize()}: {advice}")
    for warning in calibration.warnings:
        terminal.say_labelled("Warning", warning)
    terminal.say_labelled("Written", f"{written.settings}, and a plot of the fit in {written.plot}")
    if written.earlier:
        terminal.say_labelled("Kept", f"The earlier file is now {written.earlier}. Its other keys were carried over.")
    _say_how_to_use(output)


def _say_how_to_use(output: Path) -> None:
    from dronetank.adapters.project.folder import find_project

    project = find_project()
    if project is None:
        terminal.say(terminal.next_step("plan", "example:creek", "-o", "out", "--config", output))
        return
    file = output.resolve()
    if file.is_relative_to(project.root.resolve()):
        file = file.relative_to(project.root.resolve())
    terminal.say_labelled(
        "To use it",
        f'Under [plan] in {project.file}, add "{file.as_posix()}" to config = [...], and remove '
        "hover-time-min and hover-power-w. Until then the project plans as before.",
    )
    terminal.say(terminal.next_step("plan"))


def _json(calibration: "Calibration") -> dict[str, Any]:
    flights = [
        {
            "name": flight.name,
            "airborne_s": len(flight.measured_w),
            "wind_m_s": flight.wind and flight.wind.speed_m_s,
            "wind_from_deg": flight.wind and flight.wind.from_deg,
        }
        for flight in calibration.flights
    ]
    findings = [
        {"topic": f.topic, "text": f.text, "values": dict(f.values), "error": f.error, "advice": f.advice}
        for f in calibration.findings
    ]
    return {"settings": calibration.table, "findings": findings, "flights": flights, "warnings": calibration.warnings}
