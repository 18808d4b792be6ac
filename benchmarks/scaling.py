"""Time and peak memory of the whole `plan` command. With `long`, the 300 km site instead."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from results import publish
from sites import Recipe, as_site, curve, paper_site, write_geojson


def measure(*words: object) -> tuple[float, float, str]:
    """Seconds, megabytes and standard output."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "dronetank", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, output
    return time.perf_counter() - began, usage.ru_maxrss / 1024, output


def sizes(folder: Path) -> None:
    rows: list[list[Any]] = []
    for model in ("copter", "paper"):
        before_s = None
        for count in (20, 20, 100, 1000, 10_000):  # the first run warms up
            xy, energy_mj = paper_site(0, count)
            site, flags = as_site(xy, "paper", energy_j=energy_mj / 1000), ["--budget", 15 * count]
            if model == "copter":  # all within one battery's reach, which is the hard case
                site, flags = Recipe("copter", count, 2500, 40, 2000 / count, 100).site(), []
            file = write_geojson(site, folder / "site.geojson")
            took_s, peak_mb, _ = measure("plan", file, "-o", folder / "out", "--model", model, *flags)
            if before_s is not None:
                growth = f"{took_s / before_s:.1f}" if count >= 1000 else ""
                rows.append([f"{model}, {count:,} sensors", f"{took_s:.1f} s", f"{peak_mb:.0f} MB", growth])
            before_s = took_s
    took_s, peak_mb, _ = measure("--help")
    rows.append(["`--help`", f"{took_s:.2f} s", f"{peak_mb:.0f} MB", ""])
    publish("scaling", ["Command", "Time", "Peak memory", "Time against a tenth of the sensors"], rows, page="search")


def long_line(folder: Path) -> None:
    xy = curve(np.random.default_rng(300), 10_000, 300_000, 3000, 0.5)
    along_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
    homes = as_site(xy[np.searchsorted(along_m, np.arange(1500, along_m[-1], 3000))] + 15, "homes")
    files = (
        write_geojson(as_site(xy, "line"), folder / "line.geojson"),
        write_geojson(homes, folder / "homes.geojson"),
    )
    took_s, peak_mb, output = measure(
        "plan", files[0], "--home", files[1], "--sorties", "auto", "-o", folder / "out", "--json"
    )
    plan = json.loads(output)
    row = [len(homes.sensors), len(plan["sorties"]), f"{100 * plan['data'] / plan['waiting']:.2f} %"]
    publish(
        "long",
        ["Launch points", "Sorties", "Collected", "Time", "Peak memory"],
        [[*row, f"{took_s:.0f} s", f"{peak_mb:.0f} MB"]],
        page="search",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (long_line if sys.argv[1:] == ["long"] else sizes)(Path(scratch))
