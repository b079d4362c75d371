"""Finding the place on the pipes that a point belongs to."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Ints
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.gis.layer import Layer, report
from pipeshed.network.edits import SAME_PLACE_M, split_links
from pipeshed.network.lines import Lines, centres
from pipeshed.network.network import Network


def with_xy(features: pd.DataFrame) -> pd.DataFrame:
    """The features with their `feature` row, and the `x` and `y` of a point on each."""
    x, y = centres(features["geometry"].to_numpy()).T
    return features.assign(feature=features.index, x=x, y=y).reset_index(drop=True)


def nearest_places(network: Network, features: pd.DataFrame, reach_m: float, snap_m: float) -> pd.DataFrame:
    """`point`, `line` and `measure` of the nearest place in reach: on the feature's own `line` if that remains."""
    pipes, xy = np.flatnonzero(network.is_pipe), features[["x", "y"]].to_numpy()
    lines = Lines(network.links["geometry"].to_numpy()[pipes])
    found = lines.nearest(xy, max(reach_m, snap_m))
    if "line" in features:
        drawn, own = network.links["line"].to_numpy()[pipes], features["line"].to_numpy()
        astray = np.setdiff1d(np.flatnonzero(own >= 0), found["point"][drawn[found["line"]] == own[found["point"]]])
        near = lines.near(xy[astray], max(reach_m, snap_m) + 2 * snap_m)
        near = near.assign(point=astray[near["point"]]).sort_values("distance")
        found = pd.concat([near[drawn[near["line"]] == own[near["point"]]], found]).drop_duplicates("point")
    return found.assign(line=pipes[found["line"]])


def place_on_pipes(
    network: Network, features: pd.DataFrame, reach_m: float, snap_m: float, *, added: bool = False
) -> tuple[Network, Ints]:
    """The node at each feature's place on a pipe, which is split if need be; -1 beyond reach.

    `added` is that column of the new nodes.
    """
    nodes, size = np.full(len(features), -1), len(network.nodes)
    if not len(features):
        return network, nodes
    found = nearest_places(network, features, reach_m, snap_m)
    network, nodes[found["point"]] = split_links(
        network, found["line"].to_numpy(), found["measure"].to_numpy(), max(snap_m, SAME_PLACE_M)
    )
    return network.with_nodes(added=network.nodes["added"] | (added & (network.nodes.index >= size))), nodes


def named_nodes(network: Network, features: pd.DataFrame) -> Ints:
    """The node that `from_node` or `to_node` calls by each feature's id, or -1."""
    names = network.nodes["asset_id"]
    free = names[(names != "") & network.is_junction].drop_duplicates()
    rows = pd.Series(free.index, free.array).reindex(features["id"]).fillna(-1).to_numpy(np.intp, copy=True)
    if (rows >= 0).any():  # layers may number their features alike, so the node must also be the nearest or close
        tree, points = shapely.STRtree(network.points), shapely.points(features[["x", "y"]].to_numpy())
        nearest_m = tree.query_nearest(points, return_distance=True, all_matches=False)[1]
        rows[shapely.distance(points, tree.geometries[rows]) > nearest_m + 50] = -1
    return rows


def report_unattached(log: ProblemLog, layer: Layer, features: pd.DataFrame, reach_m: float) -> None:
    message = Text(
        "{file}: no pipe within {reach:g} m, so the feature is left out. Move it, or raise reach_m under [{table}].",
        file=layer.file,
        reach=reach_m,
        table=layer.name,
    )
    report(log, "warning", f"{layer.name}_unattached", message, features)


def set_nodes(network: Network, rows: Ints, **columns: object) -> Network:
    """The network with new values at some nodes."""
    nodes = network.nodes.copy(deep=False)
    for name, values in columns.items():
        if len(rows):
            nodes.loc[rows, name] = values.to_numpy() if isinstance(values, pd.Series) else values
    return network.with_nodes(**{name: nodes[name] for name in columns if name in nodes})
