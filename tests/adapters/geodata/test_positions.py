"""Coordinate systems, and positions that cannot be right."""

import pytest
from pyproj import Transformer

from dronetank.adapters.geodata.sensors import read_site
from dronetank.mission.errors import InputError
from support.geofiles import SENSORS, csv_text, feature, geojson_text, kml_text, write

EAST, NORTH = Transformer.from_crs(4326, 32755, always_xy=True).transform(145.41, -34.45)
UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32755"}}
NEAR = [(47.0 + i / 1000, 8.0) for i in range(5)]


def read(folder, rows, header=("lat", "lon"), **options):
    return read_site(write(folder, "s.csv", csv_text(rows, header)), **options)


def test_projected_numbers_ask_for_a_crs_and_use_it(tmp_path):
    with pytest.raises(InputError, match=r"row 2: .* not in degrees.*--crs"):
        read(tmp_path, [(EAST, NORTH)], ("Easting", "Northing"))
    (sensor,) = read(tmp_path, [(EAST, NORTH)], ("Easting", "Northing"), crs="EPSG:32755").sensors
    assert (sensor.lat, sensor.lon) == pytest.approx((-34.45, 145.41))


@pytest.mark.parametrize(
    ("crs", "message"),
    [("EPSG:0", "not a known"), ("EPSG:4978", "does not place"), ("EPSG:27700", "outside the area")],
)
def test_a_wrong_crs(tmp_path, crs, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, [(EAST, NORTH)], "xy", crs=crs)


def test_an_old_crs_member_beats_the_flag_and_says_so(tmp_path):
    path = write(tmp_path, "s.json", geojson_text([feature("Point", [EAST, NORTH])], crs=UTM))
    site = read_site(path, crs="EPSG:32754")
    assert site.sensors[0].lon == pytest.approx(145.41)
    assert "--crs is not used" in site.notes[0]


def test_degrees_in_a_file_that_claims_metres(tmp_path):
    with pytest.raises(InputError, match="looks like degrees"):
        read_site(write(tmp_path, "s.json", geojson_text(crs=UTM)))


@pytest.mark.parametrize("text", [geojson_text(), kml_text(), csv_text()], ids=["geojson", "kml", "csv"])
@pytest.mark.parametrize("crs", ["EPSG:32755", "+proj=aeqd +lat_0=-34 +lon_0=145"])
def test_a_crs_meant_for_another_file_does_not_move_degrees(tmp_path, text, crs):
    site = read_site(write(tmp_path, "s", text), crs=crs)
    assert site.sensors == SENSORS
    assert "--crs is not used" in site.notes[0]


def test_a_local_grid_needs_its_crs(tmp_path):
    rows = [(0, 0), (10, 20), (40, 60)]
    with pytest.raises(InputError, match="--crs"):
        read(tmp_path, rows, "xy")
    site = read(tmp_path, rows, "xy", crs="+proj=aeqd +lat_0=47 +lon_0=8 +datum=WGS84")
    assert site.sensors[2].lat == pytest.approx(47.00054, abs=1e-5)


def test_an_unknown_datum_shift_is_noted(tmp_path):
    site = read(tmp_path, [(EAST, NORTH)], "xy", crs="+proj=utm +zone=55 +south +ellps=intl")
    assert "may shift positions" in site.notes[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(145.41, -34.45)], "row 2: .*look swapped"),
        ([*NEAR, (8.0, 47.0), (8.0, 47.001)], "row [78]: .*look swapped"),
        ([*NEAR, (47.0, -8.0)], "row 7: .*longitude seems to have the wrong sign"),
        ([*NEAR, (0, 0), (0, 0)], "row 7: .*without a fix"),
        ([*NEAR, (49.0, 8.0)], "row 7: .*far from the others, 222 km"),
    ],
)
def test_a_slip_is_refused_with_its_row(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, rows)


def test_a_sensor_some_kilometres_off_is_kept_and_named(tmp_path):
    site = read(tmp_path, [*NEAR, (47.1, 8.0)])
    assert len(site.sensors) == 6
    assert "far from the other sensors" in site.notes[0]
    assert "row 7" in site.notes[0]


@pytest.mark.parametrize(
    "rows",
    [
        [(90.0, 0.0), (89.999, 120.0), (89.999, -120.0)],
        [(-16.8, 179.999), (-16.8, -179.999), (-16.8, 180.0)],
        [(0.0, 0.0), (0.001, 0.0), (-0.001, 0.001)],
        [(40 + i * 0.003, 8.0) for i in range(1000)],
    ],
    ids=["pole", "date line", "origin", "300 km"],
)
def test_odd_but_real_sites_pass_without_remark(tmp_path, rows):
    site = read(tmp_path, rows)
    assert ([(s.lat, s.lon) for s in site.sensors], site.notes) == (rows, ())


def test_longitudes_up_to_360(tmp_path):
    assert read(tmp_path, [(38.0, 357.0)]).sensors[0].lon == -3
