"""Walks over a network's graph."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from pipeshed.base.arrays import Bools, Floats, Ints, first_per_group
from pipeshed.network.network import Network, Ref


def label_components(size: int, start: Ints, end: Ints) -> Ints:
    """For each of `size` vertices, the number of its connected piece."""
    graph = scipy.sparse.csr_array((np.ones(len(start), bool), (start, end)), shape=(size, size))
    return scipy.sparse.csgraph.connected_components(graph, directed=False)[1].astype(np.intp)


class Groups:
    """Groups of vertices that are united one pair at a time (union-find), some of which may be opposed to others."""

    def __init__(self, labels: Ints) -> None:
        self._label, self._parent = labels.tolist(), list(range(labels.max(initial=-1) + 1))
        self._opposed: dict[int, set[int]] = {}

    def find(self, vertex: int) -> int:
        """Return the group of a vertex."""
        group, parent = self._label[vertex], self._parent
        while parent[group] != group:
            parent[group] = parent[parent[group]]
            group = parent[group]
        return group

    def oppose(self, these: Ints, those: Ints) -> None:
        """Mark the groups of each pair of vertices, and whatever they become part of, as opposed."""
        for one, other in zip(map(self.find, these.tolist()), map(self.find, those.tolist()), strict=True):
            self._opposed.setdefault(one, set()).add(other)
            self._opposed.setdefault(other, set()).add(one)

    def opposed(self, one: int, other: int) -> bool:
        return other in self._opposed.get(one, ())

    def join(self, one: int, other: int) -> int:
        """Unite two groups, and return the group that they make."""
        if len(self._opposed.get(one, ())) < len(self._opposed.get(other, ())):
            one, other = other, one
        if one != other:
            self._parent[other] = one
            for rival in self._opposed.pop(other, set()) - {other}:
                self._opposed[rival].discard(other)
                self._opposed[rival].add(one)
                self._opposed[one].add(rival)
        return one


def reachable(size: int, start: Ints, end: Ints, seeds: Ints) -> Bools:
    """The vertices that some seed reaches along directed edges."""
    tails, heads = np.r_[start, np.full(len(seeds), size)], np.r_[end, seeds]
    graph = scipy.sparse.csr_array((np.ones(len(tails), bool), (tails, heads)), shape=(size + 1, size + 1))
    reached = np.zeros(size + 1, bool)
    reached[scipy.sparse.csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    return reached[:size]


class Walk:
    """Like `reachable`, for edges that are walked again and again with different ones closed or one-way."""

    def __init__(self, start: Ints, end: Ints, may_seed: Bools) -> None:
        """Each edge is held in both directions, and one more vertex leads to those that `may_seed`."""
        self._root, self._seeds = len(may_seed), np.flatnonzero(may_seed)
        tails = np.r_[start, end, np.full(len(self._seeds), self._root)]
        order = np.argsort(tails)
        self._heads, self._place = np.r_[end, start, self._seeds][order].astype(np.int32), np.empty_like(order)
        self._place[order] = np.arange(len(order))
        self._firsts = np.r_[0, np.bincount(tails, minlength=self._root + 1).cumsum()].astype(np.int32)
        self._weights = np.ones(len(order))

    def reached(self, closed: Bools, one_way: Bools, seeds: Bools) -> Bools:
        heads, size = self._heads.copy(), self._root + 1
        heads[self._place[np.concatenate([closed, closed | one_way, ~seeds[self._seeds]])]] = self._root
        graph = scipy.sparse.csr_array((self._weights, heads, self._firsts), shape=(size, size))
        reached = np.zeros(size, bool)
        reached[scipy.sparse.csgraph.breadth_first_order(graph, self._root, return_predecessors=False)] = True
        return reached[:-1]


def shortest_paths(size: int, start: Ints, end: Ints, weight: Floats, seeds: Ints) -> tuple[Floats, Ints]:
    """Each vertex's distance from the nearest seed, and the edge by which it is reached (-1 for none)."""
    if not len(seeds):
        return np.full(size, np.inf), np.full(size, -1)
    pair = np.minimum(start, end) * size + np.maximum(start, end)
    best = first_per_group(pair, weight)
    graph = scipy.sparse.csr_array((np.maximum(weight[best], 1e-9), (start[best], end[best])), shape=(size, size))
    distance, parent, _ = scipy.sparse.csgraph.dijkstra(
        graph, directed=False, indices=seeds, min_only=True, return_predecessors=True
    )
    child = np.flatnonzero(parent >= 0)
    via = np.full(size, -1)
    wanted = np.minimum(child, parent[child]).astype(np.intp) * size + np.maximum(child, parent[child])
    via[child] = best[np.searchsorted(pair[best], wanted)]
    return distance, via


def path_origins(start: Ints, end: Ints, via: Ints) -> Ints:
    """For each vertex, the seed at which its shortest path begins, or itself. `via` is from `shortest_paths`."""
    origin = np.arange(len(via))
    origin[via >= 0] = (start + end)[via[via >= 0]] - origin[via >= 0]
    while (origin[origin] != origin).any():
        origin = origin[origin]
    return origin


def degrees(network: Network) -> Ints:
    return np.bincount(np.r_[network.start, network.end], minlength=len(network.nodes))


def link_at_nodes(network: Network) -> Ints:
    """One of the links at each node, which at a dead end is the only one."""
    link = np.empty(len(network.nodes), np.intp)
    link[network.start] = link[network.end] = np.arange(len(network.links))
    return link


def link_actions(network: Network) -> Iterator[tuple[str, str]]:
    """Each link that a control or a rule works, by id, with the status or the setting that it is given."""
    for section, words in network.statements:
        if section == "CONTROLS" and isinstance(words[1], Ref):
            yield words[1].id, str(words[2])
        elif section == "RULES":
            for at in range(words.index("THEN", 2), len(words)):
                if isinstance(link := words[at], Ref) and words[at + 3] != "ACTIVE":  # on which EPANET does nothing
                    yield link.id, str(words[at + 3])


def controlled_links(network: Network) -> Bools:
    """Links that a control, a rule or a speed pattern works. One that a rule only watches is not among them."""
    named = {name for name, _ in link_actions(network)}
    return (network.links["id"].isin(named) | (network.links["pattern"] != "")).to_numpy(bool)


def inflow_nodes(network: Network) -> Bools:
    """The junctions at which water enters, always or at some hours."""
    shares = network.demand_shares
    found = network.nodes["demand_lps"].to_numpy() < 0
    return found | network.nodes.index.isin(shares["node"][shares["inflow_lps"] > 0]) if len(shares) else found


def one_way_links(links: pd.DataFrame) -> Bools:
    regulating = links["valve_type"].isin(["prv", "psv"]) & links["setting"].notna()
    return (links["check_valve"] | (links["kind"] == "pump") | regulating).to_numpy(bool)


def two_way_links(network: Network) -> Bools:
    """Links that can carry water backwards at some time, as a reducing valve does once a control sets it open."""
    links, both_ways = network.links, ~one_way_links(network.links)
    if opened := {name for name, state in link_actions(network) if state == "OPEN"}:
        return both_ways | (links["id"].isin(opened) & links["valve_type"].isin(["prv", "psv"])).to_numpy(bool)
    return both_ways


def supplied_nodes(network: Network, closed: Bools | None = None) -> Bools:
    """Nodes that water can reach from a reservoir, a tank or an inflow, with the `closed` links shut.

    By default those are the links that start closed and that no control opens.
    """
    if closed is None:
        closed = network.links["closed"].to_numpy(bool) & ~controlled_links(network)
    return Supply(network).reached(closed)


class Supply:
    """The ways by which water can go from a network's sources, to be followed with any links closed."""

    def __init__(self, network: Network) -> None:
        self._start, self._end, self._one_way = network.start, network.end, ~two_way_links(network)
        self._stores, self._inflow = ~network.is_junction, inflow_nodes(network)
        self._walk = Walk(self._start, self._end, self._stores | self._inflow)

    def reached(self, closed: Bools) -> Bools:
        seeds = self._stores
        if self._inflow.any():  # an inflow fixes no head, so it counts only in a piece that has one
            piece = label_components(len(seeds), self._start[~closed], self._end[~closed])
            seeds = seeds | (self._inflow & np.isin(piece, piece[seeds]))
        return self._walk.reached(closed, self._one_way, seeds)
