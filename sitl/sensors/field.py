"""The sensors of a plan in the rough world, on the vehicle's clock."""

from typing import Self

from dronetank.adapters.mavlink.links.wire import Message
from dronetank.mission.plan import Plan
from dronetank.sitl.sensors.server import Caller, SensorServer
from dronetank.sitl.worlds import RoughSensors

FETCH_URL = "http://{address}/data"

_LONGEST_STEP_S = 1.0


class Field:
    """Sends each caller what the radio carries between two positions. Use it in a `with`."""

    def __init__(self, plan: Plan, seed: int, draw: int = 0) -> None:
        self.world = RoughSensors(plan, seed, draw)
        self.server = SensorServer({sensor.id: self.world.size_bytes(sensor.id) for sensor in plan.sensors})
        self.faults: dict[str, float] = {}  # the share of its link's rate that a faulty sensor sends; 0 if it is dead
        self._now_s = 0.0
        self._calling: dict[str, Caller] = {}

    def __enter__(self) -> Self:
        self.server.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.server.__exit__()

    def fly_to(self, position: Message, sortie: int) -> None:
        """Take the next GLOBAL_POSITION_INT."""
        before_s, self._now_s = self._now_s, position.time_boot_ms / 1000
        step_s = min(max(0.0, self._now_s - before_s), _LONGEST_STEP_S)
        calling = self.server.callers()
        for sensor, caller in self._calling.items():
            if calling.get(sensor) is not caller:
                self.world.hang_up(sensor)
        self._calling = calling
        place = position.lat / 1e7, position.lon / 1e7, position.relative_alt / 1000
        sent = self.world.step(step_s, *place, calling, sortie)
        for sensor, caller in calling.items():
            if sensor in sent.broken:
                caller.hang_up()
            else:
                caller.allow(sent.bytes[sensor] * self.faults.get(sensor, 1.0))
