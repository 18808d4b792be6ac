"""The record of contacts survives whatever ends a flight."""

import pytest

from dronetank.adapters.fetching.record import RecordWriter, read_record, record_path
from dronetank.mission.errors import InputError
from dronetank.mission.fetched import Contact, Fetched, Harvested

BEGUN = Contact(sensor="a", start_s=1, end_s=6, bytes=40, done=False, link_gain_db=-3.0)
ENDED = BEGUN.model_copy(update={"end_s": 9, "bytes": 70})
AGAIN = Contact(sensor="a", start_s=20, end_s=22, bytes=30, done=True)


@pytest.fixture
def log(tmp_path):
    with RecordWriter(tmp_path / "flight.tlog", Harvested(2, ()), pytest.fail) as record:
        for number, contact in ((1, BEGUN), (1, ENDED), (2, AGAIN)):
            record.write(number, contact)
    return tmp_path / "flight.tlog"


def test_the_last_line_of_a_contact_counts(log):
    harvest = read_record(log)
    assert (harvest.sortie, harvest.contacts) == (2, (ENDED, AGAIN))
    assert harvest.sensors == {"a": Fetched("a", 100, True, -3.0)}
    assert read_record(log.with_name("other.tlog")) is None


def test_cut_anywhere_it_gives_the_whole_lines(log):
    whole = record_path(log).read_bytes()
    totals = set()
    for length in range(whole.index(b"\n"), len(whole)):
        record_path(log).write_bytes(whole[:length])
        totals.add(sum(contact.bytes for contact in read_record(log).contacts))
    assert totals == {0, 40, 70, 100}


@pytest.mark.parametrize(("old", "new", "line"), [(b'"version":2', b'"version":3', 1), (b":70", b":NaN", 3)])
def test_damage_is_named_by_its_line(log, old, new, line):
    record_path(log).write_bytes(record_path(log).read_bytes().replace(old, new))
    with pytest.raises(InputError, match=f"contacts.jsonl, line {line}"):
        read_record(log)


def test_zeros_anywhere_after_the_header_cost_only_the_lines_that_they_touch(log):
    whole = record_path(log).read_bytes()
    for start in range(whole.index(b"\n") + 1, whole.index(b'"start_s":20') - 60, 7):
        record_path(log).write_bytes(whole[:start] + bytes(30) + whole[start + 30 :])
        assert AGAIN in read_record(log).contacts


def test_it_is_never_written_over(log):
    with pytest.raises(InputError, match="--log"):
        RecordWriter(log, Harvested(1, ()), pytest.fail)
    assert len(read_record(log).contacts) == 2
