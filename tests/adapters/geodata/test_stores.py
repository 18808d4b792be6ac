"""How fast a sensor fills, what it can hold, what it does then, and when it was emptied."""

import csv
import io
from datetime import date

import pytest

from dronetank.adapters.geodata.sensors import read_site
from dronetank.mission.errors import InputError
from support.geofiles import write

APRIL_3 = date(2026, 4, 3)


def site_with(folder, table, **columns):
    """`table` has the cells under each heading."""
    text = io.StringIO()
    rows = [[47, 8.0001 + n / 1000, *row] for n, row in enumerate(zip(*table.values(), strict=True))]
    csv.writer(text).writerows([["lat", "lon", *table], *rows])
    return read_site(write(folder, "s.csv", text.getvalue()), columns=columns)


SPELLINGS = {
    "mb_per_day": [
        ("mb_per_day", "2.5", 2.5),
        ("MB/day", "2,5", 2.5),
        ("growth_mb_day", "2.5", 2.5),
        ("Growth rate (kB/h)", "100", 2.4),
        ("Daily data (MB)", "3", 3),
        ("gbPerMonth", "3.04375", 100),
        ("bytes_per_hour", "1000000", 24),
        ("Data rate [MiB/week]", "7", 1.048576),
        ("rate_mb_d", "4", 4),
        ("Fill rate", "70 MB per week", 10),
        ("rate", "1 kB/10 min", 0.144),
        ("Growth (MB)", "14/week", 2),
        ("Mo/jour", "6", 6),
    ],
    "capacity_mb": [
        ("capacity_mb", "512", 512),
        ("Capacity (GB)", "32", 32_000),
        ("SD card", "32GB", 32_000),
        ("memory_kib", "1000", 1.024),
        ("storage_capacity_bytes", "2e6", 2),
        ("Flash size (Mbit)", "64", 8),
        ("capacity_mb", "2 GB", 2000),
        ("buffer_size_mb", "16", 16),
        ("capacity_mb", "unlimited", None),
    ],
    "data_mb": [("data_kb", "500", 0.5), ("Backlog", "1.5 GB", 1500), ("buffer_mb", "4", 4)],
    "when_full": [
        ("when_full", "Overwrite", "overwrite"),
        ("When full", "stops logging", "stop"),
        ("on_full", "wrap around", "overwrite"),
        ("Memory mode", "Slate", "stop"),
        ("Memory mode", "Continuous", "overwrite"),
        ("full_behaviour", "don't overwrite", "stop"),
        ("Overwrite?", "no", "stop"),
        ("ring_buffer", "TRUE", "overwrite"),
        ("Stop when full", "N", "overwrite"),
    ],
    "emptied_on": [
        ("emptied_on", "2026-04-03", APRIL_3),
        ("Last download", "2026-04-03T23:10:00+10:00", APRIL_3),
        ("Date last emptied", "3rd April 2026", APRIL_3),
        ("last_offload", "Fri, Apr 3, 2026 4:10 PM", APRIL_3),
        ("Last readout", "03-Apr-26", APRIL_3),
        ("emptied (MM/DD/YYYY)", "04/03/2026", APRIL_3),
        ("emptied", "20260403", APRIL_3),
        ("emptied", "46115", APRIL_3),
        ("lastDownloaded", "1775217600000", APRIL_3),
        ("emptied", "never", None),
        ("emptied", "1900-01-01", None),
    ],
}


@pytest.mark.parametrize(
    ("ours", "heading", "cell", "meaning"),
    [(ours, *case) for ours, cases in SPELLINGS.items() for case in cases],
)
def test_spellings_and_units(tmp_path, ours, heading, cell, meaning):
    site = site_with(tmp_path, {heading: [cell]})
    read = {name: getattr(site.sensors[0], name) for name in SPELLINGS}
    expected = pytest.approx(meaning) if isinstance(meaning, float | int) else meaning
    assert read == dict.fromkeys(SPELLINGS) | {ours: expected}
    assert site.notes == ()


def test_a_unit_may_stand_in_a_column_of_its_own(tmp_path):
    site = site_with(tmp_path, {"capacity": [2, 64], "capacity_unit": ["GB", "MB"]})
    assert [sensor.capacity_mb for sensor in site.sensors] == [2000, 64]
    assert site.notes == ()


@pytest.mark.parametrize("cells", [["03/04/2026", "25/04/2026"], ["4/3/2026", "4/25/2026"]])
def test_one_date_settles_the_order_of_the_others(tmp_path, cells):
    assert site_with(tmp_path, {"emptied_on": cells}).sensors[0].emptied_on == APRIL_3


@pytest.mark.parametrize("cells", [["03.04.2026"], ["03/04/26", "25/04/26"]])
def test_a_date_that_is_read_by_custom_is_shown(tmp_path, cells):
    assert "is read as 2026-04-03" in site_with(tmp_path, {"emptied_on": cells}).notes[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"emptied_on": ["03/04/2026"]}, "row 2: .* could be 4 March or 3 April"),
        ({"emptied_on": ["25/04/2026", "04/25/2026", "03/04/2026"]}, "row 4: .* could be"),
        ({"emptied_on": ["April 2026"]}, "is not a date"),
        ({"when_full": ["beeps"]}, "is not stop or overwrite"),
        ({"mb_per_day": ["-1"]}, "is negative"),
        ({"capacity_mb": ["40000 readings"]}, "is not a number of kB"),
        ({"capacity": ["2 GB", "64"]}, "row 3: .* has no unit"),
        ({"growth": ["2 MB/day", "2 MB"]}, "row 3: .* has no unit"),
    ],
)
def test_refusals(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        site_with(tmp_path, table)


@pytest.mark.parametrize(
    ("heading", "cell", "ours", "meaning"),
    [
        ("growth_rate", "3", "mb_per_day", 3),
        ("Audio written (GB/week)", "7", "mb_per_day", 1000),
        ("capacity", "64", "capacity_mb", 64),
        ("storage_used_gb", "2", "data_mb", 2000),
        ("Last visit", "2026-04-03", "emptied_on", APRIL_3),
        ("Logger setting", "wrap", "when_full", "overwrite"),
    ],
)
def test_a_likely_column_is_named_and_its_remedy_works(tmp_path, heading, cell, ours, meaning):
    site = site_with(tmp_path, {heading: [cell]})
    assert getattr(site.sensors[0], ours) is None
    assert f'--column "{ours}={heading}"' in site.notes[0]
    site = site_with(tmp_path, {heading: [cell]}, **{ours: heading})
    assert getattr(site.sensors[0], ours) == meaning
    assert site.notes == ()


def test_a_likely_column_that_could_not_be_read_is_not_offered(tmp_path):
    (note,) = site_with(tmp_path, {"Storage": ["SD"]}).notes
    assert note.endswith("If it is meant as capacity_mb, write that as in 32 GB.")


def test_other_columns_draw_no_word(tmp_path):
    table = {"Battery capacity (mAh)": [2000], "sample_rate": [10], "full_name": ["Weir"]}
    table |= {"mode": ["auto"], "b": [1], "go": [1], "Bus stop": ["yes"], "to": [3]}
    assert site_with(tmp_path, table).notes == ()
