"""Reads our properties from the features of a layer, naming the place of any that is wrong."""

import re
from functools import cached_property

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.columns.names import REPEATED, Columns
from dronetank.adapters.geodata.layer import Feature, Layer, shown

_SPELT = {"energy_j": "J|j", "energy_mj": "mJ|mj"}
_UNITS = {  # a cell may repeat its column's unit, but not name another
    name: re.compile(rf"(?<=\d)\s?({unit})\s*$") for name, unit in _SPELT.items()
}
_LENGTH = re.compile(r"(?<=\d)\s?(m|ft|feet)\s*$")
_AMOUNTS = ("energy_", "priority", "height_m", "amsl_m", "data_mb", "mb_per_day", "capacity_mb")
_NUMERIC = ("lat", "lon", "x", "y", "order", *_AMOUNTS)


class Cells:
    """A layer seen through our names for its columns."""

    def __init__(self, layer: Layer, columns: Columns) -> None:
        self.layer, self.columns = layer, columns
        self.names = layer.column_names()
        self.found = columns.find(self.names)
        self._filled: dict[str, list[object]] = {}

    def unused(self) -> list[str]:
        used = {name for spellings in self.found.values() for name in spellings}
        used |= {unit for name in used for unit in self._unit_columns.get(name, ())}
        return [name for name in self.names if name not in used]

    def filled(self, column: str) -> list[object]:
        """The cells of a column that hold something."""
        if column not in self._filled:
            cells = (feature.properties.get(column) for feature in self.layer.features)
            self._filled[column] = [cell for cell in cells if not values.is_null(cell)]
        return self._filled[column]

    def raw(self, feature: Feature, name: str) -> object:
        """The value as the file has it, or None."""
        filled = [c for c in self.found.get(name, ()) if not values.is_null(feature.properties.get(c))]
        if len(filled) > 1 and len({str(feature.properties[column]) for column in filled}) > 1:
            raise self.disagreement(feature, name, filled)
        return feature.properties[filled[0]] if filled else None

    def disagreement(self, feature: Feature, name: str, columns: list[str]) -> Exception:
        first, second = (shown(column.rstrip(REPEATED)) for column in columns[:2])
        remedy = "Remove one." if first == second else f'Choose one, as with --column "{name}={columns[0]}".'
        return self.layer.error(feature, f"columns {first} and {second} both give {name}, and differ. {remedy}")

    def label(self, feature: Feature, name: str = "id") -> str:
        """The id, or other text; empty if there is none."""
        value = self.raw(feature, name)
        if isinstance(value, dict | list):
            raise self.layer.error(
                feature, f"{name} {shown(value)} is not text or a number. Correct it, or pass --column {name}=none."
            )
        text = values.label(value)
        return "" if text.startswith("Untitled ") else text  # Google Earth's name for all that has none

    def number(self, feature: Feature, name: str) -> float | None:
        """A finite number; None for an empty cell. A height in feet becomes metres."""
        value = self.raw(feature, name) if name in self.found else None
        if value is None:
            return None
        scale = 1.0
        if name in ("height_m", "amsl_m"):
            stated = _LENGTH.search(value) if isinstance(value, str) else None
            scale = headings.unit_m(stated[1] if stated else self.found[name][0]) or self._unit_beside_m(feature)
            value = _LENGTH.sub("", value) if isinstance(value, str) else value
        elif isinstance(value, str) and name in _UNITS:
            value = _UNITS[name].sub("", value)
        try:
            return values.number(value, self.decimal_marks) * scale
        except ValueError as error:
            raise self.refusal(feature, name, f"{shown(value)} {error}") from error

    def refusal(self, feature: Feature, name: str, problem: str) -> Exception:
        column = shown(self.found[name][0].rstrip(REPEATED))
        leave = f", or leave the column {column} out with --column {name}=none"
        leave = "" if name in ("x", "y") else leave
        return self.layer.error(feature, f"{name} {problem}. Correct it{leave}.")

    def units_beside(self, feature: Feature, column: str) -> list[str]:
        """What this row holds in a column such as capacity_unit."""
        held = (feature.properties.get(name) for name in self._unit_columns.get(column, ()))
        return [str(unit) for unit in held if not values.is_null(unit)]

    @cached_property
    def _unit_columns(self) -> dict[str, list[str]]:
        return {name: headings.unit_columns(name, self.names) for name in self.names}

    def _unit_beside_m(self, feature: Feature) -> float:
        units = (headings.unit_m(str(feature.properties.get(column))) for column in self.height_units)
        return next(filter(None, units), 1.0)

    @cached_property
    def height_units(self) -> list[str]:
        """Columns such as height_unit."""
        return [name for name in self.names if re.search("height(units?|uom)$", headings.key(name))]

    @cached_property
    def decimal_marks(self) -> set[str]:
        numeric = [
            column for name, spellings in self.found.items() if name.startswith(_NUMERIC) for column in spellings
        ]
        return values.decimal_marks(f.properties.get(c) for f in self.layer.features for c in numeric)
