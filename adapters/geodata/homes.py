"""Reads launch points."""

from pathlib import Path

from dronetank.adapters.geodata.cells import Cells
from dronetank.adapters.geodata.columns import Columns
from dronetank.adapters.geodata.formats.detect import read_layers
from dronetank.adapters.geodata.layer import GROUND_RANGE_M, POINT
from dronetank.adapters.geodata.positions import locate
from dronetank.mission.errors import InputError
from dronetank.mission.site import Home


def read_homes(path: str | Path, *, crs: str | None = None) -> list[Home]:
    """The points of a file. Only `amsl_m` gives a height: a third coordinate is often 0 or above ground."""
    columns = Columns()
    homes: list[Home] = []
    for layer in read_layers(path, columns):
        cells = Cells(locate(layer, columns, crs), columns)
        for feature, point in cells.layer.parts(POINT):
            amsl_m = cells.number(feature, "amsl_m")
            if amsl_m is not None and not GROUND_RANGE_M[0] <= amsl_m <= GROUND_RANGE_M[1]:
                raise layer.error(feature, f"amsl_m {amsl_m:g} is not a height of the ground. Correct it.")
            homes.append(Home(point.y, point.x, amsl_m, cells.label(feature) or f"home {len(homes) + 1}"))
    if not homes:
        raise InputError(f"{path}: no launch points. Mark each as a point, or pass --home LAT,LON.")
    return homes
