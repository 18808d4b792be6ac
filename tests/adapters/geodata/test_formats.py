"""Every format gives the same sensors, and a broken file a message."""

import io
import json
import subprocess
import sys
import zipfile

import geopandas
import pytest

from dronetank.adapters.geodata import layer, sensors
from dronetank.adapters.geodata.formats import raw
from dronetank.adapters.geodata.sensors import read_site
from dronetank.mission.errors import InputError
from support.geofiles import SENSORS, csv_text, feature, geojson_text, kml_text, points, write


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


@pytest.fixture
def frame():
    return geopandas.GeoDataFrame.from_features(points(), crs=4326)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("text", [geojson_text(), kml_text(), csv_text()], ids=["geojson", "kml", "csv"])
def test_text_formats_in_any_encoding_under_any_name(tmp_path, text, encoding):
    site = read_site(write(tmp_path, "site.txt", text.replace("\n", "\r\n"), encoding))
    assert site.sensors == SENSORS
    assert ["Windows-1252" in note for note in site.notes] == ([True] if encoding == "cp1252" else [])


def test_one_stray_byte_does_not_garble_the_other_names(tmp_path):
    site = read_site(write(tmp_path, "s.csv", csv_text().encode().replace(b"\nC", b"\nC\xe9")))
    assert site.sensors[0].id == "Brücke 1"
    assert "line 4" in site.notes[0]


def test_a_declared_encoding_is_used(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + kml_text().replace("Brücke", "Мост")
    assert read_site(write(tmp_path, "s.kml", text, "cp1251")).sensors[0].id == "Мост 1"


@pytest.mark.parametrize("text", [json.dumps(points()), "\n".join(map(json.dumps, points()))])
def test_lists_and_sequences_of_features(tmp_path, text):
    assert read_site(write(tmp_path, "s.json", text)).sensors == SENSORS


def test_a_single_feature_with_its_own_id_and_a_bare_geometry(tmp_path):
    one = feature("Point", [8, 47]) | {"id": 7, "properties": None}
    assert read_site(write(tmp_path, "s.json", json.dumps(one))).sensors[0].id == "7"
    assert read_site(write(tmp_path, "s.json", json.dumps(one["geometry"]))).sensors[0].lat == 47


def test_long_ids_are_not_rounded_beside_a_null(tmp_path):
    text = geojson_text([feature("Point", [8, 47], id=2**60 + 1), feature("Point", [8, 47], id=None)])
    assert read_site(write(tmp_path, "s.json", text)).sensors[0].id == str(2**60 + 1)


def test_kmz_follows_no_link_but_reads_every_member(tmp_path):
    index = kml_text("<NetworkLink><Link><href>files/a.kml</href></Link></NetworkLink>")
    files = {"doc.kml": index, "files/a.kml": kml_text(), "__MACOSX/._doc.kml": b"\0"}
    site = read_site(write(tmp_path, "s.kmz", zipped(files)))
    assert (site.sensors, site.notes) == (SENSORS, ())


def test_kml_schema_data_and_spaces_in_coordinates(tmp_path):
    body = (
        '<Placemark><name>Untitled Placemark</name><ExtendedData><SchemaData><SimpleData name="Data_MB">3'
        "</SimpleData></SchemaData></ExtendedData><Point><coordinates>\n8.5, 47.5 </coordinates></Point>"
        "</Placemark>"
    )
    site = read_site(write(tmp_path, "s.kml", kml_text(body * 2)))
    assert [(s.id, s.lat, s.data_mb) for s in site.sensors] == [("s1", 47.5, 3), ("s2", 47.5, 3)]


def test_gpx_waypoints_beat_the_walk_between_them(tmp_path):
    track = '<trk><trkseg><trkpt lat="47" lon="8"/><trkpt lat="47.001" lon="8"/></trkseg></trk>'
    point = '<wpt lat="47" lon="8"><name>A</name><extensions><data_mb>3</data_mb></extensions></wpt>'
    site = read_site(write(tmp_path, "s.gpx", f"<gpx>{point}{track}</gpx>"))
    assert [(s.id, s.lat, s.data_mb) for s in site.sensors] == [("A", 47, 3)]
    assert "lines in a file with points: trk 2" in site.notes[0]
    assert len(read_site(write(tmp_path, "s.gpx", f"<gpx>{track}</gpx>")).sensors) == 2


@pytest.mark.parametrize("name", ["odd! name.gpkg", "site.shp"])
def test_gis_files_in_their_own_projection(tmp_path, frame, name):
    frame.to_crs(32755).to_file(tmp_path / name.replace("!", ""))
    site = read_site((tmp_path / name.replace("!", "")).rename(tmp_path / name))
    for got, expected in zip(site.sensors, SENSORS, strict=True):
        assert vars(got) == pytest.approx(vars(expected), abs=1e-8)


def test_a_zipped_shapefile_and_one_that_lost_parts(tmp_path, frame):
    frame.to_crs(32755).to_file(tmp_path / "a.shp")
    archive = zipped({f"export/{part.name.upper()}": part.read_bytes() for part in tmp_path.iterdir()})
    assert [s.id for s in read_site(write(tmp_path, "s.zip", archive)).sensors] == [s.id for s in SENSORS]
    for part, message in (("a.prj", "--crs"), ("a.dbf", "a.dbf is missing")):
        (tmp_path / part).unlink()
        with pytest.raises(InputError, match=message):
            read_site(tmp_path / "a.shp")


def test_all_layers_are_read_unless_one_is_named_sensors(tmp_path, frame):
    path = tmp_path / "s.gpkg"
    frame[:1].to_file(path, layer="north")
    frame[1:].to_crs(3857).to_file(path, layer="south")
    assert [s.lat for s in read_site(path).sensors] == pytest.approx([s.lat for s in SENSORS])
    assert "north, south" in read_site(path).notes[0]
    frame[2:].to_file(path, layer="Sensors")
    assert read_site(path).sensors == SENSORS[2:]


def test_a_geodataframe_is_read_and_left_unchanged(frame):
    assert read_site(frame.set_index("id")).sensors == SENSORS
    projected = frame.to_crs(32755)
    assert read_site(projected).sensors[0].lat == pytest.approx(-34.45)
    assert projected.equals(frame.to_crs(32755))


BROKEN = [
    ("s.geojson", "", "empty"),
    ("s.geojson", '{\n"features": [,]}', "line 2, column 14: not valid JSON"),
    ("s.geojson", '{"fileType": "Plan"}', "a ground station's plan"),
    ("s.geojson", '{"status": "ok"}', "not GeoJSON"),
    ("s.geojson", geojson_text([]), "no sensors"),
    ("s.geojson", geojson_text([*points(), feature("Point", [8])]), "feature 4: a malformed geometry"),
    ("s.geojson", geojson_text([feature("Point", [8, float("nan")])]), "feature 1: .* not a finite"),
    ("s.geojson", geojson_text().replace('"order": 1', '"order": 1, "order": 5'), "'order' is given twice"),
    ("s.geojson", "[" * 150 + "]" * 150, "nested more than 100"),
    ("s.geojson", "[" * 100_000, "nested more than 100"),
    ("s.kml", kml_text("<Folder>" * 150 + "</Folder>" * 150), "nested more than 100"),
    ("s.kml", kml_text()[:-20], "not valid XML .*line 1"),
    ("s.kml", '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "entities"),
    ("s.kml", kml_text().replace("145.41,-34.45,", "145,41,-34,45,"), "placemark 1 .* not a position"),
    ("s.kmz", zipped({"doc.kml": kml_text()})[:-30], "damaged"),
    ("s.zip", zipped({"notes.txt": "hello"}), "no KML, Shapefile or JSON"),
    ("s.xls", b"\xd0\xcf\x11\xe0" + bytes(100), "Save it as .xlsx"),
    ("s.xlsx", zipped({"[Content_Types].xml": "<"}), "not a readable workbook"),
    ("s.gpkg", b"SQLite format 3\0" + bytes(200), "not a readable GeoPackage"),
    ("s.csv", csv_text().replace("007", "0\0"), "NUL in line 3"),
]


@pytest.mark.parametrize(("name", "content", "message"), BROKEN, ids=[case[2] for case in BROKEN])
def test_a_broken_file_is_named_with_its_cause(tmp_path, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_site(write(tmp_path, name, content))


def test_a_missing_file_and_a_folder(tmp_path):
    for path, message in ((tmp_path / "none.csv", "no such file"), (tmp_path, "not a file")):
        with pytest.raises(InputError, match=message):
            read_site(path)


@pytest.mark.parametrize(
    ("module", "limit", "value", "content", "message"),
    [
        (raw, "MAX_FILE_MB", 1e-5, csv_text(), "over the limit"),
        (raw, "MAX_FILE_MB", 0.01, zipped({"doc.kml": " " * 20_000}), "unpacked.*over the limit"),
        (layer, "MAX_FEATURES", 2, csv_text(), "over 2 rows"),
        (sensors, "MAX_SENSORS", 2, geojson_text(), "more than 2 sensors"),
    ],
    ids=["file", "archive", "rows", "sensors"],
)
def test_limits(tmp_path, monkeypatch, module, limit, value, content, message):
    monkeypatch.setattr(module, limit, value)
    with pytest.raises(InputError, match=message):
        read_site(write(tmp_path, "s", content))


@pytest.mark.slow
@pytest.mark.parametrize("text", [csv_text(), geojson_text()], ids=["CSV", "GeoJSON"])
def test_a_plain_file_loads_no_library_of_another_format(tmp_path, text):
    """Each takes tenths of a second to import."""
    code = (
        "import sys; from dronetank.adapters.geodata.sensors import read_site; read_site(sys.argv[1]); "
        "print(sys.modules.keys() & {'pandas', 'pyogrio', 'openpyxl', 'rasterio', 'scipy'})"
    )
    command = [sys.executable, "-c", code, write(tmp_path, "sensors", text)]
    assert subprocess.check_output(command, text=True).strip() == "set()"
