"""The functions behind `import dronetank`: read a site, plan, export, replay."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from dronetank.adapters.geodata.sensors import read_site
from dronetank.adapters.report.page import render_report
from dronetank.adapters.store.folder import write_plan
from dronetank.mission.errors import InputError
from dronetank.mission.plan import Plan
from dronetank.mission.progress import Event
from dronetank.mission.scores import Replay
from dronetank.mission.settings import Settings
from dronetank.mission.site import Site
from dronetank.planning import Sources, as_list, plan_from

__all__ = ["example", "export", "follow", "plan", "read_site", "replay"]

_EXAMPLES = ("river", "paper")


def example(name: str = "river") -> Path:
    """The file of a made-up site that ships with DroneTank: "river" or "paper"."""
    from importlib.resources import files

    if name not in _EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose {' or '.join(_EXAMPLES)}.")
    return Path(str(files("dronetank.examples") / f"{name}.geojson"))


def plan(
    site: Site,
    settings: Settings | None = None,
    *,
    homes: Any = (),
    terrain: Sequence[str | Path] | str | Path | None = None,
    no_fly: Any = (),
    keep_in: Any = (),
    allow_zones: Sequence[str] | str = (),
    crs: str | None = None,
    on_progress: Callable[[float], None] | None = None,
) -> Plan:
    """Plan the flights and the schedule.

    `homes`, `no_fly` and `keep_in` each take a file, a GeoDataFrame or a list of them, and a home may also be a
    (latitude, longitude). `crs` is for those that name none. `on_progress` gets the share done, from 0 to 1.
    """
    sources = Sources(as_list(homes), as_list(terrain), as_list(no_fly), as_list(keep_in), as_list(allow_zones), crs)
    return plan_from(site, settings or Settings(), sources, on_progress)


def export(plan: Plan, folder: str | Path) -> list[Path]:
    """Write the missions, the schedule, the route, the report and plan.json: all of them, or none."""
    return write_plan(plan, folder, {"report.html": render_report(plan)}, logging.getLogger("dronetank").warning)


def replay(plan: Plan, *logs: str | Path, sortie: int | None = None, folder: str | Path | None = None) -> Replay:
    """Score the schedule on .tlog or .BIN files. With a `folder`, write replay.json and a fuller report there."""
    from dronetank.replaying import replay_logs

    return replay_logs(plan, logs, sortie, None if folder is None else Path(folder))


def follow(
    plan: Plan, connect: str, on_event: Callable[[Event], None], *, log: str | Path, sortie: int | None = None
) -> None:
    """Listen to a vehicle until it has flown and disarmed, record it, and report which sensor should send."""
    from dronetank.adapters.mavlink.links.patient_link import PatientLink
    from dronetank.adapters.mavlink.listener import Listener, only_sortie

    listener = Listener(plan, only_sortie(plan, sortie), on_event, logging.getLogger("dronetank").warning)
    with PatientLink(connect, sysid=None, timeout_s=30.0) as link:
        listener.listen(link, Path(log))
