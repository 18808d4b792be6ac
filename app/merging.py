"""Keeps a project and its copies on the drones in step."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from filelock import FileLock

from dronetank.adapters.fetching.passwords import without_password
from dronetank.adapters.project.choices import PROJECT_FILE
from dronetank.adapters.project.copies import Copy, Folder, open_copy, put_bytes
from dronetank.adapters.project.folder import ProjectFolder
from dronetank.adapters.project.merge import Merged, merge_copy, move_renamed_data
from dronetank.adapters.project.records import CACHE
from dronetank.adapters.store.plan_file import PLAN_FILE
from dronetank.mission.errors import DroneTankError, InputError
from dronetank.mission.season.listings import present_ids

Note = Callable[[str], None]

_REPLACED_FILE = "dronetank.replaced.toml"


def merge(
    project: ProjectFolder,
    copies: Sequence[str],
    on_note: Note,
    *,
    send: bool,
    on: date | None,
) -> tuple[Merged, Merged]:
    """What came in, and what went out. With no `copies`, those of dronetank.toml, both ways."""
    start = Path() if copies else project.root
    send = send or not copies
    copies = copies or project.choices.drones
    if not copies:
        raise InputError(
            "Say which copy to merge, as in `dronetank merge /media/card/river`, or name the "
            f"drone's under [merge] in {project.file}.",
        )
    plans = [one for one in copies if "://" not in one and (start / one / PLAN_FILE).is_file()]
    if on and not plans:
        raise InputError(
            "--on dates the flights of an earlier plan's folder, and none is given. Leave it out.",
        )
    came = went = Merged()
    reached = []
    failures = []
    for where in copies:  # one drone that is switched off does not hold up the others
        try:
            if where in plans:
                came += _take_in(project, start / where, on, on_note)
            else:
                came += _bring(project, where, start, on_note, may_be_new=send)
                reached.append(where)
        except DroneTankError as error:
            failures.append(error)
    for where in reached if send else []:
        went += _send(project, where, start, on_note)
    if failures:
        others = " The other copies are merged." if len(failures) < len(copies) else ""
        raise type(failures[0])(" ".join(map(str, failures)) + others)
    return came, went


def hear_from_drones(project: ProjectFolder, on_note: Note) -> tuple[list[str], list[str]]:
    """Before a plan: merge the drones' copies. Returns those reached, and a warning for others."""
    reached = []
    warnings = []
    for where in project.choices.drones:
        try:
            # A folder that is missing is most likely a card that is not mounted.
            _bring(project, where, project.root, on_note, may_be_new="://" in where)
            reached.append(where)
        except DroneTankError as error:
            warnings.append(
                f"{error} This plan knows nothing of that drone's flights since the last "
                "merge, and the drone will not know the plan until you run `dronetank merge`.",
            )
    return reached, warnings


def send_to_drones(project: ProjectFolder, drones: Sequence[str], on_note: Note) -> None:
    """After a plan: `onboard` steers only by a plan that it has."""
    project = ProjectFolder(project.root)  # planning may have added to dronetank.toml
    with _opened(project, str(project.root), Path()) as own:
        move_renamed_data(own, present_ids(project.choices.renamed))
    for where in drones:
        try:
            _send(project, where, project.root, on_note)
            on_note(f"The drone's copy has this plan: {without_password(where)}")
        except DroneTankError as error:
            on_note(
                f"Warning: {error} The drone will not know this plan until you run `dronetank merge`.",
            )


@contextmanager
def _opened(project: ProjectFolder, where: str, start: Path) -> Iterator[Copy]:
    """Two merges into one project take turns."""
    try:
        with open_copy(where, start) as copy, FileLock(project.root / CACHE / "merge.lock"):
            yield copy
    except OSError as error:
        fault = " ".join(
            filter(None, [error.strerror or str(error) or "no answer", str(error.filename or "")]),
        )
        raise DroneTankError(
            f"{without_password(where)}: the merge broke off ({fault}). Nothing is lost: mend that, and merge again.",
        ) from error


def _bring(
    project: ProjectFolder,
    where: str,
    start: Path,
    on_note: Note,
    may_be_new: bool,
) -> Merged:
    present = present_ids(project.choices.renamed)
    with _opened(project, where, start) as copy:
        folder = None if copy.is_remote else Path(copy.name)
        if folder and folder.resolve() == project.root.resolve():
            raise InputError(f"{where}: is this project itself. Give its copy on the drone.")
        if copy.read(PROJECT_FILE) is not None or copy.files("visits"):
            return merge_copy(copy, Folder(project.root), present)
        is_free = not folder or (folder.absolute().parent.is_dir() and not any(folder.glob("*")))
        if may_be_new and is_free:
            on_note(f"{copy.name}: has no project yet, so a copy is started there.")
            return Merged()
        raise InputError(
            f"{copy.name}: has neither a project nor a plan. Is the path right, and the card mounted?",
        )


def _send(project: ProjectFolder, where: str, start: Path, on_note: Note) -> Merged:
    """The choices are this project's, so they replace the copy's."""
    with _opened(project, where, start) as copy:
        ours = project.file.read_bytes()
        theirs = copy.read(PROJECT_FILE)
        if theirs != ours:
            if theirs is not None:
                put_bytes(copy, _REPLACED_FILE, theirs)
                on_note(
                    f"{copy.name}: has this {PROJECT_FILE} now. The one before is {_REPLACED_FILE} there.",
                )
            put_bytes(copy, PROJECT_FILE, ours)
        return merge_copy(
            Folder(project.root),
            copy,
            present_ids(project.choices.renamed),
            with_logs=False,
        )


def _take_in(project: ProjectFolder, folder: Path, on: date | None, on_note: Note) -> Merged:
    from dronetank.taking_in import take_in

    with _opened(project, str(folder), Path()):
        return take_in(folder, project, present_ids(project.choices.renamed), on, on_note)
