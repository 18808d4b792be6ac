"""Makes a project from the flags of `plan`."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dronetank.adapters.fetching.choice import open_fetcher
from dronetank.adapters.fetching.passwords import REMEDY, has_password
from dronetank.adapters.files import cannot_write, write_atomically
from dronetank.adapters.project.choices import PROJECT_FILE
from dronetank.adapters.project.folder import ProjectFolder
from dronetank.adapters.project.writing import GIT_IGNORE, brought_in, project_text
from dronetank.flags.chosen import read_chosen, season_of
from dronetank.flags.kept import keys_of
from dronetank.flags.plan_flags import PlanFlags
from dronetank.flags.request import file_request, sensors_file
from dronetank.mission.errors import InputError
from dronetank.mission.site import Site


class Made(NamedTuple):
    project: ProjectFolder
    site: Site
    copied: list[Path]  # into the project


def make_project(
    flags: PlanFlags,
    *,
    fetch: str | None,
    wake: str | None,
    drones: Sequence[str],
) -> Made:
    """In the folder `flags.output`, or the current one. After a failure nothing is left of it."""
    root = flags.output or Path()
    if flags.sensors is None:
        raise InputError("Give the sensors' file, as in `dronetank init sensors.csv -o river`.")
    if flags.after or flags.on:
        raise InputError(
            "--after and --on belong to one plan. Make the project without them; "
            "`dronetank merge DIR` then takes in an earlier plan and its logs.",
        )
    if (root / PROJECT_FILE).exists():
        raise InputError(
            f"{root / PROJECT_FILE}: is there already. Edit it, or choose another folder with -o.",
        )
    _refuse_passwords({"--fetch": [fetch], "--wake": [wake], "--drone-copy": drones})
    for flag, given in (("--fetch", fetch), ("--wake", wake)):
        _check_fetch(given, flag)
    file_request(
        flags.sensors,
        flags,
        None,
    )  # so that a fault is named by the user's own flags and files
    collect = {"fetch": fetch, "wake": wake, "steer": not flags.no_steer}
    copies = [drone if "://" in drone else Path(drone).absolute().as_posix() for drone in drones]
    sections: dict[str, dict[str, Any]] = {
        "collect": {key: value for key, value in collect.items() if value is not None},
        "merge": {"drones": copies} if copies else {},
    }
    flags = replace(flags, sensors=str(sensors_file(flags.sensors)), no_steer=False)
    keys_of(flags, _check_exists)
    made = [] if root.exists() else [root]
    copied: list[Path] = []
    try:
        try:
            root.mkdir(parents=True, exist_ok=True)
            plan = keys_of(flags, lambda file: brought_in(file, root, copied))
        except OSError as error:
            raise cannot_write(
                root,
                error,
                "Choose another folder with -o.",
                " the project",
            ) from error
        project = ProjectFolder(root)
        for path, text in (
            (project.file, project_text({"plan": plan} | sections)),
            (root / ".gitignore", GIT_IGNORE),
        ):
            if not path.exists():
                made.append(path)
                write_atomically(path, text)
        season = season_of(project, read_chosen(project), None)
        season.remember(project)
    except BaseException:
        _remove([*copied, *made])
        raise
    return Made(project, season.site, copied)


def _refuse_passwords(given: Mapping[str, Sequence[str | None]]) -> None:
    for flag, texts in given.items():
        if any(text and has_password(text) for text in texts):
            raise InputError(
                f"{flag} holds a password, and a project gets copied and shared. {REMEDY}",
            )


def _check_fetch(given: str | None, flag: str) -> None:
    """A command is left alone, as its program need only be on the drone."""
    if given is not None and not given.strip():
        raise InputError(f"{flag} is empty. Give a URL or a command, or leave it out.")
    if given and "://" in given.strip().partition(" ")[0]:
        with open_fetcher(given, lambda _: None, flag):
            pass


def _check_exists(file: Path) -> str:
    if not file.exists():
        raise InputError(f"{file}: there is no such file. Correct its path.")
    return str(file)


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
