"""The joins that stand, though they unite parts that may be two pressure zones."""

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.network.graph import Groups, label_components
from pipeshed.stages.topology.gaps import Gaps
from pipeshed.stages.topology.joins import Join
from pipeshed.stages.topology.landmarks import REGULATED
from pipeshed.stages.topology.pieces import SURE_ZONE_STEP_M, ZONE_STEP_M, Pieces

_DOUBTFUL_STEP_M = 5.0
"""Tanks that float on one zone differ by less."""


def linking_gaps(gaps: Gaps, verdict: Ints, in_doubt: Bools) -> Ints:
    """The closed gaps between parts that, as drawn, are fed from different levels.

    Where it takes a chain of gaps to unite two such parts, the one found is the widest between two lone ends, or else
    the widest of all. A chain is not looked for through the gaps that are `in_doubt` already.
    """
    closed = verdict < Join.NEEDLESS
    rows = np.flatnonzero(closed & (verdict > Join.DRAWN))
    if not len(rows):
        return rows
    drawn, joined = Pieces(gaps, verdict == Join.DRAWN), Pieces(gaps, closed)
    one, other = (gaps.pairs[side].to_numpy() for side in ("one", "other"))
    supply_main = _on_supply_mains(joined)
    filling = supply_main[one] | supply_main[other]
    direct = rows[_between_levels(drawn, one[rows], other[rows], filling[rows])]
    two_ends = joined.arms[one] == 2
    rows = rows[~in_doubt[rows] & ~np.isin(rows, direct)]
    rows = rows[np.argsort(two_ends[rows], kind="stable")]
    step_m = np.where(two_ends[rows], ZONE_STEP_M, SURE_ZONE_STEP_M)
    return np.r_[direct, rows[_last_of_chains(drawn, one[rows], other[rows], step_m, filling[rows])]]


def linking_crossings(gaps: Gaps, closed: Bools, crossings: pd.DataFrame) -> Ints:
    """Of the pairs of rows of `Lines.crossings`, those that unite different levels or lead round a device."""
    pieces = Pieces(gaps, closed)
    one, other = gaps.station_before(crossings["line"].to_numpy(), crossings["measure"].to_numpy()).reshape(2, -1)
    filling = np.zeros(len(one), bool)
    found = pieces.past_device(one, other) | _between_levels(pieces, one, other, filling)
    rest = np.flatnonzero(~found)
    found[rest] = _last_of_chains(pieces, one[rest], other[rest], np.full(len(rest), ZONE_STEP_M), filling[rest])
    return np.flatnonzero(found)


def _on_supply_mains(pieces: Pieces) -> Bools:
    """The stations of each unbranched main that is the only pipe of its source."""
    stations, source = pieces.inlet_stations, pieces.levels.source
    return pieces.on_mains_from(stations[np.bincount(source, pieces.arms[stations])[source] == 1])


def _differ(pieces: Pieces, these: list[int], those: list[int], step_m: float, filling: bool) -> bool:
    """Whether two groups of inlets are at different levels, unless a reservoir is `filling` tanks."""
    found, is_tank = pieces.levels.high_and_low(these, those, step_m), pieces.levels.is_tank
    return found is not None and not (filling and is_tank[found[1]].all() and not is_tank[found[0]].all())


def _between_levels(pieces: Pieces, one: Ints, other: Ints, filling: Bools) -> Bools:
    found = np.zeros(len(one), bool)
    for row in pieces.between_sources(one, other):
        these, those = (pieces.inlets[pieces.piece[side[row]]] for side in (one, other))
        found[row] = _differ(pieces, these, those, _DOUBTFUL_STEP_M, filling[row])
    return found


def _last_of_chains(pieces: Pieces, one: Ints, other: Ints, step_m: Floats, filling: Bools) -> Bools:
    """Make the joins in turn, and mark each that completes a way between two levels or round a regulating device."""
    piece, (start, end) = pieces.piece, pieces.ways(REGULATED)
    whole = label_components(len(piece), piece[one], piece[other])[piece]
    head_m = pd.Series(pieces.levels.head_m).groupby(whole[pieces.inlet_stations])
    spread_m = head_m.max() - head_m.min()
    mixed = np.r_[spread_m.index[spread_m > ZONE_STEP_M], whole[start[whole[start] == whole[end]]]]
    found, rows = np.zeros(len(one), bool), np.flatnonzero(np.isin(whole[one], mixed))
    if not len(rows):
        return found
    groups, inlets = Groups(piece), dict(pieces.inlets)
    groups.oppose(start, end)
    for row, *stations in zip(rows.tolist(), one[rows].tolist(), other[rows].tolist(), strict=True):
        a, b = map(groups.find, stations)
        if a != b:
            these, those = inlets.pop(a, []), inlets.pop(b, [])
            found[row] = groups.opposed(a, b) or _differ(pieces, these, those, step_m[row], filling[row])
            inlets[groups.join(a, b)] = these + those
    return found
