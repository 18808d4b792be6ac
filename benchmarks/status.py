"""Times `dronetank status` on a long season, beside Python's json on the same records.

python benchmarks/status.py [SENSORS [VISITS]]
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

from dronetank import Project
from dronetank.mission.fetched import Contact

from results import publish

PER_FLIGHT = 40  # sensors
GAP_DAYS = 7


def contact_lines(**given):
    """As `collect` writes a contact: once at its start and once at its end, for `%` to fill in."""
    start = Contact(
        sensor="%(id)s", start_s=61.774, end_s=61.774, bytes=0, done=False, ending="cut off", folder_bytes=7
    )
    end = start.model_copy(update={"end_s": 76.974, "bytes": -7, "ending": "emptied"} | given)
    lines = [one.model_dump_json(exclude_none=True)[:-1] + ',"number":%(number)d}\n' for one in (start, end)]
    return "".join(lines).replace(":-7,", ":%(bytes)d,")


def write_visit(root, on, bytes_per_day):
    folder = root / "visits" / str(on)
    folder.mkdir(parents=True)
    lines = contact_lines(done=True, left_bytes=0, connect_s=2.1, link_gain_db=-1.5)
    for sortie, first in enumerate(range(0, len(bytes_per_day), PER_FLIGHT), 1):
        zero = datetime(on.year, on.month, on.day, 11, tzinfo=UTC) + timedelta(seconds=sortie)
        header = {"format": "dronetank contacts", "version": 2, "sortie": sortie, "simulated": False}
        header |= {"id": f"{on}-{sortie}", "zero_utc": zero.isoformat(), "vehicle": "real"}
        contacts = (
            lines % {"id": f"s{first + k}", "number": k, "bytes": GAP_DAYS * rate}
            for k, rate in enumerate(bytes_per_day[first : first + PER_FLIGHT])
        )
        (folder / f"collect-{sortie}.contacts.jsonl").write_text(json.dumps(header) + "\n" + "".join(contacts))


def timed_status(root):
    """Its JSON, and the processor seconds of the whole command."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "dronetank", "status", "--json"]
    printed = subprocess.run(command, cwd=root, capture_output=True, check=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return json.loads(printed), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def parsing_s(root):
    began_s = time.process_time()
    for file in root.glob("visits/*/*.jsonl"):
        for line in file.read_text().splitlines():
            json.loads(line)
    return time.process_time() - began_s


def main(sensors=10_000, visits=100):
    bytes_per_day = np.random.default_rng(0).integers(10_000, 2_000_000, sensors).tolist()
    days = [date.today() - timedelta(days=GAP_DAYS * k) for k in range(visits, 0, -1)]
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        rows = (f"s{k},{47 + 0.001 * (k // 100):.3f},{8 + 0.001 * (k % 100):.3f},500" for k in range(sensors))
        (root / "sensors.csv").write_text("\n".join(["id,lat,lon,capacity_mb", *rows]))
        Project.init(root / "sensors.csv", root)
        for on in days[:-1]:
            write_visit(root, on, bytes_per_day)
        times_s = {"With .cache/ deleted, as in a fresh clone": timed_status(root)[1]}
        write_visit(root, days[-1], bytes_per_day)
        times_s["After one more visit"] = timed_status(root)[1]
        status, times_s["Again"] = timed_status(root)
        peer_s = parsing_s(root)
    assert status["bytes"] == visits * GAP_DAYS * sum(bytes_per_day)
    assert abs(status["waiting"] / (GAP_DAYS * sum(bytes_per_day)) - 1) < 1e-6
    table = [[case, f"{seconds:.1f}", f"{seconds / peer_s:.2f}"] for case, seconds in times_s.items()]
    header = [f"{sensors:,} sensors, {visits} visits", "Processor seconds", "Over `json.loads` of each line"]
    publish("status", header, table, "season")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
