"""The data that the page's scripts draw, as columns of rounded numbers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dronetank.adapters.report.verdict import SHORTFALLS, arrived, energy_left
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.radio import tank_floors_mw
from dronetank.mission.plan import Plan, Sortie, Track
from dronetank.mission.scores import FlownTrack, Replay

TILE_SERVER = "https://tile.opentopomap.org"

_MERCATOR_LIMIT_DEG = 84.0

Json = dict[str, Any]


class _Map:
    """Map coordinates: degrees that run on past the date line, or metres near a pole, where Mercator ends."""

    def __init__(self, lat: float, lon: float) -> None:
        self.frame = LocalFrame(lat, lon)
        self.is_polar = abs(lat) > _MERCATOR_LIMIT_DEG

    def columns(self, lat: ArrayLike, lon: ArrayLike) -> Json:
        if self.is_polar:
            x, y = self.frame.to_xy(lat, lon).T
            return {"y": _rounded(y, 2), "x": _rounded(x, 2)}
        turns = np.round((np.asarray(lon) - self.frame.lon) / 360)
        return {"y": _rounded(lat, 7), "x": _rounded(np.asarray(lon) - 360 * turns, 7)}


def payload(plan: Plan, replay: Replay | None) -> Json:
    """Data is in one unit, named in `unit`, so that a column of it can be compared at a glance."""
    chart = _Map(plan.sorties[0].home.lat, plan.sorties[0].home.lon)
    size, unit = _data_unit(plan)
    flown = {flight.sortie: flight.track for flight in replay.flights} if replay else {}
    sorties = [
        _sortie(plan, sortie, chart, floors_mw, size)
        | {"flown": _motion(flown[number], chart) if number in flown and flown[number].t_s else None}
        for number, (sortie, floors_mw) in enumerate(zip(plan.sorties, _floors_mw(plan), strict=True), 1)
    ]
    return {
        "paper": not plan.settings.conventions.is_real,
        "polar": chart.is_polar,
        "tiles": TILE_SERVER,
        "terrain": plan.terrain is not None,
        "reservePercent": plan.settings.drone.reserve_percent,
        "unit": unit,
        "sensors": _sensors(plan, replay, chart, size),
        "sorties": sorties,
        "zones": [{"name": zone.name} | chart.columns(*np.transpose(zone.corners)) for zone in plan.zones],
        "keepIn": [{"name": zone.name} | chart.columns(*np.transpose(zone.corners)) for zone in plan.keep_in],
        "flown": replay is not None,
    }


def _data_unit(plan: Plan) -> tuple[float, str]:
    if not plan.settings.conventions.is_real:
        return 1.0, "units"
    return (1e6, "MB") if max(sensor.data for sensor in plan.sensors) >= 1e6 else (1e3, "kB")


def _sensors(plan: Plan, replay: Replay | None, chart: _Map, size: float) -> Json:
    sensors, paper = plan.sensors, not plan.settings.conventions.is_real
    data = np.array([sensor.data for sensor in sensors])
    # The paper's sensors never run out, so they are measured against the one that sends most.
    waiting = np.full(len(data), data.max()) if paper else np.array([s.waiting or 0.0 for s in sensors])
    per_j = 1000 if paper else 1
    columns: Json = chart.columns([s.lat for s in sensors], [s.lon for s in sensors]) | {
        "id": [sensor.id for sensor in sensors],
        "data": _rounded(data / size, 3),
        "waiting": None if paper else _rounded(waiting / size, 3),
        "share": _rounded(np.divide(data, waiting, out=np.ones_like(data), where=waiting > 0), 6),
        "priority": [sensor.priority for sensor in sensors],
        "energy": _rounded([sensor.energy_j * per_j for sensor in sensors], 3),
        "spent": _rounded([sensor.spent_j * per_j for sensor in sensors], 3),
        "shortfall": [SHORTFALLS[sensor.shortfall] if sensor.shortfall else "" for sensor in sensors],
    }
    if replay:
        columns["byClock"] = _rounded([sensor.by_clock / size for sensor in replay.sensors], 3)
        columns["byProgress"] = _rounded([sensor.by_progress / size for sensor in replay.sensors], 3)
        got, done = np.array(arrived(plan, replay), float).T
        columns["arrived"] = _rounded(got / size, 3)
        share = np.divide(got, waiting, out=np.ones_like(got), where=waiting > 0)
        # A sensor that did not say "done" holds more, however much came.
        columns["share"] = _rounded(share if paper else np.where(done, 1.0, np.minimum(share, 0.99)), 6)
        for i, flown in enumerate(replay.sensors):
            otherwise = "Less arrived than planned" if flown.planned else "Its sortie has not been flown"
            columns["shortfall"][i] = "" if done[i] else columns["shortfall"][i] or otherwise
    return columns


def _sortie(plan: Plan, sortie: Sortie, chart: _Map, floors_mw: Floats, size: float) -> Json:
    track, schedule = sortie.track, sortie.schedule
    holds = [waypoint for waypoint in sortie.waypoints if waypoint.hold_s > 0]
    return {
        "home": {"name": sortie.home.name} | chart.columns([sortie.home.lat], [sortie.home.lon]),
        "holds": {"seconds": [hold.hold_s for hold in holds]}
        | chart.columns([hold.lat for hold in holds], [hold.lon for hold in holds]),
        "track": _motion(track, chart)
        | {
            "ground": _rounded(track.ground_m, 1),
            "battery": _rounded([100 * energy_left(plan, energy) for energy in track.energy], 2),
        },
        "schedule": {
            "slot": schedule.slot,
            "sensor": schedule.sensor,
            "power": _significant(schedule.power_mw),
            "floor": _significant(floors_mw),
            "airtime": _rounded(schedule.airtime_s, 3),
            "distance": _rounded(schedule.distance_m, 1),
            "data": _significant(np.divide(schedule.data, size)),
        },
    }


def _motion(track: Track | FlownTrack, chart: _Map) -> Json:
    t_s, xy = np.array(track.t_s), chart.frame.to_xy(track.lat, track.lon)
    index = np.arange(len(t_s))
    before, after = np.maximum(index - 1, 0), np.minimum(index + 1, len(t_s) - 1)
    speed_m_s = np.hypot(*(xy[after] - xy[before]).T) / np.maximum(t_s[after] - t_s[before], 1e-3)
    return chart.columns(track.lat, track.lon) | {
        "t": _rounded(t_s, 2),
        "alt": _rounded(track.alt_m, 1),
        "speed": _rounded(speed_m_s, 1),
    }


def _floors_mw(plan: Plan) -> Iterator[Floats]:
    """For each sortie, the floor of the tank of each used slot."""
    for sortie in plan.sorties:
        senders, distances_m = np.array(sortie.schedule.sensor), np.array(sortie.schedule.distance_m)
        floors_mw = np.zeros(len(senders))
        for sensor in set(sortie.schedule.sensor):
            own = senders == sensor
            floors_mw[own] = tank_floors_mw(plan, sensor, distances_m[own])
        yield floors_mw


def _rounded(values: ArrayLike, decimals: int) -> list[float]:
    rounded: list[float] = np.round(np.asarray(values, float), decimals).tolist()
    return rounded


def _significant(values: ArrayLike) -> list[float]:
    """Powers span many orders of magnitude between radios."""
    return [float(f"{value:.4g}") for value in np.asarray(values).tolist()]
