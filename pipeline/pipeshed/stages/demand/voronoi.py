"""Voronoi cells. Those of many sites are drawn in bands from south to north, and then again along the seams.

A cell is the same among all the sites as in its own band, unless the circle round one of its corners, through its
site, reaches another band. Such a cell can only border others of its kind and its neighbours in the band.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Bools, Floats, Ints, Objects
from pipeshed.base.background import side_by_side
from pipeshed.base.errors import InputError

_SITES_ACROSS_BAND = 70
"""In a square town. GEOS walks across the band for each site that it adds; and the seams take about four rows each."""


class _Diagram(NamedTuple):
    cells: Objects
    corners: Floats
    owner: Ints
    """The cell of each corner."""


class _Band(NamedTuple):
    cells: Objects
    is_unsettled: Bools
    """Whether a site in another band may take some of the cell."""
    is_on_seam: Bools
    """Whether the cell is unsettled, or borders one that is."""


def voronoi_cells(xy: Floats, frame: Any) -> Objects:
    """The cell of each site. Together they cover the `frame`, and more.

    GEOS can fail where many sites lie on one circle, as in a street grid; a millimetre's shake cures that.
    """
    if len(xy) == 1:
        return np.array([frame])
    order = np.lexsort(xy.T)
    for shake_m in (0, 1e-4, 1e-3):
        sites = xy.copy()
        sites[order] += np.random.default_rng(0).uniform(-shake_m, shake_m, xy.shape)
        extent = _extent(sites, frame)
        try:
            cells = _in_bands(sites, order, extent)
        except shapely.errors.GEOSException:
            continue
        if abs(shapely.area(cells).sum() / extent.area - 1) < 1e-9:
            return cells
    raise InputError('Service areas cannot be drawn for these junctions. Raise snap_m, or use method = "pipe-length".')


def _extent(sites: Floats, frame: Any) -> Any:
    """The box that GEOS would fill for all the sites, so that every band fills the same one."""
    low, high = np.array([[axis.min(), axis.max()] for axis in sites.T]).T
    margin = (high - low).max()
    return shapely.box(*shapely.total_bounds([shapely.box(*low - margin, *high + margin), frame]))


def _in_bands(sites: Floats, northwards: Ints, extent: Any) -> Objects:
    """Each band keeps the sites' own order, in which the cells then lie in memory and are quickest to go through."""
    count = round(np.sqrt(len(sites)) / _SITES_ACROSS_BAND)
    if count < 2:
        return _draw(sites, extent).cells
    rows = [np.sort(each) for each in np.array_split(northwards, count)]
    bands, back = [sites[each] for each in rows], np.argsort(np.concatenate(rows), kind="stable")
    souths = np.maximum.accumulate([-np.inf, *(band[:, 1].max() for band in bands[:-1])])
    norths = np.minimum.accumulate([np.inf, *(band[:, 1].min() for band in bands[:0:-1])])[::-1]
    drawn = side_by_side(partial(_draw_band, extent=extent), bands, souths, norths)
    cells, is_unsettled, is_on_seam = (np.concatenate(each)[back] for each in zip(*drawn, strict=True))
    cells[is_unsettled] = _draw(sites[is_on_seam], extent).cells[is_unsettled[is_on_seam]]
    return cells


def _draw_band(sites: Floats, south: float, north: float, extent: Any) -> _Band:
    """No site of another band lies between `south` and `north`."""
    cells, corners, owner = _draw(sites, extent)
    x, y = corners.T
    radius_squared = (x - sites[:, 0][owner]) ** 2 + (y - sites[:, 1][owner]) ** 2
    reaches_out = radius_squared >= np.minimum(y - south, north - y).clip(0) ** 2
    is_unsettled = np.bincount(owner[reaches_out], minlength=len(cells)) > 0
    key = pd.Series(x + np.pi * y)  # corners that share one by chance only widen the seam
    touches = key.isin(key[is_unsettled[owner]]).to_numpy()
    return _Band(cells, is_unsettled, np.bincount(owner[touches], minlength=len(cells)) > 0)


def _draw(sites: Floats, extent: Any) -> _Diagram:
    # GEOS takes the vertices of any geometry, and a line is far cheaper to make than many points.
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.linestrings(sites), extend_to=extent, ordered=True))
    corners, owner = shapely.get_coordinates(cells, return_index=True)
    # Rounding can twist a convex cell only where two of its corners all but meet.
    is_tiny = (np.abs(np.diff(corners[:, 0])) < 1e-4) & (np.abs(np.diff(corners[:, 1])) < 1e-4)
    if len(cells) != len(sites) or not shapely.is_valid(cells[np.unique(owner[1:][is_tiny])]).all():
        raise shapely.errors.GEOSException("A cell is missing or twisted.")
    return _Diagram(cells, corners, owner)
