"""The ArduCopter parameters that change a flight: their names, units and defaults, and what they say about motion."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import ValidationError

from dronetank.mission.errors import InputError
from dronetank.mission.settings import Navigation
from dronetank.mission.settings.navigation import firmware_for


class Names(NamedTuple):
    """What ArduCopter calls one setting, and how many of its units make one of ours."""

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
    "rtl_climb_min_m": Names("RTL_CLIMB_MIN", 100, "RTL_CLIMB_MIN_M"),
    "rtl_alt_final_m": Names("RTL_ALT_FINAL", 100, "RTL_ALT_FINAL_M"),
    "land_speed_m_s": Names("LAND_SPEED", 100, "LAND_SPD_MS"),
    "land_speed_high_m_s": Names("LAND_SPEED_HIGH", 100, "LAND_SPD_HIGH_MS"),
    "land_alt_low_m": Names("LAND_ALT_LOW", 100, "LAND_ALT_LOW_M"),
}
NAVIGATION_NAMES = tuple(dict.fromkeys(name for n in NAVIGATION.values() for name in (n.old, n.new)))

_RENAMED = {names.old: names for names in (*NAVIGATION.values(), Names("ANGLE_MAX", 100, "ATC_ANGLE_MAX"))}

_KNOBS = ("TUNE", "TUNE2")  # the second is new in 4.7
_TUNES_SPEED = 10

BATTERIES = ("BATT", "BATT2")
_OF_A_BATTERY = {"CAPACITY": 3300, "LOW_MAH": 0, "CRT_MAH": 0, "LOW_VOLT": 10.5, "CRT_VOLT": 0}

# The others that the checks read, with ArduCopter's defaults in metres and degrees.
DEFAULTS: dict[str, float] = {
    "FENCE_ENABLE": 0,
    "FENCE_AUTOENABLE": 0,
    "FENCE_TYPE": 7,
    "FENCE_ACTION": 1,
    "FENCE_OPTIONS": 0,
    "FENCE_MARGIN": 2,
    "FENCE_MARGIN_XY": 0,  # from 4.7; 0 means FENCE_MARGIN
    "FENCE_RADIUS": 300,
    "FENCE_TOTAL": 0,
    "FENCE_ALT_MAX": 100,
    "FENCE_ALT_MAX_TP": 1,
    "FENCE_ALT_MIN": -10,
    "FENCE_ALT_MIN_TP": 1,
    **{f"{battery}_{name}": value for battery in BATTERIES for name, value in _OF_A_BATTERY.items()},
    **{f"{battery}_{name}": 0 for battery in BATTERIES for name in ("FS_LOW_ACT", "FS_CRT_ACT")},
    "BATT_MONITOR": 4,  # not the default, but a file that sets a battery failsafe and omits this must have one
    "BATT2_MONITOR": 0,
    "MOT_BAT_VOLT_MAX": 0,
    "FS_THR_ENABLE": 1,
    "FS_GCS_ENABLE": 0,
    "FS_OPTIONS": 16,
    "RTL_ALT_FINAL": 0,
    "RTL_CLIMB_MIN": 0,
    "RTL_ALT_TYPE": 0,
    "RALLY_TOTAL": 0,
    "RALLY_INCL_HOME": 1,
    "AUTO_OPTIONS": 0,
    "MIS_OPTIONS": 0,
    "MIS_RESTART": 0,
    "ANGLE_MAX": 30,
    "PSC_ANGLE_MAX": 0,
    "OA_TYPE": 0,
    "OA_OPTIONS": 1,
    "AVD_ENABLE": 0,
    "AVD_F_ACTION": 1,
    "PLND_ENABLED": 0,
    "PLND_STRICT": 1,
    "AFS_ENABLE": 0,
    "AFS_MAX_RANGE": 0,
    "TERRAIN_ENABLE": 1,
    **{knob + part: 0 for knob in _KNOBS for part in ("", "_MIN", "_MAX")},
}

# Each setting with the one or two names that it goes by.
SETTINGS = tuple(
    tuple(dict.fromkeys((name, _RENAMED[name].new if name in _RENAMED else name)))
    for name in dict.fromkeys((*_RENAMED, *DEFAULTS))
)
NAMES = frozenset(name for names in SETTINGS for name in names)

# No parameter of ArduPilot's. It rides with them, as 4.5 or so, so that whatever keeps them keeps it too.
VERSION = "FIRMWARE_VERSION"
_FULL_LIST = 300  # a copter has about a thousand


def version_number(major: int, minor: int) -> float:
    """The value for VERSION. Releases from x.10 on count as x.9.

    >>> version_number(4, 6)
    4.6
    """
    return major + min(minor, 9) / 10


def _version(parameters: Mapping[str, float]) -> float | None:
    if VERSION in parameters:
        return round(parameters[VERSION], 1)
    if any(names.new in parameters for names in _RENAMED.values() if names.new != names.old):
        return 4.7
    if "FENCE_AUTOENABLE" in parameters:  # copters list it from 4.6
        return 4.6
    return 4.5 if len(parameters) >= _FULL_LIST else None


def relevant(parameters: Mapping[str, float]) -> dict[str, float]:
    """Those that the checks and the motion model read, and the firmware's version if they tell it."""
    kept = {name: value for name, value in parameters.items() if name in NAMES and math.isfinite(value)}
    version = _version(parameters)
    return kept if version is None else kept | {VERSION: version}


@dataclass(frozen=True)
class Parameters:
    """A vehicle's parameters, looked up by their names up to 4.6, in metres, seconds and degrees.

    >>> copter = Parameters({"RTL_ALT_FINAL_M": 2.5})
    >>> copter["RTL_ALT_FINAL"], copter.says("RTL_ALT_FINAL"), copter["FENCE_RADIUS"]
    (2.5, 'RTL_ALT_FINAL_M is 2.5', 300)
    """

    given: Mapping[str, float]

    def __contains__(self, old: str) -> bool:
        return math.isfinite(self.given.get(self.name(old), math.nan))

    def __getitem__(self, old: str) -> float:
        return self.given[self.name(old)] / self._scale(old) if old in self else DEFAULTS[old]

    def bits(self, old: str) -> int:
        return int(self[old])

    def name(self, old: str) -> str:
        """What this vehicle calls it."""
        if old not in _RENAMED or old in self.given:
            return old
        new = _RENAMED[old].new
        return new if new in self.given or (_version(self.given) or 0) >= 4.7 else old

    def written(self, old: str, value: float) -> str:
        """A value in the vehicle's own unit."""
        return f"{value * self._scale(old):g}"

    def says(self, old: str) -> str:
        """The start of a sentence."""
        return f"{self.name(old)} is {self.written(old, self[old])}{'' if old in self else ' by default'}"

    def _scale(self, old: str) -> float:
        if old not in _RENAMED:
            return 1
        return _RENAMED[old].old_scale if self.name(old) == old else _RENAMED[old].new_scale


def speed_knob(parameters: Mapping[str, float]) -> str | None:
    """The parameter that gives the waypoint speed to a knob of the transmitter, if one does."""
    for knob in _KNOBS:
        has_no_range = parameters.get(f"{knob}_MIN") == parameters.get(f"{knob}_MAX") == 0
        if parameters.get(knob) == _TUNES_SPEED and not has_no_range:
            return knob
    return None


def firmware_of(parameters: Mapping[str, float], base: Navigation) -> str:
    """The nearest release that the motion model knows. Where the parameters do not tell, that of `base`."""
    if (version := _version(parameters)) is not None:
        return firmware_for(*divmod(round(10 * version), 10))
    has_old_names = any(names.old in parameters for names in _RENAMED.values() if names.old != names.new)
    return "4.6" if has_old_names and base.firmware == "4.7" else base.firmware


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
    if (firmware := firmware_of(parameters, base)) != base.firmware:
        given["firmware"] = firmware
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
