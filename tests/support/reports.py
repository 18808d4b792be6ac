"""Plans and flights for the verdict and the report, built by hand so that no planner shapes them."""

import math

import numpy as np

from dronetank.mission.fetched import Contact, Harvested, sum_contacts
from dronetank.mission.flight import Fix, Flight
from dronetank.mission.flying.debrief import debriefed
from dronetank.mission.frame import LocalFrame
from dronetank.mission.plan import Approach, Expected, Forecast, Harvest, Schedule, Step, Stop, Track
from dronetank.mission.scores import FlightScores, FlownTrack, Replay, SensorScores
from dronetank.mission.site import Home
from support.sample_plan import sample_plan

MB = 1_000_000
LONG_NAME = "Upper Murrumbidgee gauging station {} on the north bank"

_FRAME = LocalFrame(47.0, 8.0)
_SPACING_M = 60
_SENSOR_S = 10


def _places(numbers, aside_m=0.0):
    xy = [(_SPACING_M * k, 90 * math.sin(k / 2) + 900 * math.sin(k / 70) + aside_m) for k in numbers]
    return [axis.tolist() for axis in _FRAME.to_degrees(xy)]


def _sortie(model, numbers, index, drones):
    """Over these sensors in turn, each of which sends for one slot, and back."""
    (home_lat,), (home_lon,) = _places(numbers[:1], aside_m=-80)
    lat, lon = _places(numbers)
    t_s = [_SENSOR_S * k for k in range(len(numbers) + 2)]
    ones = [1.0] * len(numbers)
    track = Track(
        t_s=t_s,
        lat=[home_lat, *lat, home_lat],
        lon=[home_lon, *lon, home_lon],
        alt_m=[0, *[30] * len(numbers), 0],
        ground_m=[0] * len(t_s),
        energy=np.linspace(0, 70, len(t_s)).tolist(),
    )
    schedule = Schedule(
        slot=t_s[1:-1],
        sensor=numbers,
        power_mw=ones,
        airtime_s=ones,
        distance_m=[30.0] * len(numbers),
        data=[20 * MB] * len(numbers),
    )
    turn = index // drones
    changes = {
        "home": Home(home_lat, home_lon, name=f"Gate {turn + 1}, pad {index % drones + 1}"),
        "track": track,
        "schedule": schedule,
        "waypoints": [],
        "duration_s": t_s[-1],
        "energy": 70,
        "safe_wind_m_s": 5.4,
        "drone": index % drones + 1,
        "stop": turn + 1,
        "start_s": 300 + 1000 * turn,
    }
    return model.model_copy(update=changes)


def _day(sorties):
    stops = {one.stop: Stop(name=f"Gate {one.stop}", lat=one.home.lat, lon=one.home.lon) for one in sorties}
    steps = []
    for number, sortie in enumerate(sorties, 1):
        where = {"day": 1, "stop": sortie.stop}
        if sortie.stop > 1 and sortie.drone == 1:
            path = [(stops[k].lat, stops[k].lon) for k in (sortie.stop - 1, sortie.stop)]
            times = {"start_s": sortie.start_s - 600, "end_s": sortie.start_s - 300}
            steps.append(Step(kind="drive", distance_m=4500, path=path, **times, **where))
        who = where | {"drone": sortie.drone, "sortie": number}
        steps.append(Step(kind="set up", start_s=sortie.start_s - 300, end_s=sortie.start_s, **who))
        steps.append(Step(kind="fly", start_s=sortie.start_s, end_s=sortie.start_s + sortie.duration_s, **who))
    return {"stops": list(stops.values()), "timetable": steps, "day_s": max(step.end_s for step in steps)}


def _harvest(share, count):
    data = share * 20 * MB * count
    emptied = Expected(mean=count - 1, low=count - 2, high=count)
    return Harvest(data=Expected(mean=data, low=0.9 * data, high=1.2 * data), emptied=emptied)


def line_plan(count=5, *, name=LONG_NAME, each=25, drones=1, **changes):
    """Sensors of 20 MB along a winding line, `each` to a sortie, on 70 Wh of a 100 Wh battery.

    The forecast is 90 % of that with steering, and 80 % without.
    """
    plan = sample_plan()
    amounts = {"waiting": 20 * MB, "data": 20 * MB}
    sensors = [
        plan.sensors[0].model_copy(update={"id": name.format(k + 1), "lat": lat, "lon": lon} | amounts)
        for k, (lat, lon) in enumerate(zip(*_places(range(count)), strict=True))
    ]
    sorties = [
        _sortie(plan.sorties[0], list(range(first, min(count, first + each))), index, drones)
        for index, first in enumerate(range(0, count, each))
    ]
    whole = dict.fromkeys(("data", "weighted", "bound"), 20 * MB * count) | _day(sorties)
    whole["closest"] = Approach(sorties=(1, 2), apart_m=61.5, kept=True) if drones > 1 else None
    whole["forecast"] = Forecast(steered=_harvest(0.9, count), alone=_harvest(0.8, count))
    return plan.model_copy(update=whole | {"sensors": sensors, "sorties": sorties} | changes)


def contact(plan, index, megabytes, **more):
    start_s = _SENSOR_S * (index % 25 + 1)
    times = {"start_s": start_s, "end_s": start_s + 8}
    return Contact(sensor=plan.sensors[index].id, bytes=megabytes * MB, **times, **({"done": False} | more))


def poor_contacts(plan):
    """Of each five: emptied, 5 MB with 17 listed as left, 8 MB of a weak link, silent, never called."""
    kinds = [
        (21, {"done": True}),
        (5, {"left_bytes": 17 * MB}),
        (8, {"link_gain_db": -11.0}),
        (0, {"ending": "no answer"}),
    ]
    sensors = [index for index in range(len(plan.sensors)) if index % 5 < len(kinds)]
    return [contact(plan, index, kinds[index % 5][0], **kinds[index % 5][1]) for index in sensors]


def flown(plan, contacts=None, *, sorties=None, used_wh=70.0, slower=1.0, flight=None, batteries=(), **changes):
    """The replay of these sorties, or of all. Without `contacts` there is no record, and 90 % is computed."""
    numbers = sorties or range(1, len(plan.sorties) + 1)
    fetched = sum_contacts(contacts or [])
    served = {index for number in numbers for index in plan.sorties[number - 1].schedule.sensor}
    sensors = []
    for index, sensor in enumerate(plan.sensors):
        measured = None if contacts is None else getattr(fetched.get(sensor.id), "bytes", 0)
        scores = _scores(sensor.data * (index in served), measured)
        gain_db = getattr(fetched.get(sensor.id), "link_gain_db", None)
        sensors.append(SensorScores(id=sensor.id, spent_j=1, link_gain_db=gain_db, **scores))
    errors = {"position_rms_m": 6.5, "time_rms_s": 1.2, "rehearsal": False}
    flights, logs, records = [], {}, []
    for number in numbers:
        sortie = plan.sorties[number - 1]
        own = [sensors[index] for index in dict.fromkeys(sortie.schedule.sensor)]
        track = sortie.track
        t_s = [slower * time_s for time_s in track.t_s]
        figures = {
            "track": FlownTrack(t_s=t_s, lat=np.add(track.lat, 5e-5).tolist(), lon=track.lon, alt_m=track.alt_m),
            "planned_s": sortie.duration_s,
            "flown_s": t_s[-1],
            "planned_wh": sortie.energy,
            "used_wh": used_wh,
            "complete": True,
        }
        flights.append(FlightScores(sortie=number, **_totals(own), **errors, **(figures | (flight or {}))))
        fixes = tuple(Fix(time_s, 47, 8, 0, 1, True) for time_s in (0, t_s[-1]))
        logs[number] = Flight(fixes, {}, t_s[-1], batteries=batteries)
        ids = {sensor.id for sensor in own}
        if contacts is not None:
            records.append(Harvested(number, tuple(each for each in contacts if each.sensor in ids)))
    replay = Replay(sensors=sensors, flights=flights, **_totals(sensors), **({"notes": []} | errors | changes))
    return debriefed(plan, replay, logs, records)


def poor_flight(plan):
    """A headwind: 20 % longer, into the reserve, and with `poor_contacts`."""
    return flown(plan, poor_contacts(plan), used_wh=84.0, slower=1.2)


def _scores(planned, measured):
    shares = {"planned": 1, "by_clock": 0.5, "by_progress": 0.9, "best_possible": 1}
    arrived = 0.9 * planned if measured is None else measured
    return {way: share * planned for way, share in shares.items()} | {"measured": measured, "arrived": arrived}


def _totals(sensors):
    measured = [sensor.measured for sensor in sensors]
    return _scores(sum(sensor.planned for sensor in sensors), None if None in measured else sum(measured))
