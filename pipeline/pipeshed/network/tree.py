"""Branched networks: sums towards the sources and away from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints, sum_by
from pipeshed.network.graph import label_components, shortest_paths
from pipeshed.network.network import Network


@dataclass(frozen=True)
class Tree:
    """Each node's way back to its source. Arrays of values have nodes on their first axis, and any axes after it."""

    parent: Ints
    """The next node towards the source; -1 at a source and where none reaches."""
    link: Ints
    """The link to the parent, or -1."""
    reached: Bools
    loops: Ints
    """Open links between reached nodes that the tree does not use. A branched network has none."""

    @cached_property
    def levels(self) -> list[Ints]:
        """The nodes one link from a source, then those two links away, and so on."""
        depth, above = (self.parent >= 0).astype(np.intp), self.parent.copy()
        while (climbing := np.flatnonzero(above >= 0)).size:
            depth[climbing], above[climbing] = depth[climbing] + depth[above[climbing]], above[above[climbing]]
        order = np.argsort(depth, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(depth[order])) + 1)[1:]

    def sum_below(self, values: Floats) -> Floats:
        """Each node's value plus those of all the nodes that it feeds: from demands, the flow in its link."""
        totals = np.array(values, float)
        for nodes in reversed(self.levels):
            np.add.at(totals, self.parent[nodes], totals[nodes])
        return totals

    def max_below(self, values: Floats) -> Floats:
        """The largest of each node's value and those of all the nodes that it feeds."""
        largest = np.array(values, float)
        for nodes in reversed(self.levels):
            np.maximum.at(largest, self.parent[nodes], largest[nodes])
        return largest

    def sum_above(self, values: Floats) -> Floats:
        """Each node's value plus those of the nodes on its way to the source: from link losses, the loss so far."""
        totals = np.array(values, float)
        for nodes in self.levels:
            totals[nodes] += totals[self.parent[nodes]]
        return totals

    def heads_m(self, source_m: Floats, loss_m: Floats, cap_m: Floats) -> Floats:
        """Down from the sources' heads, by the loss in each node's link. A reducing valve caps its outlet's head."""
        head_m = np.array(source_m, float)
        for nodes in self.levels:
            head_m[nodes] = np.minimum(head_m[self.parent[nodes]] - loss_m[nodes], cap_m[nodes])
        return head_m

    def path(self, node: int) -> Ints:
        """The nodes from the source to `node`."""
        nodes = [node]
        while self.parent[nodes[-1]] >= 0:
            nodes.append(int(self.parent[nodes[-1]]))
        return np.array(nodes[::-1])


def grow_tree(network: Network, weight: Floats | None = None, roots: Ints | None = None) -> Tree:
    """The shortest-path tree along open links: by default by length, from every reservoir and tank."""
    rows = np.flatnonzero(~network.links["closed"].to_numpy(bool))
    start, end, size = network.start[rows], network.end[rows], len(network.nodes)
    weight = network.links["length_m"].to_numpy() if weight is None else weight
    distance, via = shortest_paths(
        size, start, end, weight[rows], np.flatnonzero(~network.is_junction) if roots is None else roots
    )
    fed, reached = via >= 0, np.isfinite(distance)
    link = np.where(fed, rows[via], -1)
    return Tree(
        np.where(fed, start[via] + end[via] - np.arange(size), -1),
        link,
        reached,
        np.setdiff1d(rows[reached[start]], link),
    )


def links_in_loops(network: Network, usable: Bools) -> Bools:
    """The `usable` links that others of them can stand in for, with all reservoirs and tanks taken as one node.

    Each link that a spanning tree leaves out carries its own random flow, which the tree brings back. A link of the
    tree is in a loop if it carries any.
    """
    start, end, size = network.start, network.end, len(network.nodes)
    piece, stores = label_components(size, start[usable], end[usable]), np.flatnonzero(~network.is_junction)
    firsts = np.unique(piece, return_index=True)[1]
    roots = np.r_[stores, firsts[~np.isin(piece[firsts], piece[stores])]]
    tree = grow_tree(network.with_links(closed=~usable), np.ones(len(usable)), roots)
    flows = np.random.default_rng(0).integers(1, 2**32, len(tree.loops)).astype(float)  # whole, so that sums are exact
    carried = tree.sum_below(sum_by(start[tree.loops], flows, size) - sum_by(end[tree.loops], flows, size))
    in_loops = usable.copy()
    in_loops[tree.link[(tree.link >= 0) & (carried == 0)]] = False
    return in_loops
