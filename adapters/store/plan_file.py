"""Opens plan.json, and names the files that stand beside it."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dronetank.mission.errors import InputError
from dronetank.mission.plan import FORMAT_VERSION, Plan

PLAN_FILE = "plan.json"

_PHYSICS_OF_VERSION_1: dict[str, dict[str, object]] = {
    "radio": {
        "connect_s": 0.0,
        "wake_s": 0.0,
        "spread_db": 0.0,
        "antenna": "even",
        "min_power_dbm": None,
        "duty_window_s": 1.0,
    },
    "flight": {"wind_margin_m_s": 0.0},
    "drone": {"cruise_saving_percent": 17.0},
    "navigation": {"firmware": "4.5"},
}


def sortie_file(plan: Plan, sortie: int, stem: str, suffix: str) -> str:
    """`mission.plan` for a lone sortie, `mission-2.plan` for the second of several. Sorties count from 1."""
    return f"{stem}{suffix}" if len(plan.sorties) == 1 else f"{stem}-{sortie}{suffix}"


def load_plan(path: str | Path) -> Plan:
    """Read a plan from its folder, or from its plan.json."""
    file = Path(path) / PLAN_FILE if Path(path).is_dir() else Path(path)
    remedy = "Make one with `dronetank plan SENSORS -o DIR`."
    try:
        stored = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"{file}: cannot read a plan ({error.strerror}). {remedy}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not a DroneTank plan ({error}). {remedy}") from error
    if not isinstance(stored, dict) or not isinstance(stored.get("version"), int) or "sorties" not in stored:
        raise InputError(f"{file}: not a DroneTank plan. {remedy}")
    if stored["version"] > FORMAT_VERSION:
        raise InputError(
            f"{file}: its format, version {stored['version']}, is newer than this DroneTank reads "
            f"(up to {FORMAT_VERSION}). Upgrade DroneTank."
        )
    try:
        return Plan.model_validate(_migrated(stored))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the top"
        raise InputError(f"{file}: damaged at {place} ({first['msg']}). {remedy}") from error


def _migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """Later versions only add keys. A plan of version 1 gets the physics that it was made with."""
    settings = stored.get("settings")
    if stored["version"] == 1 and isinstance(settings, dict):
        for name, keys in _PHYSICS_OF_VERSION_1.items():
            if isinstance(section := settings.get(name, {}), dict):
                settings[name] = keys | section
    return stored | {"version": FORMAT_VERSION}


def chosen_sorties(plan: Plan, sortie: int | None) -> list[int]:
    """The numbers of the sorties that `--sortie` asks for: that one, or all."""
    if sortie is None:
        return list(range(1, len(plan.sorties) + 1))
    if not 1 <= sortie <= len(plan.sorties):
        raise InputError(f"--sortie {sortie}: this plan has sorties 1 to {len(plan.sorties)}.")
    return [sortie]
