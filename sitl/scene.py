"""What a simulated flight starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dronetank.mission.items import MissionItem
from dronetank.mission.settings import Drone, Navigation


@dataclass(frozen=True)
class Scene:
    """The same for ArduCopter and the built-in vehicle."""

    home: MissionItem
    navigation: Navigation = field(default_factory=Navigation)
    drone: Drone = field(default_factory=Drone)  # of this, ArduCopter SITL takes only the top airspeed
    wind: tuple[float, float] = (0.0, 0.0)  # m/s, and the degrees it comes from
    speedup: float = 1.0
    parameters: Mapping[str, float] = field(default_factory=dict)  # any others
    frame: Mapping[str, float] | None = None  # a quad in the keys of ArduCopter's JSON models, instead of the drone's
    system_id: int = 1
    # Of ArduCopter alone:
    started_at: float | None = None  # by its GPS, in seconds since 1970; None for now
    companion_port: int | None = None  # on loopback; its TELEM2 calls this
