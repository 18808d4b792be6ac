"""What is left in the pack: by its resting voltage, its gauge and its voltage under load.

ArduPilot's gauge reads 100 % at every boot, so it tells what was used and not what there is.
All charges are shares of the full pack.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dronetank.mission.flight import Battery
from dronetank.mission.guard.cells import Cells, possible_cells
from dronetank.mission.settings import Drone

_GAUGE_STEP = 0.01  # a vehicle reports whole percents
_COUNTED_EVIDENCE = 0.03  # a drain is judged as if at least this much had been spent
_VOLTAGE_EVIDENCE = 0.2  # the same for the voltage, which is far coarser
_CURVE_ERROR = 0.12  # how far a pack may lie from the typical curve of its kind
_WEAR_SHOWS_AFTER = 0.3  # of the charge: the voltage of every kind has fallen steeply by then
_WEAR_ERROR = 0.03  # what 0.02 V of error in that first fall comes to
_MOST_SAG_V = 0.25  # for each cell: a pack that sags by more is worn or cold, and gives less
_SAG_WITHIN = 0.03  # once more is spent, a fall in voltage is no longer the load's alone
_FALL_V = 0.8  # for each cell, from full to empty at the slope of a charged pack
_SMOOTHING_S = 4.0  # of the voltage, against gusts and turns
_FRESH_S = 2.0  # an older reading is brought up to date as if the drone had hovered


class Charge(NamedTuple):
    """One view of the pack."""

    left: float
    drain: float = 1.0  # how many times faster than by the model it empties


@dataclass
class PackMemory:
    """What cannot be measured again once the drone is in the air."""

    resting: Battery | None = None  # the last reading before take-off
    full_v: float = 0.0  # the vehicle's MOT_BAT_VOLT_MAX
    lifting: Battery | None = None  # the first reading under load, as if nothing had been spent
    wear: dict[str, float] = field(default_factory=dict)  # for each kind, its fall over the count
    ruled_out: tuple[str, ...] = ()  # kinds of pack that would have discharged differently


class Pack:
    """Follows one pack from before take-off. `modelled` is what the model says has been spent."""

    def __init__(self, drone: Drone, memory: PackMemory) -> None:
        self.memory = memory
        self.alarm = False  # the vehicle's own battery failsafe has been reached
        self._drone = drone
        self._latest: Battery | None = None
        self._unloaded_v: float | None = None

    @property
    def kinds(self) -> list[Cells]:
        """What it may be. Empty if there is no evidence of its charge."""
        resting = self.memory.resting
        if resting is None or resting.voltage_v is None:
            return []
        drone = self._drone
        return possible_cells(resting.voltage_v, drone.chemistry, drone.cells, self.memory.full_v)

    def at_start(self) -> tuple[float | None, float]:
        """The least and the most that it held at take-off. The least is None without evidence."""
        resting = self.memory.resting
        gauged = min(self._gauged(resting), default=1.0)
        if resting is None or resting.voltage_v is None or not (kinds := self.kinds):
            return None, gauged
        least = min(cells.least_charge(resting.voltage_v) for cells in kinds)
        most = max(cells.charge(resting.voltage_v) for cells in kinds)
        return min(least, gauged), min(most, gauged)

    def rest(self, reading: Battery) -> None:
        """Take a reading from the ground."""
        self.memory.resting = reading

    def load(self, reading: Battery, modelled: float) -> None:
        """Take a reading from the air."""
        before = self._latest
        self._latest = reading
        kinds = self.kinds
        if reading.voltage_v is None or not kinds:
            return
        if self.memory.lifting is None and modelled < _SAG_WITHIN:
            spent_v = kinds[0].count * _FALL_V * modelled
            self.memory.lifting = replace(reading, voltage_v=reading.voltage_v + spent_v)
        unloaded_v = reading.voltage_v + self._sag_v(reading, kinds[0].count)
        if before is not None and self._unloaded_v is not None:
            weight = min(1.0, max(0.0, reading.t_s - before.t_s) / _SMOOTHING_S)
            unloaded_v = self._unloaded_v + weight * (unloaded_v - self._unloaded_v)
        self._unloaded_v = unloaded_v
        for cells in kinds:
            self._judge(cells, self._used(modelled))

    def _judge(self, cells: Cells, used: float) -> None:
        """A worn pack runs down its curve faster, but steadily. Another kind leaves the curve."""
        memory = self.memory
        kind = str(cells)
        fallen = self._fallen(cells)
        if kind in memory.ruled_out or used <= 0:
            return
        if kind in memory.wear and abs(fallen - memory.wear[kind] * used) > _CURVE_ERROR:
            memory.ruled_out += (kind,)
        elif kind not in memory.wear and fallen >= _WEAR_SHOWS_AFTER:
            memory.wear[kind] = fallen / used

    def at_worst(self, now_s: float, modelled: float) -> list[Charge]:
        """Every view that must allow a hold to grow. Without evidence the pack may be empty."""
        least, _ = self.at_start()
        if least is None or self.alarm:
            return [Charge(0.0)]
        views = self._by_count(least, now_s, modelled)
        if self._unloaded_v is not None:
            views += self._by_voltage(self._unloaded_v, least, now_s, modelled)
        return views

    def at_best(self, now_s: float, modelled: float) -> list[Charge]:
        """The same with every doubt in its favour: what must allow even the stored holds."""
        if self.alarm:
            return [Charge(0.0)]
        views = self._by_count(self.at_start()[1], now_s, modelled)
        if self._unloaded_v is not None and (kinds := self.kinds):
            kindest = max(cells.charge(self._unloaded_v) for cells in kinds)
            views.append(Charge(kindest + _CURVE_ERROR))
        return views

    def _by_voltage(self, volts: float, start: float, now_s: float, modelled: float) -> list[Charge]:
        """A view for each kind that it may still be; for all of them, if it fits none."""
        memory = self.memory
        fitting = [cells for cells in self.kinds if str(cells) not in memory.ruled_out]
        kindest = max(fitting, key=lambda cells: cells.charge(volts), default=None)
        lag = self._hovered(_SMOOTHING_S) + self._unheard(now_s)
        used = self._used(modelled)
        views = []
        for cells in fitting or self.kinds:
            wear = memory.wear.get(str(cells))
            if wear and kindest and cells != kindest:
                # If it is this kind, it keeps to its pace. Its voltage may just be leaving the curve.
                fallen = wear * used
                left = start - fallen - _WEAR_ERROR
            else:
                fallen = self._fallen(cells)
                left = cells.least_charge(volts)
            drain = 1 + max(0.0, fallen - modelled) / max(modelled, _VOLTAGE_EVIDENCE)
            views.append(Charge(left - lag, drain))
        return views

    def _by_count(self, start: float, now_s: float, modelled: float) -> list[Charge]:
        views = [Charge(start - modelled)]
        unheard = self._unheard(now_s)
        counted = self._counted()
        if counted is not None:
            # One step of the gauge may be rounding. Beyond that, rounding may as well hide another.
            excess = counted - modelled
            excess = excess + _GAUGE_STEP if excess > _GAUGE_STEP else 0.0
            # A pack that has drained faster than the model so far will go on doing so.
            drain = 1 + excess / max(modelled, _COUNTED_EVIDENCE)
            views.append(Charge(start - counted - unheard, drain))
        return views + [Charge(left - unheard) for left in self._gauged(self._latest)]

    def _gauged(self, reading: Battery | None) -> list[float]:
        """What is left by each of the vehicle's counts, if the pack was full at boot."""
        left = []
        if reading and reading.remaining_percent is not None:
            left.append(reading.remaining_percent / 100)
        if reading and reading.consumed_wh is not None:
            left.append(1 - reading.consumed_wh / self._drone.battery_wh)
        return left

    def _counted(self) -> float | None:
        """What the vehicle has counted since take-off; None without a current sensor."""
        resting = self.memory.resting
        latest = self._latest
        if resting is None or latest is None:
            return None
        # A count that was not heard on the ground is taken from the boot.
        resting = replace(
            resting,
            remaining_percent=_counted_from(
                resting.remaining_percent,
                latest.remaining_percent,
                100,
            ),
            consumed_wh=_counted_from(resting.consumed_wh, latest.consumed_wh, 0),
        )
        pairs = zip(self._gauged(resting), self._gauged(latest), strict=True)
        return max((then - now for then, now in pairs), default=None)

    def _used(self, modelled: float) -> float:
        counted = self._counted()
        return modelled if counted is None else counted

    def _fallen(self, cells: Cells) -> float:
        """What the voltage says was spent, if the pack is of this kind."""
        resting_v = self.memory.resting and self.memory.resting.voltage_v
        return cells.charge(resting_v or 0.0) - cells.charge(self._unloaded_v or 0.0)

    def _sag_v(self, reading: Battery, count: int) -> float:
        """What the load takes from the voltage: as much as at take-off, for the same current."""
        resting = self.memory.resting
        lifting = self.memory.lifting
        if not (resting and resting.voltage_v and lifting and lifting.voltage_v):
            return 0.0
        sag_v = max(0.0, resting.voltage_v - lifting.voltage_v)
        if reading.current_a and lifting.current_a:
            sag_v *= reading.current_a / lifting.current_a
        return min(sag_v, count * _MOST_SAG_V)

    def _unheard(self, now_s: float) -> float:
        return self._hovered(max(0.0, now_s - self._latest.t_s - _FRESH_S)) if self._latest else 0.0

    def _hovered(self, seconds: float) -> float:
        return seconds * self._drone.hover_w / 3600 / self._drone.battery_wh


def _counted_from(resting: float | None, latest: float | None, at_boot: float) -> float | None:
    if latest is None:
        return None
    return at_boot if resting is None else resting
