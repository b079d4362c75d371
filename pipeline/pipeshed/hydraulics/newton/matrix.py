"""The symmetric system for the changes in head: ordered once, and factorised again in place as L D Lᵀ by QDLDL."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import qdldl
import scipy

from pipeshed.base.arrays import Bools, Floats, Ints

_HELD = 1e30
"""On the diagonal, this keeps a node's head from changing."""


class _Kept(NamedTuple):
    factors: qdldl.Solver
    conductance: Floats
    at_nodes: Floats


class HeadMatrix:
    """It has a row for every node and an entry for every link, so that closing a link never changes its pattern."""

    rise_m: Callable[[Floats], Floats]
    """The changes in head that carry off each free node's surplus, by the matrix last factorised."""

    def __init__(self, nodes: int, start: Ints, end: Ints) -> None:
        self._start, self._end, links = start, end, np.arange(len(start))
        signs = np.r_[-np.ones(len(start)), np.ones(len(end))]
        self.incidence = scipy.sparse.csc_array((signs, (np.r_[start, end], np.r_[links, links])), (nodes, len(links)))
        """A21 of Todini and Pilati: times the flows, it gives each node's net inflow."""

        places = np.r_[np.maximum(start, end) * nodes + np.minimum(start, end), np.arange(nodes) * (nodes + 1)]
        places, entry = np.unique(places, return_inverse=True)
        column_starts = places.searchsorted(np.arange(nodes + 1) * nodes)
        self._upper = scipy.sparse.csc_matrix((np.ones(len(places)), places % nodes, column_starts), (nodes, nodes))
        between, diagonal, apart = entry[: len(links)], entry[len(links) :], 1.0 * (start != end)
        terms = np.r_[between, diagonal[start], diagonal[end], diagonal], np.r_[links, links, np.arange(len(entry))]
        self._assembly = scipy.sparse.csc_array((np.r_[-apart, apart, apart, np.ones(nodes)], terms))
        """Times the terms of the links and then of the nodes, it gives the entries of the upper triangle."""
        self._factors: qdldl.Solver = None
        self._kept: _Kept | None = None

    def fits(self, nodes: int, start: Ints, end: Ints) -> bool:
        return nodes == self._upper.shape[0] and np.array_equal(start, self._start) and np.array_equal(end, self._end)

    def factorise(self, conductance: Floats, outlet_slope: Floats, free: Bools, *, keep: bool = False) -> None:
        """Take A21 G⁻¹ A12 + K, in L/s per metre, for the nodes whose heads are `free` to change.

        Factors that are kept serve again for any matrix that differs from theirs in no more than one link.
        """
        at_nodes = np.where(free, outlet_slope, _HELD)
        if self._kept and not keep:
            changed = conductance != self._kept.conductance
            if np.count_nonzero(changed) <= 1 and np.array_equal(at_nodes, self._kept.at_nodes):
                self.rise_m = self._corrected(self._kept, np.flatnonzero(changed), conductance)
                return
        self._upper.data = self._assembly @ np.concatenate([conductance, at_nodes])
        if keep:
            self._kept = _Kept(qdldl.Solver(self._upper, upper=True), conductance, at_nodes)
        elif self._factors is None:
            self._factors = qdldl.Solver(self._upper, upper=True)
        else:
            self._factors.update(self._upper, upper=True)
        self.rise_m = (self._kept.factors if self._kept and keep else self._factors).solve

    def _corrected(self, kept: _Kept, changed: Ints, conductance: Floats) -> Callable[[Floats], Floats]:
        """The kept solve with one link's conductance changed, by the formula of Sherman and Morrison."""
        if not len(changed):
            return kept.factors.solve
        start, end, more = self._start[changed], self._end[changed], (conductance - kept.conductance)[changed]
        across_lps = np.zeros(len(kept.at_nodes))
        across_lps[start], across_lps[end] = 1.0, -1.0
        per_lps = kept.factors.solve(across_lps)

        def rise_m(surplus_lps: Floats) -> Floats:
            rise_m = kept.factors.solve(surplus_lps)
            return rise_m - per_lps * ((rise_m[start] - rise_m[end]) / (1 / more + per_lps[start] - per_lps[end]))

        return rise_m
