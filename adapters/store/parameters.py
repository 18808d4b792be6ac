"""Reads the parameter files that ground stations save."""

import re
from collections.abc import Mapping
from pathlib import Path

from dronetank.adapters.text_files import parse_number, read_text
from dronetank.mission.checks.parameters import (
    NAMES,
    NAVIGATION,
    NAVIGATION_NAMES,
    VERSION,
    navigation_from,
    parameters_for,
    version_number,
)
from dronetank.mission.errors import InputError

__all__ = ["NAVIGATION", "NAVIGATION_NAMES", "navigation_from", "parameters_for", "read_parameters"]

_EXPECTED = "a parameter file (.param, .parm or .params)"
_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,15}")
# QGroundControl: vehicle, component, name, value, type.
_QGC_ROW = re.compile(r"(\d+)[\s,]+(\d+)[\s,]+(\w+)[\s,]+(\S+?)[\s,]+\d+")
# Mission Planner puts a comma between name and value, MAVProxy spaces; defaults files may add @READONLY.
_ROW = re.compile(r"(\w+)\s*[\s,=;]\s*(\S+?)[\s,;]*(?:@\w+)?")
_AUTOPILOT_COMPONENT = 1
# QGroundControl's heading has "# Version: 4.5.7"; others name the firmware as it announces itself.
_VERSION = re.compile(r"^#\s*(?:Version:|.*ArduCopter)\s*V?(\d)\.(\d{1,2})\b", re.MULTILINE | re.IGNORECASE)
# Names that no ArduCopter has. The others share some of its names, with other meanings.
_OTHER_FIRMWARE = {
    "PX4": re.compile(r"MPC_.*|MC_ROLL.*|COM_RC_.*|SYS_AUTOSTART|RTL_RETURN_ALT"),
    "ArduPlane": re.compile(r"TECS_.*|NAVL1_.*|Q_ENABLE|ARSPD_FBW_MIN|AIRSPEED_CRUISE|RTL_ALTITUDE|ALT_HOLD_RTL"),
    "ArduPilot's Rover": re.compile(r"ATC_STR_.*|CRUISE_SPEED|CRUISE_THROTTLE"),
    "ArduSub": re.compile(r"JS_GAIN_.*|SURFACE_DEPTH|FS_LEAK_ENABLE"),
}


def read_parameters(path: str | Path) -> dict[str, float]:
    """The autopilot's parameters in a file of Mission Planner, MAVProxy or QGroundControl.

    Of a name given twice the last counts, as it does when a ground station loads the file.
    """
    file = Path(path)
    parameters, vehicles = {}, set()
    text = read_text(file, _EXPECTED)
    for number, whole_line in enumerate(text.split("\n"), 1):
        line = whole_line.partition("#")[0].replace('"', "").strip()
        if not line.strip(",;") or line.startswith("NOTE:"):  # the heading of old Mission Planners
            continue
        name = word = ""
        if row := _QGC_ROW.fullmatch(line):
            vehicle, component, name, word = row.groups()
            if int(component) != _AUTOPILOT_COMPONENT:
                continue
            vehicles.add(vehicle)
        elif row := _ROW.fullmatch(line):
            name, word = row.groups()
        value = parse_number(word)
        if value is None or not _NAME.fullmatch(name.upper()):
            raise InputError(
                f"{file}, line {number}: {line[:40]!r} is not a name and a number, such as WPNAV_SPEED,1000. "
                "Correct it, or save the parameters again from the ground station."
            )
        parameters[name.upper()] = value
    if len(vehicles) > 1:
        raise InputError(f"{file}: holds the parameters of several vehicles. Keep those of one.")
    if not parameters:
        raise InputError(f"{file}: holds no parameters. Give {_EXPECTED} saved from the vehicle.")
    _check_is_copter(file, parameters)
    if stated := _VERSION.search(text):
        parameters[VERSION] = version_number(*map(int, stated.groups()))
    return parameters


def _check_is_copter(file: Path, parameters: Mapping[str, float]) -> None:
    remedy = "Save the full parameter list of a copter that runs ArduPilot."
    for firmware, pattern in _OTHER_FIRMWARE.items():
        if name := next(filter(pattern.fullmatch, parameters), None):
            raise InputError(f"{file}: {name} is a parameter of {firmware}, and the plans are for ArduCopter. {remedy}")
    if not parameters.keys() & NAMES:
        raise InputError(
            f"{file}: has no navigation parameter of ArduCopter, such as WPNAV_SPEED or WP_SPD, "
            f"and none for its fence or failsafes. {remedy}"
        )
