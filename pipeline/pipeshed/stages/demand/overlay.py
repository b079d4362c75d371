"""The area that census polygons share with service areas."""

import numpy as np
import shapely

from pipeshed.base.arrays import Floats, Ints, Objects, ranges, sum_by

_MOST_EDGE_PAIRS = 400  # beyond this, GEOS is the faster
_PAIRS_AT_ONCE = 4000
_NOISE_M2 = 1e-6


def shared_areas(polygons: Objects, cells: Objects) -> tuple[Ints, Ints, Floats]:
    """Polygon row, cell row and area of each overlap."""
    polygon, cell = shapely.STRtree(cells).query(polygons)
    outlines, edges = _Edges(polygons), _Edges(cells)
    work = outlines.count[polygon] * edges.count[cell]
    plain = (work > 0) & (work <= _MOST_EDGE_PAIRS)
    area = np.zeros(len(cell))
    for rows in np.array_split(np.flatnonzero(plain), len(cell) // _PAIRS_AT_ONCE + 1):
        area[rows] = _by_edges(outlines, polygon[rows], edges, cell[rows])
    area[~plain] = _by_clipping(polygons[polygon[~plain]], cells[cell[~plain]])
    kept = area > _NOISE_M2
    return polygon[kept], cell[kept], area[kept]


def _by_clipping(polygons: Objects, cells: Objects) -> Floats:
    """Only cells that straddle a boundary are clipped."""
    shapely.prepare(polygons)
    area = shapely.area(cells) * shapely.intersects(polygons, cells)
    cut = np.flatnonzero(area)
    cut = cut[~shapely.contains_properly(polygons[cut], cells[cut])]
    area[cut] = shapely.area(shapely.intersection(polygons[cut], cells[cut]))
    shapely.destroy_prepared(polygons)
    return area


class _Edges:
    """The edges of the polygons that are one ring, from west to east. `side` is 1 on top and -1 underneath."""

    def __init__(self, polygons: Objects) -> None:
        one_ring = (shapely.get_type_id(polygons) == shapely.GeometryType.POLYGON) & (
            shapely.get_num_interior_rings(polygons) == 0
        )
        xy, owner = shapely.get_coordinates(np.where(one_ring, polygons, np.array(None)), return_index=True)
        step = np.diff(xy, axis=0)
        at = np.flatnonzero((np.diff(owner) == 0) & (np.abs(step[:, 0]) > 1e-9))
        owner, (run, rise), (x, y) = owner[at], step.take(at, axis=0).T, xy.take(at, axis=0).T
        self.count = np.bincount(owner, minlength=len(polygons))
        self.first = np.cumsum(self.count) - self.count
        clockwise = np.sign(sum_by(owner, run * (y - y[self.first[owner]] + rise / 2), len(polygons)))
        self.side = np.sign(run) * clockwise[owner]
        self.west, self.east = np.minimum(x, x + run), np.maximum(x, x + run)
        self.slope, self.west_y = rise / run, np.where(run > 0, y, y + rise)

    def heights(self, edge: Ints, *x: Floats) -> Floats:
        return self.west_y[edge] + self.slope[edge] * (np.stack(x) - self.west[edge])


def _by_edges(one: _Edges, one_rows: Ints, other: _Edges, other_rows: Ints) -> Floats:
    """Exact areas with no clipping, for pairs of small polygons.

    On a vertical line, spans [a, b] and [c, d] share (|b - c| + |a - d| - |b - d| - |a - c|) / 2. So the shared area is
    minus half the sum, over all pairs of edges, of their two sides times the area between them.
    """
    pair = np.repeat(np.arange(len(one_rows)), one.count[one_rows])
    mine = ranges(one.first[one_rows], one.count[one_rows])
    counts = other.count[other_rows[pair]]
    theirs, mine, pair = ranges(other.first[other_rows[pair]], counts), np.repeat(mine, counts), np.repeat(pair, counts)
    west, east = np.maximum(one.west[mine], other.west[theirs]), np.minimum(one.east[mine], other.east[theirs])
    facing = np.flatnonzero(west < east)
    mine, theirs, west, east = mine[facing], theirs[facing], west[facing], east[facing]
    left, right = one.heights(mine, west, east) - other.heights(theirs, west, east)
    apart = np.abs(left) + np.abs(right)
    between = (east - west) / 2 * (apart + 2 * np.minimum(left * right, 0) / np.maximum(apart, 1e-300))
    return sum_by(pair[facing], one.side[mine] * other.side[theirs] * between, len(one_rows)) / -2
