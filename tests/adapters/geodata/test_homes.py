"""Launch points from a file."""

import pytest

from dronetank.adapters.geodata.homes import read_homes
from dronetank.mission.errors import InputError
from dronetank.mission.site import Home
from support.geofiles import SQUARE, feature, geojson_text, write


def test_only_amsl_m_gives_a_height(tmp_path):
    features = [feature("Point", [8, 47, 0], name="Gate"), feature("Point", [9, 48, 2], amsl_m=410)]
    homes = read_homes(write(tmp_path, "h.json", geojson_text(features)))
    assert homes == [Home(47, 8, None, "Gate"), Home(48, 9, 410, "home 2")]


def test_a_projected_table(tmp_path):
    (home,) = read_homes(write(tmp_path, "h.csv", "x,y\n500000,0\n"), crs="EPSG:32632")
    assert (home.lat, home.lon) == pytest.approx((0, 9))


@pytest.mark.parametrize(
    ("item", "message"),
    [(feature("Polygon", [SQUARE]), "no launch points"), (feature("Point", [8, 47], amsl_m=-9999), "amsl_m")],
)
def test_refusals(tmp_path, item, message):
    with pytest.raises(InputError, match=message):
        read_homes(write(tmp_path, "h.json", geojson_text([item])))
