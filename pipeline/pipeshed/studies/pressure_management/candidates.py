"""Zones that a few valves could control, and a quick estimate of what each would gain."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from pipeshed.base.arrays import Bools, Floats, Ints, sum_by
from pipeshed.network.graph import label_components, reachable
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution
from pipeshed.network.tree import grow_tree
from pipeshed.studies.pressure_management.valves import Place, reducing_valves

_LEAST_DROP_M = 1.0
_SLOW_MPS = 0.3
"""A pipe that carries water out of a zone may be shut by a valve only if it is slower than this."""
_SLACK_QUANTILES = (0.0, 0.1, 0.25, 0.45, 0.65, 0.85)
_VALVE_PRICES = (0.12, 0.04, 0.012, 0.003)
"""As shares of the whole network's weight."""
_WHOLE_WEIGHT, _NEVER = 2**27, 2**29  # capacities are 32-bit integers
_MOST_SINGLES = 50


@dataclass(frozen=True)
class Candidate:
    gain: float
    places: tuple[Place, ...]


@dataclass(frozen=True)
class Survey:
    """The state of a network, which may already have valves, as the search for more sees it."""

    network: Network
    average: Solution
    pressure_m: Floats
    """The lowest of each node, by scenario."""
    slack_m: Floats
    """How far each node could fall, by scenario."""
    weight: Floats
    """What a metre less at each node is worth."""
    consumers: Bools
    can_host: Bools

    @cached_property
    def _regulating(self) -> Bools:
        return reducing_valves(self.network)

    @cached_property
    def _joins(self) -> Bools:
        """The links along which a fall in pressure spreads."""
        shut = self.network.links["closed"].to_numpy(bool) & self.average.closed
        return np.isfinite(self.average.flow_lps) & ~shut & ~self._regulating

    @cached_property
    def _feeds(self) -> Bools:
        """Nodes that set their own pressure, and so lie in no zone."""
        feeds = ~self.network.is_junction | (self.network.nodes["demand_lps"].to_numpy() < 0)
        feeds[self.network.end[self._regulating & (self.average.flow_lps > 0)]] = True
        return feeds

    @cached_property
    def _slack_m(self) -> Floats:
        """The inlet of a working valve can fall only as far as its outlet."""
        slack, working = self.slack_m.copy(), self._regulating & (self.average.flow_lps > 0)
        inlet, outlet = self.network.start[working], self.network.end[working]
        slack[:, inlet] = np.fmin(slack[:, inlet], self.pressure_m[:, inlet] - self.pressure_m[:, outlet])
        return slack

    def candidates(self, most_valves: int) -> list[Candidate]:
        """The most promising first."""
        found = list(self._singly_fed())
        if most_valves > 1 and self.weight.any():
            found += (each for zones in self._cheap_zones() for each in self._fed_zones(zones, most_valves))
        distinct = {each.places: each for each in found if each.gain > 0}
        return sorted(distinct.values(), key=lambda each: (-each.gain, each.places))

    def _drop_m(self, outlets: Ints, slack_m: Floats) -> Floats:
        """At demand factor 1, behind a valve set for the scenario that needs most."""
        setting = np.nan_to_num(self.pressure_m[:, outlets] - slack_m, nan=-np.inf, neginf=-np.inf).max(axis=0)
        drop = self.average.pressure_m[outlets] - np.maximum(setting, 0)
        return np.where(drop >= _LEAST_DROP_M, drop, 0)

    def _singly_fed(self) -> Iterator[Candidate]:
        """A pipe is a sole feed if no loop leaves the branch below it: the loops' random marks then cancel there."""
        network, size = self.network, len(self.weight)
        tree = grow_tree(network.with_links(closed=~self._joins), roots=np.flatnonzero(self._feeds))
        marks = np.random.default_rng(0).integers(1, 2**32, len(tree.loops)).astype(float)
        ends = sum_by(network.start[tree.loops], marks, size) - sum_by(network.end[tree.loops], marks, size)
        open_loops, weight, consumers = tree.sum_below(np.column_stack([ends, self.weight, self.consumers])).T
        slack = self._slack_m.T.copy()
        for nodes in reversed(tree.levels):
            np.minimum.at(slack, tree.parent[nodes], slack[nodes])
        outlets = np.flatnonzero((tree.link >= 0) & (open_loops == 0) & (consumers > 0) & self.can_host[tree.link])
        gain = weight[outlets] * self._drop_m(outlets, slack[outlets].T)
        for at in np.argsort(-gain, kind="stable")[:_MOST_SINGLES]:
            yield Candidate(gain[at], (Place(int(tree.link[outlets[at]]), int(outlets[at])),))

    def _may_cut(self, rows: Ints, inside: Ints) -> Bools:
        """Whether a valve facing `inside` could go on each link."""
        flow = self.average.flow_lps[rows] * np.where(self.network.end[rows] == inside, 1, -1)
        beyond = self.network.start[rows] + self.network.end[rows] - inside
        flows = np.nan_to_num(self.average.flow_lps)
        received = sum_by(np.where(flows > 0, self.network.end, self.network.start), np.abs(flows), len(self.weight))
        fed_otherwise = np.abs(flow) < 0.75 * received[beyond]
        idle = (self.average.velocity_mps[rows] < _SLOW_MPS) & fed_otherwise & ~self._feeds[beyond]
        return self.can_host[rows] & ((flow > 0) | idle)

    def _cheap_zones(self) -> Iterator[Bools]:
        """For several drops and prices of a valve, the nodes that gain most net of their valves: a minimum cut."""
        size, rows, slack = len(self.weight), np.flatnonzero(self._joins), self._slack_m.min(axis=0)
        roomy = np.isfinite(slack) & (slack >= _LEAST_DROP_M) & ~self._feeds
        if not roomy.any():
            return
        rows, inside = np.tile(rows, 2), np.r_[self.network.start[rows], self.network.end[rows]]
        outside, cuttable = np.roll(inside, len(rows) // 2), self._may_cut(rows, inside)
        worth = self.weight / self.weight.sum() * _WHOLE_WEIGHT
        source, sink = size, size + 1
        for drop_m in np.unique(np.quantile(slack[roomy], _SLACK_QUANTILES)):
            barred = np.flatnonzero(self._feeds | (slack < drop_m))
            free = ~reachable(size, outside[~cuttable], inside[~cuttable], barred)
            kept, nodes = free[inside], np.flatnonzero(free)
            tails, heads = (
                np.r_[inside[kept], [source] * len(nodes)],
                np.r_[np.where(free[outside], outside, sink)[kept], nodes],
            )
            for price in _VALVE_PRICES if len(nodes) else ():
                capacity = np.r_[np.where(cuttable[kept], price * _WHOLE_WEIGHT, _NEVER), worth[nodes]]
                graph = csr_array((capacity, (tails, heads)), shape=(size + 2, size + 2))
                graph.data = np.minimum(graph.data, _NEVER).astype(np.int32)
                spare = (graph - maximum_flow(graph, source, sink).flow > 0).tocoo()
                yield reachable(size + 2, spare.row, spare.col, np.array([source]))[:size]

    def _fed_zones(self, chosen: Bools, most_valves: int) -> Iterator[Candidate]:
        start, end, size = self.network.start, self.network.end, len(chosen)
        within, feeds = (
            self._joins & chosen[start] & chosen[end],
            np.flatnonzero(self._joins & (chosen[start] != chosen[end])),
        )
        zone = label_components(size, start[within], end[within])
        outlets = np.where(chosen[start[feeds]], start[feeds], end[feeds])
        for number, at in pd.Series(zone[outlets]).groupby(zone[outlets]).indices.items():
            inside = zone == number
            if 1 < len(at) <= most_valves and self.consumers[inside].any():
                drop_m = self._drop_m(outlets[at], self._slack_m[:, inside].min(axis=1, keepdims=True)).mean()
                places = tuple(map(Place, feeds[at].tolist(), outlets[at].tolist()))
                yield Candidate(self.weight[inside].sum() * drop_m, places)
