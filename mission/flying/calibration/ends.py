"""The two ends of a flight: how the autopilot's own take-off and landing differ from the model's."""

from dataclasses import dataclass

import numpy as np

from dronetank.mission.flight import Flight
from dronetank.mission.flying.liftoff import ground_m, late_liftoff_s, rises_past_s
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.items import Command
from dronetank.mission.physics import drone as craft
from dronetank.mission.settings import Drone, Navigation

_LANDING_MODES = {3, 6, 9, 21, 27}  # AUTO, RTL, LAND, SMART_RTL and AUTO_RTL
_LEAST_HEIGHT_M = 4.0
_UPRIGHT_WITHIN_M = 4.0  # a take-off or landing strays no farther sideways
_LONGEST_GAP_S = 3.0
_LONGEST_SPOOL_UP_S = 5.0  # beyond the model's; any longer, and the copter was waiting for its pilot
_LONGEST_EXTRA_S = 30.0
_OTHER_RATE_SHARE = 0.15  # a measured rate this far from the default shows that the parameter was changed


@dataclass(frozen=True)
class _Stretch:
    """An upright climb or descent."""

    t_s: Floats
    alt_m: Floats

    def falls_past_s(self, height_m: float) -> float | None:
        """When it was last at this height."""
        backwards_s = rises_past_s(-self.t_s[::-1], self.alt_m[::-1], height_m)
        return None if backwards_s is None else -backwards_s

    def descent_m_s(self, high_m: float, low_m: float) -> float | None:
        high_s, low_s = self.falls_past_s(high_m), self.falls_past_s(low_m)
        if high_s is None or low_s is None or high_m - low_m < 2:
            return None
        return (high_m - low_m) / (low_s - high_s)


def _rows(flight: Flight) -> tuple[Floats, Floats, Floats]:
    t_s, lat, lon, alt_m = np.array([(fix.t_s, fix.lat, fix.lon, fix.alt_m) for fix in flight.fixes]).T
    return t_s, LocalFrame(lat[0], lon[0]).to_xy(lat, lon), alt_m


def _takeoff(flight: Flight) -> _Stretch | None:
    """From the start of the mission's take-off to the next item, in heights above the ground."""
    starts_s, stood_m = flight.item_starts_s, ground_m(flight)
    first = next((n for n, item in enumerate(flight.mission or ()) if n and item.command == Command.TAKEOFF), 1)
    later_s = [t_s for item, t_s in starts_s.items() if item > first]
    if stood_m is None or first not in starts_s or not later_s or min(later_s) <= starts_s[first]:
        return None
    t_s, xy, alt_m = _rows(flight)
    during = (t_s > starts_s[first]) & (t_s < min(later_s))
    times_s = np.concatenate([[starts_s[first]], t_s[during], [min(later_s)]])
    heights_m = np.interp(times_s, t_s, alt_m) - stood_m
    automatic = all(fix.on_mission for fix, inside in zip(flight.fixes, during, strict=True) if inside)
    upright = np.linalg.norm(xy[during], axis=1).max(initial=0.0) < _UPRIGHT_WITHIN_M
    whole = np.diff(times_s).max() <= _LONGEST_GAP_S and heights_m[0] < 1 and heights_m[-1] >= _LEAST_HEIGHT_M
    return _Stretch(times_s, heights_m) if automatic and upright and whole else None


def _landing(flight: Flight) -> _Stretch | None:
    """From arriving above the landing place to disarming, in heights above home."""
    if flight.disarmed_s is None:
        return None
    t_s, xy, alt_m = _rows(flight)
    automatic = np.array([fix.mode in _LANDING_MODES for fix in flight.fixes])
    part_of_it = automatic & (np.linalg.norm(xy - xy[-1], axis=1) < _UPRIGHT_WITHIN_M)
    part_of_it &= np.diff(t_s, append=flight.disarmed_s) <= _LONGEST_GAP_S
    first = np.flatnonzero(~part_of_it).max(initial=-1) + 1
    if alt_m[first:].max(initial=-np.inf) - alt_m[-1] < _LEAST_HEIGHT_M or abs(alt_m[-1]) > 3:
        return None
    return _Stretch(np.append(t_s[first:], flight.disarmed_s), np.append(alt_m[first:], alt_m[-1]))


def measured_rates(flight: Flight, navigation: Navigation) -> dict[str, float]:
    """The vertical speeds that no parameter gave, and that the flight shows are not ArduCopter's defaults."""
    seen_and_due: dict[str, tuple[float | None, float]] = {}
    if up := _takeoff(flight):
        model = craft.takeoff(float(up.alt_m[-1]), navigation, craft.airframe(Drone(), (0.0, 0.0)))
        seen_m_s, due_m_s = _fastest_climb_m_s(up.t_s, up.alt_m), _fastest_climb_m_s(model[:, 0], model[:, 3])
        # A short climb never reaches its rate, and a slow one may be the rate or only the weight.
        if due_m_s > 0.9 * navigation.speed_up_m_s:
            seen_and_due["speed_up_m_s"] = seen_m_s, due_m_s
    if down := _landing(flight):
        top_m, low_m = float(down.alt_m.max()), navigation.land_alt_low_m
        slow_m_s = down.descent_m_s(min(top_m - 1, low_m - 2), float(down.alt_m[-1]) + 1.5)
        seen_and_due["land_speed_m_s"] = slow_m_s, navigation.land_speed_m_s
        if not navigation.model_fields_set & {"speed_down_m_s"}:
            seen_and_due["land_speed_high_m_s"] = down.descent_m_s(top_m - 3, low_m + 3), navigation.speed_down_m_s
    return {
        key: round(20 * seen) / 20
        for key, (seen, due) in seen_and_due.items()
        if seen and key not in navigation.model_fields_set and abs(seen / due - 1) > _OTHER_RATE_SHARE
        if 0.1 <= seen <= (5 if key == "land_speed_m_s" else 20)
    }


def _fastest_climb_m_s(t_s: Floats, alt_m: Floats) -> float:
    return float(np.max(np.interp(t_s + 1, t_s, alt_m) - alt_m))


def takeoff_extra_s(flight: Flight, navigation: Navigation) -> float | None:
    """How much longer the take-off item took than in the model, without a wait for the pilot's throttle."""
    if (up := _takeoff(flight)) is None:
        return None
    model = craft.takeoff(float(up.alt_m[-1]), navigation, craft.airframe(Drone(), (0.0, 0.0)))
    late_s = late_liftoff_s(flight, float(up.t_s[0]), model[:, 0], model[:, 3]) or 0.0
    extra_s = float(up.t_s[-1] - up.t_s[0] - model[-1, 0]) - (late_s if late_s > _LONGEST_SPOOL_UP_S else 0.0)
    return extra_s if abs(extra_s) <= _LONGEST_EXTRA_S else None


def landing_extra_s(flight: Flight, navigation: Navigation) -> float | None:
    """How much longer it took from the start of the descent to disarming than in the model."""
    if (down := _landing(flight)) is None:
        return None
    top_m = float(down.alt_m.max())
    model = craft.landing(top_m, navigation, craft.airframe(Drone(), (0.0, 0.0)))
    began_s, due_s = (s.falls_past_s(top_m - 2) for s in (down, _Stretch(model[:, 0], model[:, 3])))
    if began_s is None or due_s is None:
        return None
    # Ground that lies below home, or a barometer that has drifted, is that day's and not the drone's.
    lower_ground_s = -float(down.alt_m[-1]) / navigation.land_speed_m_s
    extra_s = float(down.t_s[-1] - began_s) - float(model[-1, 0] - due_s) - lower_ground_s
    return extra_s if abs(extra_s) <= _LONGEST_EXTRA_S else None
