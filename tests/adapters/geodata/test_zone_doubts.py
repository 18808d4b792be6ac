"""Zones that can be read in two ways: wide ones, stray units, and faults far away."""

import json
import re

import numpy as np
import pytest
import shapely
from pyproj import Transformer

import dronetank
from dronetank.adapters.geodata.zones import Reach, read_areas
from dronetank.mission.errors import InputError
from dronetank.mission.frame import LocalFrame
from dronetank.mission.physics.outlines import outlines_of
from dronetank.mission.site import Home, Sensor, Site
from support.geofiles import case_or_text, feature, geojson_text, write

ALDER = Home(46.301, 8.101)
FRAME = LocalFrame(ALDER.lat, ALDER.lon)
EYRIE = [8.105, 46.3015]


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings, **properties):
    return geojson_text([feature("Polygon", rings, **properties)])


def eyrie(**properties):
    return geojson_text([feature("Point", EYRIE, **properties)])


def read(folder, given, home=ALDER, flag="no_fly"):
    return read_areas(**{flag: [case_or_text(folder, given)]}, reach=Reach([home], [], 3000, 30))


def outline(zones, frame=FRAME):
    return shapely.union_all(outlines_of(zones, frame))


def at(lon, lat):
    return shapely.Point(FRAME.to_xy(lat, lon))


HOLE, RANGE = box(8.099, 46.299, 8.104, 46.303), box(8.104, 46.3, 8.106, 46.302)
MERCATOR = np.column_stack(Transformer.from_crs(4326, 3857, always_xy=True).transform(*np.transpose(HOLE)))


@pytest.mark.parametrize(
    "given",
    [
        "wide-zone.geojson",
        polygon(box(-179, 40, 179, 50)),
        f'wkt\n"{shapely.Polygon(box(-60, -10, 150, 60))}"\n',
    ],
)
def test_an_edge_that_may_go_either_way_round_the_world_is_asked_about(tmp_path, given):
    with pytest.raises(InputError, match="Put a corner in the middle of each such edge"):
        read(tmp_path, given)


@pytest.mark.parametrize("middle", [0, -170, 170])
def test_a_corner_in_the_middle_settles_it(tmp_path, middle):
    ring = [[-100, 40], [middle, 40], [100, 40], [100, 50], [middle, 50], [-100, 50]]
    assert outline(read(tmp_path, polygon(ring)).no_fly).covers(at(8.101, 46.301)) == (middle == 0)


def test_a_small_zone_over_the_date_line_closes_no_band_round_the_world(tmp_path):
    areas = read(tmp_path, polygon(box(179.5, 46, -179.5, 47), name="Reef"))
    assert areas.no_fly == []
    assert "not for bands round the world: Reef" in areas.notes[0]


@pytest.mark.parametrize(
    "given",
    [
        "world-mask-inset.geojson",
        "world-mask.geojson",
        polygon(box(0, -90, 360, 90), HOLE),
        polygon(box(-360, -89, 360, 89)[::-1], HOLE),
        polygon(box(-179.99, 46, 179.99, 46.5), HOLE),
        polygon([[lon, 30] for lon in range(-170, 180, 20)], HOLE),  # round the pole
        geojson_text([feature("Polygon", [box(-2e7, -2e7, 2e7, 2e7), MERCATOR.tolist()])], crs="EPSG:3857"),
    ],
    ids=range(7),
)
def test_a_mask_of_the_world_leaves_only_its_hole(tmp_path, given):
    open_air = shapely.Point(0, 0).buffer(3000) - outline(read(tmp_path, given).no_fly).buffer(0.01)
    hole = shapely.Polygon([at(*corner) for corner in HOLE])
    assert shapely.hausdorff_distance(open_air, hole) < 0.2


def test_a_wide_keep_in_area_goes_round_the_site(tmp_path):
    areas = read(tmp_path, polygon(box(-100, 46.3, 100, 50)), flag="keep_in")
    assert outline(areas.keep_in).bounds[1] == pytest.approx(-111, abs=1)


def random_zone(random):
    """A launch point, and boxes as (west, width, south, north): a zone, and its hole or None.

    A side of the zone, or the hole, passes within 300 m of the launch point.
    """
    lat = random.uniform(-80, 80)
    lon = random.choice([random.uniform(-180, 180), 180 - random.uniform(0, 0.002), -179.999])
    north_deg = 1 / 111_200
    east_deg = north_deg / np.cos(np.radians(lat))
    width = random.choice([0.02, 1.5, 40, 170, 200, 340]) * random.uniform(0.9, 1.05)
    tall = random.choice([0.02, 3, 9])
    near_m = random.uniform(60, 300, 4)
    kind = random.integers(3)
    if kind == 0:
        return lat, lon, (lon + near_m[0] * east_deg, width, lat - tall, lat + tall), None
    west = lon - width * random.uniform(0.45, 0.55) - 0.02
    if kind == 1:
        return lat, lon, (west, width + 0.04, lat + near_m[0] * north_deg, lat + tall), None
    hole = lon - near_m[0] * east_deg, near_m[:2].sum() * east_deg
    hole += lat - near_m[2] * north_deg, lat + near_m[3] * north_deg
    return lat, lon, (west, width + 0.04, lat - tall, lat + tall), hole


def drawn(west, width, south, north):
    """With longitudes from -180 to 180, and no edge over 90 degrees long."""
    lons = (np.linspace(west, west + width, 2 + int(width // 90)) + 180) % 360 - 180
    return [[lon, south] for lon in lons] + [[lon, north] for lon in lons[::-1]]


def is_in(sides, lat, lon):
    """On the sphere: between two meridians and two parallels."""
    if sides is None:
        return np.zeros(len(lat), dtype=bool)
    west, width, south, north = sides
    return ((lon - west) % 360 < width) & (south < lat) & (lat < north)


@pytest.mark.parametrize("seed", range(60))
def test_what_is_closed_on_the_sphere_is_closed_to_the_planner(tmp_path, seed):
    random = np.random.default_rng(seed)
    lat, lon, zone, hole = random_zone(random)
    frame, xy = LocalFrame(lat, lon), random.uniform(-2000, 2000, (2000, 2))
    text = polygon(*(drawn(*sides) for sides in (zone, hole) if sides))
    closed = outline(read(tmp_path, text, Home(lat, lon)).no_fly, frame)
    inside = is_in(zone, *frame.to_degrees(xy)) & ~is_in(hole, *frame.to_degrees(xy))
    assert inside.any()
    assert shapely.dwithin(closed, shapely.points(xy[inside]), 0.5).all()
    assert not shapely.contains_xy(closed.buffer(-0.5), *xy[~inside].T).any()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 112))
def test_no_route_enters_a_zone_of_any_width(tmp_path, seed):
    random = np.random.default_rng(seed)
    lat, lon, zone, hole = random_zone(random)
    ring = [(400 * np.cos(turn), 400 * np.sin(turn)) for turn in (0, 1.6, 4)] + [(-20, -20)]
    lats, lons = LocalFrame(lat, lon).to_degrees(ring)
    site = Site(tuple(Sensor(str(n), *place, data_mb=2) for n, place in enumerate(zip(lats, lons, strict=True))))
    path = write(tmp_path, "z.geojson", polygon(*(drawn(*sides) for sides in (zone, hole) if sides)))
    plan = dronetank.plan(site, dronetank.Settings(effort=0), homes=(lat, lon), no_fly=path)
    track = np.array([plan.sorties[0].track.lat, plan.sorties[0].track.lon])
    assert is_in(zone, lats, lons).any()
    assert not (is_in(zone, *track) & ~is_in(hole, *track)).any()


RADII = [
    ("radius-nm.geojson", 185.2, False),
    (eyrie(Radius="0,1 nautical miles"), 185.2, False),
    (eyrie(radius={"value": 600, "uom": "FT"}), 182.9, False),
    ("lon,lat,radius,radiusUnits\n8.105,46.3015,0.2,km\n", 200, False),
    (eyrie(radius=0.1, units="mi"), 160.9, True),
    (eyrie(radius=200, uom="FT"), 200, True),
    (eyrie(radius_m=100, radius_ft=656), 199.9, True),
    (json.dumps({"type": "Point", "coordinates": EYRIE, "radius": 0.1, "radius_units": "NM"}), 185.2, False),
    ("buffer.geojson", 200, False),
    (eyrie(buffer_ft=660), 201.2, False),
    (eyrie(BufferDistance="0.2 km"), 200, False),
    (eyrie(diameter_m=400), 200, False),
]


@pytest.mark.parametrize(("given", "radius_m", "is_in_doubt"), RADII, ids=range(len(RADII)))
def test_a_radius_takes_its_unit_from_wherever_it_stands(tmp_path, given, radius_m, is_in_doubt):
    areas = read(tmp_path, given)
    assert outline(areas.no_fly).exterior.distance(at(*EYRIE)) == pytest.approx(radius_m, abs=0.1)
    assert ["closes more" in note for note in areas.notes] == [True] * is_in_doubt


def test_an_unknown_unit_is_refused_and_an_unknown_length_is_named(tmp_path):
    with pytest.raises(InputError, match="radius is not a length"):
        read(tmp_path, eyrie(radius=3, radius_unit="chains"))
    with pytest.raises(InputError, match="radius is not a length"):  # 1,200 or 1.2
        read(tmp_path, "lon;lat;radius_m\n8,1051;46,3015;1.200\n")
    assert "'setback'" in read(tmp_path, eyrie(setback=200)).notes[-1]


def test_a_keep_in_circle_takes_the_smaller_reading(tmp_path):
    areas = read(tmp_path, eyrie(radius=2000, units="ft"), flag="keep_in")
    assert outline(areas.keep_in).exterior.distance(at(*EYRIE)) == pytest.approx(609, abs=2)


FLOORS = [
    ("floor-units.geojson", True, "lowest reading"),
    (polygon(RANGE, uom="m", floor=100, floor_unit="feet", floor_ref="AGL"), True, "lowest reading"),
    (polygon(RANGE, lower_limit="100 m AGL", lower_limit_uom="FT"), True, "lowest reading"),
    (polygon(RANGE, floor_m=457, floor_ft=150, floor_ref="AGL"), True, "lowest reading"),
    (polygon(RANGE, floor_m=457, lower_limit="SFC", floor_ref="AGL"), True, "lowest reading"),
    (polygon(RANGE, floor="by NOTAM"), True, r"not understood: zone 1 \(by NOTAM\)"),
    ("floor-twice.geojson", False, "above the flight"),
    (polygon(RANGE, floor="1500 ft AGL", floor_m_agl=457), False, "above the flight"),
    (polygon(RANGE, lowerLimit=457, lower_ft=1500, uom="M", lowerReference="GND"), False, "above the flight"),
]


@pytest.mark.parametrize(("given", "is_closed", "note"), FLOORS, ids=range(len(FLOORS)))
def test_the_lowest_reading_of_a_floor_counts(tmp_path, given, is_closed, note):
    areas = read(tmp_path, given)
    assert bool(areas.no_fly) == is_closed
    assert re.search(note, areas.notes[0])


def cut_xml(lat):
    corners = f'<nd lat="{lat}" lon="8.1"/><nd lat="{lat}" lon="8.11"/><nd ref="3"/>'
    sound = "".join(f'<nd lat="{y}" lon="{x}"/>' for x, y in RANGE)
    return f'<osm><way id="1">{sound}</way><way id="2">{corners}</way></osm>'


def beside_range(ring):
    return geojson_text([feature("Polygon", [RANGE]), feature("Polygon", [ring])])


BROKEN = {
    "a clipped way": cut_xml,
    "a latitude of 463": lambda lat: beside_range([[8.1, lat], [8.11, lat], [8.11, 463], [8.1, lat]]),
    "WKT cut short": lambda lat: f'wkt\n"{shapely.Polygon(RANGE)}"\n"POLYGON ((8.1 {lat}, 8.11 {lat}, 8.1"\n',
    "true curves": lambda lat: json.dumps(
        {
            "features": [
                {"geometry": {"rings": [RANGE[::-1]]}},
                {"geometry": {"curveRings": [[[8.1, lat], {"a": [[8.1, lat], [8.11, lat], 0, 1]}]]}},
            ]
        }
    ),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_fault_blocks_the_file_only_in_reach(tmp_path, fault):
    assert len(read(tmp_path, BROKEN[fault](47.3)).no_fly) == 1
    with pytest.raises(InputError, match="--allow-zone"):
        read(tmp_path, BROKEN[fault](46.31))


def test_the_bounds_of_a_clipped_way_tell_whether_it_is_in_reach(tmp_path):
    assert [zone.name for zone in read(tmp_path, "cut-way.json").no_fly] == ["Range"]
    text = case_or_text(tmp_path, "cut-way.json").read_text()
    with pytest.raises(InputError, match="way 9: some of its nodes are missing"):
        read(tmp_path, text.replace('"lat": 46.303', '"lat": null', 1))
    with pytest.raises(InputError, match="way 10: some of its nodes are missing"):
        read(tmp_path, text.replace('"minlat": 47.299', '"minlat": 46.3'))
