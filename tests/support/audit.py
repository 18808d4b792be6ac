"""Checks an exported plan from its files alone, with its own link budget, power curve and geometry."""

import csv
import itertools
import json
import math
from collections import Counter

import numpy as np
import shapely
from pymavlink.mavwp import MAVWPLoader
from pyproj import Geod, Proj

GEOD = Geod(ellps="WGS84")
GROUND = {
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1, 20),
    "dense-urban": (12.08, 0.11, 1.6, 23),
}


def bytes_per_second(radio, power_mw, aside_m, up_m):
    """In decibels, as on a data sheet."""
    loss_db = 20 * math.log10(radio["frequency_mhz"]) - 27.5522 + radio["fade_margin_db"]
    loss_db += 10 * radio["path_loss_exponent"] * math.log10(max(1e-3, math.hypot(aside_m, up_m)))
    if radio["ground"] in GROUND:
        a, b, seen_db, hidden_db = GROUND[radio["ground"]]
        seen = 1 / (1 + a * math.exp(-b * (math.degrees(math.atan2(up_m, aside_m)) - a)))
        loss_db += seen * seen_db + (1 - seen) * hidden_db
    if radio["antenna"] == "whip":
        loss_db += np.interp(math.degrees(math.atan2(abs(up_m), aside_m)), (45, 60), (0, 13.5))
    above_db = 10 * math.log10(power_mw) - loss_db - radio["sensitivity_dbm"]
    if above_db < 0:
        return 0.0
    snr = (2 ** (radio["min_rate_kbps"] / radio["bandwidth_khz"]) - 1) * 10 ** (above_db / 10)
    return 125 * min(radio["max_rate_kbps"], radio["bandwidth_khz"] * math.log2(1 + snr))


def mission_rows(folder, number, count):
    loader = MAVWPLoader()
    loader.load(str(folder / ("mission.waypoints" if count == 1 else f"mission-{number}.waypoints")))
    return [loader.wp(i) for i in range(loader.count())]


def audit(folder):
    """No slot is used twice, and no limit of energy, power, rate, duty, data, battery or items is broken."""
    plan = json.loads((folder / "plan.json").read_text())
    settings, sensors = plan["settings"], {sensor["id"]: sensor for sensor in plan["sensors"]}
    radio, paper = settings["radio"], settings["paper"] if plan["model"] == "paper" else None
    with (folder / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows
    assert len({(row["sortie"], row["slot"]) for row in rows}) == len(rows)
    data, spent_mj = Counter(), Counter()
    for row in rows:
        sensor, sortie = sensors[row["sensor"]], plan["sorties"][int(row["sortie"]) - 1]
        power_mw, airtime_s, track = float(row["power_mw"]), float(row["airtime_s"]), sortie["track"]
        t_s = int(row["slot"]) - (0 if paper else 0.5)
        assert t_s <= sortie["duration_s"] + 1
        lon = np.unwrap(track["lon"], period=360)
        lat, lon, alt_m = (np.interp(t_s, track["t_s"], part) for part in (track["lat"], lon, track["alt_m"]))
        aside_m = GEOD.inv(lon, lat, sensor["lon"], sensor["lat"])[2]
        up_m = alt_m + sortie["ground_m"] - sensor["ground_m"] - sensor["height_m"]
        distance_m = float(row["distance_m"])
        assert abs(distance_m - math.hypot(aside_m, up_m)) < 0.7  # the track has one point a second
        if airtime_s == 0:  # it only keeps its contact
            most = 0.0
        elif paper:
            assert distance_m <= paper["range_m"] + 1e-3
            assert power_mw <= paper["max_power_mw"] * (1 + 1e-5)
            most = math.log2(1 + power_mw / distance_m**2)
            spent_mj[row["sensor"]] += power_mw
        else:
            assert power_mw <= 10 ** (radio["max_power_dbm"] / 10) * (1 + 1e-5)
            assert radio["min_power_dbm"] is None or power_mw >= 10 ** (radio["min_power_dbm"] / 10) * (1 - 1e-5)
            scale = distance_m / max(1e-9, math.hypot(aside_m, up_m))
            as_if_mw = power_mw * 10 ** ((sensor["link_gain_db"] or 0) / 10)
            most = airtime_s * bytes_per_second(radio, as_if_mw, scale * aside_m, scale * up_m)
            spent_mj[row["sensor"]] += airtime_s * (
                power_mw / radio["amplifier_efficiency"] + radio["circuit_power_mw"]
            )
        assert float(row["data"]) <= most * (1.002 if radio["ground"] == "open" else 1.1) + 1e-3
        data[row["sensor"]] += float(row["data"])
    if not paper:
        _audit_calls(rows, radio)
    for name, sensor in sensors.items():
        assert spent_mj[name] <= 1000 * sensor["energy_j"] * (1 + 1e-4)
        assert math.isclose(data[name], sensor["data"], rel_tol=1e-4, abs_tol=1e-3)
        assert paper or data[name] <= sensor["waiting"] * (1 + 1e-4)
    assert sum(data[name] * sensor["priority"] for name, sensor in sensors.items()) <= plan["bound"] * (1 + 1e-5)
    for number, sortie in enumerate(plan["sorties"], 1):
        if paper:
            lats, lons = ([point[key] for point in sortie["waypoints"]] for key in ("lat", "lon"))
            assert GEOD.line_length(lons, lats) + paper["turn_cost"] * (len(lats) - 1) <= paper["budget"] + 1e-4
        else:
            assert len(mission_rows(folder, number, len(plan["sorties"]))) <= settings["flight"]["max_items"]
            _audit_battery(sortie, settings)
    return plan


def _audit_calls(rows, radio):
    """Each contact pays its connection time, and a sensor is silent for as long as its duty cycle asks."""
    duty, called_s, before, silent_until = radio["duty_cycle_percent"] / 100, 0, None, {}
    for row in rows:
        who, slot, airtime_s = (row["sortie"], row["sensor"]), int(row["slot"]), float(row["airtime_s"])
        called_s, before = called_s + 1 if before == (who, slot - 1) else 0, (who, slot)
        assert float(row["data"]) == 0 or called_s >= radio["connect_s"]
        assert airtime_s <= min(1, duty * radio["duty_window_s"]) * (1 + 1e-5)
        assert slot >= silent_until.get(who, 0) - 0.01
        silent_until[who] = slot + airtime_s / duty


def level_power_w(drone, airspeed_m_s):
    """The formula of docs/models/power.md, from the keys under [drone]."""
    minutes = drone["hover_time_min"]
    hover_w = 60 * drone["battery_wh"] / minutes if minutes else drone["hover_power_w"] or 390.95

    def share(saving_percent, cruise_m_s=None, fast_percent=None):
        u = airspeed_m_s / (cruise_m_s or 7.743)
        fast_percent = 25.41 - 0.517 * saving_percent if fast_percent is None else fast_percent
        return 1 - 1.0133 * saving_percent / 100 * u * (2 - u) + fast_percent / 200 * u * (u - 1) ** 2

    fitted = share(drone["cruise_saving_percent"], drone.get("cruise_airspeed_m_s"), drone.get("fast_extra_percent"))
    if drone.get("fastest_flown_m_s") is None:
        return hover_w * fitted
    untried = np.clip(airspeed_m_s - drone["fastest_flown_m_s"], 0, 1)
    return hover_w * (fitted + untried * np.maximum(0, share(0) - fitted))


def _audit_battery(sortie, settings):
    track, drone, flight = sortie["track"], settings["drone"], settings["flight"]
    steps_s = np.diff(track["t_s"])
    heading, _, steps_m = GEOD.inv(track["lon"][:-1], track["lat"][:-1], track["lon"][1:], track["lat"][1:])
    ground = np.array(steps_m) / steps_s * np.exp(1j * np.radians(heading))
    v = np.abs(ground + flight["wind_m_s"] * np.exp(1j * math.radians(flight["wind_from_deg"])))
    level_wh = level_power_w(drone, v) @ steps_s / 3600
    assert 0.995 * level_wh <= sortie["energy"] <= drone["battery_wh"] * (1 - drone["reserve_percent"] / 100)


def mission_path(rows):
    """Rows of (lat, lon, height above home) along every leg, and on the straight way home that RTL takes."""
    points = [(rows[0].x, rows[0].y, rows[1].z)] + [(row.x, row.y, row.z) for row in rows[2:] if row.command == 16]
    points = np.array([*points, (rows[0].x, rows[0].y, points[-1][2])])
    return np.vstack([np.linspace(a, b, 200) for a, b in itertools.pairwise(points)])


def gap_to_zone_m(path, corners):
    """The least distance from a path to a polygon of (lat, lon)."""
    project = Proj(proj="tmerc", lat_0=corners[0][0], lon_0=corners[0][1], ellps="WGS84")
    line = shapely.LineString(np.column_stack(project(path[:, 1], path[:, 0])))
    return line.distance(shapely.Polygon([project(lon, lat) for lat, lon in corners]))
