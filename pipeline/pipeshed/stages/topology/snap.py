"""Which nearby nodes become one."""

import numpy as np
import pandas as pd
import scipy
import shapely

from pipeshed.base.arrays import Bools, Floats, Ints, first_per_group
from pipeshed.network.graph import degrees, label_components
from pipeshed.network.network import Network


def snap_targets(network: Network, joint: Ints, snap_m: float) -> Ints:
    """For each node, the node that stands for its cluster: the named one, or else the best connected.

    Only nodes with the same number in `joint` may become one.
    """
    xy, size = network.xy, len(network.nodes)
    named = (network.nodes["asset_id"] != "").to_numpy()
    shared = np.flatnonzero(np.bincount(joint)[joint] > 1)
    if not len(shared):
        return np.arange(size)
    tree = scipy.spatial.KDTree(xy[shared], balanced_tree=False)
    pairs = shared[tree.query_pairs(snap_m * (1 + 1e-9), output_type="ndarray")]
    pairs = pairs[~named[pairs].all(axis=1) & (joint[pairs[:, 0]] == joint[pairs[:, 1]])]
    if not len(pairs):
        return np.arange(size)
    links, ends = network.links, np.column_stack([network.start, network.end])
    short = shapely.length(links["geometry"].to_numpy()) <= 2 * snap_m
    working = (links["closed"] | links["check_valve"] | (links["length_m"] > 4 * snap_m)).to_numpy()
    apart = ends[~network.is_pipe | (short & working)]

    cluster = label_components(size, *pairs.T)
    spread = pd.DataFrame(xy).groupby(cluster)
    tangled = np.hypot(*(spread.max() - spread.min()).to_numpy().T) > snap_m
    tangled |= np.bincount(cluster, named) > 1
    tangled[cluster[apart[cluster[apart[:, 0]] == cluster[apart[:, 1]], 0]]] = True
    hard = tangled[cluster[pairs[:, 0]]]
    chosen = _choose_pairs(pairs[hard], xy, named, ends[short], apart, snap_m)
    cluster = label_components(size, *np.vstack([pairs[~hard], chosen]).T)
    return first_per_group(cluster, ~named, -degrees(network), *xy.T)[cluster]


def _choose_pairs(pairs: Ints, xy: Floats, named: Bools, short: Ints, apart: Ints, snap_m: float) -> Ints:
    """Closest pairs first. Closing a gap may make a cluster twice `snap_m` wide; contracting pipes, only once.

    So a run of short pipes never collapses, and a closed pipe, a pump or a valve is never bypassed.
    """
    gap = np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T).round(6)
    pairs = pairs[np.lexsort((*xy[pairs].sum(axis=1).T, gap))]
    piece = label_components(len(xy), *short.T)
    members = {node: [node] for node in np.unique(pairs).tolist()}
    joined = {number: {number} for number in piece[pairs].ravel().tolist()}
    forbidden = {*map(tuple, apart.tolist()), *map(tuple, apart[:, ::-1].tolist())}
    chosen = []
    for one, other in pairs.tolist():
        if members[one] is members[other]:
            continue
        both = members[one] + members[other]
        connected = piece[other] in joined[piece[one]]
        width = np.linalg.norm(xy[members[one], None] - xy[members[other]], axis=2).max()
        barred = named[both].sum() > 1 or any((a, b) in forbidden for a in members[one] for b in members[other])
        if barred or width > snap_m * (1 if connected else 2) * (1 + 1e-9):
            continue
        chosen.append((one, other))
        members.update(dict.fromkeys(both, both))
        if not connected:
            pieces = joined[piece[one]] | joined[piece[other]]
            joined.update(dict.fromkeys(pieces, pieces))
    return np.array(chosen, np.intp).reshape(-1, 2)
