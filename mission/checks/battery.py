"""The battery: whether it lasts, whether it is the one that was planned for, and when its failsafes act."""

import math
from collections.abc import Iterator

from dronetank.mission.checks.findings import Finding
from dronetank.mission.checks.parameters import BATTERIES, DEFAULTS, Parameters
from dronetank.mission.checks.trip import Trip
from dronetank.mission.checks.vehicle import VehicleState
from dronetank.mission.flight import Battery
from dronetank.mission.guard.briefing import shortfall
from dronetank.mission.guard.pack import Pack, PackMemory
from dronetank.mission.items import Mission
from dronetank.mission.physics.wind import allowed_wh, greatest_margin_m_s, worst_wind
from dronetank.mission.settings import Drone, Settings
from dronetank.mission.wording import duration

# Volts of one lithium cell.
_FULL_V, _NOMINAL_V, _LOW_V = 4.2, 3.7, 3.5
# A battery's nominal voltage is this share of what it shows, between 4.35 V a cell and 3.5.
_NOMINAL_SHARES = (0.85, 1.06)
_MOST_CELLS = 12  # where nothing tells the voltage
_VOLTAGE_ONLY = 3  # a value of BATT_MONITOR
_ABOVE_FAILSAFE_PERCENT = 2
_TERMINATE = 5
_ACTIONS = {1: "land where it is", _TERMINATE: "STOP ITS MOTORS", 7: "stop and hover"}


def _failsafes(setup: Parameters, battery: str, unit: str) -> Iterator[tuple[str, str]]:
    """The thresholds in MAH or VOLT that have an action, each with what that does."""
    if setup[f"{battery}_MONITOR"] in ((0, _VOLTAGE_ONLY) if unit == "MAH" else (0,)):
        return
    for stage in ("LOW", "CRT"):
        threshold, action = f"{battery}_{stage}_{unit}", f"{battery}_FS_{stage}_ACT"
        if setup[threshold] > 0 and setup[action]:
            effect = _ACTIONS.get(setup.bits(action), "leave the mission and return")
            yield threshold, f"{effect} ({action} {setup[action]:g})"


def _share_left(setup: Parameters, threshold: str) -> float:
    capacity_mah = setup[f"{threshold.partition('_')[0]}_CAPACITY"]
    return min(1.0, setup[threshold] / capacity_mah) if capacity_mah > 0 else 1.0


def reserve_for_failsafe(drone: Drone, vehicle: VehicleState) -> tuple[float, str] | None:
    """A larger reserve, with the reason, if a failsafe would act before this one is reached."""
    setup = vehicle.setup
    shares = [(_share_left(setup, name), name, effect) for name, effect in _failsafes(setup, "BATT", "MAH")]
    if not shares:
        return None
    share, name, effect = max(shares)
    percent = math.ceil(100 * share) + _ABOVE_FAILSAFE_PERCENT
    if 100 * share <= drone.reserve_percent or percent >= 100:  # `charge_failsafes` names the second case
        return None
    return float(percent), (
        f"{setup.says(name)} of BATT_CAPACITY's {setup['BATT_CAPACITY']:g} mAh, where the vehicle would {effect}. "
        f"So the plan keeps a reserve of {percent} %, not {drone.reserve_percent:g}."
    )


def charge_failsafes(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """A failsafe that counts milliamp-hours and would act before the landing."""
    if trip.settings is None:
        return
    setup = vehicle.setup
    left = 1 - trip.energy_wh / trip.settings.drone.battery_wh  # `capacity` names a battery of another size
    for name, effect in _failsafes(setup, "BATT", "MAH"):
        if _share_left(setup, name) > left + 1e-6:
            most_mah = 10 * math.floor(left * setup["BATT_CAPACITY"] / 10)
            yield Finding(
                f"{setup.says(name)} of BATT_CAPACITY's {setup['BATT_CAPACITY']:g} mAh, so before the end the "
                f"vehicle will {effect}. "
                + (f"Set it to {most_mah} or less, or plan" if most_mah > 0 else "Plan")
                + " a shorter flight.",
                name,
            )


def voltage_failsafes(_: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """A threshold that a battery passes when it is about half full, or has passed already."""
    setup, now_v = vehicle.setup, vehicle.battery_v
    full_v = setup["MOT_BAT_VOLT_MAX"]
    cells = round(full_v / _FULL_V) if full_v > 0 else math.ceil((now_v or 0) / (_FULL_V + 0.05))
    for name, effect in _failsafes(setup, "BATT", "VOLT"):
        if cells and setup[name] > cells * (_NOMINAL_V + 0.01):
            yield Finding(
                f"{setup.says(name)}, or {setup[name] / cells:.2f} V for each of {cells} cells: with about half the "
                f"battery left or more, the vehicle will {effect}. Set it to {cells * _LOW_V:.1f} or less.",
                name,
            )
        elif now_v is not None and now_v <= setup[name]:
            yield Finding(f"{setup.says(name)}, and the battery has {now_v:.1f} V. Fit a charged one.", name)


def terminations(_: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """A battery failsafe that drops the drone."""
    setup = vehicle.setup
    for name in (f"{battery}_FS_{stage}_ACT" for battery in BATTERIES for stage in ("LOW", "CRT")):
        if setup[name] == _TERMINATE:
            yield Finding(f"{name} is 5, so a low battery will STOP THE MOTORS in the air. Set it to 1, to land.", name)


def second_battery(_: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """Nothing tells how fast a second battery drains."""
    for name, effect in _failsafes(vehicle.setup, "BATT2", "MAH"):
        yield Finding(
            f"{vehicle.setup.says(name)}: if the second battery gets that low, the vehicle will {effect}.", name, "note"
        )


def _held_wh(vehicle: VehicleState) -> tuple[float, float, str] | None:
    """The least and the most that the vehicle's battery may hold, and at what voltage."""
    setup = vehicle.setup
    if "BATT_CAPACITY" not in setup or setup["BATT_CAPACITY"] <= 0 or not setup["BATT_MONITOR"]:
        return None
    amp_hours = setup["BATT_CAPACITY"] / 1000
    low_v = setup["BATT_LOW_VOLT"] if setup["BATT_LOW_VOLT"] != DEFAULTS["BATT_LOW_VOLT"] else 0
    if vehicle.battery_v:
        volts, (least, most) = vehicle.battery_v, _NOMINAL_SHARES
        return amp_hours * volts * least, amp_hours * volts * most, f"at {volts:.1f} V"
    if (volts := setup["MOT_BAT_VOLT_MAX"]) > 0:
        return amp_hours * volts * 0.85, amp_hours * volts * 0.9, f"at MOT_BAT_VOLT_MAX's {volts:g} V"
    if low_v > 0:  # pilots set 3.0 to 3.7 V a cell
        return amp_hours * low_v, amp_hours * low_v * _NOMINAL_V / 3.0, f"with a BATT_LOW_VOLT of {low_v:g}"
    return 0.0, amp_hours * _MOST_CELLS * _NOMINAL_V, f"even with {_MOST_CELLS} cells"


def capacity(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """Whether the vehicle's battery is the one that was planned for."""
    if trip.settings is None:
        return
    drone = trip.settings.drone
    planned_wh, held = drone.battery_wh, _held_wh(vehicle)
    if not vehicle.setup["BATT_MONITOR"] or (vehicle.connected and (held is None or vehicle.battery_v is None)):
        yield Finding(
            f"The vehicle reports no battery capacity or voltage; the plan assumes {planned_wh:g} Wh. "
            "Set BATT_MONITOR and BATT_CAPACITY, or no failsafe will act on an empty battery.",
            "BATT_MONITOR",
        )
    elif held and not 0.95 * held[0] <= planned_wh <= 1.05 * held[1]:
        least_wh, most_wh, voltage = held
        size = f"{least_wh:.0f} to {most_wh:.0f}" if least_wh else f"only {most_wh:.0f}"
        verdict = " THE BATTERY MAY NOT LAST." if trip.energy_wh > (least_wh or most_wh) else ""
        # The default size is nobody's claim, so it is worth a warning only if the flight depends on it.
        is_spare = planned_wh == Drone().battery_wh and trip.energy_wh <= least_wh * drone.usable_wh / planned_wh
        yield Finding(
            f"{vehicle.setup.says('BATT_CAPACITY')} mAh, which {voltage} is {size} Wh; the plan assumes "
            f"{planned_wh:g} Wh and spends {trip.energy_wh:.1f}.{verdict} Give the real size with --battery-wh, "
            "or correct BATT_CAPACITY.",
            "BATT_CAPACITY",
            "warning" if planned_wh > most_wh and not is_spare else "note",
        )


def charge(trip: Trip, vehicle: VehicleState) -> Iterator[Finding]:
    """A pack that is not full enough for the stored mission."""
    if trip.settings is None:
        return
    drone = trip.settings.drone
    resting_v = None if vehicle.armed else vehicle.battery_v
    reading = Battery(0.0, resting_v, remaining_percent=vehicle.battery_percent)
    pack = Pack(drone, PackMemory(reading, vehicle.setup["MOT_BAT_VOLT_MAX"]))
    if short := shortfall(pack, drone, trip.energy_wh):
        yield Finding(short.text, level="warning" if short.is_grave else "note")


def endurance(trip: Trip, _: VehicleState) -> Iterator[Finding]:
    """A mission that never ends, or outlasts its battery or its reserve."""
    for items, flight in ((route.items, route.flight) for route in trip.routes if route.flight):
        if flight.endless:
            yield Finding("The mission never ends: the drone stays in the air until a pilot or a failsafe takes over.")
        if trip.settings is None:
            continue
        drone = trip.settings.drone
        if (empty_s := flight.seconds_until(drone.battery_wh)) is not None:
            yield Finding(
                f"THE BATTERY RUNS OUT in the air, after {duration(empty_s)}: it holds {drone.battery_wh:g} Wh. "
                "Shorten the mission, or give the real battery with --battery-wh."
            )
        elif flight.energy_wh > drone.usable_wh * 1.001:
            left = 100 * (1 - flight.energy_wh / drone.battery_wh)
            yield Finding(
                f"That spends the {drone.reserve_percent:g} % reserve: it lands with "
                f"{'' if flight.complete else 'at most '}{math.floor(left)} % of the battery."
            )
        elif flight.complete:
            yield from _untold_wind(items, trip.settings)


def _untold_wind(items: Mission, settings: Settings) -> Iterator[Finding]:
    rules, drone = settings.flight, settings.drone
    if not rules.wind_margin_m_s:
        return
    wind = (rules.wind_m_s, rules.wind_from_deg)
    worst = worst_wind(items, settings.navigation, drone, wind, rules.wind_margin_m_s)
    if worst.energy_wh > allowed_wh(drone) * 1.001:
        safe_m_s = greatest_margin_m_s(items, settings.navigation, drone, wind)
        yield Finding(
            f"With {rules.wind_margin_m_s:g} m/s more wind than was given, from {worst.from_deg:.0f} degrees, it "
            f"would not land with half its reserve. That holds only up to {safe_m_s:g} m/s more."
        )


def reserve_as_share(trip: Trip, _: VehicleState) -> Iterator[Finding]:
    """0.25 for a quarter."""
    if trip.settings and 0 < (percent := trip.settings.drone.reserve_percent) < 1:
        yield Finding(
            f"The reserve is in percent, so {percent:g} lets the drone land with its battery all but empty. "
            f"Did you mean --reserve {100 * percent:g}?"
        )
