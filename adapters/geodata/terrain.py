"""Reads elevation models, a block at a time, so that a country-sized file costs no more than its site."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from dronetank.adapters.geodata import projections, voids
from dronetank.adapters.geodata.formats import raw
from dronetank.adapters.geodata.layer import GROUND_RANGE_M, listed, shown
from dronetank.mission import frame
from dronetank.mission.errors import InputError
from dronetank.mission.frame import Floats
from dronetank.mission.site import Terrain

_TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_BLOCK = 512  # cells along a side
_CACHED_BLOCKS = 128  # 2 MB each
_COARSE_M = 100.0  # just above SRTM's three seconds of arc
_UNITS_M = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048),
    **dict.fromkeys(("us survey foot", "us survey feet", "us-ft", "ftus", "foot_us"), 1200 / 3937),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
}


def read_terrain(*paths: str | Path) -> Terrain:
    """GeoTIFFs in any coordinate system, or SRTM .hgt tiles, joined into one model."""
    if not paths:
        raise InputError("Give at least one elevation model as the terrain.")
    return _Joined([_Raster(raw.local_file(path)) for path in dict.fromkeys(paths)])


class _Joined:
    """At each place, the finest model that has a height there."""

    def __init__(self, rasters: "list[_Raster]") -> None:
        self._rasters = sorted(rasters, key=lambda raster: (raster.cell_m, raster.name))
        self.name = listed([raster.name for raster in self._rasters])
        self.cell_m = self._rasters[0].cell_m
        self._notes: tuple[str, ...] = ()
        if coarse := [raster for raster in self._rasters if raster.long_side_m > _COARSE_M]:
            side_m = max(raster.long_side_m for raster in coarse)
            size = f"{side_m / 1000:,.0f} km" if side_m >= 10_000 else f"{side_m:,.0f} m"
            where = " It is used only where no finer model has a height." * (len(coarse) < len(rasters))
            self._notes = (
                f"{listed([raster.name for raster in coarse])}: this terrain is coarse, with cells of {size}, "
                f"so it can hide a whole hill.{where} Use a model with cells of 30 m or less.",
            )

    @property
    def notes(self) -> tuple[str, ...]:
        """Zeros are named once a place on them has been asked for."""
        zeros = (
            f"{raster.name}: its heights of 0 or less amid high ground are taken for unknown "
            f"ground, as at {raster.zero_at}. Use a model that has the real heights there."
            for raster in self._rasters
            if raster.zero_at
        )
        return (*self._notes, *zeros)

    def elevation_m(self, lat: Floats, lon: Floats) -> Floats:
        """Metres above sea level, bilinear between cell centres; NaN outside the models and at no-data."""
        lat, lon = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
        return _first_known(self._rasters, lat.ravel(), lon.ravel(), across_seams=True).reshape(lat.shape)


def _first_known(rasters: "list[_Raster]", lat: Floats, lon: Floats, across_seams: bool) -> Floats:
    heights_m = np.full(lat.size, np.nan)
    for raster in rasters:
        unknown = np.flatnonzero(np.isnan(heights_m))
        if not unknown.size:
            break
        column, row = raster.cells(lat[unknown], lon[unknown])
        found_m = raster.heights_m(column, row)
        tiles = [other for other in rasters if other.cell_m < 1.5 * raster.cell_m]
        rim = np.flatnonzero(raster.is_on_rim(column, row) & ~np.isnan(found_m))
        if across_seams and len(tiles) > 1 and rim.size:
            across_m = _across_seam(raster, tiles, column[rim], row[rim])
            found_m[rim] = np.where(np.isnan(across_m), found_m[rim], across_m)
        heights_m[unknown] = found_m
    return heights_m


def _across_seam(raster: "_Raster", tiles: "list[_Raster]", column: Floats, row: Floats) -> Floats:
    """Bilinear between the last cells of one tile and the first of the next, so that a slope has no step there."""
    left, top = np.floor(column - 0.5) + 0.5, np.floor(row - 0.5) + 0.5
    heights_m = np.zeros(len(row))
    for centre_column, centre_row in itertools.product((left, left + 1), (top, top + 1)):
        share = (1 - np.abs(column - centre_column)) * (1 - np.abs(row - centre_row))
        heights_m += share * _first_known(tiles, *raster.degrees(centre_column, centre_row), across_seams=False)
    return heights_m


class _Raster:
    """Holds no open file between calls."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self._source, self._path = str(path), path.absolute()
        self._driver = _driver(path)
        with self._open() as raster:
            _check_is_elevation(self._source, raster)
            wkt = raster.crs.to_wkt()
            unit_m = _unit_m(self._source, raster.units[0], CRS(wkt))
            self._scale_m, self._offset_m = raster.scales[0] * unit_m, raster.offsets[0] * unit_m
            self._rows, self._columns = raster.shape
            to_map = np.reshape(raster.transform, (3, 3))
        crs = projections.parse_crs(wkt, self._source)
        self._from_cell, self._to_cell = to_map[:2], np.linalg.inv(to_map)[:2]
        column, row = self._columns / 2, self._rows / 2
        self._middle_lon = (to_map @ [column, row, 1])[0] if crs.is_geographic else None
        with projections.offline():
            self._to_map = projections.transformer(self._source, projections.WGS84, crs)
        lat, lon = self.degrees(np.array([column, column + 1, column]), np.array([row, row, row + 1]))
        sides_m = frame.WGS84.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])[2]
        self.cell_m, self.long_side_m = float(np.min(sides_m)), float(np.max(sides_m))
        if not self.cell_m > 0:
            raise InputError(f"{path}: its cells are not on the Earth in {crs.name}. Correct its CRS.")
        self.zero_at: str | None = None  # the first place that was asked for on false zeros
        self._block = lru_cache(_CACHED_BLOCKS)(self._read_block)

    def heights_m(self, column: Floats, row: Floats) -> Floats:
        """Bilinear between cell centres; NaN outside the model and at no-data."""
        heights_m = np.full(row.size, np.nan)
        inside = np.flatnonzero(self._beyond_edge(column, row) <= 1e-6)  # rounding must not part two tiles
        # From here on, counted from the first cell's centre. The outer half cell is level.
        column = np.clip(column[inside] - 0.5, 0, self._columns - 1)
        row = np.clip(row[inside] - 0.5, 0, self._rows - 1)
        blocks = row.astype(np.intp) // _BLOCK * self._columns + column.astype(np.intp) // _BLOCK
        order = np.argsort(blocks, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1) if order.size else ():
            top, left = (_BLOCK * index for index in divmod(int(blocks[group[0]]), self._columns))
            block_m, zeros = self._block(top, left)
            in_block = row[group] - top, column[group] - left
            heights_m[inside[group]] = _bilinear(block_m, *in_block)
            is_first = self.zero_at is None and zeros.any()
            if is_first and (hit := group[_bilinear(zeros, *in_block) > 0]).size:
                lat, lon = self.degrees(column[hit[:1]] + 0.5, row[hit[:1]] + 0.5)
                self.zero_at = f"{lat[0]:.5f}, {lon[0]:.5f}"
        return heights_m

    def is_on_rim(self, column: Floats, row: Floats) -> NDArray[np.bool_]:
        """Whether these places lie beyond the outermost cell centres."""
        return self._beyond_edge(column, row) > -0.5

    def _beyond_edge(self, column: Floats, row: Floats) -> Floats:
        cells: Floats = np.max([-column, column - self._columns, -row, row - self._rows], axis=0)
        return cells

    def degrees(self, column: Floats, row: Floats) -> tuple[Floats, Floats]:
        """Latitudes and longitudes of places counted in cells from the model's corner."""
        x, y = self._from_cell @ [column, row, np.ones_like(row)]
        with projections.offline():
            lon, lat = self._to_map.transform(x.tolist(), y.tolist(), direction="INVERSE")
        return np.array(lat), np.array(lon)

    def cells(self, lat: Floats, lon: Floats) -> Floats:
        """The reverse of `degrees`: columns, then rows."""
        with projections.offline():
            # pyproj takes an array of one for a scalar, with a warning.
            place: Any = (lon.tolist(), lat.tolist()) if lat.size == 1 else (lon, lat)
            x, y = self._to_map.transform(place[0], place[1])
        with np.errstate(invalid="ignore"):  # infinite where the projection does not reach
            if self._middle_lon is not None:  # a grid may run past 180°
                x = x - 360 * np.round((x - self._middle_lon) / 360)
            cells: Floats = self._to_cell[:, :1] * x + self._to_cell[:, 1:2] * y + self._to_cell[:, 2:]
        return cells

    def _read_block(self, top: int, left: int) -> tuple[Floats, NDArray[np.bool_]]:
        """The heights and the false zeros, with one more row and column, up to the next block."""
        heights_m = self._read(top, left, 0, 1) + self._offset_m
        if (heights_m == self._offset_m).all():  # the shore, if there is one, lies in another block
            around_m = self._read(top, left, _BLOCK, _BLOCK)
            is_false = voids.false_zeros(around_m).sum() > (around_m == 0).sum() / 2
            zeros = np.full(heights_m.shape, is_false)
        else:
            zeros = voids.false_zeros(heights_m - self._offset_m)
        return np.where(zeros, np.nan, heights_m), zeros

    def _read(self, top: int, left: int, before: int, after: int) -> Floats:
        """Metres above the band's offset, in a block and so many more cells before and after it."""
        rows = max(0, top - before), min(top + _BLOCK + after, self._rows)
        columns = max(0, left - before), min(left + _BLOCK + after, self._columns)
        with self._open() as raster:
            stored = raster.read(1, window=(rows, columns), masked=True)
        above_m: Floats = stored.astype(float).filled(np.nan) * self._scale_m
        # Files often hold -9999 or -32768 without declaring it as no-data.
        least_m, most_m = np.subtract(GROUND_RANGE_M, self._offset_m)
        above_m[(above_m < least_m) | (above_m > most_m)] = np.nan
        return above_m

    @contextmanager
    def _open(self) -> Iterator[Any]:
        try:
            import rasterio
        except ImportError as error:
            raise InputError(
                f"{self._source}: reading terrain needs the `terrain` extra. "
                'In the DroneTank folder run: pip install ".[terrain]"'
            ) from error
        try:
            with (
                warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
                rasterio.Env(GTIFF_REPORT_COMPD_CS=True),  # or the unit of heights is dropped
                rasterio.open(self._path, driver=self._driver) as raster,
            ):
                yield raster
        except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
            remedy = "Export it again."
            if self._driver == "SRTMHGT":
                remedy = "A tile must be whole and keep its name, such as N36W085.hgt."
            raise InputError(f"{self._source}: not a readable elevation model. {remedy}") from error


def _bilinear(grid: NDArray[Any], row: Floats, column: Floats) -> Floats:
    # With ceil, a point on a cell's centre does not depend on the next cell, which may be no-data.
    top, left = row.astype(np.intp), column.astype(np.intp)
    bottom, right = np.ceil(row).astype(np.intp), np.ceil(column).astype(np.intp)
    across, down = column - left, row - top
    upper = grid[top, left] * (1 - across) + grid[top, right] * across
    lower = grid[bottom, left] * (1 - across) + grid[bottom, right] * across
    heights: Floats = upper * (1 - down) + lower * down
    return heights


def _driver(path: Path) -> str:
    """GDAL is told the format, since others, such as VRT, can point to a server."""
    sidecars = {(path.name + suffix).lower() for suffix in (".msk", ".ovr")}  # which GDAL opens as any format
    for sidecar in path.parent.iterdir():
        if sidecar.name.lower() in sidecars and raw.read_bytes(sidecar, 4) not in _TIFF_MAGIC:
            raise InputError(f"{sidecar}: not a TIFF, though it stands beside one as its part. Remove it.")
    if path.suffix.lower() == ".hgt":
        return "SRTMHGT"
    if raw.read_bytes(path, 4) not in _TIFF_MAGIC:
        raise InputError(f"{path}: not a GeoTIFF or .hgt file. Unpack it, or convert it with gdal_translate.")
    return "GTiff"


def _check_is_elevation(source: str, raster: Any) -> None:
    if not raster.crs or raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(f"{source}: does not say where it lies. Export it as a GeoTIFF with its CRS.")
    colours = {colour.name for colour in raster.colorinterp}
    is_shading = raster.dtypes[0] == "uint8" and raster.scales[0] == 1 and not raster.units[0]
    if colours & {"red", "palette"} or is_shading or raster.dtypes[0].startswith("complex"):
        raise InputError(f"{source}: a picture, not heights. Export the elevation values, as 16 or 32 bits.")


def _unit_m(source: str, band_unit: str | None, crs: CRS) -> float:
    """Metres in one stored unit of height."""
    stated = [axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"]
    if band_unit:
        if band_unit.strip().lower() not in _UNITS_M:
            raise InputError(f"{source}: its heights are in {shown(band_unit)}. Convert them to metres.")
        stated.append(_UNITS_M[band_unit.strip().lower()])
    remedy = "Set the unit of its heights: rio edit-info FILE --bidx 1 --units ft (or m)."
    if stated and not np.allclose(stated, stated[0], rtol=1e-4):
        raise InputError(f"{source}: its band and its CRS give different units of height. {remedy}")
    if not stated and crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(f"{source}: its map is in feet, and its heights may be feet or metres. {remedy}")
    return stated[0] if stated else 1.0
