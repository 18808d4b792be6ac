"""Where things are in a project. This runs on the drone too, so it loads nothing heavy."""

import json
import os
import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from pathlib import Path

from dronetank.adapters.files import cannot_write
from dronetank.adapters.project.choices import PROJECT_FILE, Choices
from dronetank.adapters.store.history import earlier_plans
from dronetank.adapters.store.plan_file import PLAN_FILE
from dronetank.mission.errors import InputError

VISIT_FILE = "visit.json"  # when a visit was last planned, and with which flags of its own


@dataclass(frozen=True)
class ProjectFolder:
    """`root` holds dronetank.toml."""

    root: Path

    @property
    def file(self) -> Path:
        return self.root / PROJECT_FILE

    @cached_property
    def choices(self) -> Choices:
        return Choices(self.file)

    @property
    def data(self) -> Path:
        """Holds a folder for each sensor."""
        return self.root / "data"

    @property
    def all_visits(self) -> Path:
        return self.root / "visits"

    @property
    def status_page(self) -> Path:
        return self.root / "status.html"

    @property
    def status_table(self) -> Path:
        return self.root / "status.csv"

    def visit(self, on: date) -> Path:
        return self.all_visits / on.isoformat()

    def visits(self) -> list[Path]:
        """The folders of those that have a plan, the one that was planned last first."""
        found = (file.parent for file in self.all_visits.glob(f"*/{PLAN_FILE}"))
        dated = [visit for visit in found if date_of(visit)]
        return sorted(dated, key=lambda visit: (planned_s(visit), visit.name), reverse=True)

    def current_visit(self) -> Path:
        """The one that was planned last. That needs no clock."""
        visits = self.visits()
        if not visits:
            raise InputError(f"{self.file}: no visit is planned yet. Run `dronetank plan`.")
        return visits[0]

    def plans(self) -> list[tuple[Path, Path]]:
        """Each plan's folder, and its visit's for the logs. The likeliest to be flown is first."""
        return [(plan, visit) for visit in self.visits() for plan in (visit, *earlier_plans(visit))]

    def flight_log(self, visit: Path | None, at: datetime | None = None) -> Path:
        """A new log's path, for a flight of that visit or of an unknown mission."""
        return _new_log(visit or self.all_visits / "unplanned", "collect", at)

    def probe_log(self, at: datetime | None = None) -> Path:
        """A probe has no log, but its record goes where that of this one would."""
        return _new_log(self.all_visits / "probes", "probe", at)


def find_project(start: Path = Path()) -> ProjectFolder | None:
    """In this folder or one above it. Its root is absolute only if `start` is."""
    here = Path(os.path.abspath(start))  # noqa: PTH100, so that links are not followed
    for folder in (here, *here.parents):
        if os.path.isfile(folder / PROJECT_FILE):  # noqa: PTH113, as it never raises
            return ProjectFolder(folder if start.is_absolute() else Path(os.path.relpath(folder)))
    return None


def require_project(start: Path = Path()) -> ProjectFolder:
    project = find_project(start)
    if project is None:
        raise InputError(
            f"{start.absolute()}: there is no {PROJECT_FILE} here or above. Go to a project's "
            "folder, or make one with `dronetank init SENSORS -o FOLDER`.",
        )
    return project


def project_of(plan_folder: Path) -> ProjectFolder | None:
    """The project that has this plan among its visits."""
    project = find_project(plan_folder)
    if project and plan_folder.resolve().is_relative_to(project.all_visits.resolve()):
        return project
    return None


def date_of(visit: Path) -> date | None:
    """None for a folder that is not named by a date."""
    with suppress(ValueError):
        return date.fromisoformat(visit.name)
    return None


def planned_s(visit: Path) -> float:
    """When it was last planned, in seconds since 1970; 0 for a plan that was put there by hand."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        return float(json.loads((visit / VISIT_FILE).read_bytes())["planned_s"])
    return 0.0


def _new_log(folder: Path, stem: str, at: datetime | None) -> Path:
    """The random part keeps apart the files of two drones, or of a computer with no clock."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error, "Make the project's folder writable.") from error
    when = at.strftime("-%Y%m%d-%H%M%S") if at else ""
    return folder / f"{stem}{when}-{secrets.token_hex(4)}.tlog"
