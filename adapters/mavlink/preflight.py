"""Before an upload: what is to go up, and the checks against the vehicle that is to fly it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dronetank.adapters.mavlink.links.wire import Channel, Message
from dronetank.adapters.mavlink.protocol import PATIENCE_S
from dronetank.adapters.mavlink.transfer import UploadError, check_vehicle
from dronetank.adapters.mavlink.vehicle import read_vehicle
from dronetank.mission.checks.checklist import check_mission, check_plan, sortie_of
from dronetank.mission.checks.fence import CIRCLE_IN, POLYGON_IN, Fence, fence_of_route
from dronetank.mission.checks.findings import Finding
from dronetank.mission.checks.vehicle import POLYGONS
from dronetank.mission.crew.roles import role_findings
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.items import Mission
from dronetank.mission.plan import Plan
from dronetank.mission.site import FENCE_STORE_BYTES, Zone, fence_bytes
from dronetank.mission.wording import count


@dataclass(frozen=True)
class Cargo:
    """A mission with its fence, and the plan that it may belong to."""

    items: Mission
    zones: tuple[Zone, ...] = ()
    keep_in: tuple[Zone, ...] = ()
    plan: Plan | None = None
    sortie: int | None = None  # None for a mission file
    notes: tuple[str, ...] = ()

    @classmethod
    def of_sortie(cls, plan: Plan, sortie: int, fence: bool = True, notes: Sequence[str] = ()) -> "Cargo":
        zones, keep_in = (tuple(plan.zones), tuple(plan.keep_in)) if fence else ((), ())
        return cls(plan.sorties[sortie - 1].items, zones, keep_in, plan, sortie, tuple(notes))


def _fitted(cargo: Cargo, held: Fence) -> Cargo:
    """With the fence that goes up beside what the vehicle keeps of its own."""
    zones, keep_in, notes = list(cargo.zones), list(cargo.keep_in), list(cargo.notes)
    room_bytes = FENCE_STORE_BYTES - held.kept_under(Fence.of_zones(zones[:1])).stored_bytes
    # A plan made with --connect has the vehicle's own fence as its keep-in zone, perhaps drawn coarser.
    if cargo.plan and sortie_of(cargo.plan, cargo.items) and held.lies_within(cargo.plan.keep_in):
        keep_in = []
    if cargo.sortie:
        zones, keep_in = fence_of_route(cargo.items, zones, keep_in, room_bytes)
    elif fence_bytes([*zones, *keep_in]) > room_bytes:  # a file's fence goes up as it was drawn, if it can
        zones, _ = fence_of_route(cargo.items, zones, (), room_bytes - fence_bytes(keep_in))
    if far := len({zone.name for zone in cargo.zones} - {zone.name for zone in zones}):
        notes.append(f"The fence leaves out {count(far, 'no-fly zone')} far from the route.")
    if not {*zones, *keep_in} <= {*cargo.zones, *cargo.keep_in}:
        notes.append("To fit the vehicle's store, the fence is drawn coarser than the zones, on their safe side.")
    if keep_in and held.union and held.only(POLYGON_IN, CIRCLE_IN).shapes:
        notes.append("The keep-in zone is left out: with this FENCE_OPTIONS it would widen the vehicle's own fence.")
    return replace(cargo, zones=tuple(zones), keep_in=tuple(keep_in), notes=tuple(notes))


def review(
    channel: Channel,
    heartbeat: Message,
    cargo: Cargo,
    *,
    allow_armed: bool = False,
    no_fence: bool = False,
    replace_fence: bool = False,
    patience_s: float = PATIENCE_S,
) -> tuple[Cargo, list[Finding]]:
    """Read the vehicle, fit the fence to it, and run the checks. Raises UploadError if the mission must not go up."""
    if no_fence and replace_fence:
        raise InputError("--no-fence leaves the vehicle's fence, and --replace-fence does not. Give one of them.")
    try:
        check_vehicle(heartbeat, allow_armed)
        vehicle = read_vehicle(channel, patience_s)
    except DroneTankError as error:
        raise UploadError(f"{error} Nothing on the vehicle was changed.", "unchanged") from error
    if replace_fence:
        vehicle = replace(vehicle, fence=())
    cargo = _fitted(cargo, vehicle.stored_fence)
    fence = Fence.of_zones(cargo.zones, cargo.keep_in)
    if cargo.plan and cargo.sortie:
        findings = check_plan(cargo.plan, vehicle, cargo.sortie, fence)
    else:
        findings = check_mission(cargo.items, vehicle, fence, plan=cargo.plan)
    roles = []
    if cargo.plan and (number := cargo.sortie or sortie_of(cargo.plan, cargo.items)):
        roles = role_findings(cargo.plan, number, channel.target[0], vehicle)
    if refusals := [finding.text for finding in roles if finding.level == "refusal"]:
        raise UploadError(f"{' '.join(refusals)} Nothing on the vehicle was changed.", "unchanged")
    refusals = [finding.text for finding in findings if finding.level == "refusal"]
    is_off = not vehicle.enforces(POLYGONS)
    if refusals and not (no_fence and is_off):
        other_site = " If that fence is for another site, --no-fence leaves it there." if is_off else ""
        raise UploadError(f"{' '.join(refusals)}{other_site} Nothing on the vehicle was changed.", "unchanged")
    return cargo, [*findings, *roles, *(Finding(note, level="note") for note in cargo.notes)]
