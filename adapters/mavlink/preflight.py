"""Before an upload: what is to go up, and the checks against the vehicle that is to fly it."""

from dataclasses import dataclass, replace

from dronetank.adapters.mavlink.links.wire import Channel, Message
from dronetank.adapters.mavlink.transfer import UploadError, check_vehicle
from dronetank.adapters.mavlink.vehicle import read_vehicle
from dronetank.mission.checks.checklist import check_mission, check_plan
from dronetank.mission.checks.comparison import distance_m, navigation_differences
from dronetank.mission.checks.fence import Fence, fence_of_route
from dronetank.mission.checks.findings import Finding
from dronetank.mission.checks.vehicle import POLYGONS
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.items import Mission
from dronetank.mission.plan import Plan
from dronetank.mission.site import Zone
from dronetank.mission.wording import count

__all__ = ["Cargo", "distance_m", "navigation_differences", "review"]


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
    def of_sortie(cls, plan: Plan, sortie: int, fence: bool = True) -> "Cargo":
        zones, keep_in = (tuple(plan.zones), tuple(plan.keep_in)) if fence else ((), ())
        near, around = fence_of_route(plan.sorties[sortie - 1].items, zones, keep_in)
        return cls(plan.sorties[sortie - 1].items, zones, keep_in, plan, sortie)._with_fence(near, around)

    def within_reach(self) -> "Cargo":
        """Without the no-fly zones that are far away. All of a file's inclusion polygons bind, so they stay."""
        return self._with_fence(fence_of_route(self.items, self.zones, ())[0], list(self.keep_in))

    def _with_fence(self, zones: list[Zone], keep_in: list[Zone]) -> "Cargo":
        notes = list(self.notes)
        if far := len({zone.name for zone in self.zones} - {zone.name for zone in zones}):
            notes.append(f"The fence leaves out {count(far, 'no-fly zone')} far from the route.")
        if not {*zones, *keep_in} <= {*self.zones, *self.keep_in}:
            notes.append("To fit the vehicle's store, the fence is drawn coarser than the zones, on their safe side.")
        return replace(self, zones=tuple(zones), keep_in=tuple(keep_in), notes=tuple(notes))


def review(
    channel: Channel,
    heartbeat: Message,
    cargo: Cargo,
    *,
    allow_armed: bool = False,
    no_fence: bool = False,
    replace_fence: bool = False,
) -> list[Finding]:
    """Read the vehicle and run the checks. Raises UploadError if the mission must not go up."""
    if no_fence and replace_fence:
        raise InputError("--no-fence leaves the vehicle's fence, and --replace-fence does not. Give one of them.")
    try:
        check_vehicle(heartbeat, allow_armed)
        vehicle = read_vehicle(channel)
    except DroneTankError as error:
        raise UploadError(f"{error} Nothing on the vehicle was changed.", "unchanged") from error
    if replace_fence:
        vehicle = replace(vehicle, fence=())
    fence = Fence.of_zones(cargo.zones, cargo.keep_in)
    if cargo.plan and cargo.sortie:
        findings = check_plan(cargo.plan, vehicle, cargo.sortie, fence)
    else:
        findings = check_mission(cargo.items, vehicle, fence, plan=cargo.plan)
    refusals = [finding.text for finding in findings if finding.level == "refusal"]
    is_off = not vehicle.enforces(POLYGONS)
    if refusals and not (no_fence and is_off):
        other_site = " If that fence is for another site, --no-fence leaves it there." if is_off else ""
        raise UploadError(f"{' '.join(refusals)}{other_site} Nothing on the vehicle was changed.", "unchanged")
    return [*findings, *(Finding(note, level="note") for note in cargo.notes)]
