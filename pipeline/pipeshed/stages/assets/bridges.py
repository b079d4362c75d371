"""Pumps and valves drawn as points in a gap of the main, which they join."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy
import shapely

from pipeshed.base.arrays import Bools, Ints
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.network.edits import SAME_PLACE_M, report_links
from pipeshed.network.graph import degrees, link_at_nodes
from pipeshed.network.lines import Lines
from pipeshed.network.network import LINK_COLUMNS, Network, append_rows
from pipeshed.stages.topology.landmarks import OPEN, Landmarks, barrier_roles
from pipeshed.stages.topology.separation import would_join_zones


def find_spans(network: Network, devices: pd.DataFrame, reach_m: float, snap_m: float) -> tuple[Bools, Ints]:
    """Return whether each device stands in a gap between two dead ends in reach, and those ends, the nearer first.

    It must not stand on a pipe's side. An isolation valve must also lie between the two ends, since one at the tip
    of a stub only closes that stub.
    """
    tips = np.flatnonzero((degrees(network) == 1) & network.is_junction)
    if len(tips) < 2 or not len(devices):
        return np.zeros(len(devices), bool), np.zeros((len(devices), 2), np.intp)
    xy, snap_m = devices[["x", "y"]].to_numpy(), max(snap_m, SAME_PLACE_M)
    gap, nearest = scipy.spatial.KDTree(network.xy[tips]).query(xy, k=2)
    ends, link_of = tips[nearest], link_at_nodes(network)
    span = np.hypot(*(network.xy[ends[:, 0]] - network.xy[ends[:, 1]]).T)
    between = (span <= snap_m) | ((gap[:, 0] > span / 4) & (gap.sum(axis=1) <= 1.2 * span))
    bridging = (
        (gap[:, 1] <= max(reach_m, snap_m))
        & (link_of[ends[:, 0]] != link_of[ends[:, 1]])
        & (between | (devices["valve_type"] != "isolation").to_numpy())
    )
    if bridging.any():
        to_pipe = Lines(network.links["geometry"].to_numpy()).nearest(xy[bridging])["distance"].to_numpy()
        bridging[bridging] = gap[bridging, 0] <= np.maximum(2 * to_pipe, to_pipe + snap_m)
    return bridging, ends


def bridge_gaps(
    network: Network,
    devices: pd.DataFrame,
    reach_m: float,
    snap_m: float,
    landmarks: Callable[[], Landmarks],
    log: ProblemLog,
) -> tuple[Network, pd.DataFrame]:
    """Make a link of each device that stands in a gap, and return the other devices.

    An open valve makes none where another device spans the same gap, or where it would join two pressure zones.
    """
    bridging, ends = find_spans(network, devices, reach_m, snap_m)
    is_open, gap = barrier_roles(devices) == OPEN, np.sort(ends, axis=1) @ [len(network.nodes), 1]
    bridging &= ~(is_open & np.isin(gap, gap[bridging & ~is_open]))
    if (rows := np.flatnonzero(bridging & is_open)).size:
        rows = rows[would_join_zones(network, ends[rows], landmarks())]
        message = Text(
            "The open valve stands in a gap, which is left open because it seems to part two pressure zones. "
            "Draw the pipe through the valve if they meet, or else close the valve."
        )
        report_links(log, "warning", "gap_not_bridged", message, devices.iloc[rows])
        bridging[rows] = False
    if not bridging.any():
        return network, devices
    ends, added = ends[bridging], devices[bridging]
    along = (network.end[link_at_nodes(network)[ends[:, 0]]] == ends[:, 0]) != (
        added["direction"] == "reverse"
    ).to_numpy()
    ends = np.where(along[:, None], ends, ends[:, ::-1])
    added = added.assign(start=ends[:, 0], end=ends[:, 1], geometry=shapely.linestrings(network.xy[ends]))
    message = Text("It stands in a gap between two pipe ends, and joins them. Move it if they do not meet.")
    report_links(log, "warning", "gap_bridged", message, added)
    links = append_rows(network.links, added[[*LINK_COLUMNS, "label", "undirected"]])
    return replace(network, links=links), devices[~bridging]
