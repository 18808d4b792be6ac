"""QGroundControl's .plan format, which Mission Planner and MAVSDK read too."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dronetank.adapters.missions.rows import check_place, item_from, params_of
from dronetank.mission.checks.fence import fence_of_route
from dronetank.mission.errors import InputError
from dronetank.mission.items import Command, Frame, Mission, MissionItem
from dronetank.mission.settings import Navigation
from dronetank.mission.site import Zone

_ARDUPILOT, _QUADROTOR = 3, 2
_DO_JUMP = 177
_AGAIN = "Save the plan again in QGroundControl."


def plan_text(items: Mission, zones: Sequence[Zone] = (), keep_in: Sequence[Zone] = ()) -> str:
    """A .plan file. Its fence is what the mission needs of the no-fly and keep-in zones."""
    zones, keep_in = fence_of_route(items, zones, keep_in)
    home, *flown = items
    speeds = [item.params[1] for item in flown if item.command == Command.CHANGE_SPEED]
    speed = max(1, round(speeds[0] if speeds else Navigation().speed_m_s))  # only for time estimates
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "DroneTank",
        "mission": {
            "version": 2,
            "firmwareType": _ARDUPILOT,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "plannedHomePosition": [home.lat, home.lon, home.alt_m],
            "items": [
                {
                    "type": "SimpleItem",
                    "doJumpId": index,
                    "command": int(item.command),
                    "frame": int(item.frame),
                    "params": params_of(item),
                    "autoContinue": True,
                }
                for index, item in enumerate(flown, 1)
            ],
        },
        "geoFence": {
            "version": 2,
            "circles": [],
            "polygons": [
                {"version": 1, "inclusion": inclusion, "polygon": zone.corners}
                for inclusion, some in ((True, keep_in), (False, zones))
                for zone in some
            ],
        },
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def parse_plan(path: Path, text: str) -> dict[str, Any]:
    """The JSON of a .plan file."""
    try:
        # Integers as floats: one of 400 digits then becomes an infinity, which is refused below.
        document = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}). {_AGAIN}") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply to be a mission. {_AGAIN}") from error
    if not isinstance(document, dict) or document.get("fileType") != "Plan":
        raise InputError(f'{path}: JSON without "fileType": "Plan". Give a .plan or .waypoints file.')
    if document.get("version", 1) != 1:
        raise InputError(f"{path}: only version 1 of the .plan format is known. Save it as .waypoints.")
    return document


def plan_items(path: Path, document: dict[str, Any]) -> list[MissionItem]:
    """Home, then the items in the order in which QGroundControl would upload them."""
    mission = _get(str(path), document, "mission", dict)
    place = f"{path}, plannedHomePosition"
    home = _numbers(place, mission.get("plannedHomePosition"), 3)
    if math.isnan(home[2]):  # QGroundControl had no terrain data
        home[2] = 0.0
    items = [item_from(place, Command.WAYPOINT, Frame.ABOVE_SEA, [0, 0, 0, 0, *home])]
    jump_ids: list[object] = [None]
    for place, entry in _simple_items(path, _get(f"{path}, mission", mission, "items", list)):
        params = entry.get("params")
        if isinstance(params, list) and isinstance(entry.get("coordinate"), list):  # before QGC 3.3
            params = params + entry["coordinate"]
        command, frame = _get(place, entry, "command", float), _get(place, entry, "frame", float)
        items.append(item_from(place, command, frame, _numbers(f"{place}, params", params, 7)))
        jump_ids.append(entry.get("doJumpId"))
    return [_aimed(path, item, jump_ids) if item.command == _DO_JUMP else item for item in items]


def _aimed(path: Path, jump: MissionItem, jump_ids: list[object]) -> MissionItem:
    """In the file a jump names a doJumpId; on the vehicle, a place in the list."""
    target, *rest = jump.params
    if jump_ids.count(target) != 1:
        raise InputError(f"{path}: a jump goes to doJumpId {target:g}, which is not one item's. {_AGAIN}")
    return replace(jump, params=(float(jump_ids.index(target)), rest[0], rest[1], rest[2]))


def _simple_items(path: Path, entries: list[Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Surveys and corridor scans store their items. Other patterns are only worked out by QGroundControl."""
    for number, entry in enumerate(entries, 1):
        place = f"{path}, item {number}"
        parts = [entry]
        if _get(place, entry, "type", str) == "ComplexItem":
            transects = entry.get("TransectStyleComplexItem")
            parts = transects.get("Items", []) if isinstance(transects, dict) else []
            if not isinstance(parts, list) or not parts:
                raise InputError(
                    f"{place}: the pattern {entry.get('complexItemType')!r} does not store its waypoints. "
                    "Upload it with QGroundControl, download it again and save that."
                )
        for part in parts:
            if (kind := _get(place, part, "type", str)) != "SimpleItem":
                raise InputError(f"{place}: unknown type {kind!r}. {_AGAIN}")
            yield place, part


def plan_zones(path: Path, document: dict[str, Any]) -> tuple[list[Zone], list[Zone]]:
    """The exclusion and the inclusion polygons. A file with any other fence, or with rally points, is refused."""
    place = f"{path}, geoFence"
    fence, rally = (_get(str(path), document, key, dict, {}) for key in ("geoFence", "rallyPoints"))
    polygons = _get(place, fence, "polygons", list, [])
    others = {
        "an inclusion fence in an old format": fence.get("polygon"),
        "a circular fence": fence.get("circles"),
        "a fence return point": fence.get("breachReturn"),
        "rally points": rally.get("points"),
    }
    if held := [name for name, present in others.items() if present]:
        raise InputError(
            f"{path}: holds {' and '.join(held)}, but DroneTank carries only polygons. "
            "Upload this file with QGroundControl, so that nothing is lost."
        )
    no_fly: list[Zone] = []
    keep_in: list[Zone] = []
    for number, polygon in enumerate(polygons, 1):
        kind = keep_in if _get(place, polygon, "inclusion", bool) else no_fly
        kind.append(_zone(f"{place}, polygon {number}", f"zone {number}", polygon))
    return no_fly, keep_in


def _zone(place: str, name: str, polygon: dict[str, Any]) -> Zone:
    corners = []
    for corner in _get(place, polygon, "polygon", list):
        lat, lon = _numbers(place, corner, 2)
        check_place(place, lat, lon)
        corners.append((lat, lon))
    if corners[:1] == corners[-1:]:
        corners = corners[:-1]
    if len(set(corners)) < 3:
        raise InputError(f"{place}: has fewer than 3 corners. Redraw or delete it.")
    return Zone(name, tuple(corners))


def _get(place: str, parent: object, key: str, kind: type, default: object = None) -> Any:
    value = parent.get(key) if isinstance(parent, dict) else None
    value = default if value is None else value
    if not isinstance(value, kind):
        raise InputError(f"{place}: {key!r} is missing or of the wrong kind. {_AGAIN}")
    return value


def _numbers(place: str, values: object, count: int) -> list[float]:
    """Null is how QGroundControl writes NaN."""
    if isinstance(values, list) and len(values) == count:
        numbers = [math.nan if value is None else value for value in values]
        if all(isinstance(number, float) and not math.isinf(number) for number in numbers):
            return numbers
    raise InputError(f"{place}: expected a list of {count} numbers. {_AGAIN}")
