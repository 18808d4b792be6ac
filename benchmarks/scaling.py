"""The whole `plan` command beside a release: `scaling.py OLD_PYTHON sizes|first|long`.

OLD_PYTHON has commit cc5d583 installed. `long` takes about 20 minutes.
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


def long(old_python: str, folder: Path) -> None:
    """10,000 sensors along 300 km, with a launch point every 3 km."""
    xy = curve(np.random.default_rng(300), 10_000, 300_000, 3000, 0.5)
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    homes = as_site(xy[np.searchsorted(along_m, np.arange(1500, along_m[-1], 3000))] + 15, "homes")
    site = write_geojson(as_site(xy, "line"), folder / "line.geojson")
    flags = "--home", write_geojson(homes, folder / "homes.geojson"), "--sorties", "auto"
    new = run(sys.executable, site, *flags)  # first, while this process is small: a child inherits its peak
    old = run(old_python, site, *flags)
    name = f"300 km: {len(old.plan.sorties)} sorties then, {len(new.plan.sorties)} now"
    _publish("long", [_row(name, old, new, 3)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"sizes": sizes, "first": first, "long": long}[sys.argv[2]](
            sys.argv[1],
            Path(scratch),
        )
