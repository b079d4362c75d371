"""Ground heights at points, from whatever `[elevation]` names."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import InputError
from pipeshed.base.settings.layers import Elevation
from pipeshed.gis.crs import Site


@dataclass(frozen=True)
class Heights:
    """NaN where no terrain lies within `fill_m`."""

    ground_m: Floats
    filled: Bools
    """Points in a void, on the edge or just outside, which took the height of near terrain."""


def terrain_files(settings: Elevation) -> list[Path]:
    """The files named, with globs expanded."""
    files = []
    for path in settings.path:
        pattern = glob.escape(str(path)).replace("[*]", "*").replace("[?]", "?")
        found = [path] if path.exists() else sorted(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
        if not found:
            raise InputError(f"{path}: no such file. Correct path under [elevation].")
        files += found
    return files


def sample_terrain(settings: Elevation, xy: Floats, site: Site) -> Heights:
    """The ground at points on the working grid. It is an error if the terrain misses the whole site."""
    if settings.constant_m is not None or not len(xy):
        return Heights(np.full(len(xy), settings.constant_m, float), np.zeros(len(xy), bool))
    from pipeshed.gis.raster import Dem

    surface = Dem(terrain_files(settings), settings, site)
    ground, whole = surface.interpolate(xy)
    void = np.isnan(ground)
    if void.any():
        ground[void] = surface.nearest(xy[void], settings.fill_m)
    if np.isnan(ground).all() and not surface.covers_site():
        raise surface.elsewhere()
    return Heights(ground, ~whole & np.isfinite(ground))


def terrain_grid(settings: Elevation, site: Site, bounds: Sequence[float], shape: tuple[int, int]) -> Floats | None:
    """Heights for a picture, at the centres of `shape` (rows, columns) cells over `bounds` on the working grid.

    The north row is first, and cells without terrain are NaN. `None` if there is nothing to draw.
    """
    if settings.constant_m is not None:
        return None
    from pipeshed.gis.raster import Dem

    west, south, east, north = bounds
    down, across = ((np.arange(count) + 0.5) / count for count in shape)
    xy = np.stack(np.meshgrid(west + across * (east - west), north - down * (north - south)), -1).reshape(-1, 2)
    heights = Dem(terrain_files(settings), settings, site).coarse(xy, shape).reshape(shape)
    return heights if np.isfinite(heights).any() else None
