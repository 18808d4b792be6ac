"""In a project, what a command is not given comes from dronetank.toml and the current visit."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dronetank import terminal
from dronetank.mission.errors import InputError

if TYPE_CHECKING:
    from dronetank.adapters.project.folder import ProjectFolder

_TAKE_A_VISIT = ("upload", "collect", "fly", "follow", "replay")
_TAKE_A_SECTION = ("upload", "collect", "onboard", "probe", "fly", "follow")
_TAKE_ITS_FILES = {"estimate": "mission*.plan", "calibrate": "collect*.tlog"}
_OF_ONE_RUN = ("json", "help", "log", "into", "sortie")  # flags that make no sense to keep


def set_defaults(context: Any) -> None:
    """For the command that is about to be parsed. Outside a project this does nothing."""
    name = context.invoked_subcommand
    if name not in (*_TAKE_A_VISIT, *_TAKE_A_SECTION, *_TAKE_ITS_FILES):
        return
    from dronetank.adapters.project.folder import find_project

    project = find_project()
    if project is None:
        return
    parameters = context.command.commands[name].params
    defaults = _from_section(project, name, parameters)
    arguments = [one.name for one in parameters if one.param_type_name == "argument"]
    if name in _TAKE_A_VISIT:
        defaults[arguments[0]] = lambda: _current_visit(project)
    if name in _TAKE_ITS_FILES:
        defaults[arguments[0]] = lambda: _files_for(project, name)
    context.default_map = {name: defaults}


def _from_section(project: "ProjectFolder", name: str, parameters: list[Any]) -> dict[str, Any]:
    options = {
        flag.lstrip("-").replace("-", "_"): one
        for one in parameters
        if one.param_type_name == "option"
        for flag in one.opts
    }
    given = project.choices.flags(name)
    known = [flag for flag in options if flag not in _OF_ONE_RUN]
    project.choices.refuse_unknown(name, given, known)
    return {options[flag].name: value for flag, value in given.items()}


def _current_visit(project: "ProjectFolder") -> Path:
    visit = project.current_visit()
    todays = project.visit(date.today())
    other = f" For today's, give {todays}." if todays != visit and todays.is_dir() else ""
    terminal.note(f"Using {visit}, which was planned last.{other}")
    return visit


def _files_for(project: "ProjectFolder", name: str) -> Path | list[Path]:
    """The first mission, or all the logs, of the last visit that has any."""
    for visit in project.visits():
        files = sorted(visit.glob(_TAKE_ITS_FILES[name]), key=lambda file: (len(file.name), file))
        if files:
            terminal.note(
                f"Using {files[0]}." if name == "estimate" else f"Using the logs in {visit}.",
            )
            return files[0] if name == "estimate" else files
    raise InputError(
        f"{project.all_visits}: no visit has a file for `dronetank {name}` yet. Name one.",
    )
