"""The one-way devices of a network, the pieces between them, and which of them must pass water the same way."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Ints, sum_by
from pipeshed.network.graph import degrees, label_components
from pipeshed.network.network import Network

STATION_PIPES_M = 50.5
"""Up to 50 m of pipe lies within the site of a well or a pumping station."""
PUMP, REDUCING, OTHER_CONTROL, CHECK = range(4)
"""Kinds of device, from the one whose direction the heads tell best. In a station the later kinds follow."""


@dataclass(frozen=True)
class Devices:
    """Pumps, check valves and control valves. Arrays of two rows are by side: the start, and then the end."""

    rows: Ints
    kind: Ints
    undirected: Bools
    joins: Bools
    """By link: the open ones that pass water both ways, and the devices that only follow another in series."""
    piece: Ints
    """By node: the piece that `joins` make."""
    way: Ints
    """By side: a number for water entering there. Devices that must pass water the same way share their numbers."""


def device_kinds(links: pd.DataFrame) -> Ints:
    """Return the kind of each link that has a direction, and -1 for the others."""
    sets = links["setting"].notna()
    tests = [links["kind"] == "pump", sets & (links["valve_type"] == "prv"), sets & (links["valve_type"] != "tcv")]
    return np.select([*tests, links["check_valve"]], [PUMP, REDUCING, OTHER_CONTROL, CHECK], -1)


def find_devices(network: Network) -> Devices:
    """Find the one-way devices, and tie together those in series in a station and those in parallel with a pump."""
    links, size = network.links, len(network.nodes)
    shut = links["closed"].to_numpy(bool) & (network.is_pipe | (links["valve_type"] == "isolation").to_numpy())
    kinds = device_kinds(links)
    rows, joins = np.flatnonzero((kinds >= 0) & ~shut), (kinds < 0) & ~shut
    kind, ends = kinds[rows], np.stack([network.start[rows], network.end[rows]])
    undirected = (links.reindex(columns=["undirected"])["undirected"] == 1).to_numpy(bool)[rows]

    series = _in_series(network, label_components(size, network.start[joins], network.end[joins]), ends, kind)
    station = _ways(len(rows), series).min(axis=0)
    joins[rows[undirected & (kind > pd.Series(kind).groupby(station).transform("min").to_numpy())]] = True
    piece = label_components(size, network.start[joins], network.end[joins])
    parallel = _in_parallel(piece[ends], kind)
    way = _ways(len(rows), pd.concat([series, parallel.assign(group=parallel["group"] + size)]))
    return Devices(rows, kind, undirected, joins, piece, way)


def _in_series(network: Network, piece: Ints, ends: Ints, kind: Ints) -> pd.DataFrame:
    """Tie the devices on either side of a piece that has no source and only two neighbours.

    The piece must be short, or else be an unbranched main from a pump to valves that do not reduce pressure.
    """
    size, count = len(piece), len(kind)
    sides = pd.DataFrame(
        {
            "device": np.tile(np.arange(count), 2),
            "side": np.repeat([0, 1], count),
            "kind": np.tile(kind, 2),
            "group": piece[ends].ravel(),
            "beyond": piece[ends][::-1].ravel(),
        }
    )
    sides = sides[(sides["group"] != sides["beyond"]) & ~sides["group"].isin(piece[~network.is_junction])]
    sides = sides[sides.groupby("group")["beyond"].transform("nunique") == 2]
    leading = sides.groupby(["group", "beyond"])["kind"].transform("min").groupby(sides["group"])
    pumped = (leading.transform("min") == PUMP) & (leading.transform("max") > REDUCING)
    short = sum_by(piece[network.start], network.links["length_m"].to_numpy(), size) <= STATION_PIPES_M
    forks = degrees(network) - np.maximum(np.bincount(ends.ravel(), minlength=size) - 1, 0) > 2
    sides = sides[short[sides["group"]] | (pumped & ~sides["group"].isin(piece[forks]))]
    first = sides["beyond"] == sides.groupby("group")["beyond"].transform("min")
    return sides.assign(entry=np.where(first, 1 - sides["side"], sides["side"]))[["device", "group", "entry"]]


def _in_parallel(pieces: Ints, kind: Ints) -> pd.DataFrame:
    """Tie the pumps and check valves between the same two pieces, if any is a pump: otherwise water would circle."""
    pair = pd.factorize(pieces.min(axis=0) * (pieces.max() + 1) + pieces.max(axis=0))[0]
    tied = np.isin(pair, pair[kind == PUMP]) & np.isin(kind, (PUMP, CHECK)) & (pieces[0] != pieces[1])
    return pd.DataFrame({"device": np.arange(len(kind)), "group": pair, "entry": pieces.argmin(axis=0)})[tied]


def _ways(count: int, ties: pd.DataFrame) -> Ints:
    """Number the ways through the devices. In a `group`, water enters each `device` at its side `entry`, or none."""
    device, entry = ties["device"].to_numpy(np.intp), ties["entry"].to_numpy(np.intp)
    group = 2 * count + 2 * pd.factorize(ties["group"])[0]
    ways = np.r_[entry * count + device, (1 - entry) * count + device]
    way = label_components(2 * (count + len(ties)), ways, np.r_[group, group + 1])[: 2 * count].reshape(2, count)
    apart = way.max() + 1 + np.arange(2 * count).reshape(2, count)
    return np.where(way[0] == way[1], apart, way)  # ties that contradict each other are dropped
