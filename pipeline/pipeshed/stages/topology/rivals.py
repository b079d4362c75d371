"""Loose ends that could as well be meant for another main than the one that they are joined to."""

import numpy as np
import pandas as pd
import scipy
import shapely

from pipeshed.base.arrays import Bools, Ints
from pipeshed.network.edits import SAME_PLACE_M
from pipeshed.network.graph import label_components, link_at_nodes
from pipeshed.stages.topology.gaps import Gaps
from pipeshed.stages.topology.joins import END_MARGIN, NEAR_MISS_M, Join
from pipeshed.stages.topology.pieces import Pieces


def rivalled_ends(gaps: Gaps, closed: Bools, joint: Ints) -> Ints:
    """The closed gaps whose loose end could as well be meant for a node of another main, just beyond the snap."""
    pairs = gaps.pairs[closed & (gaps.arms[gaps.pairs["one"]] == 1) & (END_MARGIN * gaps.pairs["gap_m"] > gaps.snap_m)]
    if gaps.snap_m >= NEAR_MISS_M or not len(pairs):
        return np.empty(0, np.intp)
    one, trees = pairs["one"].to_numpy(), scipy.spatial.KDTree
    near = trees(gaps.xy[one]).sparse_distance_matrix(trees(gaps.network.xy), NEAR_MISS_M, output_type="ndarray")
    near = near[(near["v"] > gaps.snap_m) & (near["v"] < END_MARGIN * pairs["gap_m"].to_numpy()[near["i"]])]
    ties = gaps.stretches[gaps.stretches["length_m"] <= 2 * NEAR_MISS_M]
    main = label_components(gaps.size, joint[ties["start"]], joint[ties["end"]])[joint]
    return pairs.index.to_numpy()[near["i"][main[one[near["i"]]] != main[near["j"]]]]


def weigh_tees_between_zones(gaps: Gaps, verdict: Ints) -> tuple[Ints, Ints]:
    """Judge the loose tees that have the side of another zone's main nearly as close as that of their own.

    A branch that has crossed one main and stops short of the other may belong to either, and is left apart. Return
    the verdicts, and the other such tees, which stay joined to the nearer main.
    """
    closed, one, other = verdict < Join.NEEDLESS, gaps.pairs["one"].to_numpy(), gaps.pairs["other"].to_numpy()
    to_side = (verdict > Join.DRAWN) & (other >= len(gaps.network.nodes)) & (gaps.arms[one] == 1)
    rivals = _rival_sides(gaps, gaps.pairs[closed & to_side])
    if not len(rivals):
        return verdict, np.empty(0, np.intp)
    row, rival = rivals["row"].to_numpy(), rivals["station"].to_numpy()
    without, joined = Pieces(gaps, closed & ~gaps.pairs.index.isin(row)), Pieces(gaps, closed)
    in_doubt = joined.both_supplied(other[row], rival) & (without.piece[one[row]] != without.piece[other[row]])
    between = in_doubt & _has_crossed(gaps, rivals, "rival") & ~_has_crossed(gaps, rivals, "line")
    verdict = np.where(to_side & np.isin(one, one[row[between]]), Join.BETWEEN_ZONES, verdict)
    return verdict, np.setdiff1d(row[in_doubt & (rivals["distance"] > gaps.snap_m)], row[between])


def _rival_sides(gaps: Gaps, tees: pd.DataFrame) -> pd.DataFrame:
    """Each tee's `row` and `own` line, with each `rival` line near its end, and that one's `station` and `distance`."""
    reach_m = max(NEAR_MISS_M, gaps.snap_m)
    tees = tees.assign(own=link_at_nodes(gaps.network)[tees["one"]])
    tees = tees[gaps.lines.length[tees["own"]] > 2 * reach_m].reset_index(names="row")  # a short tie touches both
    near = gaps.lines.near(gaps.xy[tees["one"]], reach_m).rename(columns={"line": "rival"})
    near = near.join(tees, on="point")
    own, rival, measure = (near[name].to_numpy() for name in ("own", "rival", "measure"))
    on_side = (measure > SAME_PLACE_M) & (measure < gaps.lines.length[rival] - SAME_PLACE_M)
    declared = (
        (gaps.zone[own] >= 0) & (gaps.zone[own] == gaps.zone[near["line"]]) & (gaps.zone[own] != gaps.zone[rival])
    )
    close = near["distance"] < END_MARGIN * near["gap_m"]
    near = near.assign(station=gaps.station_before(rival, measure))
    return near[close & on_side & ~declared & (rival != own) & (rival != near["line"])]


def _has_crossed(gaps: Gaps, rivals: pd.DataFrame, column: str) -> Bools:
    """Whether the branch crosses the line in a column just before its end, at no less than 30 degrees."""
    geometry = gaps.network.links["geometry"].to_numpy()
    crossing = shapely.intersection(geometry[rivals["own"]], geometry[rivals[column]])
    return shapely.dwithin(crossing, shapely.points(gaps.xy[rivals["one"]]), 2 * rivals["distance"].to_numpy())
