"""The functions behind `import dronetank`: read a site, plan, export, replay."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from dronetank.adapters.files import write_atomically
from dronetank.adapters.geodata.homes import read_homes
from dronetank.adapters.geodata.sensors import read_site
from dronetank.adapters.geodata.terrain import read_terrain
from dronetank.adapters.geodata.zones import read_zones
from dronetank.adapters.report.page import render_report
from dronetank.adapters.store.folder import write_plan
from dronetank.adapters.store.plan_file import chosen_sorties
from dronetank.mission.errors import InputError
from dronetank.mission.plan import Plan
from dronetank.mission.planning.planner import make_plan
from dronetank.mission.progress import Event
from dronetank.mission.scores import Replay
from dronetank.mission.settings import Settings
from dronetank.mission.site import Home, Site

__all__ = ["example", "export", "follow", "plan", "read_site", "replay"]

_EXAMPLES = ("river", "paper")


def example(name: str = "river") -> Path:
    """The file of a made-up site that ships with DroneTank: "river" or "paper"."""
    from importlib.resources import files

    if name not in _EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose {' or '.join(_EXAMPLES)}.")
    return Path(str(files("dronetank.examples") / f"{name}.geojson"))


def _launch_points(given: Home | tuple[float, float] | str | Path, crs: str | None) -> list[Home]:
    if isinstance(given, str | Path):
        return read_homes(given, crs=crs)
    home = given if isinstance(given, Home) else Home(*given)
    if not (abs(home.lat) <= 90 and abs(home.lon) <= 180):
        raise InputError(f"The launch point {home.lat:g},{home.lon:g} is not on Earth. Give latitude, then longitude.")
    return [home]


def plan(
    site: Site,
    settings: Settings | None = None,
    *,
    homes: Sequence[Home | tuple[float, float] | str | Path] = (),
    terrain: str | Path | None = None,
    no_fly: Sequence[str | Path] | str | Path = (),
    crs: str | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Plan:
    """Plan the flights and the schedule.

    Each of `homes` is a (latitude, longitude) or a file of launch points. `crs` is for those files and for
    `no_fly` if they name none. `on_progress` gets the share done, from 0 to 1.
    """
    zone_files = [no_fly] if isinstance(no_fly, str | Path) else no_fly
    return make_plan(
        site,
        settings or Settings(),
        [home for given in homes for home in _launch_points(given, crs)],
        None if terrain is None else read_terrain(terrain),
        [zone for file in zone_files for zone in read_zones(file, crs=crs)],
        on_progress,
    )


def export(plan: Plan, folder: str | Path) -> list[Path]:
    """Write the missions, the schedule, the route, the report and plan.json: all of them, or none."""
    return write_plan(plan, folder, {"report.html": render_report(plan)})


def replay(plan: Plan, *logs: str | Path, sortie: int | None = None, folder: str | Path | None = None) -> Replay:
    """Score the schedule on .tlog or .BIN files. With a `folder`, write replay.json and a fuller report there."""
    from dronetank.adapters.logs.reader import read_flights
    from dronetank.mission.flying.matching import match_flights
    from dronetank.mission.flying.replay import replay_flights

    if not logs:
        raise InputError("Give at least one flight log to replay.")
    flights = {str(log): read_flights(log) for log in logs}
    scores = replay_flights(plan, match_flights(plan, flights, chosen_sorties(plan, sortie)))
    if folder is not None:
        report = render_report(plan, scores)
        write_atomically(Path(folder) / "replay.json", scores.model_dump_json())
        write_atomically(Path(folder) / "report.html", report)
    return scores


def follow(
    plan: Plan, connect: str, on_event: Callable[[Event], None], *, log: str | Path, sortie: int | None = None
) -> None:
    """Listen to a vehicle until it has flown and disarmed, record it, and report which sensor should send."""
    from dronetank.adapters.mavlink.links.patient_link import PatientLink
    from dronetank.adapters.mavlink.listener import Listener, only_sortie

    listener = Listener(plan, only_sortie(plan, sortie), on_event, logging.getLogger("dronetank").warning)
    with PatientLink(connect, sysid=None, timeout_s=30.0) as link:
        listener.listen(link, Path(log))
