"""Ground that is not what the terrain says: false zeros, and heights that disagree."""

import re

import numpy as np
import pytest
import rasterio
import shapely
from rasterio.transform import Affine

import dronetank
from dronetank.adapters.geodata.heights import check_ground, on_returns
from dronetank.adapters.geodata.sensors import read_site
from dronetank.adapters.geodata.terrain import read_terrain
from dronetank.adapters.geodata.zones import Reach, read_areas
from dronetank.mission.errors import InputError
from dronetank.mission.site import Home
from support.geofiles import INPUTS, case_or_text, write

CASES = INPUTS / "cases"
SITE = read_site(CASES / "site.csv")
FLAT = read_terrain(CASES / "ground.tif")


def model(folder, row, cell_deg=0.0003, dtype="float32", nodata=None):
    """The same heights in each row of cells, from longitude 8.09 eastwards."""
    cells = np.tile(np.array(row, dtype), (3, 1))
    place = Affine(cell_deg, 0, 8.09, 0, -0.0008, 46.302)
    with rasterio.open(folder / "m.tif", "w", "GTiff", len(row), 3, 1, 4326, place, dtype, nodata) as file:
        file.write(cells, 1)
    return folder / "m.tif"


def height_m(path, lon):
    return float(read_terrain(path).elevation_m(np.array([46.301]), np.array([lon]))[0])


EDGES = {
    "stored": lambda folder: CASES / "zero-edge.tif",
    "blended, beside another no-data": lambda folder: model(folder, [60] * 50 + [9] + [0] * 49, nodata=-9999),
    "wider than a block": lambda folder: model(folder, [240] * 700 + [0] * 800, cell_deg=0.000017),
}


@pytest.mark.parametrize("edge", EDGES)
def test_a_sensor_on_false_zeros_is_refused_whatever_the_tolerance(tmp_path, edge):
    settings = dronetank.load_settings(CASES / "tolerance.toml")
    with pytest.raises(InputError, match=r"No elevation at sensor Birch.*heights of 0 .* unknown") as refusal:
        dronetank.plan(SITE, settings, terrain=EDGES[edge](tmp_path))
    assert "tolerance" not in str(refusal.value)


VOIDS = {
    "stored": lambda folder: CASES / "zero-void.tif",
    "one cell": lambda folder: model(folder, [640] * 50 + [0] + [640] * 49, dtype="int16"),
    "another fill": lambda folder: model(folder, [640] * 45 + [-99] * 10 + [640] * 45),
    "in low ground": lambda folder: model(folder, [35] * 45 + [0] * 10 + [28] * 45),
}


@pytest.mark.parametrize("void", VOIDS)
def test_zeros_between_the_sensors_are_unknown_and_named(tmp_path, void):
    path = VOIDS[void](tmp_path)
    assert np.isnan(height_m(path, 8.10515))
    assert "unknown ground" in check_ground(read_terrain(path), [], SITE, 5).notes[0]


@pytest.mark.slow
def test_no_route_crosses_a_void_and_a_return_over_one_is_named(tmp_path):
    cells = np.full((60, 100), 640, "float32")
    cells[28:32, 48:52] = 0
    place = Affine(0.0003, 0, 8.09, 0, -0.0002, 46.307)
    path = tmp_path / "m.tif"
    with rasterio.open(path, "w", "GTiff", 100, 60, 1, 4326, place, "float32") as file:
        file.write(cells, 1)
    settings = dronetank.Settings(effort=0)
    with pytest.raises(InputError, match=r"no elevation at .*--no-fly.*heights of 0"):
        dronetank.plan(SITE, settings, terrain=path)
    zone = write(tmp_path, "z.geojson", shapely.to_geojson(shapely.box(8.104, 46.3003, 8.106, 46.3017)))
    plan = dronetank.plan(SITE, settings, terrain=path, no_fly=zone)
    assert "which a failsafe return of sortie 1 would cross" in " ".join(plan.warnings)
    assert not on_returns(plan, FLAT)


@pytest.mark.parametrize(
    "row",
    [
        [*range(200, 0, -4), *[0] * 50],
        [*[60] * 50, *[0] * 30, *range(1, 21)],  # a cliff, across the bay from a beach
        [0] * 100,
    ],
)
def test_the_sea_stays_known(tmp_path, row):
    assert height_m(model(tmp_path, row), 8.109) == 0


def check(folder, given, homes=(), terrain=FLAT):
    return check_ground(terrain, homes, read_site(case_or_text(folder, given)), 5)


@pytest.mark.parametrize(
    ("given", "note", "higher_by_m"),
    [
        ("elevations.csv", "Alder at 640 m.* 588 m: 52 m lower.*at sensor Birch.*datum", 0),
        ("lat,lon,Altitude\n46.301,8.101,2100\n", "seems to be in feet", 1460),
        ("lat;lon;Elev (m a.s.l.)\n46,301;8,101;690,5\n", "50 m higher.*datum", 50.5),
        ("lat,lon,ele\n46.301,8.101,195\n", "terrain seems to be in feet", 0),
        ("lat,lon,elevation_ft\n46.301,8.101,2100\n46.301,8.102,0\n46.301,8.103,high\n", "^$", 0.08),
    ],
)
def test_stated_heights_are_compared_with_the_terrain(tmp_path, given, note, higher_by_m):
    found = check(tmp_path, given)
    assert re.search(note, " ".join(found.notes))
    assert found.higher_by_m == pytest.approx(higher_by_m)


def test_hills_that_seem_to_be_in_feet_are_refused(tmp_path):
    terrain = read_terrain(model(tmp_path, [2100] * 50 + [1900] * 50))
    with pytest.raises(InputError, match="139 m too low"):
        check(tmp_path, "lat,lon,elev\n46.301,8.101,640\n46.301,8.109,580\n", terrain=terrain)


@pytest.mark.parametrize(
    ("amsl_m", "floor", "is_closed"),
    [(692, "705 m AMSL", True), (2100, "2400 ft MSL", True), (650, "705 m", True), (588, "705 m", False)],
)
def test_a_floor_is_judged_by_the_higher_ground(tmp_path, amsl_m, floor, is_closed):
    homes = [Home(46.3009, 8.1008, amsl_m)]
    found = check(tmp_path, "site.csv", homes)
    path = write(tmp_path, "z.json", (CASES / "floor-sea.geojson").read_text().replace("705 m AMSL", floor))
    reach = Reach(homes, SITE.sensors, 3000, 35, FLAT, found.higher_by_m)
    assert bool(read_areas([path], reach=reach).no_fly) == is_closed
    assert f"{abs(amsl_m - 640):,} m" in found.notes[0]


@pytest.mark.slow
def test_the_plan_goes_round_that_floor_and_says_why():
    surroundings = {"terrain": CASES / "ground.tif", "no_fly": CASES / "floor-sea.geojson"}
    plan = dronetank.plan(SITE, dronetank.Settings(effort=0), homes=(46.3009, 8.1008, 692), **surroundings)
    lat, lon = np.array([plan.sorties[0].track.lat, plan.sorties[0].track.lon])
    assert lon.max() > 8.106
    assert not ((abs(lon - 8.105) < 0.001) & (abs(lat - 46.301) < 0.001)).any()
    assert "52 m higher" in " ".join(plan.warnings)
