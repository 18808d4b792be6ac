"""All that a planner is given."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from dronetank.mission.plan import Inputs
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Site, Terrain, Zone


@dataclass(frozen=True)
class Job:
    """The plan keeps inside the limits of `inputs.parameters`.

    `brief` sorties leave the usual room for poor links, and the rest of their batteries unused.
    """

    site: Site
    settings: Settings
    homes: Sequence[Home] = ()
    terrain: Terrain | None = None
    zones: Sequence[Zone] = ()
    keep_in: Sequence[Zone] = ()
    inputs: Inputs = field(default_factory=Inputs)
    brief: bool = False
