"""`dronetank.calibrate`: from flight logs to the settings of the drone that flew them."""

from dataclasses import replace
from pathlib import Path

from dronetank.adapters.logs.reader import read_flights
from dronetank.adapters.report.fit_plot import render_fit
from dronetank.adapters.store.drone_file import Written, check_name, write_calibration
from dronetank.adapters.store.parameters import navigation_from, read_parameters
from dronetank.mission.errors import InputError
from dronetank.mission.flying.calibration.fitting import Logged, calibrate_flights
from dronetank.mission.flying.calibration.result import Calibration
from dronetank.mission.settings import Navigation


def calibrate(*logs: str | Path, output: str | Path | None = None, params: str | Path | None = None) -> Calibration:
    """Fit the drone to .tlog or .BIN flights in any mode. The result's `settings` are for `plan`.

    With `output`, a .toml file, they are written there, and a plot of the fit beside it. `params` is the vehicle's
    parameter file, for what the logs do not hold.
    """
    if not logs:
        raise InputError("Give at least one flight log to calibrate on.")
    if output is not None:
        check_name(Path(output))
    given = {} if params is None else read_parameters(params)
    files = list({Path(log).resolve(): Path(log) for log in logs}.values())  # one given twice is not twice as sure
    told_apart = len({file.name for file in files}) == len(files)
    calibration = calibrate_flights(
        [one for file in files for one in _logged(file, file.name if told_apart else str(file), given)]
    )
    if output is not None:
        save(calibration, Path(output))
    return calibration


def save(calibration: Calibration, output: Path) -> Written:
    """Write the settings and the plot."""
    return write_calibration(calibration, output, render_fit(calibration))


def _logged(file: Path, name: str, given: dict[str, float]) -> list[Logged]:
    flights, logged = read_flights(file), []
    for number, flight in enumerate(flights, 1):
        navigation = navigation_from(given, Navigation())
        try:
            navigation = navigation_from(flight.parameters, navigation)  # the log knows best how it was flown
        except InputError as error:
            flight = replace(flight, notes=(*flight.notes, f"{name}: its parameters were not used. {error}"))
        flight = replace(flight, parameters=given | dict(flight.parameters))
        logged.append(Logged(name if len(flights) == 1 else f"{name} (flight {number})", flight, navigation))
    return logged
