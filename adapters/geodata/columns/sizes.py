"""Units of data, and of data in a time, as a heading or a cell spells them."""

import re
from functools import lru_cache
from typing import NamedTuple

from dronetank.adapters.geodata.columns import headings

_DAYS = {
    "seconds?|secs?|s": 1 / 86_400,
    "minutes?|mins?": 1 / 1440,
    "hourly|hours?|hrs?|h|stunde|heure|hora": 1 / 24,
    "daily|days?|d|nightly|nights?|tag|jour|j|dia": 1.0,
    "weekly|weeks?|wk|woche|semaine|semana": 7.0,
    "monthly|months?|mth|mo|monat|mois|mes": 365.25 / 12,
    "yearly|annual|annum|years?|yr|y|jahr|an|ano": 365.25,
}
_BYTES = "bytes?|bits?|bps|b"
_SIZE = f"(?P<prefix>kilo|mega|giga|tera|[kmgt]i?)(?P<of>{_BYTES}|o)|(?P<bare>{_BYTES})"
_PER = "(?:per|pro|par|por|every|each|a)?"
_PERIOD = rf"{_PER}(?P<times>[1-9]\d{{0,2}})?(?P<period>{'|'.join(_DAYS)})"
_IS_PLAIN = re.compile("[kmgt]i?b|(kilo|mega|giga|tera)?bytes|daily")  # not the word "to", or "bid"
_LONGEST = 60  # letters; a longer heading is a sentence, and would be slow to match


class Unit(NamedTuple):
    mb: float | None
    days: float | None
    has_noun: bool = False


@lru_cache(maxsize=4096)
def read_unit(text: str, nouns: str = "(?!)", fillers: str = "(?!)") -> Unit | None:
    """None unless all of the text is a size, a period, or words that these two patterns match.

    >>> read_unit("kB/h"), read_unit("Card (GiB)", nouns="card").mb
    (Unit(mb=0.001, days=0.041666666666666664, has_noun=False), 1073.741824)
    """
    words = f"(?:{nouns}|{fillers}|in|of)*"
    key = headings.key(text)[:_LONGEST]
    # Each part comes at most once, or single letters would spell any word.
    match = re.fullmatch(f"{words}(?:{_SIZE})?{words}(?:{_PERIOD})?{words}", key)
    match = match or re.fullmatch(f"{words}{_PERIOD}{words}(?:{_SIZE})?{words}", key)
    if not match:
        return None
    kind = match["of"] or match["bare"]
    days = next((n for name, n in _DAYS.items() if re.fullmatch(name, match["period"] or "")), None)
    if days:
        days *= int(match["times"] or 1)
    elif kind == "bps":
        days = 1 / 86_400
    mb = _mb(match["prefix"] or "", kind) if kind else None
    return Unit(mb, days, has_noun=bool(re.search(nouns, key)))


def _mb(prefix: str, kind: str) -> float:
    base = 1024.0 if len(prefix) == 2 else 1000.0
    size = base ** (" kmgt".index(prefix[:1] or " "))
    return size / (8 if kind.startswith(("bit", "bps")) else 1) / 1e6


@lru_cache(maxsize=4096)
def unit_in(heading: str) -> Unit:
    """The unit that ends a heading whose other words are not understood, as in `Zuwachs (kB/h)`."""
    words = headings.words(heading)
    texts = ("".join(words[first:]) for first in range(len(words)))
    endings = (read_unit(text) for text in texts if _IS_PLAIN.match(text))
    return next((unit for unit in endings if unit and unit.mb), Unit(None, None))
