"""Whether a list that was read back is the one that was sent, given how ArduPilot stores items."""

import math
from collections.abc import Sequence

from dronetank.adapters.mavlink.protocol import PLAIN_FRAMES, Store
from dronetank.mission.items import PLACED, Command, Frame, MissionItem

_SPLINE, _LOITER_FOREVER = 82, 17

# Ground stations cut coordinates instead of rounding them, and again each time that they load a file.
_SAME_PLACE_E7 = 10  # 11 cm, which also covers a file with six decimals
_SAME_HEIGHT_M = 0.025  # heights are cut to centimetres, by the station and again by the vehicle

_WHOLE_SECONDS = {Command.WAYPOINT, Command.LOITER_TIME, _SPLINE}  # in their first parameter

# The parameters, from 0, that a copter acts on and that must come back; the rest it drops or rewrites.
_ACTED_ON: dict[int, tuple[int, ...]] = {
    Command.WAYPOINT: (0,),
    Command.LOITER_TIME: (0,),
    Command.RETURN_TO_LAUNCH: (),
    Command.LAND: (),
    Command.TAKEOFF: (),
    Command.DELAY: (0, 1, 2, 3),
    Command.CHANGE_SPEED: (0, 1),
    _SPLINE: (0,),
    _LOITER_FOREVER: (),
}


def difference(store: Store, sent: Sequence[MissionItem], held: Sequence[MissionItem]) -> str | None:
    """The first difference that matters, in words, or None."""
    first = 1 if store is Store.MISSION else 0  # item 0 of a mission comes back as the live home
    if len(sent[first:]) != len(held[first:]):
        return f"it has {len(held)} items instead of {len(sent)}"
    for seq in range(first, len(sent)):
        ours, theirs = sent[seq], held[seq]
        if ours.command != theirs.command:
            return f"item {seq} is command {theirs.command} instead of {ours.command}"
        if problem := (_of_item if store is Store.MISSION else _of_corner)(ours, theirs):
            return f"item {seq} has {problem}"
    return None


def altered(sent: Sequence[MissionItem], held: Sequence[MissionItem]) -> list[str]:
    """What the vehicle rounded or dropped in a matching mission, where that could change the flight."""
    notes = []
    for seq in range(1, len(sent)):
        ours, theirs = _values(sent[seq]), _values(held[seq])
        for index in _ACTED_ON.get(sent[seq].command, range(len(ours))):
            if not math.isnan(ours[index]) and not _close(ours[index], theirs[index]):
                notes.append(
                    f"The vehicle keeps parameter {index + 1} of item {seq} as {theirs[index]:g}, not {ours[index]:g}."
                )
    return notes


def _of_corner(ours: MissionItem, theirs: MissionItem) -> str | None:
    if not _close(ours.params[0], theirs.params[0]):
        return f"parameter 1 at {theirs.params[0]:g} instead of {ours.params[0]:g}"
    return _of_place(ours, theirs)


def _of_item(ours: MissionItem, theirs: MissionItem) -> str | None:
    if ours.command in PLACED:
        if problem := _of_place(ours, theirs):
            return problem
        if _frame(ours) != _frame(theirs):
            return f"frame {theirs.frame} instead of {ours.frame}"
        if not abs(ours.alt_m - theirs.alt_m) <= _SAME_HEIGHT_M:
            return f"altitude {theirs.alt_m:g} m instead of {ours.alt_m:g} m"
    known = ours.command in _ACTED_ON
    sent, held = _values(ours), _values(theirs)
    for index in _ACTED_ON.get(ours.command, range(len(sent))):
        kept = [sent[index]]
        if math.isfinite(sent[index]) and (not known or ours.command in _WHOLE_SECONDS):
            kept.append(math.trunc(sent[index]))
        if not known:  # `altered` tells the user
            kept.append(0.0)
        if not any(_close(value, held[index]) for value in kept):
            return f"parameter {index + 1} at {held[index]:g} instead of {sent[index]:g}"
    return None


def _of_place(ours: MissionItem, theirs: MissionItem) -> str | None:
    if max(abs(ours.lat_e7 - theirs.lat_e7), abs(ours.lon_e7 - theirs.lon_e7)) <= _SAME_PLACE_E7:
        return None
    return f"the place {theirs.lat:.7f}, {theirs.lon:.7f} instead of {ours.lat:.7f}, {ours.lon:.7f}"


def _frame(item: MissionItem) -> int:
    return Frame.ABOVE_SEA if item.frame == Frame.NO_PLACE else PLAIN_FRAMES.get(item.frame, item.frame)


def _values(item: MissionItem) -> tuple[float, ...]:
    """An item without a place uses its coordinates as parameters 5 to 7."""
    return item.params if item.command in PLACED else (*item.params, item.lat_e7, item.lon_e7, item.alt_m)


def _close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-4) or (math.isnan(one) and math.isnan(other))
