"""Short names for the map and the charts, no two of them alike."""

from collections import Counter, defaultdict
from collections.abc import Sequence

_MOST_LETTERS = 20  # under half of a phone's width
_LETTERS_BEFORE = 8  # shown ahead of the first that differs


def short_names(names: Sequence[str]) -> list[str]:
    """Cut in the middle. Names that this makes alike show the part in which they differ.

    >>> short_names(["Camera trap by the ford", "River gauge 1, north bank", "River gauge 2, north bank"])
    ['Camera…the ford', '…gauge 1, north bank', '…gauge 2, north bank']
    """
    alike = defaultdict(list)
    for name in names:
        alike[_cut(name)].append(name)
    short = {}
    for cut, group in alike.items():
        common = _letters_in_common(group)
        start = max(0, common - _LETTERS_BEFORE)
        if start:  # at the beginning of a word, if there is one
            start = max(start, group[0].find(" ", start - 1, common) + 1)
        for name in group:
            short[name] = cut if len(group) == 1 else _window(name, start)
    users = Counter(short.values())
    return [short[name] if users[short[name]] == 1 else name for name in names]


def _letters_in_common(names: list[str]) -> int:
    columns = enumerate(zip(*names, strict=False))
    return next((k for k, letters in columns if len(set(letters)) > 1), min(map(len, names)))


def _cut(name: str) -> str:
    """Between words, where it has some."""
    if len(name) <= _MOST_LETTERS:
        return name
    half = _MOST_LETTERS // 2
    head = name[:half].rsplit(" ", 1)[0]
    tail = name[-half:].split(" ", 1)[-1]
    return f"{head}…{tail}"


def _window(name: str, start: int) -> str:
    part = name[start : start + _MOST_LETTERS]
    is_cut = start + len(part) < len(name)
    if is_cut and " " in part[_LETTERS_BEFORE + 1 :]:
        part = part.rsplit(" ", 1)[0]
    return "…" * (start > 0) + part + "…" * is_cut
