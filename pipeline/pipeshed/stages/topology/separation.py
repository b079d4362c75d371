"""Taking back the joins that would let water round a device, or from one pressure zone into another.

Joins are made from the surest to the most doubtful. Each is weighed against what is known of the two pieces that it
would unite: the devices between them, and their sources. A join that is the only way for water to reach a piece stands,
unless the piece could as well be meant for another zone.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Ints
from pipeshed.network.graph import Groups, link_at_nodes
from pipeshed.network.network import Network
from pipeshed.stages.topology.gaps import Gaps, gaps_between
from pipeshed.stages.topology.joins import SAME_TRENCH_M, Join
from pipeshed.stages.topology.landmarks import OPEN, REGULATED, Landmarks
from pipeshed.stages.topology.pieces import SURE_ZONE_STEP_M, ZONE_STEP_M, Pieces


def keep_zones_apart(gaps: Gaps, verdict: Ints) -> Ints:
    """Return the verdicts with those joins refused."""
    judged, verdict = verdict, verdict.copy()
    for join in map(Join, np.unique(judged[(judged > Join.DRAWN) & (judged < Join.NEEDLESS)])):
        rows = np.flatnonzero(judged == join)
        verdict[rows] = _GrowingPieces(gaps, verdict < join).weigh(gaps.pairs.iloc[rows], join)
    plain = (judged < Join.CROSS) & (verdict != judged)
    if plain.any():  # where the two pieces are one all the same, an ordinary loose end is no boundary
        piece = Pieces(gaps, verdict < Join.NEEDLESS).piece
        plain &= piece[gaps.pairs["one"]] == piece[gaps.pairs["other"]]
    return np.where(plain, judged, verdict)


def would_join_zones(network: Network, ends: Ints, landmarks: Landmarks) -> Bools:
    """Whether an open link between each two dead ends of a joined network would be refused, as a snap would."""
    gaps = gaps_between(network, ends, landmarks)
    own, other = gaps.zone[link_at_nodes(network)[ends]].T
    joins = np.where((own != other) & (own >= 0) & (other >= 0), Join.OTHER_ZONE, Join.END_TO_END)
    return keep_zones_apart(gaps, joins) != joins


class _GrowingPieces(Pieces):
    """The pieces that the surer joins have made, as they grow by one kind of join."""

    def weigh(self, pairs: pd.DataFrame, join: Join) -> Ints:
        one, other = pairs["one"].to_numpy(), pairs["other"].to_numpy()
        verdict = np.full(len(pairs), int(join))
        if join >= Join.ONTO_MAIN:
            system = self.label(OPEN, REGULATED)
            verdict[self.both_supplied(one, other) & (system[one] == system[other])] = Join.TWO_ZONES
        if join == Join.END_TO_END:
            for row in self.between_sources(one, other):
                these, those = self.inlets[self.piece[one[row]]], self.inlets[self.piece[other[row]]]
                if self._heads_differ(these, those, ZONE_STEP_M, one[row], other[row]):
                    verdict[row] = Join.TWO_ZONES
        verdict[self.past_device(one, other)] = Join.PAST_DEVICE
        if join > Join.TIGHT:
            rows = np.flatnonzero(verdict == join)
            verdict[rows] = self._one_by_one(pairs.iloc[rows], join)
        return verdict

    def _one_by_one(self, pairs: pd.DataFrame, join: Join) -> list[Join]:
        """Several joins may together lead round a device, and then the widest of them is refused."""
        pieces, wet, inlets = Groups(self.piece), Groups(self.wet), dict(self.inlets)
        pieces.oppose(*self.ways(REGULATED))
        step_m = SURE_ZONE_STEP_M if join == Join.AMONG_ENDS else ZONE_STEP_M
        supplied, verdicts = set(self.wet[self.inlet_stations].tolist()), []
        for one, other, gap_m in zip(*(pairs[name].tolist() for name in ("one", "other", "gap_m")), strict=True):
            a, b, fed = pieces.find(one), pieces.find(other), (wet.find(one), wet.find(other))
            spare = join > Join.CROSS and supplied.issuperset(fed) and (a != b or gap_m > SAME_TRENCH_M)
            if a != b and pieces.opposed(a, b):
                verdicts.append(Join.PAST_DEVICE)
            elif (
                a != b
                and join > Join.END_TO_END
                and self._heads_differ(inlets.get(a, []), inlets.get(b, []), step_m, one, other)
            ):
                verdicts.append(Join.TWO_ZONES)
            elif spare:
                verdicts.append(Join.TWO_ZONES if join == Join.OTHER_ZONE else Join.BOTH_JOINED)
            else:
                verdicts.append(join)
                if a != b:
                    inlets[pieces.join(a, b)] = [*inlets.pop(a, ()), *inlets.pop(b, ())]
                    united = wet.join(*fed)
                    supplied.update([united] if supplied.intersection(fed) else [])
        return verdicts

    def _heads_differ(self, these: list[int], those: list[int], step_m: float, *stations: int) -> bool:
        """Whether one piece's sources all stand well above the other's, unless the join may be how a tank is filled."""
        found = self.levels.high_and_low(these, those, step_m)
        return found is not None and not (self.levels.is_tank[found[1]].all() and self._on_a_lead[list(stations)].any())

    @cached_property
    def _on_a_lead(self) -> Bools:
        """The loose ends of the unbranched mains that come from a source."""
        return self.on_mains_from(self.inlet_stations) & (self.arms == 1)
