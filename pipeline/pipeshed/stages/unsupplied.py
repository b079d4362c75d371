"""Pieces of the network that no source reaches, and what would connect each."""

import numpy as np
import shapely

from pipeshed.base.arrays import first_per_group, sum_by
from pipeshed.base.problems import Problem, ProblemLog
from pipeshed.base.text import Text
from pipeshed.network.graph import label_components, supplied_nodes
from pipeshed.network.network import Network


def report_unsupplied(network: Network, log: ProblemLog) -> None:
    if network.is_junction.all():
        message = Text("No reservoir or tank is on the pipes. Add [reservoirs] or [tanks], or raise their reach_m.")
        log.add("error", "no_source", message)
        return
    supplied, links = supplied_nodes(network), network.links
    start, end, geometry = network.start, network.end, links["geometry"].to_numpy()
    dry, wet = ~supplied[start] & ~supplied[end], supplied[start] & supplied[end]
    if not wet.any():
        log.add(
            "error",
            "nothing_supplied",
            Text("No source reaches any pipe. Check what is closed, and the direction of pumps and valves."),
        )
    if supplied.all() or not wet.any():
        return
    piece = label_components(len(supplied), start[dry], end[dry])
    length_m = sum_by(piece[start[dry]], links["length_m"].to_numpy()[dry], piece.max() + 1)
    labels = links["asset_id"].where(links["asset_id"] != "", links["id"]).to_numpy()

    barriers = np.flatnonzero(~dry & ~wet)
    behind, first = np.unique(piece[np.where(supplied[start], end, start)[barriers]], return_index=True)
    for number, row in zip(behind, barriers[first], strict=True):
        message = Text(
            "No source reaches {length:.0f} m of pipe behind this closed or one-way link. "
            "Open it or turn it, if they are in use.",
            length=length_m[number],
        )
        log.append(Problem("warning", "unsupplied_behind_link", message, labels[row], geometry[row]))

    apart = np.flatnonzero(dry & ~np.isin(piece[start], behind))
    tree = shapely.STRtree(geometry[wet])
    (_, nearest), gap_m = tree.query_nearest(geometry[apart], return_distance=True, all_matches=False)
    for at in first_per_group(piece[start[apart]], gap_m):
        row = apart[at]
        message = Text(
            "No source reaches this piece of {length:.0f} m, which is {gap:.2f} m from a supplied pipe. "
            "Close the gap, raise snap_m, or add its source.",
            length=length_m[piece[start[row]]],
            gap=gap_m[at],
        )
        bridge = shapely.shortest_line(geometry[row], tree.geometries[nearest[at]])
        log.append(Problem("warning", "unsupplied_piece", message, labels[row], shapely.get_point(bridge, 0)))
