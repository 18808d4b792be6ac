"""ArduPilot's parameters: the files that ground stations save, and what they say about navigation."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from dronetank.adapters.text_files import parse_number, read_text
from dronetank.mission.errors import InputError
from dronetank.mission.settings import Navigation


class Names(NamedTuple):
    """What ArduCopter calls one navigation setting, and how many of its units make one of ours."""

    old: str  # up to 4.6
    old_scale: float
    new: str  # from 4.7
    new_scale: float = 1.0


NAVIGATION = {
    "speed_m_s": Names("WPNAV_SPEED", 100, "WP_SPD"),
    "speed_up_m_s": Names("WPNAV_SPEED_UP", 100, "WP_SPD_UP"),
    "speed_down_m_s": Names("WPNAV_SPEED_DN", 100, "WP_SPD_DN"),
    "accel_m_s2": Names("WPNAV_ACCEL", 100, "WP_ACC"),
    "accel_z_m_s2": Names("WPNAV_ACCEL_Z", 100, "WP_ACC_Z"),
    "accel_corner_m_s2": Names("WPNAV_ACCEL_C", 100, "WP_ACC_CNR"),
    "jerk_m_s3": Names("WPNAV_JERK", 1, "WP_JERK"),
    "input_time_s": Names("ATC_INPUT_TC", 1, "ATC_INPUT_TC"),
    "radius_m": Names("WPNAV_RADIUS", 100, "WP_RADIUS_M"),
    "rtl_alt_m": Names("RTL_ALT", 100, "RTL_ALT_M"),
    "rtl_speed_m_s": Names("RTL_SPEED", 100, "RTL_SPEED_MS"),
    "rtl_loiter_s": Names("RTL_LOIT_TIME", 1000, "RTL_LOIT_TIME", 1000),
    "land_speed_m_s": Names("LAND_SPEED", 100, "LAND_SPD_MS"),
    "land_speed_high_m_s": Names("LAND_SPEED_HIGH", 100, "LAND_SPD_HIGH_MS"),
    "land_alt_low_m": Names("LAND_ALT_LOW", 100, "LAND_ALT_LOW_M"),
}
NAVIGATION_NAMES = tuple(dict.fromkeys(name for n in NAVIGATION.values() for name in (n.old, n.new)))

_EXPECTED = "a parameter file (.param, .parm or .params)"
_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,15}")
# QGroundControl: vehicle, component, name, value, type.
_QGC_ROW = re.compile(r"(\d+)[\s,]+(\d+)[\s,]+(\w+)[\s,]+(\S+?)[\s,]+\d+")
# Mission Planner puts a comma between name and value, MAVProxy spaces; defaults files may add @READONLY.
_ROW = re.compile(r"(\w+)\s*[\s,=;]\s*(\S+?)[\s,;]*(?:@\w+)?")
_AUTOPILOT_COMPONENT = 1


def read_parameters(path: str | Path) -> dict[str, float]:
    """The autopilot's parameters in a file of Mission Planner, MAVProxy or QGroundControl.

    Of a name given twice the last counts, as it does when a ground station loads the file.
    """
    file = Path(path)
    parameters, vehicles = {}, set()
    for number, whole_line in enumerate(read_text(file, _EXPECTED).split("\n"), 1):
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
    return parameters


def navigation_from(parameters: Mapping[str, float], base: Navigation) -> Navigation:
    """`base` with whatever the parameters say, under either name. Only what either gave counts as set."""
    given = base.model_dump(exclude_unset=True)
    sources = {}
    for key, names in NAVIGATION.items():
        scales = {names.old: names.old_scale, names.new: names.new_scale}
        # Six digits undo MAVLink's 32-bit floats: 0.15 arrives as 0.150000006.
        found = {n: float(f"{parameters[n] / scale:.6g}") for n, scale in scales.items() if n in parameters}
        if len(found) > 1 and not math.isclose(*found.values(), rel_tol=1e-4):
            raise InputError(
                f"The parameters {names.old} and {names.new} disagree. "
                f"Keep the one that the vehicle has: {names.old} up to ArduCopter 4.6, {names.new} from 4.7."
            )
        if found:
            sources[key], given[key] = found.popitem()
    try:
        return Navigation(**given)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        name = sources[key]
        raise InputError(
            f"The parameter {name} is {parameters[name]:g}, which makes {key} {given[key]:g}, "
            f"but that {first['msg'].removeprefix('Input ')}. Check its value and its unit."
        ) from error


def parameters_for(navigation: Navigation) -> dict[str, float]:
    """The parameters, under their names up to 4.6, that make ArduCopter fly like this.

    >>> parameters_for(Navigation(speed_m_s=7.5))["WPNAV_SPEED"]
    750.0
    """
    return {n.old: round(getattr(navigation, key) * n.old_scale, 6) for key, n in NAVIGATION.items()}
