"""One size per link of a tree, for one loading, by dynamic programming (the discontinuous method of Labye).

From the ends towards the source, each branch keeps its frontier: for every head that it might need, its least cost.
"""

import time

import numpy as np

from pipeshed.base.arrays import Floats, Ints
from pipeshed.network.tree import Tree

_MOST_KEPT = 30_000_000  # points in all, about 300 MB
_ROUNDING_M = 1e-9


def cheapest_sizes(
    tree: Tree, loss_m: Floats, cost: Floats, heads_m: tuple[Floats, Floats], *, most_points: int, deadline: float
) -> tuple[Ints, bool] | None:
    """Each node's size, and whether no frontier had to be thinned; or `None` if time or memory runs out.

    `loss_m` and `cost` are (nodes, sizes), with an infinite cost for a size that is not allowed. `heads_m` are the
    least head that each node must have, and the most that it can have, which must be no less.
    """
    least, most = heads_m
    fronts = {node: (least[node : node + 1], np.zeros(1)) for node in np.flatnonzero(tree.reached).tolist()}
    picks, kept, exact = {}, 0, True
    order = np.concatenate(tree.levels).tolist()
    for node in reversed(order):
        parent, sizes = int(tree.parent[node]), np.flatnonzero(np.isfinite(cost[node]))
        below, spent = fronts.pop(node)
        head = np.maximum(below + loss_m[node, sizes, None], least[parent]).ravel()
        total = (spent + cost[node, sizes, None]).ravel()
        best = _undominated(head, total, most[parent])
        if len(best) > most_points:
            best, exact = best[np.linspace(0, len(best) - 1, most_points).astype(int)], False
        picks[node], kept = (head[best], sizes[best // len(below)].astype(np.int16)), kept + len(best)
        if kept > _MOST_KEPT or time.monotonic() > deadline or not len(best):
            return None
        fronts[parent] = _joined(fronts[parent], (head[best], total[best]))
    size, given = np.zeros(len(cost), np.intp), most.copy()
    for node in order:
        needs, picked = picks[node]
        size[node] = picked[max(np.searchsorted(needs, given[tree.parent[node]] + _ROUNDING_M, "right") - 1, 0)]
        given[node] = min(given[tree.parent[node]] - loss_m[node, size[node]], most[node])
    return size, exact


def _undominated(head_m: Floats, cost: Floats, most_m: float) -> Ints:
    """The points within reach that are cheaper than all that need less head, in order of head."""
    within = np.flatnonzero(head_m <= most_m + _ROUNDING_M)
    order = within[np.argsort(head_m[within], kind="stable")]
    order = order[cost[order] < np.minimum.accumulate(np.r_[np.inf, cost[order]])[:-1] * (1 - 1e-12)]
    return order[np.diff(head_m[order], append=np.inf) > 0]


def _joined(one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Two branches at one node share its head, and their costs add."""
    head = np.union1d(one[0], other[0])
    head = head[head >= max(one[0][0], other[0][0])]
    first, second = (cost[np.searchsorted(needs, head, "right") - 1] for needs, cost in (one, other))
    return head, first + second
