"""The verified upload: save what the vehicle holds, write, read back, and on failure put the old back.

It needs only a `Channel`, blocks, and keeps no state, so it can run in any thread.
It never arms and never sets a parameter.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from dronetank.adapters.logs.telemetry import COPTER_TYPES
from dronetank.adapters.mavlink.links.wire import Channel, Message, enum_name, mavlink
from dronetank.adapters.mavlink.protocol import PATIENCE_S, MissionClient, RefusedError, Store
from dronetank.adapters.mavlink.readback import altered, difference
from dronetank.adapters.mavlink.vehicle import ask_parameters
from dronetank.mission.checks.fence import POLYGON_IN, Fence
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.items import Mission, MissionItem
from dronetank.mission.site import Zone
from dronetank.mission.wording import count

State = Literal["unchanged", "restored", "broken"]

_ATTEMPTS = 4
_MOST_CORNERS = 255  # ArduPilot counts a polygon's corners in one byte
# ArduPilot also says ERROR to any item that comes when it is not receiving, and cancels when it tires of us.
_NOT_FINAL = (mavlink.MAV_MISSION_ERROR, mavlink.MAV_MISSION_OPERATION_CANCELLED)


@dataclass(frozen=True)
class Backup:
    """What the vehicle held before."""

    mission: tuple[MissionItem, ...]  # empty if the upload leaves the mission alone
    fence: tuple[MissionItem, ...] | None  # None if the upload leaves the fence alone


@dataclass(frozen=True)
class Upload:
    """An upload that was read back and found equal."""

    items: int
    fence_items: int
    previous: Backup
    notes: tuple[str, ...]  # for the pilot


class UploadError(DroneTankError):
    """A failed upload. Its message ends with what the vehicle holds now, and `state` says the same."""

    def __init__(self, message: str, state: State) -> None:
        super().__init__(message)
        self.state = state


def upload_mission(
    channel: Channel,
    items: Mission,
    zones: Sequence[Zone] = (),
    *,
    keep_in: Sequence[Zone] = (),
    replace_fence: bool = False,
    allow_armed: bool = False,
    on_backup: Callable[[Backup], None] | None = None,
    on_progress: Callable[[float], None] | None = None,
    patience_s: float = PATIENCE_S,
) -> Upload:
    """Replace the vehicle's mission, whose item 0 is home, and add the zones to its fence.

    `Fence.joined_with` says what stays of the old fence; with `replace_fence` nothing does.
    `on_backup` is called before anything is written. `patience_s` is how long a silence ends the upload.
    """
    if not 2 <= len(items) < 2**16:
        raise InputError(f"A mission of {count(len(items), 'item')}, with home, cannot be uploaded.")
    fence = fence_items(zones, keep_in)
    # The fence goes first: the vehicle takes it whole or not at all, so a failure there spares the mission.
    wanted = ({Store.FENCE: fence} if fence or replace_fence else {}) | {Store.MISSION: list(items)}
    return _upload(MissionClient(channel, patience_s), wanted, not replace_fence, allow_armed, on_backup, on_progress)


def upload_fence(
    channel: Channel,
    items: Sequence[MissionItem],
    *,
    allow_armed: bool = False,
    on_backup: Callable[[Backup], None] | None = None,
    on_progress: Callable[[float], None] | None = None,
    patience_s: float = PATIENCE_S,
) -> Upload:
    """Replace the vehicle's whole fence, as from a backup, and leave its mission alone."""
    wanted = {Store.FENCE: list(items)}
    return _upload(MissionClient(channel, patience_s), wanted, False, allow_armed, on_backup, on_progress)


def _upload(
    client: MissionClient,
    wanted: dict[Store, list[MissionItem]],
    joins_fence: bool,
    allow_armed: bool,
    on_backup: Callable[[Backup], None] | None,
    on_progress: Callable[[float], None] | None,
) -> Upload:
    progress = _Progress(client, on_progress, steps=3 * len(wanted))
    notes: list[str] = []
    try:
        check_vehicle(client.await_heartbeat(), allow_armed)
        if Store.FENCE in wanted and not client.channel.mavlink2:
            raise DroneTankError(
                "A fence needs MAVLink 2, and this link is MAVLink 1. Set the port's SERIALn_PROTOCOL to 2, "
                "or leave the fence out with --no-fence."
            )
        before = {}
        for store in wanted:
            progress.begin()
            before[store] = client.read(store)
        if before.get(Store.FENCE):
            fence, notes = _next_fence(client.channel, before[Store.FENCE], wanted[Store.FENCE], joins_fence)
            wanted = wanted | {Store.FENCE: fence}
        check_vehicle(client.await_heartbeat(), allow_armed)  # reading can take minutes on a slow radio
    except DroneTankError as error:
        raise UploadError(f"{_explain(error, wanted)} Nothing on the vehicle was changed.", "unchanged") from error
    old_fence = tuple(before[Store.FENCE]) if Store.FENCE in before else None
    previous = Backup(tuple(before.get(Store.MISSION, ())), old_fence)
    if on_backup:
        on_backup(previous)

    touched, held = {}, {}
    try:
        for store, new in wanted.items():
            touched[store] = before[store]
            held[store] = _write_verified(client, store, new, progress.begin)
    except (DroneTankError, KeyboardInterrupt, SystemExit) as error:
        client.on_item = lambda _: None
        state, sentence = _restore(client, touched)
        raise UploadError(f"{_explain(error, wanted)} {sentence}", state) from error
    mission = wanted.get(Store.MISSION, [])
    notes = [*altered(mission, held.get(Store.MISSION, [])), *notes]
    return Upload(len(mission), len(wanted.get(Store.FENCE, ())), previous, tuple(notes))


def _next_fence(
    channel: Channel, held: list[MissionItem], new: list[MissionItem], joins: bool
) -> tuple[list[MissionItem], list[str]]:
    """The fence to write, and what became of the old one."""
    fence, kept = Fence.of_items(new), Fence()
    if joins:
        names = [["FENCE_TYPE"], ["FENCE_OPTIONS"]] if fence.only(POLYGON_IN).shapes else []
        old = VehicleState(None, ask_parameters(channel, names, PATIENCE_S), fence=tuple(held)).stored_fence
        fence, kept = old.joined_with(fence), old.kept_under(fence)
    notes = []
    if kept.shapes:
        notes.append(f"The vehicle's own fence of {count(len(kept.items), 'point')} was kept.")
    if (gone := len(held) - len(kept.items)) and difference(Store.FENCE, fence.items, held):
        what = "no-fly polygons" if kept.shapes else "fence"
        notes.append(
            f"The vehicle's previous {what} of {count(gone, 'point')} {'were' if kept.shapes else 'was'} replaced."
        )
    return fence.items, notes


def check_vehicle(heartbeat: Message, allow_armed: bool = False) -> None:
    """Refuse anything but a disarmed ArduPilot copter."""
    if heartbeat.autopilot != mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:  # others would fly to item 0
        kind = enum_name("MAV_AUTOPILOT", heartbeat.autopilot)
        raise DroneTankError(f"The autopilot is {kind}, and these missions are for ArduPilot only.")
    if heartbeat.type not in COPTER_TYPES:
        raise DroneTankError(f"The vehicle is not a copter but a {enum_name('MAV_TYPE', heartbeat.type)}.")
    if heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED and not allow_armed:
        raise DroneTankError("The vehicle is armed. Disarm it, or insist with --allow-armed.")


def fence_items(zones: Sequence[Zone], keep_in: Sequence[Zone] = ()) -> list[MissionItem]:
    """The no-fly zones as exclusion polygons, after the others as inclusion polygons."""
    for zone in (*keep_in, *zones):
        if not 3 <= len(zone.corners) <= _MOST_CORNERS:
            raise InputError(
                f"Zone {zone.name} has {count(len(zone.corners), 'corner')}, and a fence takes 3 to "
                f"{_MOST_CORNERS}. Redraw it, or leave the fence out with --no-fence."
            )
    return Fence.of_zones(zones, keep_in).items


class _Progress:
    """Turns each list's share done into one share for the whole upload, which never goes back."""

    def __init__(self, client: MissionClient, report: Callable[[float], None] | None, steps: int) -> None:
        self._step = -1
        if report:
            client.on_item = lambda done: report(min(1.0, (self._step + done) / steps))

    def begin(self) -> None:
        self._step += 1


def _write_verified(
    client: MissionClient, store: Store, items: Mission, on_step: Callable[[], None] = lambda: None
) -> list[MissionItem]:
    """Write until the read-back matches, and return that."""
    for _ in range(_ATTEMPTS):
        failure: DroneTankError | None = None
        try:
            on_step()
            client.write(store, items)
        except RefusedError as refusal:
            if refusal.result not in _NOT_FINAL:
                raise
            failure = refusal
            # After the last item it may only mean that ACCEPTED was lost; the read-back will tell.
            if refusal.item != len(items) - 1:
                continue
        on_step()
        held = client.read(store)
        if (problem := difference(store, items, held)) is None:
            return held
        failure = failure or DroneTankError(f"The {store} that was read back differs: {problem}.")
    assert failure is not None
    raise failure


def _restore(client: MissionClient, before: dict[Store, list[MissionItem]]) -> tuple[State, str]:
    """Put back what was there, the mission first, and say how that went."""
    rewritten = False
    pending = list(before)
    try:
        while pending:
            if not _still_holds(client, pending[-1], before[pending[-1]]):
                rewritten = True
                try:
                    _write_verified(client, pending[-1], before[pending[-1]])
                except RefusedError:  # it held these items, so this may be an echo of the failure
                    _write_verified(client, pending[-1], before[pending[-1]])
            pending.pop()
    except (DroneTankError, KeyboardInterrupt):
        if Store.MISSION in pending:
            what = "THE VEHICLE HOLDS A BROKEN MISSION, possibly old and new items mixed"
        else:
            what = "THE VEHICLE MAY HOLD THE WRONG FENCE; its mission is the previous one"
        return "broken", f"Restoring failed too. {what}. Do not fly it until an upload has succeeded."
    what = " and ".join(map(str, reversed(before)))
    if rewritten:
        return "restored", f"The vehicle's previous {what} {'were' if len(before) > 1 else 'was'} restored."
    return "unchanged", f"The vehicle still holds its previous {what}."


def _still_holds(client: MissionClient, store: Store, items: Mission) -> bool:
    try:
        return difference(store, items, client.read(store, wait_if_busy=False)) is None
    except RefusedError:  # it is still waiting for our next item, and a new count ends that
        return False


def _explain(error: BaseException, wanted: dict[Store, list[MissionItem]]) -> str:
    if not isinstance(error, DroneTankError):
        return "The upload was interrupted."
    if not isinstance(error, RefusedError):
        return str(error)
    items, fence = wanted[error.store], error.store is Store.FENCE
    without_fence = "or leave the fence out with --no-fence."
    if error.result == mavlink.MAV_MISSION_NO_SPACE:
        remedy = f"Simplify the zones, {without_fence}" if fence else "Plan with a lower flight.max_items."
        return f"The vehicle has no room for a {error.store} of {count(len(items), 'item')}. {remedy}"
    if error.result == mavlink.MAV_MISSION_DENIED:
        return f"{error} Another ground station may be uploading; wait for it to finish."
    if error.result == mavlink.MAV_MISSION_OPERATION_CANCELLED:
        return f"The vehicle gave up waiting for the {error.store} {_ATTEMPTS} times. Improve the link."
    if fence and error.result == mavlink.MAV_MISSION_ERROR:  # all it says when the whole does not fit
        return f"The vehicle refused the fence, most likely for its size. Simplify the zones, {without_fence}"
    if fence:
        return f"{error} Update its firmware, {without_fence}"
    if error.item is not None:
        return f"{error} Correct or remove that item, a {enum_name('MAV_CMD', items[error.item].command)}."
    return str(error)
