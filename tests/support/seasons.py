"""Made-up projects and records, with no flying."""

from datetime import date, datetime, timedelta
from pathlib import Path

from dronetank.adapters.fetching.record import RecordWriter, new_id
from dronetank.mission.fetched import Contact, Harvested

MB = 1_000_000


def day(number):
    """Counted from today, since a project dates the changes to its sensors' file by the clock."""
    return date.today() + timedelta(days=number)


def write_sensors(rows, columns="", path="sensors.csv"):
    """`rows` gives each id's cells under `columns`. They stand 170 m apart, north of 47, 8."""
    lines = [f"{name},{47 + 0.0015 * k:.4f},8,{cells}".rstrip(",") for k, (name, cells) in enumerate(rows.items(), 1)]
    Path(path).write_text("\n".join([f"id,lat,lon,{columns}".rstrip(","), *lines]) + "\n")


def contact(sensor, mb, left_mb=0, **more):
    """With no answer if `mb` is None, and with no word on what is left if `left_mb` is None."""
    if mb is None:
        return Contact(sensor=sensor, start_s=0, end_s=20, bytes=0, done=False, silent=True)
    left = None if left_mb is None else round(left_mb * MB)
    return Contact(sensor=sensor, start_s=0, end_s=20, bytes=round(mb * MB), done=left == 0, left_bytes=left, **more)


def write_record(root, on, contacts, hour=10, **header):
    """Returns its file."""
    when = datetime(on.year, on.month, on.day, hour).astimezone()
    flight = Harvested(**{"sortie": 1, "contacts": (), "id": new_id(), "zero_utc": when, "vehicle": "real"} | header)
    file = Path(root) / "visits" / str(on) / f"collect-{new_id()[:8]}.contacts.jsonl"
    file.parent.mkdir(parents=True, exist_ok=True)
    with RecordWriter(file, flight, print) as record:
        for number, one in enumerate(contacts, 1):
            record.write(number, one)
    return file
