"""What a table says of a sensor's store: what it holds, how it fills, when it was emptied."""

import re
from collections.abc import Callable
from datetime import date
from typing import Any, Literal

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.columns.dates import Dates, latest_reading
from dronetank.adapters.geodata.columns.names import STORE
from dronetank.adapters.geodata.columns.sizes import Unit, read_unit, unit_in
from dronetank.adapters.geodata.layer import Feature, shown

_MOST_MB = 1e9  # a petabyte
_WHOSE = "sensor|logger|device|node|station|est|estimated|approx|avg|average|mean|typical|expected"
_MEDIA = "storage|memory|mem|(?:micro)?sd|card|flash|disk|speicher|memoire|memoria"

# For each amount: the words that name it, and others that may stand beside them.
_AMOUNTS = {
    "mb_per_day": (
        "growth|grows?|fill(?:ing|s)?|rate|accumulation|produc(?:tion|ed)|generated|zuwachs",
        f"{_WHOSE}|{_MEDIA}|data|daten|log(?:ging|ged)?|record(?:ing|ed)|volume|size|new|usage",
    ),
    "capacity_mb": (
        f"capacity|cap|kapazitat|capacite|capacidad|max(?:imum)?|{_MEDIA}|buffersize",
        f"{_WHOSE}|data|buffer|size|total|space|internal|onboard|limit",
    ),
    "data_mb": ("data|buffer(?!size)|backlog|waiting|pending", f"{_WHOSE}|size|volume"),
}
_OVERWRITES = "overwrit(?:es?|ing|ten)|wrap(?:s|ping)?|ring|circular|cyclic|loops?|fifo"
_OVERWRITES += "|roll(?:s?over|ing)"
_STOPS = "stop(?:s|ped)?|halts?"
_WHEN_FULL = re.compile(
    rf"(when|on|if|once|at|is|full|{_MEDIA}|buffer|behaviou?r|action|policy|mode|around|old(est)?"
    rf"|data|logging|enabled|or|{_OVERWRITES}|{_STOPS})+"
)
_EMPTIED = re.compile(
    "(date|last|data|of|time)*"
    "(emptied|empty|download(ed)?|offload(ed)?|readout|cleared"
    "|(?<=last)(collected|collection|retrieved|fetched)"
    "|ausgelesen|geleert)(date|time|last|on|at|am|utc|iso|[dmy]{3,9})*"
)
# Of the columns that are not used, those that a person could have meant as one of ours.
_LIKE = {
    "mb_per_day": r"growth|^rate$|\b(fill|data|log(ging)?) ?rate|\b(data|files?) per |daily data",
    "capacity_mb": rf"capacity|\b({_MEDIA})\b",
    "when_full": rf"\bfull$|\bwhen ?full|\b({_OVERWRITES})\b|\b(log|logging|buffer) mode",
    "emptied_on": r"empt(y|ied)|(down|off) ?load|read ?out|retriev|visited|visit date|serviced"
    r"|collected|collection date|\blast (visit|servic|read|sync|collect|dump|upload)",
}
_EXAMPLES = {
    "data_mb": "40 MB",
    "mb_per_day": "2 MB/day",
    "capacity_mb": "32 GB",
    "when_full": "stop or overwrite",
    "emptied_on": "2026-04-25",
}
_NOT_DATA = re.compile(r"\b(batt|battery|m?ah|m a h|k?wh?|mw|l|litres|m3|url|link|by|tree|sim)\b")


class Stores:
    """Adds its columns to those that `cells` found, as a unit may stand only in the cells."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        for ours in STORE:
            if ours not in cells.found and ours not in cells.columns.left_out:
                fitting = [name for name in cells.unused() if self._holds(ours, name)]
                cells.found |= {ours: fitting[:1]} if fitting else {}
        column = cells.found.get("emptied_on", [""])[0]
        self._dates = Dates(column, cells.filled(column))
        self._latest = date.min

    def of(self, feature: Feature) -> dict[str, Any]:
        """Those of a `Sensor`'s fields that this row fills in."""
        readers: dict[str, Callable[[Feature, str, object], object]] = {
            "when_full": lambda _, ours, cell: _when_full(self._cells.found[ours][0], cell),
            "emptied_on": self._date,
        }
        found = {}
        for ours in STORE:
            if ours in self._cells.found and (cell := self._cells.raw(feature, ours)) is not None:
                try:
                    found[ours] = readers.get(ours, self._amount)(feature, ours, cell)
                except ValueError as error:
                    raise self._cells.refusal(feature, ours, f"{shown(cell)} {error}") from error
        return {ours: value for ours, value in found.items() if value is not None}

    def notes(self) -> list[str]:
        """To be asked after the rows have been read."""
        notes = []
        if self._dates.assumed:
            cell, day = self._dates.assumed
            notes.append(f"{shown(cell)} is read as {day}. If it is not, write dates year first.")
        if self._latest > date.today():
            notes.append(f"emptied_on {self._latest} is in the future. Check the date.")
        for name, ours in self.likely_columns().items():
            notes.append(f"column {shown(name)} is not used. {self._remedy(ours, name)}")
        return notes

    def likely_columns(self) -> dict[str, str]:
        """Those that are not used, each with the property that it may be meant as."""
        cells = self._cells
        likely = {name: self._looks_like(name) for name in cells.unused() if cells.filled(name)}
        left_out = cells.columns.left_out
        return {name: ours for name, ours in likely.items() if ours and ours not in left_out}

    def _remedy(self, ours: str, name: str) -> str:
        """It offers the column only if its cells could then be read."""
        first = self._cells.filled(name)[0]
        is_readable = {
            "when_full": self._says_when_full(name),
            "emptied_on": latest_reading(first) is not None,
        }.get(ours, values.is_plain(values.number_and_unit(first)[0]))
        if not is_readable:
            return f"If it is meant as {ours}, write that as in {_EXAMPLES[ours]}."
        is_unitless = ours in _AMOUNTS and not self._unit(name).mb
        unit = {"mb_per_day": ", in MB a day"}.get(ours, ", in MB") * is_unitless
        return f'If it is {ours}{unit}, pass --column "{ours}={name}".'

    def _holds(self, ours: str, name: str) -> bool:
        heading = headings.leaf(name)
        if ours == "emptied_on":
            is_flag = all(values.yes_or_no(cell) is not None for cell in self._cells.filled(name))
            return bool(_EMPTIED.fullmatch(headings.key(heading))) and not is_flag
        if ours == "when_full":
            key = headings.key(heading)
            is_named = _WHEN_FULL.fullmatch(key) and key not in ("stop", "loop", "ring")
            return bool(is_named) and self._says_when_full(name)
        said = read_unit(heading, *_AMOUNTS[ours])
        unit = self._unit(name, said)
        if not said or not unit.mb:
            return False
        if ours != "mb_per_day":
            return said.has_noun and not unit.days
        # A rate in a second is more often the radio's.
        return unit.days is not None and (unit.days > 1e-4 or "growth" in headings.key(name))

    def _says_when_full(self, name: str) -> bool:
        """A heading such as `Mode` counts only if its cells leave no doubt."""
        try:
            return bool({_when_full(name, cell) for cell in self._cells.filled(name)})
        except ValueError:
            return False

    def _looks_like(self, name: str) -> str | None:
        said = " ".join(headings.words(headings.leaf(name)))
        if _NOT_DATA.search(said):
            return None
        unit = self._unit(name)
        if unit.mb and unit.days:
            return "mb_per_day"
        if unit.mb and re.search("used|stored|waiting|pending|^data", said):
            return "data_mb"
        if values.yes_or_no(self._cells.filled(name)[0]) is None and self._says_when_full(name):
            return "when_full"
        ours = next((ours for ours, like in _LIKE.items() if re.search(like, said)), None)
        return ours or ("capacity_mb" if unit.mb and len(said) > 2 else None)

    def _unit(self, name: str, said: Unit | None = None, feature: Feature | None = None) -> Unit:
        """Of one row, or the first that has any: from its cell, the next, or the heading."""
        units = []
        for row in [feature] if feature else self._cells.layer.features[:100]:
            _, written = values.number_and_unit(row.properties.get(name))
            units += [read_unit(text) for text in (written, *self._cells.units_beside(row, name))]
        known = [unit for unit in (*units, said or unit_in(name)) if unit]
        mb = next((unit.mb for unit in known if unit.mb), None)
        return Unit(mb, next((unit.days for unit in known if unit.days), None))

    def _amount(self, feature: Feature, ours: str, cell: object) -> float | None:
        column = self._cells.found[ours][0]
        if ours == "capacity_mb" and str(cell).strip().lower() in ("unlimited", "unknown"):
            return None
        size, written = values.number_and_unit(cell)
        for text in (written, *self._cells.units_beside(feature, column)):
            if not read_unit(text):
                raise ValueError(f"is not a number of kB, MB or GB{' a day' * ('day' in ours)}")
        unit = self._unit(column, read_unit(headings.leaf(column), *_AMOUNTS[ours]), feature)
        if unit.days and ours != "mb_per_day":
            raise ValueError("is a rate")
        amount = values.number(size, self._cells.decimal_marks)
        is_whole = unit.mb and (unit.days or ours != "mb_per_day")
        if not is_whole and ours not in self._cells.columns.given:
            raise ValueError("has no unit, though other rows have")
        amount *= (unit.mb or 1.0) / (unit.days or 1.0)
        if not 0 <= amount <= _MOST_MB:
            raise ValueError("is negative" if amount < 0 else "is over a petabyte")
        if ours == "capacity_mb" and not amount:
            raise ValueError("leaves no room for data; an empty cell means no limit")
        return amount

    def _date(self, feature: Feature, ours: str, cell: object) -> date | None:
        try:
            day = self._dates.of(cell)
        except ValueError as error:
            hint = ", unless the heading ends in DD/MM/YYYY or MM/DD/YYYY" * ("could" in str(error))
            raise ValueError(f"{error}{hint}") from error
        self._latest = max(self._latest, day or date.min)
        return day


def _when_full(heading: str, cell: object) -> Literal["stop", "overwrite"] | None:
    """From words such as `wrap`, or from yes and no under a heading that has them."""
    answer = values.yes_or_no(cell)
    said = " ".join(headings.words(str(cell) if answer is None else heading))
    if said in ("unknown", ""):
        return None
    overwrites = re.search(rf"\b({_OVERWRITES})|(drop|discard|delete|replace)s? old", said)
    stops = re.search(rf"\b({_STOPS}|slate)\b|(drop|discard)s? new|keeps? old", said)
    if "full" in heading.lower() or "mem" in heading.lower():  # elsewhere these tell how it samples
        overwrites = overwrites or re.match("continu", said)
        stops = stops or re.match("linear", said)
    if bool(overwrites) == bool(stops):
        raise ValueError("is not stop or overwrite")
    word = overwrites or stops
    before = said[: word.start()] if word else ""
    is_denied = answer is False or re.search(r"\b(no|not|never|don \w+ t) $", before)  # or don't
    return "overwrite" if bool(overwrites) != bool(is_denied) else "stop"
