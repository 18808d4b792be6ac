"""The lines that a vehicle can drive."""

import json

import pytest

from dronetank.adapters.geodata.roads import read_roads
from dronetank.mission.errors import InputError
from support.geofiles import SQUARE, feature, geojson_text, write

MAIN = [[47.0, 8.0], [47.001, 8.001], [47.002, 8.001]]
BRANCH = [[47.001, 8.001], [47.001, 8.003]]


def line(corners, **properties):
    return feature("LineString", [corner[::-1] for corner in corners], **properties)


def way(number, corners, **tags):
    geometry = [corner and {"lat": corner[0], "lon": corner[1]} for corner in corners]
    return {"type": "way", "id": number, "geometry": geometry, "tags": tags}


def lines_of(roads):
    return [corners.tolist() for corners in roads.lines]


def each(template, corner):
    """Both roads in a markup."""
    roads = ("".join(corner.format(*place) for place in road) for road in (MAIN, BRANCH))
    return "".join(template.format(road) for road in roads)


TRACKS = each("<trkseg>{}</trkseg>", '<trkpt lat="{0}" lon="{1}"/>')
MARKS = each("<Placemark><LineString><coordinates>{}</coordinates></LineString></Placemark>", "{1},{0} ")
FILES = {
    "r.geojson": geojson_text([line(MAIN), feature("Point", [8, 47]), line(BRANCH)]),
    "r.gpx": f"<gpx><trk>{TRACKS}</trk></gpx>",
    "r.kml": f"<kml>{MARKS}</kml>",
    "wkt.csv": 'wkt\n"MULTILINESTRING ((8 47,8.001 47.001,8.001 47.002),(8.001 47.001,8.003 47.001))"\n',
    "points.csv": "road,seq,lat,lon\nA,2,47.001,8.001\nA,1,47,8\nB,4,47.001,8.001\n"
    "A,3,47.002,8.001\nB,5,47.001,8.003\n",
}


@pytest.mark.parametrize("name", FILES)
def test_a_road_and_its_branch(tmp_path, name):
    roads = read_roads(write(tmp_path, name, FILES[name]))
    assert lines_of(roads) == [MAIN, BRANCH]
    assert len(roads.notes) == (name == "points.csv")


def test_only_roads_for_cars_are_driven(tmp_path):
    ways = [
        way(1, MAIN, highway="track", access="no", motor_vehicle="private"),
        way(2, BRANCH, highway="primary", bridge="yes"),
        way(3, MAIN, power="line"),
        way(4, MAIN, highway="footway"),
        way(5, MAIN, highway="service", motor_vehicle="no"),
        way(6, MAIN, route="ferry"),
    ]
    roads = read_roads(write(tmp_path, "r.json", json.dumps({"elements": ways})))
    assert lines_of(roads) == [MAIN, BRANCH]
    assert roads.may_stop == [True, False]
    assert "power (1), footway (1), closed to cars (1), no highway tag (1)" in roads.notes[0]
    assert "permission" in roads.notes[1]


def test_a_clipped_way_is_not_driven_across_its_gap(tmp_path):
    clipped = way(1, [*MAIN, None, *BRANCH], highway="track")
    roads = read_roads(write(tmp_path, "r.json", json.dumps({"elements": [clipped]})))
    assert lines_of(roads) == [MAIN, BRANCH]
    assert "only in part: way 1" in roads.notes[0]


@pytest.mark.parametrize(
    ("item", "message"),
    [
        (feature("Polygon", [SQUARE]), "no roads. Left out for being polygons"),
        (line(MAIN, waterway="river"), "no roads. Not driven.*waterway"),
        (line([*MAIN, [0, 0]]), "feature 1: the road jumps"),
    ],
)
def test_refusals(tmp_path, item, message):
    with pytest.raises(InputError, match=message):
        read_roads(write(tmp_path, "r.json", geojson_text([item])))
