"""Builds the settings from their sources: flags beat the TOML file, and the file beats the defaults."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dronetank.adapters.project.choices import OWN_SECTIONS, PROJECT_FILE
from dronetank.adapters.store.parameters import navigation_from, read_parameters
from dronetank.adapters.text_files import read_text
from dronetank.mission.errors import InputError
from dronetank.mission.plan import Plan
from dronetank.mission.settings import UNLIMITED_J, Navigation, Settings
from dronetank.mission.settings.problems import first_problem, is_table, place_of

Table = dict[str, Any]

# These describe the site, so they hold for any radio.
_SITE_RADIO_KEYS = ("path_loss_exponent", "fade_margin_db", "ground", "edge_margin_db", "spread_db")
_HOVER_KEYS = ("hover_power_w", "hover_time_min")


def load_settings(
    path: str | Path | None,
    overrides: Mapping[str, Any] | None = None,
    flags: Mapping[str, str] | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Settings:
    """Checked settings, in which only what was given counts as set.

    `overrides` is nested like the file, with None for a flag that was not given. `flags` maps its dotted
    keys to the flags' names, for messages. `parameters` are ArduPilot's, and beat the file's navigation.

    >>> load_settings(None, {"flight": {"altitude_m": 40}}, parameters={"WP_SPD": 8}).navigation.speed_m_s
    8.0
    """
    return layered_settings({}, [] if path is None else [Path(path)], overrides, flags, parameters)


def layered_settings(
    base: Table,
    files: Sequence[Path],
    overrides: Mapping[str, Any] | None = None,
    flags: Mapping[str, str] | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Settings:
    """Like `load_settings`, for several files on top of an earlier plan's keys. Each beats those before it."""
    table = layered_keys(base, files, overrides, parameters)
    return _checked(table, lambda keys: (flags or {}).get(".".join(keys), place_of(keys, Settings)))


def layered_keys(
    base: Table,
    files: Sequence[Path],
    overrides: Mapping[str, Any] | None = None,
    parameters: Mapping[str, float] | None = None,
) -> Table:
    """The keys that those give together, as a base for more. The overrides are not checked."""
    table = _without_none(base)
    for file in files:
        _lay_over(table, _read(file))
    if parameters is not None:
        navigation = navigation_from(parameters, Navigation(**table.get("navigation", {})))
        table["navigation"] = navigation.model_dump(exclude_unset=True)
    _lay_over(table, _without_none(overrides or {}))
    return table


def given_keys(plan: Plan) -> Table:
    """The settings that a plan was given, as a base. Of a plan that does not say which those were, all."""
    table = _without_none(plan.settings.model_dump() if plan.inputs.settings is None else plan.inputs.settings)
    if "hover_time_min" in table.get("drone", {}):
        table["drone"].setdefault("battery_wh", plan.settings.drone.battery_wh)
    if plan.settings.sensors.energy_j < UNLIMITED_J:  # older plans assumed a limit
        table.setdefault("sensors", {}).setdefault("energy_j", plan.settings.sensors.energy_j)
    return table


def with_param_file(settings: Settings) -> tuple[Settings, dict[str, float]]:
    """The parameters of `param_file`, and the settings with its navigation wherever they set none themselves."""
    if settings.param_file is None:
        return settings, {}
    parameters = read_parameters(settings.param_file.expanduser())
    from_file = navigation_from(parameters, Navigation()).model_dump(exclude_unset=True)
    if not from_file.keys() - {"firmware"}:
        raise InputError(
            f"{settings.param_file.name} has no navigation parameter, such as WPNAV_SPEED or WP_SPD. "
            "Save the copter's full parameter list."
        )
    navigation = Navigation(**from_file | settings.navigation.model_dump(exclude_unset=True))
    return settings.model_copy(update={"navigation": navigation, "param_file": None}), parameters


def _lay_over(table: Table, given: Table) -> None:
    _drop_outdated(table, given)
    for key, value in given.items():
        table[key] = table.get(key, {}) | value if isinstance(value, dict) and is_table(key, Settings) else value


def _read(file: Path) -> Table:
    """The file's keys, checked on their own, with those of its parameter file filled in."""
    text = read_text(file, "a TOML settings file")
    if not text.strip():  # most likely a failed save, and the defaults are not this user's drone
        raise InputError(f"{file}: is empty. Save it again, or leave it out to use the defaults.")
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{file}: not valid TOML: {error}. Write key = 1.5 or key = "text", with / in paths.'
        ) from error
    if file.name == PROJECT_FILE:
        table = {key: value for key, value in table.items() if key not in OWN_SECTIONS}
    drone = table.get("drone")
    param_file = table.pop("param_file", None)
    param_file = drone.pop("param_file", param_file) if isinstance(drone, dict) else param_file
    settings = _checked(table, lambda keys: f"{file}: {place_of(keys, Settings)}")
    if param_file is not None:
        place = f"{file}: [drone] param_file"
        if not isinstance(param_file, str) or "\0" in param_file:
            raise InputError(f"{place}: should be a path. Put it in quotes.")
        try:
            table["param_file"] = (file.parent / Path(param_file).expanduser()).absolute()
            navigation = with_param_file(settings.model_copy(update={"param_file": table["param_file"]}))[0].navigation
        except (InputError, RuntimeError) as error:
            raise InputError(f"{place}: {error}") from error
        table["navigation"] = navigation.model_dump(exclude_unset=True)
    for key in settings.drone.model_fields_set:
        table["drone"][key] = getattr(settings.drone, key)  # numbers now, even if written in quotes
    return table


def _without_none(table: Mapping[str, Any]) -> Table:
    pruned = {key: _without_none(v) if isinstance(v, Mapping) else v for key, v in table.items()}
    return {key: value for key, value in pruned.items() if value is not None and value != {}}


def _drop_outdated(table: Table, given: Table) -> None:
    """Take out of the file's keys what the overrides make untrue."""
    drone, radio = table.get("drone", {}), table.get("radio", {})
    given_drone, given_radio = (v if isinstance(v := given.get(k), dict) else {} for k in ("drone", "radio"))
    if given_drone.keys() & _HOVER_KEYS:
        table["drone"] = {key: value for key, value in drone.items() if key not in _HOVER_KEYS}
    elif "battery_wh" in given_drone and {"battery_wh", "hover_time_min"} <= drone.keys():
        # The hover time was measured on the file's battery. A smaller one does not last as long.
        drone["hover_power_w"] = drone["battery_wh"] * 60 / drone.pop("hover_time_min")
    flight = given.get("flight")
    if isinstance(flight, dict) and "altitude_m" in flight:  # one height replaces a range
        table.get("flight", {}).pop("lowest_altitude_m", None)
    if "preset" in radio and given_radio.get("preset", radio["preset"]) != radio["preset"]:
        table["radio"] = {key: value for key, value in radio.items() if key in _SITE_RADIO_KEYS}


def _checked(table: Table, place: Callable[[tuple[str, ...]], str]) -> Settings:
    """The settings, or an error that names the first wrong key by `place`."""
    try:
        settings = Settings.model_validate(table)
    except ValidationError as error:
        keys, problem = first_problem(error, Settings)
        raise InputError(f"{place(keys)}: {problem}") from error
    for key, value in table.items():
        leaves = {(key, inner): v for inner, v in value.items()} if is_table(key, Settings) else {(key,): value}
        for keys, leaf in leaves.items():
            # Where a number belongs, pydantic would take it for 0 or 1.
            if isinstance(leaf, bool) and not isinstance(reduce(getattr, keys, settings), bool):
                raise InputError(f"{place(keys)}: should be a number, not {str(leaf).lower()}. Correct it.")
    return settings
