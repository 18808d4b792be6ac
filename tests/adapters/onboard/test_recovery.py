"""What a run takes over from the records of earlier ones."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from dronetank.adapters.fetching.record import RecordWriter, read_record, record_path
from dronetank.adapters.onboard import recovery
from dronetank.adapters.onboard.lock import locked
from dronetank.mission.errors import DroneTankError
from dronetank.mission.fetched import Contact, Harvested
from dronetank.mission.flight import Battery
from dronetank.mission.guard.hold_guard import Memory
from dronetank.mission.guard.pack import PackMemory

BOOT = datetime(2027, 3, 1, 10, tzinfo=UTC)
MEMORY = Memory(PackMemory(Battery(40, 12.1), 12.6, ruled_out=("3S lipo",)), now_s=100, aloft_s=50, held_s=7)
OPEN = Contact(sensor="a", start_s=90, end_s=95, bytes=40, done=False, ending="cut off", folder_bytes=10, left_bytes=60)
FLYING = Harvested(1, (OPEN,), id="one", zero_utc=BOOT, memory=recovery.stored(MEMORY))


def write(log, flight):
    with RecordWriter(log, flight, pytest.fail) as record:
        for number, contact in enumerate(flight.contacts, 1):
            record.write(number, contact)
    return record_path(log)


def test_a_contact_that_a_power_cut_left_open_gets_the_bytes_on_disk_once(tmp_path):
    path = write(tmp_path / "cut.tlog", FLYING)
    path.write_bytes(path.read_bytes() + b'{"sensor":"a","sta')
    (tmp_path / "a").mkdir()
    for size in (85, 500):  # the second after a later flight
        (tmp_path / "a" / "data").write_bytes(bytes(size))
        recovery.mend_records([path], None, {"a": tmp_path / "a"})
        (contact,) = read_record(path).contacts
        assert (contact.bytes, contact.left_bytes) == (75, 25)


def test_the_guards_memory_comes_back_whole_from_the_same_boot(tmp_path):
    stored = read_record(write(tmp_path / "cut.tlog", FLYING))
    assert recovery.memory_of(recovery.interrupted([stored], BOOT + timedelta(seconds=1), 130)) == MEMORY


@pytest.mark.parametrize(
    ("record", "boot", "now_s"),
    [
        (FLYING, BOOT + timedelta(minutes=9), 130),  # another pack
        (FLYING, None, 130),  # which cannot be ruled out without a date
        (FLYING, BOOT, 80),
        (replace(FLYING, ended=True), BOOT, 130),
        (replace(FLYING, memory={"aloft_s": "long"}), BOOT, 130),
    ],
)
def test_no_other_memory_is_trusted(record, boot, now_s):
    assert recovery.memory_of(recovery.interrupted([record], boot, now_s)) is None


def test_the_visit_is_told_by_the_vehicles_date_and_a_restarted_flight_counts_once(tmp_path):
    write(tmp_path / "first.tlog", FLYING)
    write(tmp_path / "restart.tlog", replace(FLYING, restarts=1, contacts=(OPEN, OPEN)))
    write(tmp_path / "last-month.tlog", replace(FLYING, id="old", zero_utc=BOOT - timedelta(30)))
    write(tmp_path / "rehearsal.tlog", replace(FLYING, id="made up", simulated=True))
    (tmp_path / "empty.contacts.jsonl").touch()
    notes = []
    (found,) = recovery.records_of_visit([tmp_path], BOOT + timedelta(hours=1), notes.append)
    assert found.sensors["a"].bytes == 80
    assert "empty.contacts.jsonl" in notes[0]


def test_only_an_earlier_sorties_word_that_a_sensor_is_empty_stands():
    earlier = [replace(FLYING, contacts=(OPEN.model_copy(update={"done": True}),))]
    again, following = (recovery.fetched_before(earlier, Harvested(number, ()))["a"] for number in (1, 2))
    assert (again.bytes, again.done, following.done) == (40, False, True)


def test_a_folder_takes_one_program_at_a_time(tmp_path):
    with locked(tmp_path), pytest.raises(DroneTankError, match="another `dronetank collect`"), locked(tmp_path):
        pass
    with locked(tmp_path):
        pass
