"""Lists of sensors that are not what they seem. Each kind has a stored case, and other spellings."""

import json
import re
import shlex

import pytest

import dronetank
from dronetank.adapters.geodata.columns.trust import on_blurs
from dronetank.adapters.geodata.sensors import read_site
from dronetank.mission.errors import InputError
from support.geofiles import case_or_text

A, B = "46.3010,8.1010", "46.3013,8.1042"
BOTH = [("Alder", 46.301, 8.101), ("Birch", 46.3013, 8.1042)]
RECORDS = [{"name": name, "lat": lat, "lon": lon} for name, lat, lon in BOTH]
GATEWAY = {"latitude": 46.305, "longitude": 8.11}


def read(folder, given, **columns):
    text = given if isinstance(given, str) else json.dumps(given)
    return read_site(case_or_text(folder, text), columns=columns)


def said(site, range_m=160.0):
    return " ".join([*site.notes, *on_blurs(site, range_m)])


def places(site):
    return [(sensor.id, sensor.lat, sensor.lon) for sensor in site.sensors]


def table(headings, alder, birch):
    return f"id,lat,lon,{headings}\nAlder,{A},{alder}\nBirch,{B},{birch}\n"


PLAIN = [
    "spaced-heading.txt",
    "Station name lat     lon    elev\nAlder        46.3010 8.1010 64\nBirch        46.3013 8.1042\n",
    "Wells\n\nWell name   Lat (deg)   Lon (deg)\n---------   ---   ---\n"
    "Alder   46.3010   8.1010\n# dry\nBirch   46.3013   8.1042\n",
    "name  lat lon\nAlder  46.3010 8.1010\nBirch  46.3013 8.1042\n",
    f"Logger name,lat,lon\ntext,deg,deg\nAlder,{A}\nBirch,{B}\n",
    "form-geopoint.csv",
    "name,location\nAlder,46.3010 8.1010 0 0\nBirch,46.3013 8.1042 -3.5 12\n",
    [{"name": name, "site.gps": f"{lat} {lon} 640.0 4.0"} for name, lat, lon in BOTH],
    "uplinks-both.json",
    [{"deviceName": one.pop("name"), "rxInfo": [GATEWAY], "object": one} for one in map(dict, RECORDS)],
    table("gateway_lat,gateway_lon", "46.305,8.11", "46.305,8.11"),
    {"count": 2, "next": None, "results": RECORDS},
    {"meta": {"total": 2, "next": "?page=2"}, "data": RECORDS},
    [one | {"count": 37, "next": "Cedar"} for one in RECORDS],
    table("accuracy,vertical_accuracy,state,status", "4,90,Valais,offline", "12,90,VS,active"),
    table("start,end", "2025-03-01T09:00,2025-03-01T09:05", "2025-03-01T10:00,2025-03-01T10:04"),
    table("end_date,status", "2020-01-01,active", ",active"),
]


@pytest.mark.parametrize("given", PLAIN, ids=range(len(PLAIN)))
def test_read_without_a_word(tmp_path, given):
    site = read(tmp_path, given)
    assert (places(site), site.notes) == (BOTH, ())


@pytest.mark.parametrize(
    "given",
    [
        "spaced-names.txt",
        "name           lat     lon\nAlder ford     46.3010 8.1010\nBirch gap east 46.3013 8.1042\n",
        "lat       lon      note   Site name\n46.3010   8.1010          Alder ford\n"
        "46.3013   8.1042   dry    Birch gap east\n",
    ],
)
def test_names_with_spaces_in_aligned_columns(tmp_path, given):
    assert places(read(tmp_path, given)) == [("Alder ford", *BOTH[0][1:]), ("Birch gap east", *BOTH[1][1:])]


def test_a_heading_with_a_space_is_refused_where_nothing_shows_its_column(tmp_path):
    with pytest.raises(InputError, match=r"row 2: 4 cells under a header of 5\. Put two spaces"):
        read(tmp_path, "Station name lat lon elev\nAlder 46.3010 8.1010 64\nB 46.3013 8.1042 64\n")


NOTED = {
    "only a part": [
        "page-results.json",
        "page-next.geojson",
        "page-count.json",
        {"result": {"records": RECORDS, "total": 37}},
        {"data": RECORDS, "links": {"next": "?page=2"}},
        {"items": RECORDS, "count": 2, "nextPageToken": "x"},
        {"results": RECORDS, "endOfRecords": False},
        {"results": RECORDS, "pagination": {"page": 1, "total_pages": 4}},
    ],
    "uncertain by up to 1,500 m for Alder, Birch": [
        "uncertain.csv",
        table("positional_accuracy", "1500", "±800 m"),
        table("Location error,Location error unit", "1.5,km", "900,ft"),
    ],
    "uncertain by up to 1,900 m for Birch, and": [
        "form-precision.csv",
        table("GPS accuracy (m)", "4", "1900"),
        table("error_radius", "4", "1900"),
        "name,geopoint\nAlder,46.3010 8.1010 640 5\nBirch,46.3013 8.1042 641 1900.0\n",
    ],
    "blurred on purpose for Birch": [
        table("coordinates_obscured", "false", "true"),
        table("exact_location", 1, 0),
        table("geoprivacy", "open", "obscured"),
        table("dataGeneralizations", "", "rounded to 10 km"),
    ],
    "position of Birch is a gateway's": [table("location_source", "gps", "gateway")],
    "address of Birch seems to hold a password": [
        table("address", "pi@10.0.0.7:data/", "admin:s3cret@10.0.0.8"),
        table("address", "ftp://pi@10.0.0.7:21/", "http://admin:s3cret@10.0.0.8/log"),
    ],
    "may be the gateway's": [f"device_id,gateway_id,lat,lon\nAlder,barn,{A}\nBirch,barn,{A}\n"],
    "taken for the sensors' own": [
        "prefixed.csv",
        f"Well ID,Well Latitude,Well Longitude,Town Lat,Town Lon\nAlder,{A},46,8\nBirch,{B},46,8\n",
        f"id,latCamera,lonCamera,gw_lat,gw_lon\nAlder,{A},46,8\nBirch,{B},46,8\n",
    ],
    "may not be there: Birch \\(inactive": [
        table("active", "yes", "no"),
        table("operational", "TRUE", "FALSE"),
        table("status", "ok", "Inactive"),
    ],
}


@pytest.mark.parametrize(("note", "given"), [(note, one) for note, files in NOTED.items() for one in files])
def test_read_with_a_warning(tmp_path, note, given):
    site = read(tmp_path, given)
    assert [sensor.id for sensor in site.sensors] == ["Alder", "Birch"]
    assert places(site)[0] == BOTH[0]
    assert re.search(note, said(site))


def test_only_a_column_of_amounts_is_offered_as_the_data(tmp_path):
    assert "data_mb=data_held" in said(read(tmp_path, table("data_held", "4", "2.5 units")))
    assert not said(read(tmp_path, table("data_logger,data_from", "CR1000,2020-01-05", "CR300,2021-03-04")))


def test_a_blur_matters_only_beyond_the_radios_range(tmp_path):
    site = read(tmp_path, table("accuracy_m", 30, 400))
    assert "for Alder, Birch, and the radio reaches 15 m" in said(site, 15)
    assert "for Birch, and" in said(site, 160)
    assert not said(site, 18_000)


@pytest.mark.slow
def test_a_plan_judges_a_blur_by_its_own_radio(tmp_path):
    site = read(tmp_path, table("accuracy_m", 60, 400))
    for radio, is_warned in (("wifi", True), ("lora", False)):
        plan = dronetank.plan(site, {"radio": {"preset": radio}, "effort": 0})
        assert ("400 m for Birch, and" in " ".join(plan.warnings)) is is_warned


@pytest.mark.parametrize(
    ("given", "note"),
    [
        ("rounded.csv", "two decimals"),
        ("lat;lon\n-34,4500;145,4100\n-34,4600;145,4000\n", "two decimals"),
        ("lat,lon\n46°17'N,8°07'E\n46°19'N,8°08'E\n", "whole minutes"),
        ("unsigned-west.csv", "longitude seems to have the wrong sign for ALD, BIR"),
        ("lat,lon,Province\n49.2871,123.1121,British Columbia\n", "longitude seems"),
        ('lat,lon,Address\n39.9011,120.8012,"Quincy, CA 95971"\n', "longitude seems"),
        ("lat,lon,country_code\n34.4512,145.4101,AU\n", "latitude seems"),
        ("lat,lon,state\n-31.9512,115.8613,WA\n", "^$"),
        ("lat,lon,state\n13.0827,80.2707,TN\n", "^$"),  # Tamil Nadu
    ],
)
def test_positions_that_the_file_itself_puts_in_doubt(tmp_path, given, note):
    assert re.search(note, said(read(tmp_path, given)))


@pytest.mark.parametrize(
    "given",
    [
        "uplinks.json",
        [{"devEui": "a1", "rxInfo": [{"location": GATEWAY}, {"location": GATEWAY}]}],
        "device,Gateway Lat,Gateway Lon\nsoil-1,46.305,8.11\n",
        [{"id": 1, "gateway": {"location": {"type": "Point", "coordinates": [8.11, 46.305]}}}],
    ],
)
def test_a_gateways_position_is_refused_and_not_offered(tmp_path, given):
    with pytest.raises(InputError, match="only the position of the gateway") as refusal:
        read(tmp_path, given)
    assert "--column" not in str(refusal.value)


MOVED = ("ALD", 46.303, 8.1015)
HISTORIES = [
    ("deployments.csv", [("Alder ford", *BOTH[0][1:]), ("Birch gap", *BOTH[1][1:])], "merged into 2"),
    (
        f"camera_id,lat,lon,start_date,end_date\nAlder,46.2,8.1,1/3/2024,1/6/2024\n"
        f"Alder,{A},1/6/2024,1/9/2024\nBirch,{B},1/3/2024,1/6/2024\n",
        BOTH,
        "row 2 \\(Alder\\)",
    ),
    (
        f"placename,serial,lat,lon,End\nCedar,7,46.302,8.103,2024-06-01\nAlder,7,{A},2024-09-01\n"
        f"Birch,9,{B},2024-06-01\n",
        BOTH,
        "row 2 \\(Cedar\\)",
    ),
    (
        f"id,lat,lon,start,end\nd1,{A},2024-01-01,2024-06-01\nAlder,{A},2024-06-01,2024-09-01\n",
        BOTH[:1],
        "row 2 \\(d1\\)",
    ),
    (f"deployment,plot_name,lat,lon\n1,Alder,{A}\n2,Alder,{A}\n3,Birch,{B}\n", BOTH, "merged into 2"),
    (  # two loggers on one post are no history
        f"plot_name,logger_id,lat,lon,installed\nFord,7,{A},2024-01-01\nFord,9,{A},2024-01-01\n",
        [("7", *BOTH[0][1:]), ("9", *BOTH[0][1:])],
        "^$",
    ),
    ("epochs.txt", [MOVED, ("BIR", *BOTH[1][1:])], "row 2 \\(ALD\\)"),
    (f"id,lat,lon,valid_to\nALD,46.303,8.1015,9999-12-31\nALD,{A},2021-01-01\n", [MOVED], "row 3"),
    (f"id,lat,lon,Date removed\nALD,{A},March 3 2021\nALD,46.303,8.1015,present\n", [MOVED], "row 2"),
    (
        f"device_id,timestamp,lat,lon\nAlder,2025-02-01,{A}\nAlder,2025-01-01,46.30101,8.10102\n",
        BOTH[:1],
        "merged into 1",
    ),
    ("retired.csv", [("ALD", *BOTH[0][1:])], "retired: BIR \\(removed, ended 2018-05-01\\)"),
    (table("Site status", "", "Decommissioned"), BOTH[:1], "retired: Birch"),
    (table("state", "active", "retired"), BOTH[:1], "retired: Birch"),
    (table("end_year", "", "1968"), BOTH[:1], "retired: Birch"),
]


@pytest.mark.parametrize(("given", "standing", "note"), HISTORIES, ids=range(len(HISTORIES)))
def test_a_history_becomes_the_sensors_that_stand_there_now(tmp_path, given, standing, note):
    site = read(tmp_path, given)
    assert places(site) == standing
    assert re.search(note, " ".join(site.notes))


def test_two_open_rows_of_one_name_get_no_remedy_that_flies_to_both(tmp_path):
    with pytest.raises(InputError, match="keep only its present row") as refusal:
        read(tmp_path, f"id,epoch_id,lat,lon,install_date\nALD,1,{A},2019-01-01\nALD,2,{B},2021-01-01\n")
    assert "--column" not in str(refusal.value)


def suggestions(text):
    flags = re.findall(r'--column (?:"[^"]+"|\S+=\w+)', text)
    return dict(shlex.split(flag)[1].split("=", 1) for flag in flags)


@pytest.mark.parametrize(
    "given",
    [
        f"name,serial_no,lat,lon\nWell,Alder,{A}\nWell,Birch,{B}\n",
        f"id,lat,lon,gateway.lat,gateway.lon,Height\nAlder,{A},46.3,8.1,2\nBirch,{B},46.3,8.1,3\n",
        [{"id": name, "location": [lon, lat]} for name, lat, lon in BOTH],
        table("emptied_on", "03/04/2026", "04/04/2026"),
    ],
)
def test_the_first_column_that_is_suggested_gives_the_right_sensors(tmp_path, given):
    try:
        said = " ".join(read(tmp_path, given).notes)
    except InputError as error:
        said = str(error)
    ours, theirs = next(iter(suggestions(said).items()))
    assert places(read(tmp_path, given, **{ours: theirs})) == BOTH


@pytest.mark.parametrize(
    "name",
    ["uplinks-both.json", "epochs.txt", "deployments.csv", "prefixed.csv", "form-geopoint.csv", "retired.csv"],
)
def test_the_stored_cases_need_no_column_and_suggest_none(tmp_path, name):
    assert suggestions(" ".join(read(tmp_path, name).notes)) == {}
