"""Reads launch points."""

from pathlib import Path

from dronetank.adapters.geodata.columns.cells import Cells
from dronetank.adapters.geodata.columns.names import Columns
from dronetank.adapters.geodata.formats.detect import Source, read_layers, source_name
from dronetank.adapters.geodata.layer import GROUND_RANGE_M, POINT
from dronetank.adapters.geodata.positions import locate
from dronetank.mission.errors import InputError
from dronetank.mission.site import Home


def read_homes(source: Source, *, crs: str | None = None, notes: list[str] | None = None) -> list[Home]:
    """The points of a file or GeoDataFrame. Warnings are added to `notes`.

    Only `amsl_m` gives a height: a third coordinate is often 0 or above ground.
    """
    columns = Columns()
    homes: list[Home] = []
    for layer in read_layers(source, columns):
        layer.refuse_faults()
        cells = Cells(locate(layer, columns, crs), columns)
        for feature, point in cells.layer.parts(POINT):
            amsl_m = cells.number(feature, "amsl_m")
            if amsl_m is not None and not GROUND_RANGE_M[0] <= amsl_m <= GROUND_RANGE_M[1]:
                raise layer.error(feature, f"amsl_m {amsl_m:g} is not a height of the ground. Correct it.")
            homes.append(Home(point.y, point.x, amsl_m, cells.label(feature) or f"home {len(homes) + 1}"))
        if notes is not None:
            notes += [f"{Path(layer.source).name}: {note}" for note in dict.fromkeys(layer.notes)]
    if not homes:
        raise InputError(f"{source_name(source)}: no launch points. Mark each as a point, or pass --home LAT,LON.")
    return homes
