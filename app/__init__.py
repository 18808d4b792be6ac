"""DroneTank plans drone flights that collect data from ground sensors.

These names and those of `dronetank.solver` are the public API. They load on first use, so that importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dronetank.adapters.fetching.jobs import Call
    from dronetank.adapters.onboard.collecting import collect
    from dronetank.adapters.store.plan_file import load_plan
    from dronetank.adapters.store.settings_file import load_settings
    from dronetank.adopting import adopt
    from dronetank.api import example, export, fly, follow, plan, read_site, replay
    from dronetank.calibrating import calibrate
    from dronetank.estimating import estimate
    from dronetank.mission.errors import DroneTankError, InputError
    from dronetank.mission.fetched import Contact, Harvested
    from dronetank.mission.plan import Plan
    from dronetank.mission.progress import Event
    from dronetank.mission.scores import Replay
    from dronetank.mission.settings import Settings
    from dronetank.mission.site import Site
    from dronetank.mission.verdict import verdict
    from dronetank.probing import probe
    from dronetank.project import Project
    from dronetank.uploading import upload

__version__ = "0.3.0"
__all__ = [
    "Call",
    "Contact",
    "DroneTankError",
    "Event",
    "Harvested",
    "InputError",
    "Plan",
    "Project",
    "Replay",
    "Settings",
    "Site",
    "adopt",
    "calibrate",
    "collect",
    "estimate",
    "example",
    "export",
    "fly",
    "follow",
    "load_plan",
    "load_settings",
    "plan",
    "probe",
    "read_site",
    "replay",
    "upload",
    "verdict",
]

_MODULES = {
    "Call": "adapters.fetching.jobs",
    "Contact": "mission.fetched",
    "DroneTankError": "mission.errors",
    "Event": "mission.progress",
    "Harvested": "mission.fetched",
    "InputError": "mission.errors",
    "Plan": "mission.plan",
    "Project": "project",
    "Replay": "mission.scores",
    "Settings": "mission.settings",
    "Site": "mission.site",
    "adopt": "adopting",
    "calibrate": "calibrating",
    "collect": "adapters.onboard.collecting",
    "estimate": "estimating",
    "load_plan": "adapters.store.plan_file",
    "load_settings": "adapters.store.settings_file",
    "probe": "probing",
    "upload": "uploading",
    "verdict": "mission.verdict",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def init(mpstate: Any, **_: Any) -> Any:
    """MAVProxy calls this on `module load dronetank`."""
    from dronetank.adapters.mavproxy.module import load

    return load(mpstate)
