"""On the first run, a second process compiles the joint search while this one compiles the rest.

They meet only in numba's cache on disk. If the second process fails or is late, this one compiles everything.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dronetank.mission.planning.area import Area
from dronetank.mission.planning.copter.methods import Methods
from dronetank.mission.planning.roster import Roster
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Sensor, Site
from dronetank.solver.route import Point, as_route
from dronetank.solver.search.coarse.routing import best_paths
from dronetank.solver.search.coarse.survey import discs_for, ways_for
from dronetank.solver.search.fine import anneal
from dronetank.solver.search.fine.chains import begin, explore
from dronetank.solver.search.joint import Effort, Pace


def _is_compiled() -> bool:
    changed_s = Path(anneal.__file__).stat().st_mtime
    folder = Path(anneal.anneal.stats.cache_path)  # type: ignore[attr-defined]
    return any(index.stat().st_mtime >= changed_s for index in folder.glob("anneal.anneal-*.nbi"))


@contextmanager
def search_compiling(settings: Settings) -> Iterator[None]:
    """Has no effect if the search is compiled or not needed, or on one core."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores < 2 or (settings.model, settings.method) != ("copter", "joint") or _is_compiled():
        yield
        return
    nothing = subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__], stdin=nothing, stdout=nothing, stderr=nothing
    ) as other:
        try:
            yield
        finally:
            other.kill()


def compile_search() -> None:
    """Take a few steps of both stages, on a made-up site. The longer one to compile comes first."""
    settings = Settings()
    roster = Roster(Site((Sensor("a", 0.001, 0.0),), "warm-up"), settings.sensors, None, 0.0)
    area = Area(Home(0.0, 0.0), roster, settings, None, ())
    problem, effort = Methods(area, roster.full).problem, Effort(100.0, 1, (0,), Pace())
    home = Point(0.0, 0.0, speed_m_s=5.0)
    sketch = as_route([home, home._replace(y=100.0), home])
    explore(problem, begin(problem, [sketch]), effort)
    if discs := discs_for(problem, area.spots_up_m):
        best_paths(discs, ways_for(problem), [sketch[:, :2].copy()], len(sketch), lambda _: 1.0, effort)


if __name__ == "__main__":
    compile_search()
