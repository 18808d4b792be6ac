"""`dronetank.Project`: a project's commands, from Python."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from dronetank import merging
from dronetank.adapters.project.folder import ProjectFolder, require_project
from dronetank.adapters.project.merge import Merged
from dronetank.flags.chosen import publish_status
from dronetank.flags.kept import flags_of
from dronetank.flags.request import parse_date
from dronetank.mission.plan import Plan
from dronetank.mission.season.status import Status

_warn = logging.getLogger("dronetank").warning


class Project:
    """The project in that folder, or in one above it. It reads dronetank.toml anew for each call.

    Keywords are the flags of `dronetank plan`, such as `battery_wh=80` or `home=(47.2, 8.9)`.
    """

    def __init__(self, folder: str | Path = ".") -> None:
        self.folder = require_project(Path(folder).absolute()).root

    def __repr__(self) -> str:
        return f"Project({str(self.folder)!r})"

    @classmethod
    def init(
        cls,
        sensors: str | Path,
        folder: str | Path,
        *,
        fetch: str | None = None,
        wake: str | None = None,
        drone_copy: str | Path | Sequence[str | Path] = (),
        **flags: Any,
    ) -> "Project":
        """Make one. Files from outside the folder are copied into it."""
        from dronetank.flags.new_project import make_project

        given = replace(flags_of({"sensors": sensors, **flags}, Path(), ""), output=Path(folder))
        drones = [drone_copy] if isinstance(drone_copy, str | Path) else drone_copy
        make_project(given, fetch=fetch, wake=wake, drones=list(map(str, drones)))
        return cls(folder)

    @property
    def visit(self) -> Path:
        """The folder of the visit that was planned last."""
        return ProjectFolder(self.folder).current_visit()

    def plan(
        self,
        on: date | str | None = None,
        *,
        connect: str | None = None,
        sysid: int | None = None,
        on_progress: Callable[[float], None] | None = None,
        **flags: Any,
    ) -> Plan:
        """Plan and export that day's visit, or what is left of it."""
        from dronetank.api import ask_vehicle
        from dronetank.flags.planning import planned, write_requested
        from dronetank.flags.visit import visit_request

        day = parse_date(on)
        given = replace(flags_of(flags, Path(), ""), on=day.isoformat() if day else None)
        vehicle = ask_vehicle(connect, sysid, needs_home=not given.home) if connect else None
        request = visit_request(ProjectFolder(self.folder), given, vehicle, _warn)
        plan = planned(request, on_progress)
        write_requested(plan, request, _warn)
        return plan

    def status(self, on: date | str | None = None) -> Status:
        """The season until that day. This also writes status.html and status.csv."""
        return publish_status(ProjectFolder(self.folder), parse_date(on))[0]

    def merge(
        self,
        *copies: str | Path,
        send: bool = False,
        on: date | str | None = None,
    ) -> Merged:
        """Add what other copies have, and say what was new."""
        where = list(map(str, copies))
        return merging.merge(
            ProjectFolder(self.folder),
            where,
            _warn,
            send=send,
            on=parse_date(on),
        )[0]
