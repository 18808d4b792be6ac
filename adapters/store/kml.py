"""A plan for Google Earth: route.kml."""

import re
from collections.abc import Iterable
from xml.sax.saxutils import escape

from dronetank.mission.items import Command
from dronetank.mission.plan import Plan, Sortie
from dronetank.mission.site import Zone
from dronetank.mission.wording import amount

_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
# KML's colours run alpha, blue, green, red.
_STYLES = {"route": ("ffeb6f1f", "30eb6f1f"), "no-fly": ("ff1e26b3", "501e26b3"), "keep-in": ("ffc1426f", "00000000")}


def route_kml(plan: Plan) -> str:
    """Each sortie at its height, its home, the sensors and the zones."""
    styles = [
        f'<Style id="{name}"><LineStyle><color>{line}</color><width>3</width></LineStyle>'
        f"<PolyStyle><color>{fill}</color></PolyStyle></Style>"
        for name, (line, fill) in _STYLES.items()
    ]
    homes = dict.fromkeys(sortie.home for sortie in plan.sorties)
    folders = {
        "Sorties": [_route(plan, number, sortie) for number, sortie in enumerate(plan.sorties, 1)],
        "Launch points": [_placemark(home.name, _point(home.lat, home.lon)) for home in homes],
        "Sensors": [
            _placemark(sensor.id, _point(sensor.lat, sensor.lon), f"{amount(sensor.data, plan.model)} planned")
            for sensor in plan.sensors
        ],
        "Zones": [*(_zone(zone, "no-fly") for zone in plan.zones), *(_zone(zone, "keep-in") for zone in plan.keep_in)],
    }
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>']
    lines += [f"<name>{xml_text(plan.name)}</name>", *styles]
    for name, placemarks in folders.items():
        lines += [f"<Folder><name>{name}</name>", *placemarks, "</Folder>"] if placemarks else []
    return "\n".join([*lines, "</Document></kml>\n"])


def xml_text(text: str) -> str:
    return escape(_NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text))


def _placemark(name: str, shape: str, description: str = "", style: str = "") -> str:
    words = f"<description>{description}</description>" if description else ""
    look = f"<styleUrl>#{style}</styleUrl>" if style else ""
    return f"<Placemark><name>{xml_text(name)}</name>{words}{look}{shape}</Placemark>"


def _coordinates(places: Iterable[tuple[float, float, float]]) -> str:
    return f"<coordinates>{' '.join(f'{lon:.7f},{lat:.7f},{up_m:.2f}' for lat, lon, up_m in places)}</coordinates>"


def _point(lat: float, lon: float) -> str:
    return f"<Point>{_coordinates([(lat, lon, 0.0)])}</Point>"


def _zone(zone: Zone, style: str) -> str:
    ring = _coordinates((lat, lon, 0.0) for lat, lon in (*zone.corners, zone.corners[0]))
    shape = f"<Polygon><outerBoundaryIs><LinearRing>{ring}</LinearRing></outerBoundaryIs></Polygon>"
    return _placemark(zone.name, shape, style=style)


def _route(plan: Plan, number: int, sortie: Sortie) -> str:
    """Above the sea where the ground is known. Otherwise above the ground, which the plan took to be flat."""
    flown = [item for item in sortie.items[1:] if item.command in (Command.TAKEOFF, Command.WAYPOINT)]
    home = (sortie.home.lat, sortie.home.lon)
    places = [
        (*home, 0.0),
        *((item.lat, item.lon, item.alt_m) for item in flown),
        (*home, flown[-1].alt_m),
        (*home, 0.0),
    ]
    mode = "absolute" if plan.terrain else "relativeToGround"
    line = _coordinates((lat, lon, up_m + sortie.ground_m) for lat, lon, up_m in places)
    shape = f"<LineString><extrude>1</extrude><altitudeMode>{mode}</altitudeMode>{line}</LineString>"
    return _placemark(f"Sortie {number}", shape, style="route")
