"""The first nodes of a network: one for each name in `from_node` and `to_node`, and one for each other line end."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Bools, Floats, Ints, first_per_group
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.network.edits import report_links
from pipeshed.network.lines import Lines, with_ends
from pipeshed.network.network import Network, make_nodes

_FAR_FROM_NODE_M = 1.0
_ABSURDLY_FAR_M = 100.0


def join_exact_ends(links: pd.DataFrame, known: pd.DataFrame, log: ProblemLog, *, vouched: bool) -> Network:
    """`known` holds the `x` and `y` of surveyed nodes and sources by id, which tell which way a line was drawn.

    `vouched` says that the user named the fields, which were otherwise found by their names.
    """
    geometry = links["geometry"].to_numpy()
    lines, count = Lines(geometry), len(links)
    ends = np.vstack([lines.xy[lines.first], lines.xy[lines.last]])
    circular = ((links["from_node"] == links["to_node"]) & (links["from_node"] != "")).to_numpy()
    circular = circular & (np.hypot(*(ends[:count] - ends[count:]).T) > _FAR_FROM_NODE_M)
    message = Text("from_node and to_node are the same, so the line is joined by its geometry. Correct them.")
    report_links(log, "warning", "same_end_nodes", message, links[circular])
    names = pd.concat([links[side].mask(circular, "") for side in ("from_node", "to_node")], ignore_index=True)
    node, distinct = pd.factorize(names.mask(names == ""), sort=True)
    named = node >= 0
    named_xy = np.empty((0, 2))
    if named.any():
        backwards = _drawn_backwards(node, ends, known.reindex(distinct).to_numpy(float))
        geometry = np.where(backwards, shapely.reverse(geometry), geometry)
        ends = np.where(np.tile(backwards, 2)[:, None], np.roll(ends, count, axis=0), ends)
        named_xy = _commonest(node[named], ends[named])[0]
    loose, node[~named] = np.unique(ends[~named] @ [1, 1j], return_inverse=True)
    node[~named] += len(distinct)
    xy = np.vstack([named_xy, np.column_stack([loose.real, loose.imag])])
    if named.any():
        _report_far_ends(links, np.hypot(*(ends - xy[node]).T).reshape(2, -1).max(axis=0), vouched, log)
        geometry = with_ends(geometry, xy[node[:count]], xy[node[count:]])
    asset_id = pd.Series(distinct, dtype="str").reindex(range(len(xy)), fill_value="")
    nodes = make_nodes(asset_id=asset_id, named=np.arange(len(xy)) < len(distinct), x=xy[:, 0], y=xy[:, 1])
    joined = links.assign(start=node[:count], end=node[count:], geometry=geometry)
    return Network(nodes, joined.drop(columns=["from_node", "to_node"]))


def _report_far_ends(links: pd.DataFrame, gap_m: Floats, vouched: bool, log: ProblemLog) -> None:
    """Names that restart in each district, or that stand for "none", would join pipes across the town."""
    absurd = (gap_m > _ABSURDLY_FAR_M) & (not vouched)
    message = Text(
        'Lines that name the same node end far apart. Under [pipes], set fields = {{ from_node = "", to_node = "" }} '
        "to join by geometry, or name both columns there to insist on them."
    )
    report_links(log, "error", "node_names_doubtful", message, links[absurd])
    message = Text("The line ends far from the node that it names, and is joined to it. Check from_node and to_node.")
    report_links(log, "warning", "far_from_named_node", message, links[(gap_m > _FAR_FROM_NODE_M) & ~absurd])


def _commonest(name: Ints, xy: Floats) -> tuple[Floats, Bools]:
    """For each name from 0 up, its most frequent place, and whether it is more frequent than any other."""
    votes = pd.DataFrame({"name": name, "x": xy[:, 0], "y": xy[:, 1]})
    place = votes.round(2).groupby(["name", "x", "y"]).ngroup().to_numpy()
    tally = np.bincount(place)[place]
    best = first_per_group(name, -tally, *xy.T)
    return xy[best], np.bincount(name, tally == tally[best][name]) == tally[best]


def _drawn_backwards(node: Ints, ends: Floats, known_xy: Floats) -> Bools:
    """A named node is where its lines meet, whichever end of each is there."""
    named, other_ends = node >= 0, np.roll(ends, len(ends) // 2, axis=0)
    voted, sure = _commonest(np.tile(node[named], 2), np.vstack([ends[named], other_ends[named]]))
    place = np.where(sure[:, None], voted, known_xy)[node]
    gain = np.nan_to_num(np.hypot(*(ends - place).T) - np.hypot(*(other_ends - place).T)) * named
    return gain.reshape(2, -1).sum(axis=0) > 1e-6
