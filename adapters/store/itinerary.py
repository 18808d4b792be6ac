"""A crew's day for a navigator and a spreadsheet: stops.gpx and timetable.csv."""

import csv
import io
from collections.abc import Iterable

from dronetank.adapters.store.kml import xml_text
from dronetank.adapters.store.plan_file import sortie_file
from dronetank.mission.plan import Plan, Step, Stop
from dronetank.mission.site import Home

_HEADINGS = "day,start,end,what,stop,drone,system_id,sortie,mission,after,km"


def itinerary_files(plan: Plan) -> dict[str, str]:
    """By name. A lone flight from a launch point that the user chose needs neither."""
    if not plan.timetable or (len(plan.sorties) == 1 and not plan.inputs.road_files):
        return {}
    return {"stops.gpx": stops_gpx(plan), "timetable.csv": timetable_csv(plan)}


def stops_gpx(plan: Plan) -> str:
    """The stops and the pads as waypoints; and for each day, its route and the track driven."""
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="DroneTank" xmlns="http://www.topografix.com/GPX/1/1">',
        f"<metadata><name>{xml_text(plan.name)}</name></metadata>",
    ]
    for number, stop in enumerate(plan.stops, 1):
        sorties = [str(n) for n, sortie in enumerate(plan.sorties, 1) if sortie.stop == number]
        more = f"<desc>Sortie {', '.join(sorties)}</desc><sym>Parking Area</sym>"
        lines.append(_point("wpt", stop, more))
    parked = {(stop.lat, stop.lon) for stop in plan.stops}
    pads = dict.fromkeys(s.home for s in plan.sorties if (s.home.lat, s.home.lon) not in parked)
    lines += [_point("wpt", pad, "<sym>Heliport</sym>") for pad in pads]
    days = [[step for step in plan.timetable if step.day == day] for day in range(1, plan.days + 1)]
    for day, steps in enumerate(days, 1):
        first = next(s.stop for s in plan.sorties if s.day == day)
        visits = [first, *(step.stop for step in steps if step.kind == "drive")]
        points = [_point("rtept", plan.stops[stop - 1]) for stop in visits]
        lines += [f"<rte><name>Day {day}</name>", *points, "</rte>"]
    for day, steps in enumerate(days, 1):  # GPX wants all routes before the first track
        points = [f"<trkpt {_place(*corner)}/>" for step in steps for corner in step.path]
        if points:
            lines += [f"<trk><name>Day {day}</name><trkseg>", *points, "</trkseg></trk>"]
    return "\n".join([*lines, "</gpx>\n"])


def _place(lat: float, lon: float) -> str:
    return f'lat="{lat:.7f}" lon="{lon:.7f}"'


def _point(tag: str, place: Stop | Home, more: str = "") -> str:
    name = f"<name>{xml_text(place.name)}</name>"
    return f"<{tag} {_place(place.lat, place.lon)}>{name}{more}</{tag}>"


def timetable_csv(plan: Plan) -> str:
    """One row for each step. Times count from the start of the day."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_HEADINGS.split(","))
    writer.writerows(_row(plan, step) for step in plan.timetable)
    return text.getvalue()


def _row(plan: Plan, step: Step) -> Iterable[object]:
    when = step.day, _clock(step.start_s), _clock(step.end_s), step.kind, step.stop
    if step.drone is None or step.sortie is None:
        return *when, "", "", "", "", "", f"{step.distance_m / 1000:.2f}"
    mission = sortie_file(plan, step.sortie, "mission", ".plan")
    after = " ".join(map(str, plan.sorties[step.sortie - 1].waits_for))
    system_id = plan.settings.crew.system_id(step.drone)
    return *when, step.drone, system_id, step.sortie, mission, after, ""


def _clock(seconds: float) -> str:
    """
    >>> _clock(3725.4)
    '1:02:05'
    """
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
