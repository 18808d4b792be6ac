"""What `follow` says as a flight goes on."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Event:
    """A sensor should start, change its power or duty, or stop."""

    t_s: float  # on the vehicle's clock
    kind: Literal["start", "power", "stop"]
    sensor: str
    slot: int
    power_mw: float
    duty: float  # the share of the time to be on
