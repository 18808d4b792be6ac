"""The built-in vehicle's battery monitor: it counts what the flight draws against BATT_CAPACITY."""

import numpy as np

from dronetank.adapters.mavlink.links.wire import mavlink

FULL_V = 12.6  # of three cells

_MEAN_V = 11.1
_CHARGES, _RESTING_V = (0.0, 0.1, 0.5, 0.7, 1.0), (10.5, 11.1, 11.55, 11.85, FULL_V)  # about a LiPo's
_UNKNOWN_TEMPERATURE, _NO_CELL, _MOST_CENTIAMPS = 32767, 65535, 32767


def capacity_mah(battery_wh: float) -> int:
    return round(battery_wh / _MEAN_V * 1000)


class Battery:
    """A LiPo pack that is full at first."""

    def __init__(self) -> None:
        self._used_wh = self._power_w = 0.0

    def draw(self, power_w: float, seconds: float) -> None:
        self._power_w = power_w
        self._used_wh += power_w * seconds / 3600

    def brief(self, capacity: float) -> tuple[int, int, int]:
        """Millivolts, centiamps and percent left, as in SYS_STATUS."""
        left = max(0.0, 1 - 1000 * self._used_wh / _MEAN_V / max(capacity, 1.0))
        volts = float(np.interp(left, _CHARGES, _RESTING_V))
        return round(1000 * volts), min(round(100 * self._power_w / volts), _MOST_CENTIAMPS), int(100 * left)

    def status(self, capacity: float) -> tuple[object, ...]:
        """The fields of BATTERY_STATUS."""
        millivolts, centiamps, percent = self.brief(capacity)
        kind = mavlink.MAV_BATTERY_FUNCTION_ALL, mavlink.MAV_BATTERY_TYPE_LIPO, _UNKNOWN_TEMPERATURE
        used = capacity_mah(self._used_wh), round(36 * self._used_wh)  # the second in hundreds of joules
        return 0, *kind, [millivolts, *[_NO_CELL] * 9], centiamps, *used, percent
