"""Lines that are drawn on each other."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Ints
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.network.edits import drop_links, report_links
from pipeshed.network.network import Network
from pipeshed.stages.topology.joins import SAME_TRENCH_M

_OTHER_PIPE_RATIO = 1.6
"""Diameters farther apart than this are of two pipes along one street line, and not two records of one pipe."""


def drop_copies(network: Network, target: Ints, snap_m: float, log: ProblemLog) -> Network:
    """Of copies, a pump or a valve stays, or else an open pipe, or else the narrowest. `target` is the snap's."""
    ends = np.sort([target[network.start], target[network.end]], axis=0)
    pair = pd.Series(ends[0] * len(target) + ends[1])
    if pair.is_unique:
        return network
    twins = network.links.assign(pair=pair, is_pipe=network.is_pipe)[pair.duplicated(keep=False)]
    twins = twins.sort_values(["is_pipe", "closed", "diameter_mm", "roughness", "asset_id"]).reset_index(names="row")
    twins = twins[["row", "pair", "is_pipe", "closed", "geometry", "asset_id", "diameter_mm"]].reset_index(names="rank")
    both = twins.merge(twins, on="pair", suffixes=("", "_kept"))
    both = both[(both["rank"] > both["rank_kept"]) & both["is_pipe"]]
    apart_m = shapely.hausdorff_distance(both["geometry"].to_numpy(), both["geometry_kept"].to_numpy())
    both = both[apart_m <= np.where(both["is_pipe_kept"], min(snap_m, SAME_TRENCH_M), 1.5 * snap_m)]
    named = (network.nodes["asset_id"] != "").to_numpy()
    declared = (named[network.start] & named[network.end])[both["row"]] & (both["asset_id"] != both["asset_id_kept"])
    message = Text("The line lies on another, and both stay because they name their nodes. Delete one if it is a copy.")
    report_links(log, "warning", "same_line_kept", message, network.links.iloc[both.loc[declared, "row"].unique()])

    both = both[~declared]
    ratio = (both["diameter_mm"] / both["diameter_mm_kept"]).where(both["is_pipe_kept"]).fillna(1)
    both = both.assign(same=np.isclose(ratio, 1, rtol=1e-3))
    wider = (ratio > _OTHER_PIPE_RATIO) & ~both["closed"]
    copies = both[~wider].sort_values("same").drop_duplicates("row")
    others = both[wider & ~both["row"].isin(copies["row"])].drop_duplicates("row")
    messages = [
        Text(
            "The line of {own:g} mm diameter lies on one of {other:g} mm, and both stay as two pipes. "
            "Delete one if it is a copy, or else draw them apart.",
            own=own,
            other=other,
        )
        for own, other in _diameters_mm(others)
    ]
    report_links(log, "warning", "same_line_other_size", messages, network.links.iloc[others["row"]])
    return drop_links(network, copies["row"].to_numpy(), log, "warning", "duplicate_pipe", _copy_messages(copies))


def _diameters_mm(both: pd.DataFrame) -> list[list[float]]:
    return both[["diameter_mm", "diameter_mm_kept"]].to_numpy(float).round(1).tolist()


def _copy_messages(copies: pd.DataFrame) -> list[Text]:
    return [
        Text("The line is drawn twice, and this copy is left out. If there are two pipes, draw them apart.")
        if same
        else Text(
            "The line is drawn twice, and this copy of {own:g} mm diameter is left out for one of {other:g} mm. "
            "Delete the wrong one, or draw them apart if there are two pipes.",
            own=own,
            other=other,
        )
        for same, (own, other) in zip(copies["same"], _diameters_mm(copies), strict=True)
    ]
