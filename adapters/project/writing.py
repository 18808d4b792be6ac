"""Writes dronetank.toml, and brings the files that it names into the project."""

import filecmp
import shutil
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit

from dronetank.adapters.files import write_atomically
from dronetank.adapters.project.choices import PROJECT_FILE
from dronetank.adapters.text_files import read_text

GIT_IGNORE = """\
# Large, or made again by `dronetank status`. Back up data/ by other means.
/data/
*.tlog
simulated-data/
/.cache/
/status.html
/status.csv
"""

_TEMPLATE = """\
# A DroneTank project. In this folder the commands need no arguments.
# Paths start here. Passwords go in ~/.netrc, never in this file.
# Sections of a settings file, such as [radio], may be added.

[plan]  # any flag of `dronetank plan`, without its first two dashes
{plan}
[drone]  # without these two, steering assumes the worst pack and waits less
{drone}
[collect]  # how `onboard`, `collect` and `probe` fetch
{collect}
[onboard]  # on the drone
{onboard}
[upload]  # on the laptop
{upload}
[merge]
{merge}
[project]
{project}"""
_EXAMPLES = {  # shown as comments where they are not given
    "plan": {
        "home": '["47.2,8.9"]',
        "sorties": "2  # batteries for a visit",
        "battery-wh": "100",
        "terrain": '["ground.tif"]',
        "no-fly": '["zones.geojson"]',
    },
    "drone": {"cells": "4  # in series", "chemistry": '"lipo"  # or "lihv", or "li-ion"'},
    "collect": {"fetch": '"http://{address}/logs/"'},
    "onboard": {"connect": '"/dev/serial0,921600"'},
    "upload": {"connect": '"udpin:127.0.0.1:14550"'},
    "merge": {
        "drones": '["sftp://pi@drone.local/~/project"]  # the copies that `merge` keeps in step',
    },
    "project": {"visit-every-days": "30  # otherwise as the visits so far"},
}
_SIDECARS = (
    ".shx",
    ".dbf",
    ".prj",
    ".cpg",
    ".tfw",
    ".hdr",
    ".aux.xml",
    ".dat",
    ".map",
    ".id",
    ".mid",
)


def project_text(sections: Mapping[str, Mapping[str, Any]]) -> str:
    """A new file with these keys."""
    texts = {}
    for name, examples in _EXAMPLES.items():
        given = {key.replace("_", "-"): value for key, value in sections.get(name, {}).items()}
        hints = (f"# {key} = {text}\n" for key, text in examples.items() if key not in given)
        texts[name] = tomlkit.dumps(given) + "".join(hints)
    return _TEMPLATE.format(**texts)


def add_renames(file: Path, renames: Mapping[str, str]) -> None:
    """The user's comments and order stay as they are."""
    document = tomlkit.parse(read_text(file, "a project's file"))
    if "renamed" not in document:
        table = tomlkit.table()
        table.add(
            tomlkit.comment(
                '"old id" = "new id"; or "old id" = "" if the new one is another logger',
            ),
        )
        document["renamed"] = table
    document["renamed"].update(renames)
    write_atomically(file, tomlkit.dumps(document))


def brought_in(file: Path, root: Path, copied: list[Path]) -> str:
    """The file's path from `root`. One from elsewhere is copied there, and added to `copied`."""
    if file.resolve().is_relative_to(root.resolve()):
        return file.resolve().relative_to(root.resolve()).as_posix()
    beside = [
        other
        for other in file.parent.iterdir()
        if file.suffix.lower() not in _SIDECARS
        and other.name.startswith((f"{file.stem}.", f"{file.name}."))
        and other.name.removeprefix(file.name).removeprefix(file.stem).lower() in _SIDECARS
    ]
    # A name can carry a meaning, as in N47E008.hgt, so a second file of that name gets a folder.
    places = (root / f"inputs-{number}" if number > 1 else root for number in count(1))
    place = next(place for place in places if all(_has_room(one, place) for one in (file, *beside)))
    for one in (file, *beside):
        if not (place / one.name).exists():
            place.mkdir(exist_ok=True)
            copied.append(place / one.name)
            (shutil.copytree if one.is_dir() else shutil.copyfile)(one, place / one.name)
    if file.suffix.lower() == ".toml" and place / file.name in copied:
        _bring_param_file(file, place / file.name, copied)
    return (place / file.name).relative_to(root).as_posix()


def _has_room(file: Path, place: Path) -> bool:
    there = place / file.name
    if there.name in (PROJECT_FILE, "status.csv", "data", "visits"):
        return place.name.startswith("inputs-") and not there.exists()
    return not there.exists() or filecmp.cmp(file, there, shallow=False)


def _bring_param_file(settings: Path, copy: Path, copied: list[Path]) -> None:
    document = tomlkit.parse(read_text(copy, "a TOML settings file"))
    for table in (document, document.get("drone", {})):
        if "param_file" in table:
            file = settings.parent / Path(table["param_file"]).expanduser()
            table["param_file"] = brought_in(file, copy.parent, copied)
            write_atomically(copy, tomlkit.dumps(document))
