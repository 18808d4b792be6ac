"""Reads and writes the mission files of ground stations."""

from dataclasses import dataclass
from pathlib import Path

from dronetank.adapters.missions.qgc_format import parse_plan, plan_items, plan_text, plan_zones
from dronetank.adapters.missions.waypoints_format import parse_fence, parse_waypoints, waypoints_text
from dronetank.adapters.text_files import read_text
from dronetank.mission.errors import InputError
from dronetank.mission.items import MissionItem
from dronetank.mission.site import Zone

__all__ = ["MissionFile", "plan_text", "read_fence", "read_mission", "waypoints_text"]

_EXPECTED = "a .plan or .waypoints file"


@dataclass(frozen=True)
class MissionFile:
    """A mission, whose item 0 is home, its no-fly and keep-in zones, and what the reader has to say."""

    items: tuple[MissionItem, ...]
    zones: tuple[Zone, ...] = ()
    keep_in: tuple[Zone, ...] = ()
    notes: tuple[str, ...] = ()


def read_mission(path: str | Path, *, route_only: bool = False) -> MissionFile:
    """Read anyone's .plan or .waypoints file, known by its content.

    A fence that zones cannot hold is refused, since the mission must not reach a vehicle without it.
    `route_only` leaves the fence unread, for callers that send nothing to a vehicle.
    """
    file = Path(path)
    text = read_text(file, _EXPECTED)
    zones: list[Zone] = []
    keep_in: list[Zone] = []
    notes: list[str] = []
    if text.lstrip().startswith("{"):
        document = parse_plan(file, text)
        items = plan_items(file, document)
        if not route_only:
            zones, keep_in = plan_zones(file, document)
    elif text.lstrip().startswith("QGC"):
        if parse_fence(file, text):
            raise InputError(f"{file}: holds a fence, not a mission. `dronetank upload` puts it on a vehicle.")
        items, notes = parse_waypoints(file, text)
    else:
        raise InputError(f"{file}: not a mission. Give {_EXPECTED}, which starts with '{{' or 'QGC WPL 110'.")
    if len(items) < 2:
        raise InputError(f"{file}: holds nothing to fly. Add items after home, and save it again.")
    return MissionFile(tuple(items), tuple(zones), tuple(keep_in), tuple(notes))


def read_fence(path: str | Path) -> list[MissionItem] | None:
    """The items of a .waypoints file that holds a fence, as a backup does; None for any other text."""
    text = read_text(Path(path), _EXPECTED)
    return parse_fence(Path(path), text) if text.lstrip().startswith("QGC") else None
