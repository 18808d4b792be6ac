"""No-fly zones: none may be lost or shrunk."""

import pytest

from dronetank.adapters.geodata.zones import read_zones
from dronetank.mission.errors import InputError
from dronetank.mission.site import Zone
from support.geofiles import SQUARE, feature, geojson_text, kml_text, write

CORNERS = tuple((lat, lon) for lon, lat in SQUARE[:-1])
HOLE = [[145.4102, -34.4498], [145.4104, -34.4498], [145.4104, -34.4496], [145.4102, -34.4498]]


def read(folder, *features):
    return read_zones(write(folder, "z.geojson", geojson_text(features)))


def test_holes_are_filled_and_parts_and_closed_lines_are_zones(tmp_path):
    both = feature("MultiPolygon", [[SQUARE, HOLE], [SQUARE[:1] + SQUARE]], name="Farm")
    zones = read(tmp_path, both, feature("LineString", SQUARE))
    assert zones == [Zone("Farm", CORNERS), Zone("Farm", CORNERS), Zone("zone 3", CORNERS)]


def test_a_kml_polygon_with_its_label(tmp_path):
    ring = " ".join(f"{lon},{lat}" for lon, lat in SQUARE)
    body = (
        "<Placemark><name>Farm</name><MultiGeometry><Point><coordinates>145.41,-34.45</coordinates></Point>"
        f"<Polygon><outerBoundaryIs><LinearRing><coordinates>{ring}</coordinates></LinearRing>"
        "</outerBoundaryIs></Polygon></MultiGeometry></Placemark>"
    )
    assert read_zones(write(tmp_path, "z.kml", kml_text(body))) == [Zone("Farm", CORNERS)]


def test_a_long_edge_follows_its_parallel_over_the_date_line(tmp_path):
    """The straight line between its ends would pass 100 m further north."""
    (zone,) = read(tmp_path, feature("Polygon", [[[179.5, 60], [-179.5, 60], [-179.5, 61], [179.5, 61]]]))
    assert len(zone.corners) > 60
    assert {lat for lat, _ in zone.corners} == {60, 61}
    assert all(179.5 <= abs(lon) <= 180 for _, lon in zone.corners)


def test_a_kink_is_mended(tmp_path):
    kinked = [SQUARE[0], [145.41101, -34.45], [145.411, -34.45001], *SQUARE[2:]]
    corners = [corner for zone in read(tmp_path, feature("Polygon", [kinked])) for corner in zone.corners]
    assert pytest.approx(CORNERS[2], abs=1e-9) in corners


@pytest.mark.parametrize(
    ("item", "message"),
    [
        (feature("Point", SQUARE[0]), "a point is not a zone"),
        (feature("LineString", SQUARE[:3]), "an open line"),
        (feature("Polygon", []), "this zone has no outline"),
        (feature("Polygon", [[SQUARE[i] for i in (0, 2, 1, 3, 0)]]), "its outline crosses itself"),
        (feature("Polygon", [[SQUARE[i] for i in (0, 1, 1, 0)]]), "a zone needs three corners"),
    ],
)
def test_what_is_not_a_zone_is_refused_not_skipped(tmp_path, item, message):
    with pytest.raises(InputError, match=f"feature 2: {message}"):
        read(tmp_path, feature("Polygon", [SQUARE]), item)


def test_an_empty_file_is_not_an_open_sky(tmp_path):
    with pytest.raises(InputError, match="no no-fly zones"):
        read(tmp_path)
