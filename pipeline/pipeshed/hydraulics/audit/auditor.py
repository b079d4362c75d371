"""One network's audit: which nodes have water at a moment, and every check of that moment."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pipeshed.base.arrays import Bools, Ints, sum_by
from pipeshed.hydraulics.audit.junctions import junction_breaches
from pipeshed.hydraulics.audit.links import link_breaches
from pipeshed.hydraulics.audit.state import NetworkArrays, State, breaches_of
from pipeshed.hydraulics.audit.tanks import tank_limit_breaches
from pipeshed.network.graph import Walk, label_components, reachable
from pipeshed.network.network import Network
from pipeshed.network.solution import Breach, Fault
from pipeshed.network.tree import links_in_loops

_MOST_REMEMBERED = 64


class Audit(NamedTuple):
    """What the audit of one state found."""

    state: State
    """The state that was checked, in which the dry nodes have no pressure and nothing flows to or from them."""
    breaches: list[Breach]
    dry: Bools
    """The nodes of each piece that wants water and that closed links cut off. The pipes of such a piece drain."""


class Auditor:
    """Audits the states of a network, of which only the `supplied` nodes are ever reached."""

    def __init__(self, network: Network, supplied: Bools, *, steady: bool) -> None:
        self.network, self._supplied, self._steady = NetworkArrays(network), supplied, steady
        self._walk = Walk(self.network.start, self.network.end, ~self.network.is_junction)
        self._frames = network
        self._first_fed: tuple[Bools, Bools] | None = None
        self._pieces: dict[bytes, Ints] = {}  # a period returns to few sets of closed links

    def audit(self, state: State) -> Audit:
        network = self.network
        flags = state.closed, network.one_way(state), state.asked_lps < 0
        if (piece := self._pieces.get(key := np.packbits(np.concatenate(flags)).tobytes())) is None:
            if len(self._pieces) == _MOST_REMEMBERED:
                self._pieces.clear()
            piece = self._pieces[key] = self._label_cut_off(*flags)
        fed, dry, found = self._supplied & (piece < 0), np.zeros(len(piece), bool), []
        if (cut_off := piece >= 0).any():
            fed = fed | self._fed_by_inflows(state, piece)
            dry = np.isin(piece, piece[cut_off & ((state.asked_lps != 0) | (network.emitter > 0))]) & ~fed
            stranded = dry & ((state.asked_lps < 0) if state.pressure_driven else (state.asked_lps != 0))
            found = breaches_of(Fault.CUT_OFF, state.time_s, np.flatnonzero(stranded), state.asked_lps[stranded])
            found += self._blocked_inflows(state, piece, dry)
        drained = self._drained(state, dry) if dry.any() else state
        state = replace(drained, head_m=state.head_m)  # a link stays closed or not by the head that the solver saw
        found += [*junction_breaches(network, state, fed, steady=self._steady), *link_breaches(network, state, fed)]
        return Audit(drained, [*found, *tank_limit_breaches(network, state)], dry)

    def _label_cut_off(self, closed: Bools, one_way: Bools, inflow: Bools) -> Ints:
        """A number for each piece that no reservoir or tank reaches, and -1 for the other nodes."""
        supplied, start, end, size = self._supplied, self.network.start, self.network.end, len(inflow)
        is_open, store = ~closed & supplied[start] & supplied[end], ~self.network.is_junction
        if self._is_all_fed(is_open, one_way):
            return np.full(size, -1)
        piece = label_components(size, start[is_open], end[is_open])
        has_store = np.isin(piece, piece[store])
        if not (is_open & one_way).any():
            return np.where(supplied & ~has_store, piece, -1)
        both_ways, seeds = is_open & ~one_way, np.flatnonzero(store | (inflow & has_store))
        reached = reachable(size, np.r_[start[is_open], end[both_ways]], np.r_[end[is_open], start[both_ways]], seeds)
        within = is_open & ~reached[start] & ~reached[end]
        return np.where(supplied & ~reached, label_components(size, start[within], end[within]), -1)

    def _is_all_fed(self, is_open: Bools, one_way: Bools) -> bool:
        """A state that only closes one link of a loop in the first such state needs no walk, as in most shutdowns."""
        if self._first_fed and np.array_equal(one_way, self._first_fed[1]):
            changed = np.flatnonzero(is_open != self._first_fed[0])
            if len(changed) == 1 and self._in_loops[changed[0]]:
                return True
        is_fed = bool(self._walk.reached(~is_open, one_way, ~self.network.is_junction)[self._supplied].all())
        if is_fed and not self._first_fed:
            self._first_fed = is_open, one_way
        return is_fed

    @cached_property
    def _in_loops(self) -> Bools:
        assert self._first_fed
        is_open, one_way = self._first_fed
        return links_in_loops(self._frames, is_open & ~one_way)

    def _fed_by_inflows(self, state: State, piece: Ints) -> Bools:
        """A piece with no reservoir or tank can share out a well's water by pressure, if it can use all of it."""
        rows = np.flatnonzero(piece >= 0)
        if not (state.pressure_driven and (state.asked_lps[rows] < 0).any()):
            return np.zeros(len(piece), bool)
        wells = sum_by(piece[rows], (state.asked_lps[rows] < 0).astype(float), len(piece))
        room_lps = sum_by(piece[rows], np.where(self.network.emitter > 0, np.inf, state.asked_lps)[rows], len(piece))
        return (piece >= 0) & ((wells > 0) & (room_lps > 0))[piece]

    def _blocked_inflows(self, state: State, piece: Ints, dry: Bools) -> list[Breach]:
        """The nodes beyond the closed links around each piece that takes in more than it draws.

        A tank is not named for a link that was switched off, since it is not the tank that stops the water.
        """
        if not (dry & (state.asked_lps < 0)).any():
            return []
        surplus_lps = np.where(dry, -sum_by(piece[dry], state.asked_lps[dry], len(piece))[piece], 0)
        network = self.network
        start, end = network.start, network.end
        closed = state.closed & ~(state.switched_off & ~(network.is_junction[start] & network.is_junction[end]))
        two_way = closed & ~network.one_way(state)
        inner, outer = np.r_[start[closed], end[two_way]], np.r_[end[closed], start[two_way]]
        blocked = (surplus_lps[inner] > 0) & (piece[outer] < 0) & self._supplied[outer]
        return breaches_of(Fault.INFLOW_BLOCKED, state.time_s, outer[blocked], surplus_lps[inner[blocked]])

    def _drained(self, state: State, dry: Bools) -> State:
        network = self.network
        return replace(
            state,
            head_m=np.where(dry, network.elevation_m, state.head_m),
            delivered_lps=np.where(dry, 0, state.delivered_lps),
            emitted_lps=np.where(dry, 0, state.emitted_lps),
            flow_lps=np.where(dry[network.start] | dry[network.end], 0 * state.flow_lps, state.flow_lps),
        )
