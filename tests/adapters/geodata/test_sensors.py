"""From features to sensors: ids, values, lines and junctions."""

import itertools

import pytest

from dronetank.adapters.geodata.sensors import read_site
from dronetank.mission.errors import InputError
from dronetank.mission.frame import LocalFrame
from support.geofiles import SQUARE, feature, geojson_text, write


def read(folder, *features):
    return read_site(write(folder, "s.geojson", geojson_text(features)))


def point(**properties):
    return feature("Point", [8, 47], **properties)


def line(*xy, **properties):
    lat, lon = LocalFrame(-16.8, 180).to_degrees(xy)
    return feature("LineString", list(zip(lon.tolist(), lat.tolist(), strict=True)), **properties)


@pytest.mark.parametrize(("name", "sensors"), [("paper", 20), ("river", 24)])
def test_the_examples_read_without_remark(pytestconfig, name, sensors):
    site = read_site(pytestconfig.rootpath / "examples" / f"{name}.geojson")
    assert (site.name, site.notes, site.has_ids) == (name, (), True)
    assert [sensor.order for sensor in site.sensors] == list(range(1, sensors + 1))


def test_a_site_prints_in_one_line(pytestconfig):
    text = repr(read_site(pytestconfig.rootpath / "examples" / "river.geojson"))
    assert text.startswith("<Site 'river': 24 sensors (")
    assert len(text) < 120


def test_millijoules_become_joules_and_zero_is_not_missing(tmp_path):
    (sensor,) = read(tmp_path, point(energy_mj="250", data_mb=0, priority=None)).sensors
    assert (sensor.energy_j, sensor.data_mb, sensor.priority) == (0.25, 0, None)


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"energy_j": -1}, "energy_j -1 is negative"),
        ({"data_mb": float("nan")}, "data_mb 'NaN' is not a finite"),
        ({"order": float("inf")}, "order 'Infinity' is not a finite"),
        ({"priority": "high"}, "priority 'high' is not a number"),
        ({"priority": [1]}, r"priority '\[1\]' is not a number"),
        ({"height_m": 1500}, "height_m 1500 is over the limit"),
        ({"energy_j": 1, "energy_mj": 1}, "energy_j and energy_mj disagree"),
        ({"id": "A"}, "duplicate id 'A', also at feature 1"),
    ],
)
def test_a_bad_value_is_named_with_its_feature(tmp_path, properties, message):
    with pytest.raises(InputError, match=f"s.geojson, feature 2: {message}"):
        read(tmp_path, point(id="A"), point(**properties))


def test_points_that_coincide_stay_apart_and_made_up_ids_avoid_real_ones(tmp_path):
    site = read(tmp_path, point(), point(id="s1"), point(id=3))
    assert ([sensor.id for sensor in site.sensors], site.has_ids) == (["s1_", "s1", "3"], False)


def test_a_multipoint_shares_its_properties_and_its_heights_are_not_antennas(tmp_path):
    site = read(tmp_path, feature("MultiPoint", [[8, 47, 410], [8.001, 47, 412]], id="A", data_mb=3))
    assert [(s.id, s.data_mb, s.height_m) for s in site.sensors] == [("A-1", 3, None), ("A-2", 3, None)]
    assert "third coordinate is ignored" in site.notes[0]


def test_what_is_left_out_is_named(tmp_path):
    site = read(tmp_path, point(), point() | {"geometry": None}, feature("Polygon", [SQUARE]))
    assert len(site.sensors) == 1
    assert [note.rpartition(": ")[2] for note in site.notes] == ["feature 2.", "feature 3."]


def test_a_junction_drawn_three_times_is_one_sensor_in_any_order(tmp_path):
    """Its outer two vertices are 8 m apart, so merging into whichever comes first would differ."""
    lines = [line((-4, 0), (-99, 0), data_mb=5), line((0, 99), (0, 0), data_mb=3), line((4, 0), (99, 0))]
    sites = [read(tmp_path, *order) for order in itertools.permutations(lines)]
    (sensors,) = {frozenset((s.lat, s.lon, s.data_mb) for s in site.sensors) for site in sites}
    assert sorted(data_mb or 0 for *_, data_mb in sensors) == [0, 3, 3, 5]
    assert not sites[0].has_ids
    assert "a sensor stands at each vertex: 4 sensors. Of the 6" in sites[0].notes[0]


def test_a_loop_closes_but_a_finely_drawn_line_does_not_collapse(tmp_path):
    assert len(read(tmp_path, line((0, 0), (50, 0), (50, 0), (50, 50), (1, 1))).sensors) == 3
    assert len(read(tmp_path, line(*((x, 0) for x in range(20)))).sensors) == 20
