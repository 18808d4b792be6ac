"""Reads our properties from the features of a layer, naming the place of any that is wrong."""

import re
from functools import cached_property

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import REPEATED, Columns
from dronetank.adapters.geodata.layer import Feature, Layer, shown

_UNITS = {  # a cell may repeat its column's unit, but not name another
    name: re.compile(rf"(?<=\d)\s?({unit})\s*$")
    for name, unit in {"energy_j": "J|j", "energy_mj": "mJ|mj", "data_mb": "MB|mb", "height_m": "m"}.items()
}


class Cells:
    """A layer seen through our names for its columns."""

    def __init__(self, layer: Layer, columns: Columns) -> None:
        self.layer = layer
        self.found = columns.find(layer.column_names())

    def raw(self, feature: Feature, name: str) -> object:
        """The value as the file has it, or None."""
        filled = [c for c in self.found.get(name, ()) if not values.is_null(feature.properties.get(c))]
        if len(filled) > 1 and len({str(feature.properties[column]) for column in filled}) > 1:
            first, second = (shown(column.rstrip(REPEATED)) for column in filled[:2])
            raise self.layer.error(
                feature,
                f"columns {first} and {second} both give {name}, and differ. "
                f"Remove one, or choose with --column {name}=NAME.",
            )
        return feature.properties[filled[0]] if filled else None

    def label(self, feature: Feature) -> str:
        """The id or name; empty if there is none."""
        value = self.raw(feature, "id")
        if isinstance(value, dict | list):
            raise self.layer.error(feature, f"id {shown(value)} is not text or a number. Correct it.")
        text = values.label(value)
        return "" if text.startswith("Untitled ") else text  # Google Earth's name for all that has none

    def number(self, feature: Feature, name: str, axis: values.Axis | None = None) -> float | None:
        """A finite number, or with an axis an angle; None for an empty cell."""
        value = self.raw(feature, name) if name in self.found else None
        if value is None:
            return None
        if isinstance(value, str) and name in _UNITS:
            value = _UNITS[name].sub("", value)
        try:
            return values.degrees(value, axis) if axis else values.number(value, self._decimal_marks)
        except ValueError as error:
            raise self.layer.error(feature, f"{name} {shown(value)} {error}. Correct it.") from error

    @cached_property
    def _decimal_marks(self) -> set[str]:
        numeric = [column for name, spellings in self.found.items() if name != "id" for column in spellings]
        return values.decimal_marks(f.properties.get(c) for f in self.layer.features for c in numeric)
