"""Why the copter model gives no plan, and what would help."""

import math
from collections.abc import Sequence

import numpy as np

from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.planning.advice import nearer_home
from dronetank.mission.planning.area import Area
from dronetank.mission.planning.copter.sortie import least_battery_wh
from dronetank.mission.planning.site_table import SiteTable
from dronetank.mission.settings import Drone, FlightRules
from dronetank.mission.wording import some_of
from dronetank.solver.link import connect_mj

MAX_SLOTS = 20_000  # over five hours: the battery or the power is surely mistyped
_FAR_M = 100_000.0  # from the nearest sensor: the launch point must be a mistake
_NEAR_M = 100.0  # another launch point would not help


def check_before_planning(
    table: SiteTable, drone: Drone, rules: FlightRules, has_terrain: bool, height_column: str | None
) -> None:
    """Refuse a flight that is too low, or a battery that cannot be meant."""
    tallest = int(table.height_m.argmax())
    tolerance_m = rules.terrain_tolerance_m if has_terrain else 0.0
    tolerance = f" and the terrain tolerance {tolerance_m:g} m" if has_terrain else ""
    low_m = rules.lowest_altitude_m or rules.altitude_m
    if rules.altitude_m < (least_m := table.height_m[tallest] + rules.clearance_m + tolerance_m):
        column = (
            f" Its height comes from the column {height_column}; if that is the height above the "
            "sea, leave it out with --column height_m=none."
            if height_column and table.sensors[tallest].height_m is not None
            else ""
        )
        raise DroneTankError(
            f"An altitude of {rules.altitude_m:g} m is too low: sensor {table.sensors[tallest].id} "
            f"stands {table.height_m[tallest]:g} m high, the clearance is {rules.clearance_m:g} "
            f"m{tolerance}. Use --altitude {math.ceil(least_m)} or more, or --altitude "
            f"{max(low_m, rules.clearance_m + tolerance_m):g}..{math.ceil(least_m)} to climb only "
            f"where needed.{column}"
        )
    if low_m < (least_m := rules.clearance_m + tolerance_m):
        raise DroneTankError(
            f"A lowest altitude of {low_m:g} m is too low: the clearance is {rules.clearance_m:g} "
            f"m{tolerance}. Use --altitude {math.ceil(least_m)}..{rules.altitude_m:g}."
        )
    if (hover_s := 3600 * drone.usable_wh / drone.hover_w) > MAX_SLOTS:
        raise InputError(
            f"This battery would hover for {hover_s / 3600:.1f} hours, and a sortie is limited to "
            f"{MAX_SLOTS:,} one-second slots. Check --battery-wh (watt-hours, not mAh) and the "
            "hover power."
        )


def nothing_collected(table: SiteTable, areas: Sequence[Area]) -> DroneTankError:
    """The reason why no flight collects anything."""
    drone = areas[0].aircraft.drone
    rules = areas[0].rules
    holds_data = (table.full.waiting > 0) & (table.full.weight > 0)
    if not holds_data.any():
        return DroneTankError(
            f"{table.name}: no sensor has data and a priority above 0, so there is nothing to "
            "fetch."
        )
    waiting = [sensor for sensor, holds in zip(table.sensors, holds_data, strict=True) if holds]
    names = some_of([sensor.id for sensor in waiting])
    if table.full.energy_mj[holds_data].max() <= connect_mj(areas[0].link):
        return DroneTankError(
            f"{table.name}: the sensors that hold data ({names}) have too little energy to connect "
            "and send, so there is nothing to fetch. If they may spend more, raise their energy_j "
            "or --sensor-energy-j. With --after, they have what the earlier flights left, until "
            "that flag changes."
        )
    away_m = min(math.hypot(*xy) for area in areas for xy in area.places[:, :2])
    if away_m > _FAR_M:
        return DroneTankError(
            f"The launch point is {away_m / 1000:,.0f} km from the nearest sensor, too far for any "
            "battery. Check --home: latitude comes first."
        )
    options = [area for area in areas if (holds_data[area.near] & np.isfinite(area.floors)).any()]
    if not options:
        return DroneTankError(
            "No sensor with anything to send is in radio range, which is "
            f"{areas[0].link.range_m:.0f} m at best, from {rules.altitude_m:g} m "
            f"up{' and outside the no-fly zones' * bool(areas[0].airspace.zones)}. Try a lower "
            "--altitude or another --radio."
        )
    needed_wh = min(least_battery_wh(area, with_margin=True) for area in options)
    if needed_wh <= drone.battery_wh or math.isinf(needed_wh):
        return DroneTankError(
            f"No flight of up to {rules.max_items} mission items reaches a sensor that has "
            "anything to send. Launch nearer with --home, or raise --max-items."
        )
    margin = ""
    if min(least_battery_wh(area, with_margin=False) for area in options) <= drone.battery_wh:
        margin = (
            f" It would do without the wind margin of {rules.wind_margin_m_s:g} m/s: "
            "see --wind-margin."
        )
    nearer = ""
    if away_m > _NEAR_M:
        around = areas[0].around
        advice = nearer_home(waiting, around.zones, around.keep_in, rules.no_fly_margin_m)
        nearer = f" Out of reach: {names}. {advice}"
    return DroneTankError(
        f"A battery of {drone.battery_wh:g} Wh is too small. With {drone.reserve_percent:g} % in "
        "reserve, the nearest sensor and back takes "
        f"{(enough := math.ceil(10 * needed_wh) / 10):g} Wh: use --battery-wh {enough:g} or "
        f"more.{margin}{nearer}"
    )
