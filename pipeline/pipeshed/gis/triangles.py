"""Linear interpolation on the Delaunay triangles of scattered heights."""

import numpy as np
import pandas as pd
from scipy.spatial import Delaunay, KDTree

from pipeshed.base.arrays import Bools, Floats, Ints

_JITTER_M = 0.001
_SLIVER_COSINE = np.cos(np.radians(175))
_ON_SIDE_M2 = 1e-6


def on_triangles(points: Floats, xy: Floats) -> tuple[Floats, Floats]:
    """Heights within the surface, and the segments of its rim."""
    points = pd.DataFrame(points).groupby([0, 1], as_index=False).mean().to_numpy()
    heights = np.full(len(xy), np.nan)
    if len(points) < 3:
        return heights, points[[[0, -1]]]
    # Points in exact lines or circles, as contours have, have no one triangulation.
    shaken = points[:, :2] + np.random.default_rng(0).uniform(-_JITTER_M, _JITTER_M, (len(points), 2))
    mesh = Delaunay(shaken)
    sliver, rim = _slivers(mesh)
    triangle, weights = _locate(mesh, xy)
    rows = np.flatnonzero((triangle >= 0) & ~sliver[triangle])
    heights[rows] = (
        np.average(points[mesh.simplices[triangle[rows]], 2], axis=1, weights=weights[rows]) if len(rows) else []
    )
    return heights, points[rim]


def _locate(mesh: Delaunay, xy: Floats) -> tuple[Ints, Floats]:
    """Each point's triangle, or -1, and the weights of its corners: by a walk from the nearest vertex.

    `Delaunay.find_simplex` first inverts a matrix for every triangle, which takes ten times as long as the mesh.
    """
    triangle = mesh.vertex_to_simplex[KDTree(mesh.points).query(xy)[1]].astype(np.intp)
    weights, walking = np.zeros((len(xy), 3)), np.flatnonzero(triangle >= 0)
    for _ in mesh.simplices:  # no walk enters a triangle twice
        corners = mesh.points[mesh.simplices[triangle[walking]]] - xy[walking, None]
        one, two = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
        weights[walking] = one[..., 0] * two[..., 1] - one[..., 1] * two[..., 0]  # corners run anticlockwise
        walking = walking[weights[walking].min(axis=1) < -_ON_SIDE_M2]
        triangle[walking] = mesh.neighbors[triangle[walking], weights[walking].argmin(axis=1)]
        if not len(walking := walking[triangle[walking] >= 0]):
            break
    triangle[walking] = -1
    return triangle, weights


def _slivers(mesh: Delaunay) -> tuple[Bools, Ints]:
    """Triangles that are almost a line, and the sides that bound the surface without them.

    The long side of a sliver passes by its third point, as along a surveyed route, and would ignore that height.
    """
    sides = np.sort(mesh.simplices[:, [[0, 1], [1, 2], [2, 0]]], axis=2).astype(np.intp)
    length = np.linalg.norm(mesh.points[sides[..., 0]] - mesh.points[sides[..., 1]], axis=2)
    short, middle, long = np.sort(length, axis=1).T
    sliver = short**2 + middle**2 - long**2 < 2 * short * middle * _SLIVER_COSINE
    passing = sides[sliver, length[sliver].argmax(axis=1)]
    rim = np.concatenate([np.sort(mesh.convex_hull, axis=1), sides[sliver].reshape(-1, 2)])
    key = np.array([len(mesh.points), 1])
    return sliver, rim[~np.isin(rim @ key, passing @ key)]
