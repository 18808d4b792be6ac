"""Latitude and longitude from columns of their own, with the minutes, seconds and hemispheres beside them."""

import math
import re

from dronetank.adapters.geodata import values
from dronetank.adapters.geodata.columns import headings
from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.columns.names import REPEATED, degrees_of
from dronetank.adapters.geodata.layer import Feature, shown
from dronetank.mission.errors import InputError

_SIDES = {"lat": "NS", "lon": "EW"}
_WHOLE = re.compile(r"[NSEW+-]? ?\d+([.,]0)?[°']? ?[NSEW]?")
_SIXTIETHS = re.compile(r"([0-5]?\d|60)([.,]\d+)?['\"]? ?[NSEW]?")
_AGREE_DEG = 3e-4  # a second of arc, for rounding


class Angles:
    """One axis of a table."""

    def __init__(self, cells: Cells, axis: values.Axis) -> None:
        self._cells, self._axis, self._sides = cells, axis, _SIDES[axis]
        self._columns = cells.found[axis]
        minutes = cells.found.get(f"{axis}_min")
        self._split = degrees_of(minutes[0], self._columns, cells.names) if minutes else None
        self._hemispheres = cells.found.get(f"{axis}_hemisphere", [])
        self._check_neighbours()
        for column in self._columns:
            self._check_signs(column)

    def _check_signs(self, column: str) -> None:
        """Under a heading that says west, a minus may repeat that, or mean east."""
        if headings.sides(column) != {self._sides[1]}:
            return
        are_negative = {str(cell).strip().startswith("-") for cell in self._cells.filled(column)}
        if len(are_negative) > 1:
            raise InputError(
                f"{self._cells.layer.source}: only some numbers under {shown(column)} are negative, which may mean "
                f"either side. Head the column {self._axis}, with a minus for {self._sides[1]}."
            )
        if are_negative == {True}:
            self._cells.layer.notes.append(f"the negative numbers under {shown(column)} are read as {self._sides[1]}.")

    def _check_neighbours(self) -> None:
        """Refuse if a column beside the degrees looks like more of the angle, and its heading does not say."""
        cells, axis = self._cells, self._axis
        own = [cells.names.index(c) for part in ("", "_min", "_sec") for c in cells.found.get(axis + part, ())]
        unused = cells.unused()
        for at in (max(own) + 1, min(own) - 1):
            name = cells.names[at] if 0 <= at < len(cells.names) else None
            if name is None or name not in unused or not (held := cells.filled(name)):
                continue
            if not self._hemispheres and all(headings.sides_of_cell(cell) in tuple(self._sides) for cell in held):
                if re.fullmatch(f"|{headings.PARTS['hemisphere']}|h", headings.key(name)) and self._has_twin(name):
                    self._hemispheres = cells.found[f"{axis}_hemisphere"] = [name]
                elif any(headings.sides_of_cell(cell) == self._sides[1] for cell in held) and self._is_unsigned():
                    self._ask(name, "hemisphere", "hemisphere")
            elif at > max(own) and self._could_be_the_rest(name, held):
                self._ask(name, *(("seconds", "sec") if self._split else ("minutes", "min")))

    def _has_twin(self, name: str) -> bool:
        """A lone `Direction` may be where a camera looks; one after each axis is not."""
        return sum(headings.key(other) == headings.key(name) for other in self._cells.names) > 1

    def _is_unsigned(self) -> bool:
        return not any(re.search("[-SW]", str(cell)) for cell in self._cells.filled(self._columns[0]))

    def _could_be_the_rest(self, name: str, held: list[object]) -> bool:
        cells = self._cells
        later = cells.names[cells.names.index(name) :]
        is_between = any(column in later for axis in _SIDES for column in cells.found[axis])
        last = cells.found[f"{self._axis}_min"][0] if self._split else self._columns[0]
        is_whole = all(_WHOLE.fullmatch(str(cell).strip()) for cell in cells.filled(last))
        is_sixtieths = all(_SIXTIETHS.fullmatch(str(cell).strip()) for cell in held)
        other = "lon" if self._axis == "lat" else "lat"
        has_more = (
            is_between
            or self._axis in headings.key(name)
            or f"{other}_{'sec' if self._split else 'min'}" in cells.found
        )
        return has_more and is_whole and is_sixtieths and f"{self._axis}_sec" not in cells.found

    def _ask(self, name: str, what: str, part: str) -> None:
        ours = f"{self._axis}_{part}"
        if ours in self._cells.columns.left_out:
            return
        heading = name.rstrip(REPEATED)
        is_unique = heading and heading + REPEATED not in self._cells.names
        use = f'pass --column "{ours}={name}"' if is_unique else f"head it {ours}"
        raise self._cells.layer.error(
            self._cells.layer.features[0],
            f"the column {shown(heading)} beside {shown(self._columns[0])} may hold its {what}. "
            f"If it does, {use}; if not, pass --column {ours}=none.",
        )

    def of(self, feature: Feature) -> float | None:
        """Signed degrees; None for an empty cell."""
        filled = [column for column in self._columns if not values.is_null(feature.properties.get(column))]
        angles = [self._from(feature, column) for column in filled]
        if len(angles) > 1 and max(angles) - min(angles) > _AGREE_DEG:
            raise self._cells.disagreement(feature, self._axis, filled)
        return angles[0] if angles else None

    def _from(self, feature: Feature, column: str) -> float:
        cell, said = feature.properties[column], headings.words(column)
        try:
            angle = values.degrees(cell, self._axis)
            if ("dms" in said or "ddm" in said or "ddmm" in headings.key(column)) and values.is_plain(cell):
                raise ValueError("has its degrees and minutes run together; write them apart, as in 34 26 57.5")
        except ValueError as error:
            raise self._cells.layer.error(feature, f"{self._axis} {shown(cell)} {error}. Correct it.") from error
        if "rad" in said or "radians" in said:
            angle = math.degrees(angle)
        if column == self._split:
            angle = self._with_minutes(feature, angle)
        return self._on_its_side(feature, column, angle)

    def _with_minutes(self, feature: Feature, angle: float) -> float:
        minutes, seconds = (self._sixtieths(feature, f"{self._axis}_{part}") for part in ("min", "sec"))
        if (minutes and not angle.is_integer()) or (seconds and not minutes.is_integer()):
            raise self._cells.layer.error(
                feature,
                f"{self._axis} has decimals, and minutes or seconds after them. Correct it, or leave those "
                f"columns out with --column {self._axis}_min=none.",
            )
        # Under one degree, -0 or the sign of the minutes is all that tells the side.
        sign = -1 if min(math.copysign(1, angle), minutes, seconds) < 0 else 1
        return sign * (abs(angle) + abs(minutes) / 60 + abs(seconds) / 3600)

    def _sixtieths(self, feature: Feature, name: str) -> float:
        cell = self._cells.raw(feature, name)
        if name not in self._cells.found:
            return 0.0
        text = values.tidy(str(cell)).rstrip(f"'\" {self._sides}").replace(",", ".")
        if not values.is_plain(text) or abs(float(text)) > 60:
            problem = "is empty" if cell is None else f"{shown(cell)} is not a number from 0 to 60"
            raise self._cells.layer.error(feature, f"{name} {problem}. Correct it.")
        return float(text)

    def _on_its_side(self, feature: Feature, column: str, angle: float) -> float:
        plus, minus = self._sides[0], self._sides[1]
        parts = [self._cells.raw(feature, f"{self._axis}_{part}") for part in ("min", "sec") if column == self._split]
        texts = [values.tidy(str(cell)).upper() for cell in (feature.properties[column], *parts) if cell is not None]
        written = {side for side in self._sides for text in texts if side in (text[:1], text[-1:])}
        stated = set()
        for name in self._hemispheres:
            cell = feature.properties.get(name)
            letters = "" if values.is_null(cell) else headings.sides_of_cell(cell)
            if letters is None or (not letters and angle > 0 and not written and self._cells.filled(name)):
                raise self._cells.layer.error(
                    feature,
                    f"{shown(cell or '')} under {shown(name.rstrip(REPEATED))} is not N, S, E or W. Correct it, "
                    f"or leave the column out with --column {self._axis}_hemisphere=none.",
                )
            stated |= set(letters) & {plus, minus}
        if len(stated | written) > 1 or (plus in stated | written and angle < 0):
            raise self._cells.layer.error(feature, f"{self._axis} is given both as {plus} and as {minus}. Correct it.")
        side = stated or written or headings.sides(column)
        return -abs(angle) if side == {minus} else angle
