"""What is known of the vehicle, from a link or from a parameter file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import shapely

from dronetank.mission.checks.fence import Fence
from dronetank.mission.checks.parameters import Parameters
from dronetank.mission.errors import DroneTankError
from dronetank.mission.frame import LocalFrame
from dronetank.mission.items import MissionItem
from dronetank.mission.physics.outlines import outlines_of, polygons_in, zones_of
from dronetank.mission.site import Home, Zone

CEILING, CIRCLE, POLYGONS, FLOOR = 1, 2, 4, 8  # the bits of FENCE_TYPE
_UNION = 2  # a bit of FENCE_OPTIONS


@dataclass(frozen=True)
class VehicleState:
    """What the vehicle answered. Whatever it did not is None or absent."""

    home: Home | None  # where a flight begun now would have its home
    parameters: Mapping[str, float]  # under the names that this firmware has
    battery_v: float | None = None
    fence: tuple[MissionItem, ...] | None = None
    armed: bool = False
    connected: bool = True  # False if all that is known comes from a file, so that silence means nothing
    battery_percent: float | None = None  # by its gauge, which starts from 100 at every boot

    @classmethod
    def on_file(cls, parameters: Mapping[str, float] | None) -> "VehicleState":
        return cls(None, parameters or {}, connected=False)

    @property
    def setup(self) -> Parameters:
        return Parameters(self.parameters)

    @property
    def stored_fence(self) -> Fence:
        return Fence.of_items(self.fence or (), bool(self.setup.bits("FENCE_OPTIONS") & _UNION))

    def enforces(self, kind: int) -> bool:
        """Whether that kind of fence is on in flight."""
        setup = self.setup
        return bool((setup["FENCE_ENABLE"] or setup["FENCE_AUTOENABLE"]) and setup.bits("FENCE_TYPE") & kind)

    @property
    def keep_in(self) -> list[Zone]:
        """Where its inclusion fence lets it fly; empty if anywhere."""
        return self.narrowed(())

    def narrowed(self, keep_in: Sequence[Zone]) -> list[Zone]:
        """The part of these keep-in zones, or of the world if there are none, that its inclusion fence allows."""
        if not self.fence:
            return list(keep_in)
        frame = LocalFrame(self.fence[0].lat, self.fence[0].lon)
        if (allowed := self.stored_fence.allowed(frame)) is None:
            return list(keep_in)
        stands_outside = self.home and not allowed.contains(shapely.Point(frame.to_xy(self.home.lat, self.home.lon)))
        if stands_outside and not self.enforces(POLYGONS):  # left over from another site
            return list(keep_in)
        pieces = polygons_in(allowed & shapely.union_all(outlines_of(keep_in, frame)) if keep_in else allowed)
        if not len(pieces):
            raise DroneTankError(
                "The vehicle's inclusion fence leaves no ground to fly over"
                f"{' inside the keep-in zones' if keep_in else ''}. Redraw it with a ground station."
            )
        return zones_of(["the vehicle's inclusion fence"] * len(pieces), pieces, frame)
