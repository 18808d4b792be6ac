"""Looks for breaches of the separation in plan.json, with geometry that shares nothing with the planner.

It reads the mission items, and samples in space every place where a drone can be: its take-off, its
legs, its landing, and from each of their points a failsafe's climb, straight return and descent.
"""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pyproj import Proj
from scipy.spatial import KDTree

STEP_M = 3.0  # between samples
APART_M = 20.0 + STEP_M  # so that no breach can hide between two samples
ABOVE_M = 10.0 + STEP_M
WAYPOINT, LAND, TAKEOFF = 16, 21, 22

Json = Mapping[str, Any]


def along(*corners: np.ndarray) -> np.ndarray:
    legs = itertools.pairwise(corners)
    return np.vstack([np.linspace(a, b, 2 + int(np.linalg.norm(b - a) / STEP_M)) for a, b in legs])


def airspace(sortie: Json, project: Proj, rtl_alt_m: float) -> np.ndarray:
    """Rows of east, north and height above the sea."""
    home = sortie["items"][0]
    pad = np.array([*project(home["lon_e7"] / 1e7, home["lat_e7"] / 1e7), sortie["ground_m"]])
    corners = [pad]
    for item in sortie["items"][1:]:
        if item["command"] in (TAKEOFF, WAYPOINT, LAND):
            height_m = corners[-1][2] if item["command"] == LAND else pad[2] + item["alt_m"]
            corners.append(np.array([*project(item["lon_e7"] / 1e7, item["lat_e7"] / 1e7), height_m]))
    route = along(*corners, pad)
    places = [route]
    for start in route:
        height_m = max(start[2], pad[2] + rtl_alt_m)
        places.append(along(start, np.append(start[:2], height_m), np.append(pad[:2], height_m), pad))
    every = np.vstack(places)
    cells = np.floor(every - every.min(axis=0)).astype(np.int64)  # one sample in a cubic metre will do
    return every[np.unique(np.ravel_multi_index(cells.T, cells.max(axis=0) + 1), return_index=True)[1]]


def pairs_that_may_meet(plan: Json) -> Iterator[tuple[int, int]]:
    """Sorties, from 1, of drones that are out at the same time, unless one waits for the other's landing."""
    sorties = dict(enumerate(plan["sorties"], 1))
    out_s: dict[tuple[int, int, int], list[float]] = {}
    for step in plan["timetable"]:
        if step["drone"]:
            out_s.setdefault((step["day"], step["drone"], step["stop"]), []).extend([step["start_s"], step["end_s"]])
    after: dict[int, set[int]] = {}
    last: dict[int, int] = {}
    for number, sortie in sorted(sorties.items(), key=lambda pair: (pair[1]["day"], pair[1]["start_s"])):
        before = {*sortie["waits_for"], *([last[sortie["drone"]]] if sortie["drone"] in last else [])}
        after[number] = before.union(*(after[other] for other in before))
        last[sortie["drone"]] = number
    for (one, a), (other, b) in itertools.combinations(sorties.items(), 2):
        if a["drone"] == b["drone"] or a["day"] != b["day"]:
            continue
        a_s, b_s = (out_s[each["day"], each["drone"], each["stop"]] for each in (a, b))
        both_out = min(a_s) < max(b_s) and min(b_s) < max(a_s)
        both_up = a["start_s"] < b["start_s"] + b["duration_s"] and b["start_s"] < a["start_s"] + a["duration_s"]
        in_turn = one in after[other] or other in after[one]
        if both_up or other in a["together_with"] or (both_out and not in_turn):
            yield one, other


def breaches(plan: Json, rtl_alt_m: Mapping[int, float]) -> list[tuple[int, int]]:
    """The pairs that can come too near, with these RTL heights for the drones."""
    first = plan["sorties"][0]["home"]
    project = Proj(proj="tmerc", lat_0=first["lat"], lon_0=first["lon"], ellps="WGS84")
    pairs = list(pairs_that_may_meet(plan))
    spaces = {}
    for number in set(itertools.chain(*pairs)):
        sortie = plan["sorties"][number - 1]
        spaces[number] = airspace(sortie, project, rtl_alt_m[sortie["drone"]])
    return [pair for pair in pairs if too_near(spaces[pair[0]], spaces[pair[1]])]


def too_near(these: np.ndarray, those: np.ndarray) -> bool:
    tree = KDTree(those[:, :2])
    beside = these[np.isfinite(tree.query(these[:, :2], distance_upper_bound=APART_M)[0])]
    return any(
        (np.abs(those[tree.query_ball_point(place[:2], APART_M), 2] - place[2]) < ABOVE_M).any() for place in beside
    )
