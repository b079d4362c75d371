"""The symmetric system for the changes in head: ordered once, and factorised again in place as L D Lᵀ by QDLDL."""

import numpy as np
import qdldl
import scipy

from pipeshed.base.arrays import Bools, Floats, Ints


class HeadMatrix:
    """It has a row for every node and an entry for every link, so that closing a link never changes its pattern."""

    def __init__(self, nodes: int, start: Ints, end: Ints) -> None:
        self._start, self._end, links = start, end, np.arange(len(start))
        signs = np.r_[-np.ones(len(start)), np.ones(len(end))]
        self.incidence = scipy.sparse.csc_array((signs, (np.r_[start, end], np.r_[links, links])), (nodes, len(links)))
        """A21 of Todini and Pilati: times the flows, it gives each node's net inflow."""
        self._touches = abs(self.incidence)

        places = np.r_[np.maximum(start, end) * nodes + np.minimum(start, end), np.arange(nodes) * (nodes + 1)]
        places, entry = np.unique(places, return_inverse=True)
        self._of_link, self._of_node = entry[: len(links)], entry[len(links) :]
        column_starts = places.searchsorted(np.arange(nodes + 1) * nodes)
        self._upper = scipy.sparse.csc_matrix((np.ones(len(places)), places % nodes, column_starts), (nodes, nodes))
        self._factors: qdldl.Solver = None
        self._free = np.ones(nodes, bool)

    def fits(self, nodes: int, start: Ints, end: Ints) -> bool:
        return nodes == len(self._free) and np.array_equal(start, self._start) and np.array_equal(end, self._end)

    def factorise(self, conductance: Floats, outlet_slope: Floats, free: Bools) -> None:
        """Take A21 G⁻¹ A12 + K, in L/s per metre, for the nodes whose heads are `free` to change."""
        between_free = conductance * (free[self._start] & free[self._end])
        entries = -np.bincount(self._of_link, between_free, self._upper.nnz)
        entries[self._of_node] = np.where(free, self._touches @ conductance + outlet_slope, 1.0)
        self._upper.data, self._free = entries, free
        if self._factors is None:
            self._factors = qdldl.Solver(self._upper, upper=True)
        else:
            self._factors.update(self._upper, upper=True)

    def rise_m(self, surplus_lps: Floats) -> Floats:
        """The changes in head that carry off each free node's surplus."""
        return self._factors.solve(np.where(self._free, surplus_lps, 0.0))
