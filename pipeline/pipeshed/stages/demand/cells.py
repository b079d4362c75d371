"""The ground that each junction serves: its pipeshed."""

from typing import Any

import numpy as np
import pandas as pd
import scipy
import shapely

from pipeshed.base.arrays import Floats, Ints, Objects, ranges
from pipeshed.base.background import side_by_side
from pipeshed.network.lines import Lines
from pipeshed.stages.demand.supply_area import SupplyArea
from pipeshed.stages.demand.voronoi import voronoi_cells

_ARC_SEGMENTS = 12
_TILE_IN_DISTANCES = 10
_MOST_PIPE_SAMPLES = 300_000
_PIPE_SAMPLE_M = 10.0
_LONG_BLOCK_M = 150.0
"""Nearer than this to its junction a pipe is part of a street grid, whose cells are small enough as they are."""
_HALF_BLOCK_M = 60.0
"""A long main this near to another system's pipes is only passing through that system's streets."""
_MOST_SEARCHES = 4
"""Each search moves a boundary about half as far as the one before."""


def service_areas(area: SupplyArea, method: str) -> pd.DataFrame:
    """`node` and `geometry` of the Voronoi cells, each within its zone and cut to the served area."""
    node, xy = _pipe_samples(area) if method == "nearest-pipe" else _junction_sites(area)
    distinct = ~pd.Series(xy.round(3) @ [1, 1j]).duplicated().to_numpy()
    node, xy = node[distinct], xy[distinct]
    reach = shapely.total_bounds(area.lines) + np.array([-1, -1, 1, 1]) * area.distance_m
    frame = shapely.box(*shapely.total_bounds([shapely.box(*reach), area.boundary]))
    cells, zones = np.empty(len(node), object), area.zones["geometry"].to_numpy()
    for zone in np.unique(area.zone[node]):
        own = area.zone[node] == zone
        cells[own] = voronoi_cells(xy[own], frame)
        if len(zones):
            cells[own] = clip(cells[own], zones[zone] if zone >= 0 else frame.difference(shapely.union_all(zones)))
    if (several := pd.Index(node).duplicated(keep=False)).any():
        merged = pd.Series(cells[several]).groupby(node[several]).agg(shapely.union_all)
        node, cells = np.r_[node[~several], merged.index], np.r_[cells[~several], merged.to_numpy()]
        order = np.argsort(node)
        node, cells = node[order], cells[order]
    cells = (
        _within_distance(cells, area.network.xy[node], area) if area.boundary is None else clip(cells, area.boundary)
    )
    kept = shapely.area(cells) > 0
    return pd.DataFrame({"node": node[kept], "geometry": cells[kept]})


def _junction_sites(area: SupplyArea) -> tuple[Ints, Floats]:
    """Return the junctions and their places, and points along any long main that runs through another system's cells.

    Those points keep the ground beside the main for its own system. They may in turn take ground beside other pipes,
    so the search is repeated.
    """
    node, xy = area.junctions, area.sites[area.junctions]
    if not area.has_several_systems:
        return node, xy
    owner, along = _pipe_samples(area)
    system, free = area.system[owner], np.ones(len(owner), bool)
    remote = np.hypot(*(along - area.sites[owner]).T) > _LONG_BLOCK_M
    if not remote.any():
        return node, xy
    rows = np.flatnonzero(remote)
    trees = scipy.spatial.KDTree(along[rows]), scipy.spatial.KDTree(along)
    pairs = trees[0].sparse_distance_matrix(trees[1], _HALF_BLOCK_M, output_type="ndarray")
    remote[rows[pairs["i"]][system[rows[pairs["i"]]] != system[pairs["j"]]]] = False
    for _ in range(_MOST_SEARCHES):
        rows = np.flatnonzero(free)
        site = scipy.spatial.KDTree(xy).query(along[rows])[1]
        foreign = (area.system[node[site]] != system[rows]) & (area.zone[node[site]] == area.zone[owner[rows]])
        rows = rows[foreign & (remote[rows] | (site >= len(area.junctions)))]
        if not len(rows):
            break
        node, xy, free[rows] = np.r_[node, owner[rows]], np.r_[xy, along[rows]], False
    return node, xy


def _pipe_samples(area: SupplyArea) -> tuple[Ints, Floats]:
    """Points along the pipes, the same from either end, and the junction that each belongs to."""
    lines = Lines(area.lines)
    spacing = max(_PIPE_SAMPLE_M, lines.length.sum() / _MOST_PIPE_SAMPLES)
    counts = 2 * np.ceil(lines.length / spacing / 2 - 0.01).clip(1).astype(np.intp)
    line = np.repeat(np.arange(len(counts)), counts)
    share = (ranges(np.zeros_like(counts), counts) + 0.5) / counts[line]
    return area.nearer_end(area.pipes[line], share < 0.5), lines.at(line, share * lines.length[line])


def clip(cells: Objects, region: Any) -> Objects:
    """The polygons' parts inside one region. Only those that straddle its edge are cut."""
    shapely.prepare(region)
    clipped, cut = cells.copy(), ~shapely.contains_properly(region, cells)
    clipped[cut] = shapely.intersection(cells[cut], region)
    mixed = ~np.isin(shapely.get_type_id(clipped), (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON))
    clipped[mixed] = shapely.buffer(clipped[mixed], 0)  # sheds the lines and points where shapes only touch
    return clipped


def _within_distance(cells: Objects, centres: Floats, area: SupplyArea) -> Objects:
    """Only cells that reach past the distance from their own junction are cut, a tile of them at a time."""
    distance, lines = area.distance_m, area.lines
    corners, owner = shapely.get_coordinates(cells, return_index=True)
    rows = np.unique(owner[np.hypot(*(corners - centres.take(owner, axis=0)).T) > distance])
    if not len(rows):
        return cells
    points, tree = shapely.points(centres[rows]), shapely.STRtree(lines)
    discs = shapely.buffer(points, distance, quad_segs=_ARC_SEGMENTS)
    reaching = tree.query(shapely.difference(cells[rows], discs), predicate="dwithin", distance=distance)
    own = tree.query(points, predicate="intersects")
    discs[own[0]] = None  # the strip of a pipe that ends at the junction holds its disc, and a union is slow
    cell, line = np.hstack([reaching, own[:, np.unique(own[0], return_index=True)[1]]])
    needed, line = np.unique(line, return_inverse=True)
    strips = shapely.buffer(lines[needed], distance, quad_segs=_ARC_SEGMENTS)
    tile = pd.factorize((centres[rows] // (_TILE_IN_DISTANCES * distance)) @ [1, 1j])[0]
    strips_of = pd.Series(line).groupby(tile[cell]).unique()
    tiles, result = pd.Series(tile).groupby(tile).indices, cells.copy()
    covers = [np.r_[strips[strips_of.get(number, [])], discs[members]] for number, members in tiles.items()]
    tiled = [rows[members] for members in tiles.values()]
    clipped = side_by_side(lambda own, cover: clip(cells[own], shapely.union_all(cover)), tiled, covers)
    result[np.concatenate(tiled)] = np.concatenate(clipped)
    return result
