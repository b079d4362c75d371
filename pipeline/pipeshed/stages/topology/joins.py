"""Which gaps to close, and how sure each join is, judged by the drawing around it alone.

Gaps are closed from the narrowest up. A loose end takes what is nearest, but last of all a pipe that it runs beside
or that is declared to be in another zone. Mains that are each already joined are left apart.
"""

from enum import IntEnum, auto

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.network.edits import SAME_PLACE_M
from pipeshed.network.graph import Groups, label_components
from pipeshed.stages.topology.gaps import Gaps
from pipeshed.stages.topology.landmarks import OPEN

SAME_TRENCH_M = 0.2
"""Two real mains lie farther apart than this."""
_WIDEST_TRENCH_M = 4.0
END_MARGIN = 5
"""A loose end is likelier meant for an end than for a side, unless the end is this many times as far."""
NEAR_MISS_M = 1.0


class Join(IntEnum):
    """What becomes of a gap. Joins come first, from the surest to the most doubtful, and then reasons to refuse."""

    DRAWN = 0
    TIGHT = auto()
    END_TO_END = auto()
    AMONG_ENDS = auto()
    """A third or a fourth loose end."""
    ONTO_MAIN = auto()
    CROSS = auto()
    """Both sides lead on without it."""
    OTHER_ZONE = auto()
    ALONGSIDE = auto()
    NEEDLESS = auto()
    """The two are joined by another gap."""
    CLEARLY_APART = auto()
    BOTH_JOINED = auto()
    PAST_DEVICE = auto()
    TWO_ZONES = auto()
    BETWEEN_ZONES = auto()
    """A loose end that could be meant for either of two zones."""


def judge_gaps(gaps: Gaps) -> Ints:
    """Return a `Join` for each pair."""
    gap_m = gaps.pairs["gap_m"].to_numpy()
    verdict = np.where(gap_m <= SAME_PLACE_M, Join.DRAWN, Join.NEEDLESS)
    if (verdict == Join.DRAWN).all():
        return verdict
    verdict[(verdict != Join.DRAWN) & _in_plain_spots(gaps)] = Join.TIGHT
    rows = np.flatnonzero(verdict == Join.NEEDLESS)
    if not len(rows):
        return verdict
    drawing = _Drawing(gaps, verdict == Join.DRAWN)
    waiting = list(
        zip(rows.tolist(), *(gaps.pairs[name].to_numpy()[rows].tolist() for name in gaps.pairs), strict=True)
    )
    for last_turn in (False, True):
        pairs, waiting = waiting, []
        for pair in pairs:
            if (join := drawing.judge(*pair[1:], last_turn=last_turn)) is None:
                waiting.append(pair)
            else:
                verdict[pair[0]] = join
    return drawing.reviewed(verdict)


def _in_plain_spots(gaps: Gaps) -> Bools:
    """The pairs of the spots where loose ends of one zone meet tightly, which need not be judged one by one."""
    spot, (one, other, line, gap_m) = gaps.spot, (gaps.pairs[name].to_numpy() for name in gaps.pairs)
    foreign = (_node_zones(gaps)[one] != gaps.zone[line]) | (gap_m > SAME_TRENCH_M)
    barriers = gaps.stretches.loc[gaps.stretches["role"] != OPEN, ["start", "end"]].to_numpy().ravel()
    knotty = np.r_[one[foreign], other[other >= len(gaps.network.nodes)], barriers, gaps.side_by_side[0]]
    plain = np.bincount(spot, gaps.arms > 1) <= 1
    plain[spot[knotty]] = False
    return plain[spot[one]]


class _Drawing:
    """The joins so far. A `cluster` is what becomes one node; a `joint` also takes in the short pipes beside it."""

    def __init__(self, gaps: Gaps, drawn: Bools) -> None:
        self.gaps, exact = gaps, gaps.pairs[drawn]
        cluster = label_components(gaps.size, exact["one"].to_numpy(), exact["other"].to_numpy())
        joint = gaps.joints(drawn)
        self.clusters, self.joints = Groups(cluster), Groups(joint)
        arms = np.bincount(cluster, gaps.arms)
        self.arms, self.made = arms.tolist(), (arms > 1).tolist()
        """By cluster: its lines, and whether it holds a joint or a pipe's side as drawn."""
        self.widest_m = [0.0] * len(arms)
        self.streets = Groups(joint)
        """The joints again, opposed where they hold pipes that run side by side."""
        self.clusters.oppose(*gaps.side_by_side)
        self.streets.oppose(*_in_one_trench(gaps)[:2])
        barriers = gaps.stretches[(gaps.stretches["role"] != OPEN) & gaps.short]
        self.joints.oppose(barriers["start"].to_numpy(), barriers["end"].to_numpy())
        self.zone, self.node_zone = gaps.zone.tolist(), _node_zones(gaps).tolist()
        inlets = gaps.at_sources.loc[gaps.at_sources["away_m"] <= gaps.snap_m, "station"]
        self.at_source = np.isin(joint, joint[inlets]).tolist()
        self.beside: set[tuple[int, int]] = set()

    def judge(self, one: int, other: int, line: int, gap_m: float, *, last_turn: bool) -> Join | None:
        """Close the gap if it may be. `None` puts it off until the likelier gaps are closed."""
        joints = self.joints.find(one), self.joints.find(other)
        if joints[0] == joints[1]:
            return Join.NEEDLESS
        if self.joints.opposed(*joints):
            return Join.PAST_DEVICE
        a, b = self.clusters.find(one), self.clusters.find(other)
        loose, alongside = min(self.arms[a], self.arms[b]) == 1, self.clusters.opposed(a, b)
        streets = self.streets.find(one), self.streets.find(other)
        in_one_street = alongside or self.streets.opposed(*streets)
        widest_m = max(gap_m, self.widest_m[a], self.widest_m[b])
        foreign = -1 != self.node_zone[one] != self.zone[line] != -1
        if self.at_source[one] and self.at_source[other]:
            join = Join.DRAWN
        elif (in_one_street or foreign) and not last_turn:
            return None
        elif not loose and widest_m > SAME_TRENCH_M and (in_one_street or (self.made[a] and self.made[b])):
            if in_one_street:
                self.beside.add((one, other))
            return Join.BOTH_JOINED
        elif foreign:
            join = Join.OTHER_ZONE
        elif alongside:
            join = Join.ALONGSIDE if loose and gap_m > SAME_TRENCH_M else Join.CROSS
        elif (self.made[a] and self.made[b]) or (not loose and gap_m > SAME_TRENCH_M):
            join = Join.CROSS
        elif gap_m <= SAME_TRENCH_M:
            join = Join.TIGHT
        elif self.made[a] or self.made[b]:
            join = Join.ONTO_MAIN
        else:
            join = Join.END_TO_END if self.arms[a] + self.arms[b] == 2 else Join.AMONG_ENDS
        self.joints.join(*joints)
        self.streets.join(*streets)
        both = self.clusters.join(a, b)
        self.arms[both], self.made[both] = self.arms[a] + self.arms[b], self.made[a] or self.made[b]
        self.widest_m[both] = widest_m
        return join

    def reviewed(self, verdict: Ints) -> Ints:
        """A refusal leaves no doubt if the gap is over twice as wide as any that was closed on either side, or five
        times as wide if a loose end is in question.

        Two finished mains that come near at an angle may still be meant to meet, as at a cross.
        """
        rows = np.flatnonzero(verdict > Join.NEEDLESS)
        for row, one, other, _, gap_m in self.gaps.pairs.iloc[rows].itertuples():
            widest_m = max(self.widest_m[self.clusters.find(station)] for station in (one, other))
            plain = widest_m or verdict[row] == Join.PAST_DEVICE or (one, other) in self.beside
            is_end = other < len(self.gaps.network.nodes) or self.gaps.arms[one] == 1
            if plain and gap_m > widest_m * (END_MARGIN if is_end else 2):
                verdict[row] = Join.CLEARLY_APART
        return verdict


def _node_zones(gaps: Gaps) -> Ints:
    """The declared zone of each node whose lines agree on one, or -1."""
    ends = np.r_[gaps.network.start, gaps.network.end]
    zone = np.full(len(gaps.network.nodes), -1)
    zone[ends] = np.tile(gaps.zone, 2)
    zone[ends[zone[ends] != np.tile(gaps.zone, 2)]] = -1
    return zone


def _in_one_trench(gaps: Gaps) -> tuple[Ints, Ints, Floats]:
    these, those = gaps.side_by_side
    apart_m = np.hypot(*(gaps.xy[these] - gaps.xy[those]).T)
    near = apart_m <= _WIDEST_TRENCH_M
    return these[near], those[near], apart_m[near]


def merged_mains(gaps: Gaps, closed: Bools, joint: Ints) -> Ints:
    """The widest closed gap of each joint where pipes that run side by side were joined by gaps near their spacing.

    Across a tight gap one such pair may be a sharp fork. Two pairs are two mains that pass through.
    """
    these, those, apart_m = _in_one_trench(gaps)
    drawn = gaps.joints(gaps.pairs["gap_m"].to_numpy() <= SAME_PLACE_M)
    merged = (joint[these] == joint[those]) & (drawn[these] != drawn[those])
    spacing_m = pd.Series(apart_m, joint[these])[merged].groupby(level=0)
    least_m = np.maximum(spacing_m.min() / 3, SAME_TRENCH_M).mask(spacing_m.size() > 1, SAME_TRENCH_M / 4)
    pairs = gaps.pairs.assign(joint=joint[gaps.pairs["one"]])[closed].drop_duplicates("joint", keep="last")
    return pairs.index[pairs["gap_m"] > pairs["joint"].map(least_m)].to_numpy()
