"""The area that census polygons share with service areas, and with each other."""

import numpy as np
import shapely

from pipeshed.base.arrays import Floats, Ints, Objects, ranges, sum_by

_MOST_EDGES_UNTESTED = 300
"""Of an outline with more, it is quicker first to ask GEOS which cells straddle it."""
_MOST_EDGE_PAIRS = 1000
"""Beyond this, GEOS clips faster than the edges are summed."""
_EDGES_AT_ONCE = 50_000
_EDGES_OF_CELL = 10
_NOISE_M2 = 1e-6
_THINNEST_OVERLAP_M = 0.01


def shared_areas(polygons: Objects, cells: Objects) -> tuple[Ints, Ints, Floats]:
    """Polygon row, cell row and area of each overlap. Each part of a multipolygon has overlaps of its own."""
    parts, owner = _parts(polygons)
    cell, part = shapely.STRtree(parts).query(cells)
    outlines, area = _Edges(parts), np.full(len(cell), np.nan)
    tested = np.flatnonzero(((outlines.count == 0) | (outlines.count > _MOST_EDGES_UNTESTED))[part])
    area[tested] = _unless_straddling(parts[part[tested]], cells[cell[tested]])
    left = np.flatnonzero(np.isnan(area))
    batch = np.cumsum(outlines.count[part[left]] + _EDGES_OF_CELL) // _EDGES_AT_ONCE
    for rows in np.split(left, np.flatnonzero(np.diff(batch)) + 1):
        near, row = np.unique(cell[rows], return_inverse=True)
        area[rows] = _by_edges(outlines, part[rows], _Edges(cells[near]), row)
    left = np.isnan(area)
    area[left] = shapely.area(shapely.intersection(parts[part[left]], cells[cell[left]]))
    kept = area > _NOISE_M2
    return owner[part[kept]], cell[kept], area[kept]


def overlapping_pairs(polygons: Objects) -> tuple[Ints, Ints, Floats]:
    """Each pair of polygons that share area, lower row first, with that area."""
    parts, owner = _parts(polygons)
    pairs = shapely.STRtree(parts).query(parts)
    one, other = pairs[:, owner[pairs[0]] < owner[pairs[1]]]
    box = shapely.bounds(parts)
    common = np.minimum(box[one, 2:], box[other, 2:]) - np.maximum(box[one, :2], box[other, :2])
    one, other = np.stack([one, other])[:, (common > _THINNEST_OVERLAP_M).all(axis=1)]
    shapely.prepare(parts[one])
    insides_meet = shapely.relate_pattern(parts[one], parts[other], "T********")  # most neighbours only touch
    shapely.destroy_prepared(parts)
    one, other = np.unique(owner[[one[insides_meet], other[insides_meet]]], axis=1)
    shared = shapely.area(shapely.intersection(polygons[one], polygons[other]))
    return one[shared > 0], other[shared > 0], shared[shared > 0]


def _parts(polygons: Objects) -> tuple[Objects, Ints]:
    """The single shapes, and the row of each. The box round a multipolygon may hold half the town."""
    several = shapely.get_type_id(polygons) >= shapely.GeometryType.MULTIPOINT
    parts, row = shapely.get_parts(polygons[several], return_index=True)
    return np.r_[polygons[~several], parts], np.r_[np.flatnonzero(~several), np.flatnonzero(several)[row]]


def _unless_straddling(polygons: Objects, cells: Objects) -> Floats:
    """The area of each cell that is inside its polygon, 0 for one outside it, and NaN for the rest."""
    shapely.prepare(polygons)
    area = shapely.area(cells) * shapely.intersects(polygons, cells)
    met = np.flatnonzero(area)
    area[met[~shapely.contains_properly(polygons[met], cells[met])]] = np.nan
    shapely.destroy_prepared(polygons)
    return area


class _Edges:
    """The edges of the polygons that are one ring, from west to east. `side` is 1 on top and -1 underneath."""

    def __init__(self, polygons: Objects) -> None:
        one_ring = (shapely.get_type_id(polygons) == shapely.GeometryType.POLYGON) & (
            shapely.get_num_interior_rings(polygons) == 0
        )
        xy, owner = shapely.get_coordinates(np.where(one_ring, polygons, np.array(None)), return_index=True)
        x, y = xy.T
        at = np.flatnonzero((np.diff(owner) == 0) & (np.abs(np.diff(x)) > 1e-9))
        owner, run, rise, x, y = owner[at], np.diff(x)[at], np.diff(y)[at], x[at], y[at]
        self.bounds = shapely.bounds(polygons).T
        self.count = np.bincount(owner, minlength=len(polygons))
        self.first = np.cumsum(self.count) - self.count
        clockwise = np.sign(sum_by(owner, run * (y - y[self.first[owner]] + rise / 2), len(polygons)))
        self.side = np.sign(run) * clockwise[owner]
        self.west, self.east, self.north = np.minimum(x, x + run), np.maximum(x, x + run), np.maximum(y, y + rise)
        self.slope, self.west_y = rise / run, np.where(run > 0, y, y + rise)

    def heights(self, edge: Ints, west: Floats, east: Floats) -> tuple[Floats, Floats]:
        x, y, slope = self.west[edge], self.west_y[edge], self.slope[edge]
        return y + slope * (west - x), y + slope * (east - x)


def _by_edges(one: _Edges, one_rows: Ints, other: _Edges, other_rows: Ints) -> Floats:
    """Exact areas with no clipping; or NaN for a pair with holes, or with too many edges that count.

    On a vertical line, spans [a, b] and [c, d] share (b - c)⁺ + (a - d)⁺ - (b - d)⁺ - (a - c)⁺, where x⁺ is x or, if
    that is negative, 0. So the shared area is minus the sum, over all pairs of edges, of their two sides times the area
    that is under the first and over the second. An edge that is beside or below the other polygon adds nothing.
    """
    counts, size = one.count[one_rows], len(one_rows)
    pair, mine = np.repeat(np.arange(size), counts), ranges(one.first[one_rows], counts)
    west, south, east = np.repeat(other.bounds[:3, other_rows], counts, axis=1)
    above = np.flatnonzero((one.east[mine] > west) & (one.west[mine] < east) & (one.north[mine] > south))
    pair, mine, their_counts = pair[above], mine[above], other.count[other_rows]
    is_quick = (counts * their_counts > 0) & (np.bincount(pair, minlength=size) * their_counts <= _MOST_EDGE_PAIRS)

    counts = (their_counts * is_quick)[pair]
    theirs, mine, pair = ranges(other.first[other_rows[pair]], counts), np.repeat(mine, counts), np.repeat(pair, counts)
    west, east = np.maximum(one.west[mine], other.west[theirs]), np.minimum(one.east[mine], other.east[theirs])
    facing = np.flatnonzero(west < east)
    mine, theirs, west, east = mine[facing], theirs[facing], west[facing], east[facing]
    left, right = map(np.subtract, one.heights(mine, west, east), other.heights(theirs, west, east))
    over, apart = np.maximum(left, 0) + np.maximum(right, 0), np.abs(left) + np.abs(right)
    between = (east - west) / 2 * over**2 / np.maximum(apart, 1e-300)
    return np.where(is_quick, -sum_by(pair[facing], one.side[mine] * other.side[theirs] * between, size), np.nan)
