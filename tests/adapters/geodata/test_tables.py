"""Spreadsheets as people save them."""

import datetime

import pytest

from dronetank.adapters.geodata.sensors import read_site
from dronetank.mission.errors import InputError
from support.geofiles import HEADER, ROWS, SENSORS, csv_text, workbook, write

PLAIN = csv_text()
SAVED = {
    "semicolons and decimal commas": csv_text(delimiter=";").replace(".", ","),
    "tabs": csv_text(delimiter="\t"),
    "Excel's hint": "sep=|\n" + csv_text(delimiter="|"),
    "a title": "Survey; May, 2024\n\n" + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n\n,,,,,\n"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "padding": PLAIN.replace(",", " , ").replace("007", '"007"'),
    "trailing delimiters": PLAIN.replace("\n", ",,\n"),
    "a repeated header": PLAIN.replace("\nC", "\n" + ",".join(HEADER) + "\nC"),
    "usual names": csv_text(header=["NAME", "Latitude (deg)", "GPS_Lng", "Seq", "Energy (J)", "Data [MB]"]),
    "a word for null": PLAIN.replace(",,", ",N/A,"),
    "thousands": PLAIN.replace("1234.5", '"1,234.5"'),
    "units in cells": PLAIN.replace(",40", ",40 MB").replace("12.5", "12.5J"),
    "a no-break space": PLAIN.replace(" ", "\N{NO-BREAK SPACE}"),
    "minutes and seconds": PLAIN.replace("-34.45,", "34°27'00\"S,"),
}


@pytest.mark.parametrize("way", SAVED)
def test_ways_of_saving_a_csv(tmp_path, way):
    site = read_site(write(tmp_path, "s.csv", SAVED[way]))
    assert (site.sensors, site.notes) == (SENSORS, ())


FAULTS = {
    r"no header .*found: a, b.*--column lat=NAME": "a,b\n1,2\n",
    "row 2: 4 cells under a header of 2": "lat,lon\n47,5,8,25\n",
    "row 3: .*quotation marks": 'lat,lon,id\n47,8,a\n47,8,"b\n47,8,c\n',
    "row 3: lat is empty": PLAIN.replace("-34.451", ""),
    "row 3: lat '#DIV/0!' is not an angle": PLAIN.replace("-34.451", "#DIV/0!"),
    "row 3: data_mb '1,234' could mean 1.234 or 1234": PLAIN.replace("1234.5", '"1,234"'),
    "row 2: data_mb '40 kg' is not a number": PLAIN.replace(",40", ",40 kg"),
    "row 5: .*if it is a total": PLAIN + "Total,-103.35,436.24,,,\n",
    "row 2: columns 'lat' and 'lat' both give lat": "lat,lon,lat\n47,8,48\n",
    "row 2: columns 'lat' and 'Latitude' both give lat": "lat,lon,Latitude\n47,8,48\n",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_row(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read_site(write(tmp_path, "s.csv", FAULTS[message]))


def test_users_name_their_own_columns(tmp_path):
    path = write(tmp_path, "s.csv", "id,Tag,B,L,Akku\n1,A,47.5,8.5,900\n")
    (sensor,) = read_site(path, columns={"id": "tag", "lat": "B", "lon": "L", "energy_mj": "Akku"}).sensors
    assert (sensor.id, sensor.lat, sensor.lon, sensor.energy_j) == ("A", 47.5, 8.5, 0.9)
    with pytest.raises(InputError, match=r"no column 'Nr' for order\. It has: id, Tag"):
        read_site(path, columns={"lat": "B", "lon": "L", "order": "Nr"})
    with pytest.raises(InputError, match="--column colour: no such property"):
        read_site(path, columns={"colour": "B"})


@pytest.mark.parametrize("heading", ["energy", "data", "Height", "priorty"])
def test_a_column_with_no_unit_or_a_typo_is_not_used_silently(tmp_path, heading):
    site = read_site(write(tmp_path, "s.csv", f"lat,lon,{heading}\n47,8,5\n"))
    assert 5 not in vars(site.sensors[0]).values()
    assert f"column '{heading}' is not used" in site.notes[0]


def test_positions_as_wkt(tmp_path):
    assert read_site(write(tmp_path, "s.csv", "WKT,id\nPOINT (8 47),A\n")).sensors[0].lat == 47
    with pytest.raises(InputError, match="row 2: 'POINT' is not WKT"):
        read_site(write(tmp_path, "s.csv", "WKT,id\nPOINT,A\n"))


def test_a_workbook_with_a_cover_a_title_a_margin_and_numbers_as_text(tmp_path):
    rows = [[None, *(cell and str(cell) for cell in row)] for row in [HEADER, *ROWS]]
    path = workbook(tmp_path, Cover=[["Survey"]], Data=[["May"], [], *rows, [], [None, "Checked by Ann"]])
    site = read_site(path)
    assert site.sensors == SENSORS
    assert site.notes == ("site.xlsx: left out for having no position: row 8.",)


@pytest.mark.parametrize("cell", ["=2*4", datetime.date(2024, 5, 1), True])
def test_a_cell_that_is_no_number_is_not_taken_for_an_empty_one(tmp_path, cell):
    """Excel turns 1.5 into the first of May, and a formula written by a script has no result yet."""
    with pytest.raises(InputError, match=r"row 2: data_mb .* is not a number"):
        read_site(workbook(tmp_path, Data=[["lat", "lon", "data_mb"], [47, 8, cell]]))
