"""The built-in fetcher against sensors that misbehave, and its speed against curl's.

python benchmarks/fetching.py [promises|speed]
"""

import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from results import publish

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.loggers import PASSWORD, SERVERS, USER, Logger
from support.unruly import Season, fetch_once, rehearse

CONTACTS = 6  # and a calm one, which must end in "done"
SEEDS = range(3000, 3100)  # the tests use others
COLLECT_SEEDS = range(2000, 2012)
FAULTS = ("wrong file", "lost bytes", "false done", "never done")
FILE_MB = 100
RUNS = 3

# A process of its own, so that its memory is the fetcher's alone.
_PROBE = """
import sys, time, dronetank
from dronetank.adapters.fetching.choice import open_fetcher
probe = dronetank.probe
with open_fetcher(sys.argv[1], print):
    began_s = time.process_time()
assert probe(sys.argv[1], sys.argv[2], seconds=600).done
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time() - began_s, int(peak.split()[1]) / 1000)
"""


def curl_once(url: str, folder: Path, said_done: Path) -> str:
    """The usual line for resuming a log."""
    folder.mkdir(parents=True, exist_ok=True)
    words = ["curl", "-q", "-sSfLN", "--noproxy", "*", "-C", "-", "-o", folder / "log.csv", url]
    run = subprocess.run(words, capture_output=True, text=True, check=False)
    if run.returncode == 0:
        said_done.touch()
    return run.stderr


def seasons(
    name: str,
    scheme: str,
    seeds: range,
    fetch: object,
    folders: bool = True,
) -> list[object]:
    counts: Counter[str] = Counter()
    for seed in seeds:
        with tempfile.TemporaryDirectory() as scratch:
            season = Season(scheme, seed, Path(scratch), fetch, folders).run(CONTACTS)
        counts.update(season.counts)
        counts.update({fault.partition(":")[0] for fault in season.faults})
        if season.faults and fetch is not curl_once:
            print(name, scheme, seed, season.faults, file=sys.stderr)
    seen = (counts[key] for key in ("contacts", "killed", "rotated", "broken off", "done"))
    row = [name, scheme, len(seeds), *seen, *(counts[fault] for fault in FAULTS)]
    print(row, file=sys.stderr)
    return row


def promises() -> None:
    rows = [seasons("The fetcher", scheme, SEEDS, fetch_once) for scheme in SERVERS]
    with tempfile.TemporaryDirectory() as flown:
        collect_once = rehearse(Path(flown))
        rows += [seasons("`collect`", scheme, COLLECT_SEEDS, collect_once) for scheme in SERVERS]
    rows.append(seasons("`curl -C -`", "http", SEEDS[:40], curl_once, folders=False))
    header = ["Who", "Over", "Seasons", "Contacts", "Killed", "Rotations", "Breaks", "Done"]
    publish("promises", [*header, *map(str.capitalize, FAULTS)], rows, page="fetching")


def speed_row(scheme: str, scratch: Path) -> list[object]:
    logger = Logger(scratch / "sensor")
    logger.block_bytes = 1 << 16
    logger.write("log", random.Random(0).randbytes(FILE_MB * 10**6))
    env = os.environ | {"HOME": str(scratch)}
    ours_s, curl_s, ratios, peaks_mb = [], [], [], []
    with SERVERS[scheme](logger, scratch) as url:
        for run in range(RUNS):
            words = [sys.executable, "-c", _PROBE, url + "log", scratch / f"ours {run}"]
            took_s, peak_mb = map(float, subprocess.check_output(words, env=env).split())
            ours_s.append(took_s)
            peaks_mb.append(peak_mb)
            began_s = _children_s()
            words = [
                "curl",
                "-q",
                "-sSf",
                "--noproxy",
                "*",
                "-u",
                f"{USER}:{PASSWORD}",
                url + "log",
            ]
            subprocess.run([*words, "-o", scratch / "curl"], env=env, check=True)
            curl_s.append(_children_s() - began_s)
            ratios.append(ours_s[-1] / curl_s[-1])
    rate_mbps = 8 * FILE_MB / statistics.median(ours_s)
    return [scheme, f"{rate_mbps:,.0f}", f"{statistics.median(ratios):.1f}", f"{max(peaks_mb):.0f}"]


def _children_s() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def speed() -> None:
    rows = []
    for scheme in SERVERS:
        with tempfile.TemporaryDirectory() as scratch:
            rows.append(speed_row(scheme, Path(scratch)))
    header = [
        "Over",
        "Mbit for a second of processor",
        "Processor time, over curl's",
        "Peak memory, MB",
    ]
    publish("speed", header, rows, page="fetching")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("promises", "speed"):
        {"promises": promises, "speed": speed}[part]()
