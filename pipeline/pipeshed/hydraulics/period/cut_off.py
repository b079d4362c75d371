"""Nodes that closed links cut off for a part of a period."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from pipeshed.base.arrays import Bools, Ints
from pipeshed.base.graph import label_components, supplied_nodes
from pipeshed.base.solution import Solution
from pipeshed.hydraulics.loading import Loading


class DemandCutOffError(Exception):
    """Closed links cut off a demand that EPANET was told to meet regardless, so its state is false."""

    def __init__(self, time_s: int, nodes: Bools) -> None:
        super().__init__(time_s)
        self.time_s, self.nodes = time_s, nodes


class CutOffs:
    """Finds the pieces that want water and have no source. A period returns to few sets of closed links."""

    def __init__(self, loading: Loading) -> None:
        self._loading = loading
        self._pieces = lru_cache(64)(self._label)

    def pieces(self, closed: Bools) -> Ints:
        """A number for each piece that is cut off, and -1 for the nodes that are not."""
        return self._pieces(closed.tobytes())

    def _label(self, shut: bytes) -> Ints:
        network, closed = self._loading.network, np.frombuffer(shut, bool)
        cut_off = self._loading.supplied & ~supplied_nodes(network, closed)
        within = ~closed & cut_off[network.start] & cut_off[network.end]
        return np.where(cut_off, label_components(len(cut_off), network.start[within], network.end[within]), -1)

    def mend(self, state: Solution, time_s: int) -> tuple[Solution, Bools]:
        """The state with its dry pieces empty and still, and which nodes those are."""
        loading, network = self._loading, self._loading.network
        piece = self.pieces(state.closed)
        if not (cut_off := piece >= 0).any():
            return state, cut_off
        asked = loading.asked_lps(time_s)
        drawing = cut_off & (np.abs(asked) + loading.asked_lps(time_s, losses=True) > 0)
        if drawing.any() and not loading.pressure_driven:
            raise DemandCutOffError(time_s, drawing)
        dry = np.isin(piece, piece[drawing | (cut_off & (loading.emitter > 0))])
        still = dry[network.start] | dry[network.end]
        emptied = {name: np.where(dry, 0, getattr(state, name)) for name in ("pressure_m", "demand_lps", "leakage_lps")}
        emptied |= {
            name: np.where(still, 0, getattr(state, name)) for name in ("flow_lps", "velocity_mps", "headloss_m")
        }
        emptied["head_m"] = np.where(dry, network.nodes["elevation_m"], state.head_m)
        emptied["shortfall_lps"] = np.where(dry, np.maximum(asked, 0), state.shortfall_lps)
        return replace(state, **emptied), dry  # type: ignore[arg-type]
