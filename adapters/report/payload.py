"""The data that the page's scripts draw, as columns of rounded numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dronetank.adapters.report.day import SortieRow
from dronetank.adapters.report.names import short_names
from dronetank.mission.frame import Floats, LocalFrame
from dronetank.mission.physics.radio import tank_floors_mw
from dronetank.mission.plan import Plan, PlannedSensor, Sortie, Track
from dronetank.mission.scores import FlightScores, FlownTrack, Replay
from dronetank.mission.site import Zone
from dronetank.mission.verdict.value import SensorResult, Verdict
from dronetank.mission.wording import amount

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

    def outline(self, zone: Zone) -> Json:
        return {"name": zone.name} | self.columns(*np.transpose(zone.corners))


def payload(plan: Plan, answers: Verdict, replay: Replay | None, rows: list[SortieRow]) -> Json:
    """Each figure that the verdict has comes as text, so that the scripts word none anew."""
    chart = _Map(plan.sorties[0].home.lat, plan.sorties[0].home.lon)
    flights = {flight.sortie: flight for flight in replay.flights} if replay else {}
    sorties = []
    for row in sorted(rows):
        sortie = _sortie(plan, plan.sorties[row.number - 1], chart)
        cells = [*row.planned, *row.limits, *row.results]
        about = {"file": row.file, "place": row.place, "cells": cells, "cautions": row.cautions}
        sorties.append(sortie | about | _flown(flights.get(row.number), chart))
    return {
        "paper": not plan.settings.conventions.is_real,
        "basis": answers.data.basis if answers.flown else "planned",
        "polar": chart.is_polar,
        "tiles": TILE_SERVER,
        "terrain": plan.terrain is not None,
        "reservePercent": plan.settings.drone.reserve_percent,
        "drones": plan.drones,
        "sensors": _sensors(plan, answers, chart),
        "sorties": sorties,
        "zones": [chart.outline(zone) for zone in plan.zones],
        "keepIn": [chart.outline(zone) for zone in plan.keep_in],
        "drives": [chart.columns(*np.transpose(step.path)) for step in plan.timetable if step.path],
    }


def _sensors(plan: Plan, answers: Verdict, chart: _Map) -> Json:
    sensors = plan.sensors
    results = answers.sensors
    lefts = list(map(_left, results))
    ids = [sensor.id for sensor in sensors]
    return chart.columns([each.lat for each in sensors], [each.lon for each in sensors]) | {
        "id": ids,
        "short": short_names(ids),
        "planned": _amounts([sensor.data for sensor in sensors], plan),
        "got": _amounts([result.got for result in results], plan),
        "left": {"value": [round(each.left or 0.0) for each in results], "text": lefts},
        "why": [result.why for result in results],
        "energy": [_energy(plan, sensor) for sensor in sensors],
    }


def _left(result: SensorResult) -> str:
    if not result.left:
        return "none"
    return f"about {amount(result.left)}" if result.is_estimate else amount(result.left)


def _amounts(values: list[float], plan: Plan) -> Json:
    return {"value": _rounded(values, 2), "text": [amount(value, plan.model) for value in values]}


def _energy(plan: Plan, sensor: PlannedSensor) -> str:
    scale, unit = (1, "J") if plan.settings.conventions.is_real else (1000, "mJ")
    limit = f" of its {scale * sensor.energy_j:.4g}" if sensor.has_energy_limit else ""
    return f"{scale * sensor.spent_j:.3g}{limit} {unit}"


def _sortie(plan: Plan, sortie: Sortie, chart: _Map) -> Json:
    track = sortie.track
    schedule = sortie.schedule
    holds = [waypoint for waypoint in sortie.waypoints if waypoint.hold_s > 0]
    spent = np.array(track.energy) / (plan.settings.conventions.full_energy or 1.0)
    return {
        "drone": sortie.drone,
        "home": {"name": sortie.home.name} | chart.columns([sortie.home.lat], [sortie.home.lon]),
        "holds": {"seconds": [hold.hold_s for hold in holds]}
        | chart.columns([hold.lat for hold in holds], [hold.lon for hold in holds]),
        "track": _motion(track, chart)
        | {"ground": _rounded(track.ground_m, 1), "battery": _rounded(100 - 100 * spent, 2)},
        "schedule": {
            "slot": schedule.slot,
            "sensor": schedule.sensor,
            "power": _significant(schedule.power_mw),
            "floor": _significant(_floors_mw(plan, sortie)),
            "airtime": _rounded(schedule.airtime_s, 3),
            "distance": _rounded(schedule.distance_m, 1),
        },
    }


def _flown(flight: FlightScores | None, chart: _Map) -> Json:
    if flight is None or not flight.track.t_s:
        return {"flown": None, "contacts": None}
    contacts = None
    if flight.contacts:
        contacts = flight.contacts.model_dump() | {"text": list(map(amount, flight.contacts.bytes))}
    return {"flown": _motion(flight.track, chart), "contacts": contacts}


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


def _floors_mw(plan: Plan, sortie: Sortie) -> Floats:
    """The floor of the tank of each used slot."""
    senders = np.array(sortie.schedule.sensor)
    distances_m = np.array(sortie.schedule.distance_m)
    floors_mw = np.zeros(len(senders))
    for sensor in set(sortie.schedule.sensor):
        own = senders == sensor
        floors_mw[own] = tank_floors_mw(plan, sensor, distances_m[own])
    return floors_mw


def _rounded(values: ArrayLike, decimals: int) -> list[float]:
    rounded: list[float] = np.round(np.asarray(values, float), decimals).tolist()
    return rounded


def _significant(values: ArrayLike) -> list[float]:
    """Powers span many orders of magnitude between radios."""
    return [float(f"{value:.4g}") for value in np.asarray(values).tolist()]
