"""The pieces that some of the gaps would make of the drawing, with the sources of each and the devices between them."""

from functools import cached_property

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.network.graph import label_components
from pipeshed.stages.topology.gaps import Gaps
from pipeshed.stages.topology.landmarks import CLOSED, ONE_WAY, OPEN, REGULATED

ZONE_STEP_M = 15.0
"""Sources whose heads differ by more than this serve different pressure zones."""
SURE_ZONE_STEP_M = 40.0
"""The tanks of one zone can differ by tens of metres, so it takes this much to doubt ends that point at one spot."""


class Pieces:
    """Arrays are by station. An inlet is a row of `Gaps.at_sources`."""

    def __init__(self, gaps: Gaps, closed: Bools) -> None:
        self.gaps, self.closed = gaps, closed
        self.piece = self.label(OPEN)

    def ways(self, *roles: int) -> tuple[Ints, Ints]:
        """The two stations of each stretch and device that has one of these roles."""
        stretches, spans = self.gaps.stretches, self.gaps.landmarks.spans
        start, end, role = (np.r_[stretches[name], spans[name]] for name in ("start", "end", "role"))
        wanted = np.isin(role, roles)
        return start[wanted], end[wanted]

    def label(self, *roles: int) -> Ints:
        """Number the groups that the closed gaps make with the stretches of some roles."""
        (start, end), pairs = self.ways(*roles), self.gaps.pairs[self.closed]
        return label_components(self.gaps.size, np.r_[start, pairs["one"]], np.r_[end, pairs["other"]])

    @cached_property
    def levels(self) -> "Levels":
        return Levels(self.gaps)

    @cached_property
    def inlet_stations(self) -> Ints:
        return self.gaps.at_sources["station"].to_numpy(np.intp)

    @cached_property
    def inlets(self) -> dict[int, list[int]]:
        """The inlets of each piece that has any."""
        found: dict[int, list[int]] = {}
        for inlet, piece in enumerate(self.piece[self.inlet_stations].tolist()):
            found.setdefault(piece, []).append(inlet)
        return found

    @cached_property
    def wet(self) -> Ints:
        """Numbers the groups that nothing closed divides."""
        return self.label(OPEN, ONE_WAY, REGULATED)

    @cached_property
    def supplied(self) -> Bools:
        return np.isin(self.wet, self.wet[self.inlet_stations])

    def both_supplied(self, one: Ints, other: Ints) -> Bools:
        """Whether two stations lie in different pieces, which each have water."""
        return self.supplied[one] & self.supplied[other] & (self.piece[one] != self.piece[other])

    def past_device(self, one: Ints, other: Ints) -> Bools:
        """Whether joining two stations would lead round a pump, a control valve, or a closed valve between supplies."""
        return self._across(one, other, REGULATED) | (self.both_supplied(one, other) & self._across(one, other, CLOSED))

    def _across(self, one: Ints, other: Ints, role: int) -> Bools:
        """Whether a device of this role lies directly between the pieces of two stations."""
        start, end = (self.piece[side] for side in self.ways(role))
        spanned = np.r_[start * len(self.piece) + end, end * len(self.piece) + start]
        a, b = self.piece[one], self.piece[other]
        return (a != b) & np.isin(a * len(self.piece) + b, spanned)

    def between_sources(self, one: Ints, other: Ints) -> Ints:
        """The positions at which two stations lie in different pieces that each have a source of their own."""
        a, b, fed = self.piece[one], self.piece[other], list(self.inlets)
        return np.flatnonzero(np.isin(a, fed) & np.isin(b, fed) & (a != b))

    @cached_property
    def node(self) -> Ints:
        """Numbers the groups that the closed gaps alone make."""
        return self.label()

    @cached_property
    def arms(self) -> Ints:
        """How many lines leave the node that the station is part of."""
        return np.bincount(self.node, self.gaps.arms).astype(np.intp)[self.node]

    def on_mains_from(self, stations: Ints) -> Bools:
        """The stations of the open mains that lead from some stations, as far as the first branch."""
        node, (start, end) = self.node, self.ways(OPEN)
        plain = (self.arms <= 2) | np.isin(node, node[stations])
        inner = plain[start] & plain[end]
        main = label_components(len(node), node[start[inner]], node[end[inner]])[node]
        found = np.isin(main, main[stations])
        reached = found[start] | found[end]
        found[start[reached]] = found[end[reached]] = True
        return found


class Levels:
    """The water levels of the sources, by inlet."""

    def __init__(self, gaps: Gaps) -> None:
        self._landmarks, self.source = gaps.landmarks, gaps.at_sources["source"].to_numpy(np.intp)
        self.is_tank = gaps.landmarks.sources["is_tank"].to_numpy(bool)[self.source]

    @cached_property
    def head_m(self) -> Floats:
        several = len(set(self.source)) > 1
        return self._landmarks.source_heads_m()[self.source] if several else np.full(len(self.source), np.nan)

    def high_and_low(self, these: list[int], those: list[int], step_m: float) -> tuple[list[int], list[int]] | None:
        """Two groups of inlets, the higher first, if all of one stand more than a step above all of the other."""
        for high, low in ((these, those), (those, these)) if these and those else ():
            if self.head_m[high].min() > self.head_m[low].max() + step_m:
                return high, low
        return None
