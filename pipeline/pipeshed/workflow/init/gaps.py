"""Proposing `snap_m` and `reach_m` from the gaps in the drawing."""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Objects
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.stages import Topology
from pipeshed.network.graph import degrees, label_components
from pipeshed.network.network import make_links
from pipeshed.stages.topology.connect import connect
from pipeshed.stages.topology.ends import join_exact_ends
from pipeshed.workflow.init.draft import Table

_SNAPS_M = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20)
_HARMLESS_M = 1
"""Wider snaps also join pipes that do not meet, so they need a drawing that is loose all over."""
_LOOSE_SHARE = 0.02
_REACHES_M = (1, 2, 5, 10, 15, 20, 30, 50, 100, 200, 500)
_FARTHEST_M = {"reservoirs": 100, "tanks": 20, "pumps": 50, "valves": 10, "hydrants": 50, "junctions": 5}
_SOURCE_REACH_M = 5


class _Joined(NamedTuple):
    pieces: int
    """Those that have a source count as one."""
    largest_share: float
    dead_ends: int


def propose_snap(table: Table, drawn: Objects, sources: Objects) -> float:
    """The narrowest snap beyond which little more would join, found by joining the lines at each in turn."""
    lines = shapely.get_parts(drawn)
    lines = lines[shapely.length(lines) > 0]

    @cache
    def joined(snap_m: float) -> _Joined:
        return _join(lines, sources, Topology(snap_m=snap_m))

    def is_enough(snap_m: float, wider_m: float) -> bool:
        here, wider = joined(snap_m), joined(wider_m)
        if wider_m <= _HARMLESS_M and wider.dead_ends < 0.95 * here.dead_ends:
            return False
        if here.largest_share >= 0.99:
            return True
        loose = joined(_HARMLESS_M).pieces - joined(_SNAPS_M[-1]).pieces >= max(1, _LOOSE_SHARE * len(lines))
        fewest = joined(_SNAPS_M[-1] if loose else _HARMLESS_M).pieces
        mostly = here.pieces - fewest <= 0.1 * (joined(0).pieces - fewest)
        return here.pieces <= fewest or (mostly and wider.pieces >= 0.8 * here.pieces)

    steps = pairwise(_SNAPS_M)
    snap_m = next((snap_m for snap_m, wider_m in steps if is_enough(snap_m, wider_m)), _SNAPS_M[-1])
    shown = [each for each in (0, *_SNAPS_M) if each <= max(_HARMLESS_M, 2 * snap_m)]
    counts = ", ".join(f"{joined(each).pieces:,} at {each:g} m" for each in shown)
    why = f"from the separate pieces that each snap leaves, counting those with a source as one: {counts}."
    wide = " A snap this wide can join pipes that do not meet: look at gap_closed in the problems layer."
    table.guess("snap_m", snap_m, why + (wide if snap_m > _HARMLESS_M else ""))
    if joined(snap_m).largest_share < 0.9:
        crossed = _join(lines, sources, Topology(snap_m=snap_m, join_crossings="at-vertices"))
        if crossed.largest_share > joined(snap_m).largest_share + 0.1:
            why = f"many pipes cross at a vertex of both; joined there, they make {crossed.pieces:,} piece(s)."
            table.guess("join_crossings", "at-vertices", why)
    return snap_m


def _join(lines: Objects, sources: Objects, settings: Topology) -> _Joined:
    links = make_links(geometry=lines, length_m=shapely.length(lines), label="", from_node="", to_node="")
    loose = join_exact_ends(links, pd.DataFrame(columns=["x", "y"]), ProblemLog(), vouched=False)
    try:
        network = connect(loose, settings, ProblemLog())
    except InputError:  # the snap is longer than every pipe
        return _Joined(len(lines), 0, 2 * len(lines))
    piece = label_components(len(network.nodes), network.start, network.end)[network.start]
    tree = shapely.STRtree(network.links["geometry"].to_numpy())
    fed = piece[tree.query(sources, predicate="dwithin", distance=_SOURCE_REACH_M)[1]]
    length_m = network.links["length_m"].groupby(np.where(np.isin(piece, fed), -1, piece)).sum()
    return _Joined(len(length_m), length_m.max() / length_m.sum(), int((degrees(network) == 1).sum()))


def propose_reach(table: Table, features: Objects, pipes: shapely.STRtree, usual_m: float, snap_m: float) -> None:
    """Wide enough for the features that are drawn beside their pipes, but not for those of another place."""
    gap_m = pipes.query_nearest(features, return_distance=True, all_matches=False)[1]
    if not len(gap_m):
        return
    farthest_m = max(_FARTHEST_M[table.name], snap_m)
    if table.name in ("reservoirs", "tanks") and gap_m.min() > farthest_m:
        farthest_m = min(gap_m.min(), _REACHES_M[-1])
    near = gap_m[gap_m <= farthest_m]
    needed_m = np.quantile(near, 0.95, method="higher") if len(near) else 0
    reach_m = usual_m if needed_m <= usual_m else next(each for each in _REACHES_M if each >= needed_m)
    if reach_m > usual_m:
        why = f"{(gap_m > usual_m).sum():,} of {len(gap_m):,} lie more than {usual_m:g} m from a pipe."
        table.guess("reach_m", reach_m, why)
    if beyond := (gap_m > reach_m).sum():
        table.remark(
            f"{beyond:,} of {len(gap_m):,} have no pipe within {reach_m:g} m, and will be left out.", "reach_m"
        )
