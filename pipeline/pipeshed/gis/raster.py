"""Heights from a DEM of one or many tiles, read only in the windows that are needed."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import MaskFlags
from rasterio.errors import RasterioError
from rasterio.windows import Window

from pipeshed.base import limits
from pipeshed.base.arrays import Bools, Floats, Ints, ratio
from pipeshed.base.errors import InputError
from pipeshed.base.opened import note_opened
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import Elevation
from pipeshed.base.text import Text
from pipeshed.base.units import FACTORS
from pipeshed.gis.crs import Site, refuse_elsewhere, report_unknown_shift, resolve_crs, transform_xy
from pipeshed.gis.datasets import rasters_in
from pipeshed.gis.heights import FILL_VALUES, band_label, height_unit, on_land
from pipeshed.gis.plausibility import SEA_LEVEL_REACH_M

_BLOCK = 512
_MARGIN = 32
_CACHE_BYTES = 32 * 2**20
_BATCH_POINTS = 65_536
"""Each point takes some 300 bytes while it is interpolated, so many are done a batch at a time."""
_SQUARE = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])
"""The steps, in columns and in rows, from a cell to each of the four that a height is interpolated between."""


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    note_opened(path)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, GDAL_NUM_THREADS="ALL_CPUS"),
            rasterio.open(path.as_posix()) as dem,
        ):
            yield dem
    except RasterioError as error:
        cause = str(error.__cause__ or error).replace(str(path), path.name).rstrip(".")
        raise InputError(f"{path.name}: cannot be read as a raster ({cause}). Check path under [elevation].") from error


@dataclass(frozen=True)
class _Tile:
    path: Path
    crs: Any
    transform: Any
    size: tuple[int, int]
    bounds: Any
    scale_m: float
    offset_m: float
    """A stored value times `scale_m`, plus this, is a height."""
    fills: tuple[float, ...]
    masked: bool
    """Whether voids are marked in a mask, and not by a value."""

    def heights(self, stored: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return on_land(np.where(np.isin(stored, self.fills), np.nan, stored) * self.scale_m + self.offset_m)

    def zeros_are_void(self, window: Any) -> bool:
        """Whether no land in a window of stored values slopes down to its zeros."""
        return not (self.heights(_floats(window[window != 0])) < SEA_LEVEL_REACH_M).any() and not self.offset_m

    def to_cells(self, xy: Floats) -> Floats:
        """Two rows: each point's column, and its row. NumPy is several times as fast on these as on pairs."""
        return _apply(~self.transform, *xy.T)

    def from_cells(self, cells: Floats) -> Floats:
        return _apply(self.transform, *cells).T

    def holds(self, cells: Floats | Ints) -> Bools:
        column, row = cells
        return (column >= 0) & (column < self.size[0]) & (row >= 0) & (row < self.size[1])

    def block_of(self, cells: Floats | Ints) -> Ints:
        """The number of the square, read in one piece, that each cell is in or is just outside."""
        column, row = cells.astype(np.intp).clip(0) // _BLOCK
        return row * (self.size[0] // _BLOCK + 1) + column


def _apply(transform: Any, x: Floats, y: Floats) -> Floats:
    a, b, c, d, e, f = transform[:6]
    with np.errstate(invalid="ignore"):
        return np.stack([a * x + b * y + c, d * x + e * y + f])


def _floats(stored: Any) -> Floats:
    return np.ma.filled(stored.astype(float), np.nan)


def _describe(path: Path, settings: Elevation, site: Site, log: ProblemLog) -> _Tile:
    with _opened(path) as dem:
        for name in dem.files:
            note_opened(Path(name))
        if not dem.count or (dem.count >= 3 and dem.dtypes[0] == "uint8"):
            raise InputError(f"{path.name}: is a colour picture, not heights. Give a DEM under [elevation].")
        if dem.transform.is_identity or dem.transform.is_degenerate:
            raise InputError(
                f"{path.name}: does not say where it lies. Copy its world file (.tfw) too, or export it again."
            )
        cure = "Save it as a tiled GeoTIFF."
        limits.refuse_beyond(
            limits.MAX_RASTER_BLOCK_CELLS,
            np.prod(dem.block_shapes[0], dtype=float),
            "cells in one block",
            path.name,
            cure,
        )
        if dem.dtypes[0] == "uint8" and dem.scales[0] == 1:
            message = Text(
                "{file}: holds only values of 0 to 255. Check that it is a DEM, and not a hillshade.", file=path.name
            )
            log.add("warning", "terrain_like_picture", message)
        found = dem.crs and dem.crs.to_wkt()
        crs = resolve_crs(settings.crs, found, path.name, "elevation", site)
        label = band_label(dem) or _tile_label(dem)
        may_be_feet = site.feet_are_usual and not (crs and crs.is_geographic)  # rasters in degrees are in metres
        metres = FACTORS["length"][height_unit(settings, path.name, found, label, log, may_be_feet=may_be_feet)]
        report_unknown_shift(crs, site, path.name, "elevation", log)
        place = dem.transform, (dem.width, dem.height), dem.bounds
        tagged = [] if dem.nodata is None else [dem.nodata, float(np.float32(dem.nodata))]
        voids = (*FILL_VALUES, *tagged), MaskFlags.per_dataset in dem.mask_flag_enums[0]
        return _Tile(path, crs, *place, dem.scales[0] * metres, dem.offsets[0] * metres, *voids)


def _tile_label(dem: Any) -> str | None:
    """A VRT that only lays tiles side by side may leave out the unit that they state."""
    tiles = [Path(name) for name in dem.files[1:] if rasters_in(Path(name))] if dem.driver == "VRT" else []
    if not tiles or re.search("<(ScaleRatio|Scale|LUT|PixelFunctionType)>", dem.tags(ns="xml:VRT").get("xml:VRT", "")):
        return None
    with _opened(tiles[0]) as tile:
        return band_label(tile)


class Dem:
    """Tiles that may differ in CRS and cell size. Where they overlap, the first with a value wins."""

    def __init__(self, paths: Sequence[Path], settings: Elevation, site: Site, log: ProblemLog) -> None:
        self._site = site
        self._tiles = [_describe(path, settings, site, log) for path in paths]

    @property
    def resolution_m(self) -> float:
        """The shorter side of a cell in the finest tile."""
        sides = []
        for tile in self._tiles:
            corners = tile.from_cells((np.divide(tile.size, 2) + np.array([[1, 0], [0, 0], [0, 1]])).T)
            sides.append(np.hypot(*np.diff(transform_xy(corners, tile.crs, self._site.crs), axis=0).T))
        return float(np.nanmin(sides))

    def covers_site(self) -> bool:
        west, south, east, north = self._site.bounds
        lattice = np.stack(np.meshgrid(np.linspace(west, east, 20), np.linspace(south, north, 20)), -1).reshape(-1, 2)
        placed = _Placed(lattice, self._site.crs)
        return any(tile.holds(tile.to_cells(placed.on(tile.crs))).any() for tile in self._tiles)

    def elsewhere(self) -> InputError:
        tile = self._tiles[0]
        return refuse_elsewhere(tile.path.name, tile.bounds, tile.crs, self._site)

    def interpolate(self, xy: Floats) -> tuple[Floats, Bools]:
        """Bilinear heights, also across the seams of tiles, and whether each rests on all of its four cells."""
        heights, whole = np.full(len(xy), np.nan), np.zeros(len(xy), bool)
        placed = _Placed(xy, self._site.crs)
        for tile in self._tiles:
            cells = tile.to_cells(placed.on(tile.crs))
            rows = np.flatnonzero(np.isnan(heights) & tile.holds(cells))
            rows = rows[np.argsort(tile.block_of(cells.take(rows, axis=1) - 0.5), kind="stable")]
            for start in range(0, len(rows), _BATCH_POINTS):
                batch = rows[start : start + _BATCH_POINTS]
                heights[batch], whole[batch] = self._bilinear(tile, cells.take(batch, axis=1) - 0.5)
        return heights, whole

    def _bilinear(self, tile: _Tile, centred: Floats) -> tuple[Floats, Bools]:
        """`centred` are columns and rows that count from the centre of the tile's first cell."""
        corner = np.floor(centred).astype(np.intp)
        values = _read(tile, corner, _SQUARE)
        if others := [other for other in self._tiles if other is not tile]:
            step, point = np.nonzero(np.isnan(values))
            centres = tile.from_cells(corner[:, point] + _SQUARE[:, step] + 0.5)
            values[step, point] = _cell_heights(others, _Placed(centres, tile.crs))
        past = centred - corner
        across, down = ((1 - share, share) for share in past)
        total, weight = np.zeros_like(past)
        for value, (column, row) in zip(values, _SQUARE.T, strict=True):
            known = ~np.isnan(value)
            share = across[column] * down[row] * known
            np.add(total, share * value, out=total, where=known)
            weight += share
        return ratio(total, weight, np.nan), weight > 1 - 1e-9

    def nearest(self, xy: Floats, reach_m: float) -> Floats:
        """The mean of the valid cells on the smallest circle round each point that meets any."""
        heights = np.full(len(xy), np.nan)
        angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
        for radius in reach_m * np.linspace(0, 1, 17)[1:] ** 2:
            rows = np.flatnonzero(np.isnan(heights))
            ring = xy[rows, None] + radius * np.column_stack([np.cos(angles), np.sin(angles)])
            values = _cell_heights(self._tiles, _Placed(ring.reshape(-1, 2), self._site.crs)).reshape(-1, len(angles))
            with np.errstate(invalid="ignore"):
                heights[rows] = np.nansum(values, axis=1) / np.isfinite(values).sum(axis=1)
        return heights

    def coarse(self, xy: Floats, shape: tuple[int, int]) -> Floats:
        """Heights at the points of a lattice of `shape`, from each tile read at about the lattice's own spacing."""
        from scipy.ndimage import map_coordinates

        heights, placed = np.full(len(xy), np.nan), _Placed(xy, self._site.crs)
        for tile in self._tiles:
            cells = tile.to_cells(placed.on(tile.crs))
            rows = np.flatnonzero(np.isnan(heights) & tile.holds(cells))
            if not len(rows):
                continue
            held = cells[:, rows].T
            low = np.maximum(np.floor(held.min(axis=0)) - 1, 0)
            span = np.minimum(np.ceil(held.max(axis=0)) + 1, tile.size) - low
            size = np.minimum(span, np.ceil(2 * max(shape) * np.sqrt(len(rows) / len(xy))) + 2).astype(int)
            with _opened(tile.path) as dem:
                stored = dem.read(1, window=Window(*low, *span), out_shape=tuple(size[::-1]), masked=tile.masked)
            grid = tile.heights(_floats(stored))
            if tile.zeros_are_void(stored):
                grid[grid == 0] = np.nan
            at = ((held - low) * size / span - 0.5).T[::-1]
            heights[rows] = map_coordinates(grid, at, order=1, mode="nearest")
        return heights


def _cell_heights(tiles: Sequence[_Tile], points: "_Placed") -> Floats:
    """The height of the cell under each point, in the first tile that has one."""
    values = np.full(len(points.xy), np.nan)
    for tile in tiles:
        if not np.isnan(values).any():
            break
        cells = tile.to_cells(points.on(tile.crs))
        rows = np.flatnonzero(np.isnan(values) & tile.holds(cells))
        if len(rows):
            values[rows] = _read(tile, cells[:, rows].astype(np.intp), _SQUARE[:, :1])[0]
    return values


def _read(tile: _Tile, cells: Ints, steps: Ints) -> Floats:
    """A row of heights for each of the `steps` from the cells, with NaN off the tile. Each block is read once."""
    values = np.empty((steps.shape[1], cells.shape[1]))
    block = tile.block_of(cells)
    order = np.argsort(block, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(block[order])) + 1)
    limits.refuse_beyond(
        limits.MAX_RASTER_CELLS, len(groups) * _BLOCK**2, "cells to read", tile.path.name, "Give a coarser DEM."
    )
    with _opened(tile.path) as dem:
        for rows in groups:
            wanted = (cells.take(rows, axis=1)[:, None] + steps[:, :, None]).reshape(2, -1)
            held = wanted.clip(0, np.subtract(tile.size, 1)[:, None])
            stored = _floats(_window(dem, tile, held, 0)[1])
            if (stored == 0).any() and tile.zeros_are_void(_window(dem, tile, held, _MARGIN)[0]):
                stored[stored == 0] = np.nan
            values[:, rows] = np.where(tile.holds(wanted), tile.heights(stored), np.nan).reshape(-1, len(rows))
    return values


def _window(dem: Any, tile: _Tile, cells: Ints, margin: int) -> tuple[Any, Any]:
    """The stored values round some cells, and of the cells themselves."""
    low, high = np.maximum(cells.min(axis=1) - margin, 0), np.minimum(cells.max(axis=1) + margin + 1, tile.size)
    grid = dem.read(1, window=Window(*low, *(high - low)), masked=tile.masked)
    return grid, grid.take((cells[1] - low[1]) * grid.shape[1] + cells[0] - low[0])


class _Placed:
    """Points that are projected once to each CRS that asks for them."""

    def __init__(self, xy: Floats, crs: Any) -> None:
        self.xy, self._known = xy, [(crs, xy)]

    def on(self, crs: Any) -> Floats:
        for known, xy in self._known:
            if known == crs:
                return xy
        self._known.append((crs, transform_xy(self.xy, self._known[0][0], crs)))
        return self._known[-1][1]
