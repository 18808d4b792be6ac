"""The whole `plan` command beside a release: `scaling.py OLD_PYTHON sizes|first|piece|long`.

OLD_PYTHON has commit cc5d583 installed. `long` runs only this release.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import dronetank
from dronetank.mission.contact.forecast import expected

from results import publish
from sites import Recipe, as_site, curve, write_geojson

DRAWS = 20
PIECE_KM = 9


class Run(NamedTuple):
    processor_s: float
    peak_mb: float
    plan: dronetank.Plan

    def expected_bytes(self, draws: int = DRAWS) -> float:
        """With steering, by this release's quick model, whichever release made the plan."""
        return float(expected(self.plan, draws)[True][0].sum(axis=1).mean())


def run(python: str, site: Path, *flags: object, is_first: bool = False) -> Run:
    """With `is_first`, nothing is compiled yet."""
    out = tempfile.mkdtemp(dir=site.parent)
    cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=site.parent)} if is_first else {}
    command = [python, "-m", "dronetank", "plan", site, "-o", out, *map(str, flags)]
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        env=os.environ | cache,
        cwd=site.parent,
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return Run(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, dronetank.load_plan(out))


def _crowd(count: int, folder: Path) -> Path:
    site = Recipe("copter", count, 2500, 40, 2000 / count, 100).site()
    return write_geojson(site, folder / f"{count}.geojson")


def _row(name: str, old: Run, new: Run, draws: int = DRAWS) -> list[str]:
    times = [f"{one.processor_s:.1f} s, {one.peak_mb:.0f} MB" for one in (old, new)]
    data = new.expected_bytes(draws) / old.expected_bytes(draws)
    row = [name, *times, f"{old.processor_s / new.processor_s:.1f}", f"{100 * data:.1f} %"]
    print(*row, file=sys.stderr)
    return row


def _publish(name: str, rows: list[list[str]]) -> None:
    publish(
        name,
        ["Command", "Release cc5d583", "Now", "Times faster", "Expected data"],
        rows,
        page="search",
    )


def sizes(old_python: str, folder: Path) -> None:
    """Both releases must have compiled already."""
    rows = []
    for count in (24, 100, 1000):
        site = _crowd(count, folder)
        rows.append(_row(f"{count:,} sensors", run(old_python, site), run(sys.executable, site)))
    _publish("sizes", rows)


def first(old_python: str, folder: Path) -> None:
    site = _crowd(24, folder)
    runs = (run(python, site, is_first=True) for python in (old_python, sys.executable))
    _publish("first", [_row("24 sensors", *runs)])


def _line(length_km: int, folder: Path) -> tuple[Path, str, Path, str, str]:
    """The start of 10,000 sensors along 300 km, with a launch point every 3 km."""
    xy = curve(np.random.default_rng(300), 10_000, 300_000, 3000, 0.5)[: length_km * 100 // 3]
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    homes = as_site(xy[np.searchsorted(along_m, np.arange(1500, along_m[-1], 3000))] + 15, "homes")
    site = write_geojson(as_site(xy, "line"), folder / "line.geojson")
    return site, "--home", write_geojson(homes, folder / "homes.geojson"), "--sorties", "auto"


def piece(old_python: str, folder: Path) -> None:
    words = *_line(PIECE_KM, folder), "--sensor-energy-j", 1000
    old, new = (run(python, *words) for python in (old_python, sys.executable))
    counts = f"{len(old.plan.sorties)} sorties then, {len(new.plan.sorties)} now"
    name = f"The first {PIECE_KM} km: {counts}"
    _publish("piece", [_row(name, old, new, 5)])


def long(_: str, folder: Path) -> None:
    took_s, peak_mb, plan = run(sys.executable, *_line(300, folder))
    assert plan.forecast
    assert plan.waiting
    amounts = plan.data, plan.forecast.steered.data.mean
    shares = (f"{100 * data / plan.waiting:.2f} %" for data in amounts)
    row = [len(plan.sorties), *shares, f"{took_s:.0f} s", f"{peak_mb:.0f} MB"]
    publish(
        "long",
        ["Sorties", "Scheduled", "Expected", "Processor time", "Peak memory"],
        [row],
        page="search",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"sizes": sizes, "first": first, "piece": piece, "long": long}[sys.argv[2]](
            sys.argv[1],
            Path(scratch),
        )
