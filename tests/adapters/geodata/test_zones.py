"""Zones: none in reach may be lost or shrunk, and none out of reach may get in the way."""

import itertools
import json

import geopandas
import numpy as np
import pytest
import shapely

from dronetank.adapters.geodata.terrain import read_terrain
from dronetank.adapters.geodata.zones import Reach, read_areas
from dronetank.mission.errors import InputError
from dronetank.mission.frame import WGS84, LocalFrame
from dronetank.mission.site import Home
from support.geofiles import INPUTS, feature, geojson_text, kml_text, write

HOME = Home(-31.2, 141.3)
FRAME = LocalFrame(HOME.lat, HOME.lon)
PADDOCK = ((-31.2005, 141.3025), (-31.2005, 141.3035), (-31.1995, 141.3035), (-31.1995, 141.3025))


def lon_lat(*xy):
    return np.column_stack(FRAME.to_degrees(np.array(xy, float))[::-1]).tolist()


def square(x, y, half_m=50):
    return lon_lat(*[(x + i * half_m, y + j * half_m) for i, j in [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]])


def area(zones):
    return shapely.union_all([shapely.Polygon(FRAME.to_xy(*np.transpose(zone.corners))) for zone in zones])


def read(*no_fly, home=HOME, height_m=30, terrain=None, **options):
    return read_areas(no_fly, reach=Reach([home], [], 5000, height_m, terrain), **options)


def saved(folder, *features, **members):
    return write(folder, "z.geojson", geojson_text(features, **members))


@pytest.mark.parametrize(
    "name",
    [
        *("zone-plain.geojson", "zone-geometry-property.geojson", "zone-geometry-object.geojson"),
        *("zones-ed269.json", "fence.plan", "fence.waypoints", "fence.poly"),
        *("zones-far-away.geojson", "zones-far-pin.kml"),
    ],
)
def test_every_format_gives_the_same_zone(name):
    areas = read(INPUTS / name)
    assert ([zone.corners for zone in areas.no_fly], areas.keep_in) == ([PADDOCK], [])
    assert ["out of reach" in note for note in areas.notes] == [True] * ("far" in name)


def test_a_geodataframe_in_its_own_projection():
    (zone,) = read(geopandas.read_file(INPUTS / "zone-plain.geojson").to_crs(32754)).no_fly
    assert (zone.name, zone.corners) == ("Paddock", PADDOCK)


CENTRE = lon_lat((300, 0))[0]
CIRCLES = {
    "ED-318": (INPUTS / "zone-circle.geojson").read_text().replace("141.303, -31.2", str(CENTRE)[1:-1]),
    "ED-269": json.dumps(
        {"UASZoneList": [{"geometry": [{"horizontalProjection": {"type": "Circle", "center": CENTRE, "radius": 60}}]}]}
    ),
    "a property": geojson_text([feature("Point", CENTRE, radius_km=0.06)]),
    "a table": f"lon,lat,Radius (m)\n{CENTRE[0]},{CENTRE[1]},60\n",
    "a plan": json.dumps(
        {
            "fileType": "Plan",
            "geoFence": {"circles": [{"inclusion": False, "circle": {"center": CENTRE[::-1], "radius": 60}}]},
        }
    ),
    "items": f"QGC WPL 110\n0\t0\t0\t5004\t60\t0\t0\t0\t{CENTRE[1]}\t{CENTRE[0]}\t0\t1\n",
    "OpenAir": f"AC P\nV X={-CENTRE[1]:.8f} S {CENTRE[0]:.8f} E\nDC {60 / 1852}\n",
}


@pytest.mark.parametrize("way", CIRCLES)
def test_a_circle_is_covered_with_little_to_spare(tmp_path, way):
    outline = area(read(write(tmp_path, "z.txt", CIRCLES[way])).no_fly)
    assert outline.exterior.distance(shapely.Point(300, 0)) == pytest.approx(60, abs=0.01)
    assert outline.within(shapely.Point(300, 0).buffer(62))


@pytest.mark.parametrize("arc", ["DA 1,0,90", "DB 31:10:59.87 S 141:18:00 E, 31:12:00 S 141:19:09.96 E"])
@pytest.mark.parametrize(("direction", "quarters"), [("+", 1), ("-", 3)])
def test_openair_arcs_turn_the_way_that_they_say(tmp_path, arc, direction, quarters):
    text = "* made up\nAC R\nAN Pie * a remark\nV X=31:12:00S 141:18:00E\nDP 31:12.0 S 141:18.0 E\n"
    text += f"V D={direction}\n{arc}\n"
    areas = read(write(tmp_path, "z.txt", text))
    assert area(areas.no_fly).area == pytest.approx(quarters * np.pi * 1852**2 / 4, rel=0.002)
    assert area(areas.no_fly).contains(shapely.Point(500, 500)) == (quarters == 1)
    assert areas.no_fly[0].name == "Pie"


def test_a_long_openair_edge_is_a_great_circle(tmp_path):
    """Drawn straight in degrees, this one would be 600 m off in its middle."""
    text = "AC D\nDP 30:42:00 S 140:18:00 E\nDP 31:42:00 S 142:18:00 E\nDP 30:00:00 S 142:18:00 E\n"
    ((lon, lat),) = WGS84.npts(140.3, -30.7, 142.3, -31.7, 1)
    outline = area(read(write(tmp_path, "z.txt", text)).no_fly)
    assert outline.exterior.distance(shapely.Point(FRAME.to_xy(lat, lon))) < 1


def test_a_long_edge_follows_its_parallel_over_the_date_line(tmp_path):
    """The straight line between its ends would pass 100 m further north."""
    path = saved(tmp_path, feature("Polygon", [[[179.5, 60], [-179.5, 60], [-179.5, 61], [179.5, 61]]]))
    (zone,) = read(path, home=Home(59.99, 180)).no_fly
    assert min(lat for lat, _ in zone.corners) == pytest.approx(60, abs=1e-5)


def kml_ring(ring):
    return f"<LinearRing><coordinates>{' '.join(f'{lon},{lat}' for lon, lat in ring)}</coordinates></LinearRing>"


@pytest.mark.parametrize("kind", ["geojson", "kml", "esri"])
def test_holes_stay_open_though_no_zone_has_one(tmp_path, kind):
    outer, *holes = square(0, 0, 500), square(0, 0, 100), square(300, 200), square(0, -300)
    inner = "".join(f"<innerBoundaryIs>{kml_ring(hole)}</innerBoundaryIs>" for hole in holes)
    texts = {
        "geojson": geojson_text([feature("Polygon", [outer, *holes])]),
        "kml": kml_text(
            "<Placemark><MultiGeometry><Point><coordinates>141.3,-31.2</coordinates></Point><Polygon>"
            f"<outerBoundaryIs>{kml_ring(outer)}</outerBoundaryIs>{inner}</Polygon></MultiGeometry></Placemark>"
        ),
        "esri": json.dumps({"features": [{"geometry": {"rings": [outer[::-1], *holes]}}]}),
    }
    closed = area(read(write(tmp_path, "z", texts[kind])).no_fly)
    assert closed.area == pytest.approx(1000**2 - 200**2 - 2 * 100**2, abs=2)
    assert not closed.intersects(shapely.Point(0, 0))


def test_points_and_lines_are_obstacles_and_a_closed_line_is_an_area(tmp_path):
    wire, loop = feature("LineString", lon_lat((0, 90), (400, 90)), name="Wire"), feature("LineString", square(900, 0))
    areas = read(saved(tmp_path, wire, feature("Point", CENTRE, name="Mast"), loop))
    assert area(areas.no_fly).covers(shapely.LineString([(0, 90), (400, 90)]) | shapely.Point(300, 0))
    assert area(areas.no_fly).area == pytest.approx(401 + 1 + 100**2, abs=1)
    assert "Wire, Mast. Set the distance to keep with --no-fly-margin" in areas.notes[0]


def test_a_pin_that_labels_a_zone_is_no_obstacle():
    areas = read(INPUTS / "zones-far-pin.kml", home=Home(-33.01, 143))
    assert ([zone.name for zone in areas.no_fly], len(areas.notes)) == (["Airfield"], 1)


def test_an_outline_beats_the_middle_that_is_given_beside_it(tmp_path):
    outline = shapely.Polygon(square(300, 0))
    table = f'lon,lat,wkt\n{CENTRE[0]},{CENTRE[1]},"{outline.wkt}"\n'
    record = {"at": {"type": "Point", "coordinates": CENTRE}, "area": outline.__geo_interface__}
    for text in (table, json.dumps([record])):
        assert area(read(write(tmp_path, "z", text)).no_fly).area == pytest.approx(1e4, abs=1)


def test_a_zone_drawn_as_a_box_with_its_floor_in_the_description(tmp_path):
    ring = square(300, 0)
    faces = [ring, ring[::-1], *([a, b, b, a, a] for a, b in itertools.pairwise(ring))]
    box = "".join(f"<Polygon><outerBoundaryIs>{kml_ring(face)}</outerBoundaryIs></Polygon>" for face in faces)
    for floor, zones in (("SFC", 1), ("900 FT AGL", 0)):
        text = f"<description>Class: D&lt;br/&gt;Lower limit: {floor}</description><MultiGeometry>{box}</MultiGeometry>"
        assert len(read(write(tmp_path, "z", kml_text(f"<Placemark>{text}</Placemark>"))).no_fly) == zones


def test_a_detailed_outline_that_crosses_itself_closes_both_of_its_loops(tmp_path):
    turn = np.linspace(0.1, 2 * np.pi, 40)
    eight = lon_lat(*np.column_stack([600 + 300 * np.sin(turn), 100 * np.sin(2 * turn)]))
    areas = read(saved(tmp_path, feature("Polygon", [eight])))
    assert area(areas.no_fly).covers(shapely.MultiPoint([(400, 0), (800, 0)]))
    assert "cross themselves" in areas.notes[0]


def test_a_kink_is_mended(tmp_path):
    kinked = lon_lat((100, 0), (201, 0), (200, -1), (200, 100), (100, 100), (100, 0))
    assert area(read(saved(tmp_path, feature("Polygon", [kinked]))).no_fly).area == pytest.approx(1e4, rel=0.01)


FAULTS = {
    "its outline crosses itself": lambda ring: feature("Polygon", [[ring[i] for i in (0, 2, 1, 3, 0)]]),
    "its outline .* has no area": lambda ring: feature("Polygon", [[ring[i] for i in (0, 1, 1, 0)]]),
    "a malformed geometry": lambda ring: feature("Polygon", [ring[:2]]),
    "its radius is not a length": lambda ring: feature("Point", ring[0], radius="wide"),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_broken_zone_refuses_the_file_only_if_it_is_in_reach(tmp_path, message):
    sound = feature("Polygon", [square(300, 0)])
    assert len(read(saved(tmp_path, sound, FAULTS[message](square(9000, 0)))).no_fly) == 1
    path = saved(tmp_path, sound, FAULTS[message](square(900, 0)))
    with pytest.raises(InputError, match=f'feature 2: {message}.* --allow-zone "zone 2"'):
        read(path)
    assert len(read(path, allowed=["zone 2"]).no_fly) == 1


def test_a_slip_in_far_openair_or_kml_is_passed_over(tmp_path):
    slip = "AC Q\nDP 33:00:00 S 143:00:00 E\nDP 33:00:0O S 143:01:00 E\n"
    assert len(read(write(tmp_path, "z.txt", slip + (INPUTS / "zone.openair.txt").read_text())).no_fly) == 1
    with pytest.raises(InputError, match=r"line 3, .* is not valid OpenAir"):
        read(write(tmp_path, "z.txt", slip), home=Home(-33, 143.01))
    text = (INPUTS / "zones-far-pin.kml").read_text().replace("143.02,-33 ", "143,02,-33,0 ")
    assert len(read(write(tmp_path, "z.kml", text)).no_fly) == 1


def test_a_zone_with_no_outline_is_refused_or_in_a_country_named(tmp_path):
    features = [feature("Polygon", [square(300, 0)]), feature("Polygon", [], name="Lost")]
    with pytest.raises(InputError, match="feature 2: this zone has no outline"):
        read(saved(tmp_path, *features))
    far = [feature("Polygon", [square(50_000 + 200 * i, 0)]) for i in range(20)]
    assert "gives no outline for them: Lost" in read(saved(tmp_path, *features, *far)).notes[0]


def test_a_wide_circle_with_a_far_centre_is_in_reach_and_is_cut_to_it(tmp_path):
    (zone,) = read(saved(tmp_path, feature("Point", lon_lat((40_000, 0))[0], radius_m=39_000))).no_fly
    assert area([zone]).bounds == pytest.approx((1000, -5000, 5000, 5000), abs=2)


@pytest.mark.parametrize(
    "members",
    [
        {"exceededTransferLimit": True},
        {"properties": {"exceededTransferLimit": True}},
        {"numberMatched": 2000},
        {"links": [{"rel": "next"}]},
    ],
)
def test_a_file_that_the_server_cut_short_is_refused(tmp_path, members):
    with pytest.raises(InputError, match="zones are missing"):
        read(saved(tmp_path, feature("Polygon", [square(300, 0)]), **members))


def test_an_empty_file_is_not_an_open_sky_and_a_swapped_one_is_questioned(tmp_path):
    with pytest.raises(InputError, match="no no-fly zones"):
        read(saved(tmp_path))
    path = write(tmp_path, "z.poly", "8.0 47.0\n8.001 47.0\n8.001 47.001\n")
    assert "look swapped" in read(path, home=Home(47, 8)).notes[0]


def layered(**layer):
    zone = feature("Polygon", [square(300, 0)], name=[{"text": "Shelf", "lang": "en"}])
    zone["geometry"]["layer"] = layer
    return zone


def with_floor(**properties):
    return feature("Polygon", [square(300, 0)], name="Shelf", **properties)


@pytest.mark.parametrize(
    ("zone", "amsl_m", "is_closed"),
    [
        (layered(lower=60, uom="m", lowerReference="AGL"), None, False),
        (layered(lower=59, uom="m", lowerReference="AGL"), None, True),
        (layered(lower=150, uom="ft", lowerReference="AGL"), None, True),
        (layered(lower=700, uom="m", lowerReference="AMSL"), None, True),
        (layered(lower=700, uom="m", lowerReference="AMSL"), 584, False),
        (layered(lower=700, uom="m", lowerReference="AMSL"), 650, True),
        (layered(lower=700, uom="m", lowerReference="WGS84"), 584, True),
        (with_floor(floor="1000ft GND"), None, False),
        (with_floor(floor="2000 MSL"), 584, True),
        (with_floor(floor="FL 95"), None, False),
        (with_floor(floor="FL 95"), 2700, True),
        (with_floor(floor="FL35"), None, True),
        (with_floor(floor="by NOTAM"), 0, True),
        (with_floor(LOWER_VAL=700, LOWER_UOM="FT", LOWER_CODE="SFC"), None, False),
        (with_floor(lowerLimit={"value": 150, "unit": 1, "referenceDatum": 0}), None, True),
        (with_floor(lowerLimit={"value": 150, "unit": 0, "referenceDatum": 0}), None, False),
        (with_floor(geometry={"lowerLimit": 90, "uomDimensions": "M", "lowerVerticalReference": "AGL"}), None, False),
        (with_floor(restriction="NO_RESTRICTION"), None, False),
    ],
)
def test_a_flight_passes_under_a_floor_only_with_room_to_spare(tmp_path, zone, amsl_m, is_closed):
    areas = read(saved(tmp_path, zone), home=Home(HOME.lat, HOME.lon, amsl_m))
    assert bool(areas.no_fly) == is_closed
    assert is_closed or "Shelf" in areas.notes[0]


def test_a_floor_above_the_sea_is_measured_against_the_hill(tmp_path):
    hill = read_terrain(INPUTS / "hill.tif")
    top_m = hill.elevation_m(np.full(200, -31.2), np.linspace(141.3, 141.306, 200)).max()
    for room_m, is_closed in ((50, True), (70, False)):
        path = saved(tmp_path, with_floor(floor=f"{top_m + room_m:.0f} m AMSL"))
        assert bool(read(path, terrain=hill).no_fly) == is_closed


def test_under_a_floor_above_the_sea_the_remedy_works(tmp_path):
    path = saved(tmp_path, feature("Polygon", [square(0, 0, 900)], floor="4500FT AMSL"))
    with pytest.raises(InputError, match=r"floor is at 4500 FT AMSL.*--home LAT,LON,AMSL"):
        read(path)
    assert read(path, home=Home(HOME.lat, HOME.lon, 584)).no_fly == []


def test_a_permit_names_its_zone_and_a_misspelt_one_is_reported():
    areas = read(INPUTS / "zones-ed269.json", allowed=["xx001", "Padock"])
    assert areas.no_fly == []
    assert "left out, as --allow-zone says: Paddock" in areas.notes[0]
    assert "'Padock' names no zone" in areas.notes[1]


def test_keep_in_polygons_add_up_and_their_holes_are_no_fly(tmp_path):
    fields = feature("Polygon", [square(0, 0, 200), square(90, 90)], name="Farm"), feature("Polygon", [square(250, 0)])
    areas = read(keep_in=[saved(tmp_path, *fields, feature("Point", CENTRE))])
    assert (len(areas.keep_in), area(areas.keep_in).area) == (1, pytest.approx(400**2 + 100**2, abs=5))
    assert ([zone.name for zone in areas.no_fly], area(areas.no_fly).area) == (
        ["hole in Farm"],
        pytest.approx(1e4, abs=5),
    )


@pytest.mark.parametrize("flag", ["no_fly", "keep_in"])
def test_a_fence_keeps_its_meaning_under_either_flag(tmp_path, flag):
    """ArduPilot keeps a drone inside all of its inclusions at once."""
    shapes = [(5001, square(0, 0, 200)), (5001, square(100, 0, 200)), (5002, square(150, 0, 20))]
    rows = [f"0\t0\t0\t{kind}\t4\t0\t0\t0\t{lat}\t{lon}\t0\t1" for kind, ring in shapes for lon, lat in ring[:4]]
    path = write(tmp_path, "f.waypoints", "\n".join(["QGC WPL 110", *rows]))
    areas = read_areas(**{flag: [path]}, reach=Reach([HOME], [], 5000, 30))
    assert area(areas.keep_in).bounds == pytest.approx((-100, -200, 200, 200), abs=0.01)
    assert area(areas.no_fly).bounds == pytest.approx((130, -20, 170, 20), abs=0.01)
    with pytest.raises(InputError, match="ends in the middle of a polygon"):
        read(write(tmp_path, "f.waypoints", "\n".join(["QGC WPL 110", *rows[:-1]])))


def test_a_keep_in_file_that_keeps_nothing_in_is_refused(tmp_path):
    with pytest.raises(InputError, match="give a fence of exclusions to --no-fly"):
        read(keep_in=[INPUTS / "fence.plan"])
    with pytest.raises(InputError, match="none of its zones is in reach"):
        read(keep_in=[saved(tmp_path, feature("Polygon", [square(90_000, 0)]))])


def test_openstreetmap_ways_and_its_own_kind_of_poly(tmp_path):
    nodes = [{"type": "node", "id": i, "lat": lat, "lon": lon} for i, (lat, lon) in enumerate(PADDOCK)]
    way = {"type": "way", "id": 7, "nodes": [0, 1, 2, 3, 0], "tags": {"name": "Paddock"}}
    poly = "\n".join(["Paddock", "1", *(f"  {lon:E} {lat:E}" for lat, lon in PADDOCK), "END", "END"])
    for text in (json.dumps({"elements": [way, *nodes]}), poly):
        (zone,) = read(write(tmp_path, "z", text)).no_fly
        assert (zone.name, set(zone.corners)) == ("Paddock", set(PADDOCK))
    with pytest.raises(InputError, match=r"way 7: .*out geom"):
        read(write(tmp_path, "z", json.dumps({"elements": [way]})))
