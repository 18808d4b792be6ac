"""What the planners of both models hand back."""

from dataclasses import dataclass, field

from dronetank.mission.plan import MethodResult, Sortie
from dronetank.mission.planning.site_table import SiteTable
from dronetank.solver.sensors import Sensors


@dataclass(frozen=True)
class Solution:
    """A plan's flights and figures, before they are checked and put into words."""

    table: SiteTable
    sorties: list[Sortie]
    left: Sensors  # after all sorties
    bound: float
    methods: list[MethodResult]
    in_reach: list[bool]  # for each sensor
    assumptions: list[str]
    more_batteries: int = 0  # about how many would fetch the rest
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
