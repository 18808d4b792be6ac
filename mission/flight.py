"""A flight as the vehicle reported it, live or from a log."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from dronetank.mission.items import MissionItem


@dataclass(frozen=True)
class Battery:
    """One reading of a battery monitor. What the vehicle does not measure is None."""

    t_s: float  # on the vehicle's clock
    voltage_v: float | None = None
    current_a: float | None = None
    remaining_percent: float | None = None
    consumed_wh: float | None = None  # since the vehicle booted
    monitor: int = 0  # a vehicle may have several

    @property
    def power_w(self) -> float | None:
        return None if self.voltage_v is None or self.current_a is None else self.voltage_v * self.current_a


@dataclass(frozen=True)
class Attitude:
    """How the vehicle lay in the air."""

    t_s: float
    roll_rad: float  # to the right
    pitch_rad: float  # nose up
    yaw_rad: float  # clockwise from north


@dataclass(frozen=True)
class Fix:
    """One position report, with what was known when it came."""

    t_s: float  # on the vehicle's clock, since it booted
    lat: float
    lon: float
    alt_m: float  # above home
    item: int  # the mission item being flown; 0 if none, or not known yet
    on_mission: bool  # armed and in AUTO
    velocity_m_s: tuple[float, float, float] | None = None  # north, east and up; only telemetry gives it
    mode: int | None = None  # ArduCopter's number
    battery: Battery | None = None  # the latest reading of the first monitor


@dataclass(frozen=True)
class Flight:
    """One vehicle from arming to disarming, or to the end of the record."""

    fixes: tuple[Fix, ...]  # in rising time
    item_starts_s: Mapping[int, float]  # when each mission item first began, on the vehicle's clock
    disarmed_s: float | None  # None if the record stops before that
    mission: tuple[MissionItem, ...] | None = None  # what the vehicle held, if the record shows all of it
    rehearsal: bool = False  # flown by the built-in vehicle
    notes: tuple[str, ...] = ()  # damage to the record, for the user
    batteries: tuple[Battery, ...] = ()  # of all monitors, in the order recorded
    attitudes: tuple[Attitude, ...] = ()  # in rising time
    parameters: Mapping[str, float] = field(default_factory=dict)  # those that the record shows
    firmware: tuple[int, int] | None = None  # major and minor version, if the record names it
    old_protocol: bool = False  # its messages lack what ArduCopter has sent since before 4.6
    from_simulator: bool = False  # it said something that only ArduCopter SITL says

    @property
    def is_simulated(self) -> bool:
        """As far as the record shows."""
        return self.rehearsal or self.from_simulator or "SIM_SPEEDUP" in self.parameters
