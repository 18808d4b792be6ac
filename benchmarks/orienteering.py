"""Close-enough orienteering through the public planner: `orienteering.py FOLDER`.

The cases are those of Qian, Wang and Boyle (EJOR 2024), at github.com/sysal-bruce-publication/CRaSZe-AntS. FOLDER has
their .ceop files, and best.csv with the columns instance, budget, best, grasp_mean and crasze_mean.
"""

import csv
import math
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

import dronetank
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.site import Site

from planning import tidy
from results import publish
from sites import as_site

HOME = (47.2, 8.9)
METRES = 10.0  # in a unit of the cases
SPEED_M_S, POWER_W, HEIGHT_M = 2.0, 100.0, 10.0


def planned(
    site: Site,
    radius_m: float,
    battery_wh: float,
    effort: float = 1.0,
) -> tuple[dronetank.Plan, shapely.LineString]:
    """By a slow and nimble drone, whose energy is its distance, and a radio of one rate that carries to the radius."""
    loss_db = 20 * math.log10(4 * math.pi * 2440 / 299.792458 * math.hypot(radius_m, HEIGHT_M))
    settings = tidy(
        effort=effort,
        drone={"battery_wh": battery_wh, "hover_power_w": POWER_W, "reserve_percent": 0, "cruise_saving_percent": 0},
        flight={"altitude_m": HEIGHT_M, "speed_m_s": SPEED_M_S},
        navigation={"jerk_m_s3": 20, "radius_m": 0.1},
        radio={"fade_margin_db": 13 + 93 - loss_db, "edge_margin_db": 0, "max_rate_kbps": 2000},
    )
    plan = dronetank.plan(site, dronetank.Settings(**settings), homes=[HOME])
    frame = LocalFrame(*HOME)
    return plan, shapely.LineString([(0, 0), *(frame.to_xy(w.lat, w.lon) for w in plan.sorties[0].waypoints), (0, 0)])


def site_of(xy: Floats, prizes: Floats) -> Site:
    site = as_site(xy, "targets", *HOME, priority=prizes, data_mb=np.full(len(xy), 0.01))
    return replace(site, sensors=tuple(replace(sensor, order=None) for sensor in site.sensors))


def solved(file: Path, limit: float) -> tuple[float, float, float]:
    """The prize within the radius of the waypoints' line, its length, and the last plan's seconds."""
    table = np.loadtxt(file)
    xy, radius_m, prizes = METRES * (table[2:, :2] - table[0, :2]), METRES * table[2, 3], table[2:, 4]
    wh_per_m = POWER_W / SPEED_M_S / 3600
    # A flight out and back of about the allowed length shows what battery stands for it.
    far = np.array([[METRES * limit / 2 + radius_m, 0.0]])
    probe, line = planned(site_of(far, np.ones(1)), radius_m, 10 + 1.1 * METRES * limit * wh_per_m, effort=0.1)
    battery_wh = (probe.sorties[0].energy + (METRES * limit - line.length) * wh_per_m) / 0.99  # plans keep 1 % back
    while True:
        began_s = time.process_time()
        line = planned(site_of(xy, prizes), radius_m, battery_wh)[1]
        if line.length <= METRES * limit:
            prize = prizes[shapely.distance(line, shapely.points(xy)) <= radius_m].sum()
            return float(prize), line.length / METRES, time.process_time() - began_s
        battery_wh -= (line.length - METRES * limit + 1) * wh_per_m


def main(folder: Path) -> None:
    rows, shares = [], []
    with (folder / "best.csv").open(encoding="utf-8") as file:
        for case in csv.DictReader(file):
            prize, length, took_s = solved(folder / f"{case['instance']}.ceop", float(case["budget"]))
            best = float(case["best"])
            shares.append([prize / best, float(case["grasp_mean"]) / best, float(case["crasze_mean"]) / best])
            figures = [f"{length:.1f}", f"{prize:.0f}", f"{best:.0f}", *(f"{100 * s:.1f} %" for s in shares[-1])]
            rows.append([case["instance"], case["budget"], *figures, f"{took_s:.0f} s"])
            print(*rows[-1], file=sys.stderr)
    rows.append(["**mean**", *[""] * 4, *(f"**{100 * share:.1f} %**" for share in np.mean(shares, axis=0)), ""])
    header = ["Case", "Limit", "Length", "Prize", "Best known", "joint", "GRASP", "CRaSZe-AntS", "Processor time"]
    publish("orienteering", header, rows, page="search")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
