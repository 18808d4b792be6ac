"""Figures and standing sentences, worded once for the terminal and the report."""

import math
import re
from collections.abc import Sequence

from dronetank.mission.settings import Model

REHEARSAL = (
    "This was a rehearsal in the built-in vehicle, which does not check the plan. "
    "For a real check get ArduCopter with `dronetank simulator install`."
)


def amount(data: float, model: Model = "copter") -> str:
    """Data in its unit, to three figures.

    >>> amount(12_340_000), amount(78.707, "paper")
    ('12.3 MB', '78.71 units')
    """
    if model == "paper":
        return f"{data:.2f} units"
    for size, unit in ((1e9, "GB"), (1e6, "MB"), (1e3, "kB")):
        if data >= 0.9995 * size:
            decimals = 2 if data < 9.995 * size else 1 if data < 99.95 * size else 0
            return f"{data / size:.{decimals}f} {unit}"
    return f"{data:.0f} B"


def duration(seconds: float) -> str:
    """
    >>> duration(49.2), duration(605)
    ('49 s', '10 min 5 s')
    """
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 120:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def clock(seconds: float) -> str:
    """Hours and minutes into a working day.

    >>> clock(0), clock(4000)
    ('0:00', '1:07')
    """
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours}:{minutes:02}"


def percent(share: float) -> str:
    """Rounded down, so that 100 % means all.

    >>> percent(0.996), percent(0.29), percent(1 - 1e-9)
    ('99 %', '29 %', '100 %')
    """
    return f"{math.floor(100 * share + 1e-4)} %"


def count(number: int, noun: str) -> str:
    """
    >>> count(1, "sensor"), count(1200, "sensor")
    ('1 sensor', '1,200 sensors')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some_of(names: Sequence[str], most: int = 4) -> str:
    """
    >>> some_of("abcdef")
    'a, b, c, d and 2 more'
    """
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def folded(sentences: Sequence[str]) -> list[str]:
    """Of sentences about sorties that differ only in their figures, the first, and who else.

    >>> folded(["Sortie 1 took 9 s.", "A gap.", "Sortie 2 took 5 s.", "Sortie 4 took 7 s."])
    ['Sortie 1 took 9 s. Much the same holds for sortie 2, 4.', 'A gap.']
    """
    groups: dict[str, list[str]] = {}
    for text in sentences:
        shape = re.sub(r"[\d.]+", "", text) if text.startswith("Sortie ") else text
        groups.setdefault(shape, []).append(text)
    return [
        f"{first} Much the same holds for sortie {some_of([text.split()[1] for text in rest])}."
        if rest and first.startswith("Sortie ")
        else first
        for first, *rest in groups.values()
    ]


def distance(metres: float) -> str:
    """Rounded up.

    >>> distance(640.2), distance(2310)
    ('641 m', '2.4 km')
    """
    return f"{math.ceil(metres):,} m" if metres < 2000 else f"{math.ceil(metres / 100) / 10:,.1f} km"
