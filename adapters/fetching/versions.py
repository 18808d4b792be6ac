"""A file's earlier versions: when `log.csv` is rotated, ours becomes `log.old-1.csv`."""

import re
from pathlib import Path

_OLD = re.compile(r"(?P<stem>.+)\.old-(?P<number>[1-9]\d*)(?P<suffix>\.[^.]+)?", re.DOTALL)


def own_name(name: str) -> str:
    """The name that the sensor gave it.

    >>> own_name("log.old-2.csv"), own_name("log.old-1"), own_name("log.csv")
    ('log.csv', 'log', 'log.csv')
    """
    old = _OLD.fullmatch(name)
    return old["stem"] + (old["suffix"] or "") if old else name


def versions(path: Path) -> list[Path]:
    """All that exist of the file with this own name, the oldest first."""
    if not path.parent.is_dir():
        return []
    found = [other for other in path.parent.iterdir() if own_name(other.name) == path.name]
    return sorted(found, key=lambda other: (other == path, _number(other.name)))


def next_old(path: Path) -> Path:
    """A free name for the version that now stands at `path`."""
    number = 1 + max((_number(other.name) for other in versions(path)), default=0)
    return path.with_name(f"{path.stem}.old-{number}{path.suffix}")


def _number(name: str) -> int:
    old = _OLD.fullmatch(name)
    return int(old["number"]) if old else 0
