import csv
import io
import json

import pytest
from shapely.geometry import shape

from dronetank.adapters.store.exports import route_geojson, schedule_csv
from support.sample_plan import sample_plan


def test_the_schedule_has_a_row_for_each_slot_with_its_start():
    assert schedule_csv(sample_plan(sorties=2)).splitlines()[:4] == [
        "sensor,slot,time_s,power_mw,distance_m,data,airtime_s,sortie,connect_s",
        "well,3,2,20,75.4,1000,1,1,0",
        "well,10,9,2.5,29,2000,0.25,1,0",
        "well,3,2,20,75.4,1000,1,2,0",
    ]


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), (" @SUM(A1)", "' @SUM(A1)"), ("-2", "'-2"), ('a,"b"\nc', 'a,"b"\nc')],
)
def test_an_id_stays_text_in_a_spreadsheet(name, cell):
    rows = list(csv.reader(io.StringIO(schedule_csv(sample_plan(sensor_id=name)))))
    assert [row[0] for row in rows] == ["sensor", cell, cell]


@pytest.mark.parametrize(("lon", "kind"), [(8.0, "LineString"), (179.9995, "MultiLineString")])
def test_the_route_goes_the_short_way_across_the_date_line(lon, kind):
    route, home, waypoint = json.loads(route_geojson(sample_plan(lat=0, lon=lon)))["features"]
    assert route["geometry"]["type"] == kind
    assert shape(route["geometry"]).length * 111_319.5 == pytest.approx(200, abs=0.02)
    assert home["geometry"]["coordinates"] == [lon, 0]
    assert waypoint["properties"]["sensor"] == "well"
