"""Ground heights at points, from whatever `[elevation]` names."""

import glob
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import Elevation
from pipeshed.gis.crs import Site
from pipeshed.gis.datasets import (
    RASTER_SUFFIXES,
    TEXT_SUFFIXES,
    VECTOR_SUFFIXES,
    WORKBOOK_SUFFIXES,
    data_files,
    open_datasets,
    rasters_in,
)

if TYPE_CHECKING:
    from pipeshed.gis.raster import Dem
    from pipeshed.gis.survey import Survey


@dataclass(frozen=True)
class Heights:
    """NaN where no terrain lies within `fill_m`."""

    ground_m: Floats
    filled: Bools
    """Points in a void, on the edge or just outside, which took the height of near terrain."""


def terrain_files(settings: Elevation) -> list[Path]:
    """The files named, with globs and folders of tiles expanded."""
    files = []
    for path in settings.path:
        pattern = glob.escape(str(path)).replace("[*]", "*").replace("[?]", "?")
        found = [path] if path.exists() else sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
        if not found:
            raise InputError(f"{path}: no such file. Correct path under [elevation].")
        if path.is_dir() and path.suffix.lower() != ".gdb":
            found = [tile for tile in data_files(path, RASTER_SUFFIXES) if rasters_in(tile)] or found
        known = (*RASTER_SUFFIXES, *VECTOR_SUFFIXES, *TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".zip")
        files += [file for file in found if file.suffix.lower() in known] or found  # a glob also finds sidecars
    return files


def _surface(settings: Elevation, site: Site, log: ProblemLog) -> "Dem | Survey":
    files = terrain_files(settings)
    rasters = [rasters_in(file) or ([] if _is_layer(file) else [file]) for file in files]
    if all(rasters):
        from pipeshed.gis.raster import Dem

        return Dem([path for paths in rasters for path in paths], settings, site, log)
    if any(rasters):
        raise InputError("elevation.path: names both rasters and layers. Give one kind of terrain.")
    from pipeshed.gis.survey import Survey

    return Survey(files, settings, site, log)


def _is_layer(file: Path) -> bool:
    if file.suffix.lower() == ".gpkg":  # which may hold a raster instead
        with suppress(InputError), open_datasets(file, None, ProblemLog()) as datasets:
            return bool(datasets)
        return False
    return file.is_dir() or file.suffix.lower() in (*VECTOR_SUFFIXES, *TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".zip")


class Terrain:
    """The ground under a site. Its files are opened once, when a height is first asked for."""

    def __init__(self, settings: Elevation, site: Site, log: ProblemLog) -> None:
        self.settings, self._site, self._log = settings, site, log

    @cached_property
    def _surface(self) -> "Dem | Survey":
        return _surface(self.settings, self._site, self._log)

    @property
    def resolution_m(self) -> float:
        """The size of a DEM's cells, or the spacing of vertices along contours."""
        return self._surface.resolution_m

    def sample(self, xy: Floats) -> Heights:
        """Return the ground at points on the working grid. It is an error if the terrain misses the whole site."""
        if self.settings.constant_m is not None or not len(xy):
            return Heights(np.full(len(xy), self.settings.constant_m, float), np.zeros(len(xy), bool))
        ground, whole = self._surface.interpolate(xy)
        void = np.isnan(ground)
        if void.any():
            ground[void] = self._surface.nearest(xy[void], self.settings.fill_m)
        if np.isnan(ground).all() and not self._surface.covers_site():
            raise self._surface.elsewhere()
        return Heights(ground, ~whole & np.isfinite(ground))

    def sample_unfilled(self, xy: Floats) -> Floats:
        """Return the ground at points, with NaN in voids and off the edge."""
        ground, whole = self._surface.interpolate(xy)
        return np.where(whole, ground, np.nan)


def sample_terrain(settings: Elevation, xy: Floats, site: Site, log: ProblemLog | None = None) -> Heights:
    """The ground at points on the working grid. It is an error if the terrain misses the whole site."""
    return Terrain(settings, site, ProblemLog() if log is None else log).sample(xy)


def terrain_grid(settings: Elevation, site: Site, bounds: Sequence[float], shape: tuple[int, int]) -> Floats | None:
    """Heights for a picture, at the centres of `shape` (rows, columns) cells over `bounds` on the working grid.

    The north row is first, and cells without terrain are NaN. `None` if there is nothing to draw.
    """
    if settings.constant_m is not None:
        return None
    west, south, east, north = bounds
    down, across = ((np.arange(count) + 0.5) / count for count in shape)
    xy = np.stack(np.meshgrid(west + across * (east - west), north - down * (north - south)), -1).reshape(-1, 2)
    heights = _surface(settings, site, ProblemLog()).coarse(xy, shape).reshape(shape)
    return heights if np.isfinite(heights).any() else None
