"""Plans through the public API, in this release or in the first one. As a script, it is the process that plans."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import dronetank

# The physics of the first release, which knows none of these keys.
TIDY: dict[str, dict[str, Any]] = {
    "radio": {"connect_s": 0, "spread_db": 0},
    "flight": {"wind_margin_m_s": 0},
    "drone": {"cruise_saving_percent": 17},
    "navigation": {"firmware": "4.5"},
}


class Outcome(NamedTuple):
    weighted: float
    bound: float
    energies_wh: list[float]  # of the sorties
    cpu_s: float


def tidy(**settings: Any) -> dict[str, Any]:
    """These settings on top of the first release's physics."""
    return settings | {name: keys | settings.get(name, {}) for name, keys in TIDY.items()}


def _planned(file: str, homes: list[tuple[float, float]], settings: dict[str, Any]) -> Outcome:
    began_s = time.process_time()
    plan = dronetank.plan(dronetank.read_site(file), dronetank.Settings(**settings), homes=homes)
    energies_wh = [sortie.energy for sortie in plan.sorties]
    return Outcome(plan.weighted, plan.bound, energies_wh, time.process_time() - began_s)


def planned(file: Path, homes: list[tuple[float, float]], old_python: str | None = None, **settings: Any) -> Outcome:
    """In the tidy world; by the first release if its Python is given."""
    if old_python is None:
        return _planned(str(file), homes, tidy(**settings))
    job = json.dumps([str(file), homes, settings])
    done = subprocess.run([old_python, __file__, job], cwd=tempfile.gettempdir(), stdout=subprocess.PIPE, check=True)
    return Outcome(*json.loads(done.stdout))


if __name__ == "__main__":
    site_file, places, given = json.loads(sys.argv[1])
    print(json.dumps(_planned(site_file, [tuple(place) for place in places], given)))
