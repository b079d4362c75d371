"""The links that close to stop the supply outside a scenario's `supply_hours`."""

from typing import NamedTuple

import numpy as np

from pipeshed.base.arrays import Bools
from pipeshed.base.errors import InputError
from pipeshed.base.text import Text
from pipeshed.network.graph import controlled_links, inflow_nodes, label_components, reachable, two_way_links
from pipeshed.network.network import Network


class Outlets(NamedTuple):
    network: Network
    """With an ordinary link in place of each check valve that is to be worked."""
    links: list[int]
    still_fed: Bools
    """The junctions between a source and the links that close."""


def sources(network: Network) -> Bools:
    """Where water enters: the reservoirs, or the tanks of a network that has none."""
    reservoirs = (network.nodes["kind"] == "reservoir").to_numpy()
    return reservoirs if reservoirs.any() else ~network.is_junction


def find_outlets(network: Network) -> Outlets:
    """The links at the sources.

    EPANET cannot work a check valve. One against which nothing can push is worked as an ordinary link, and any other
    stays as it is while the links after it are worked.
    """
    links, start, end = network.links, network.start, network.end
    usable = ~links["closed"].to_numpy(bool) | controlled_links(network)
    checks, feeds = links["check_valve"].to_numpy(bool) & usable, sources(network)
    plain = np.zeros(len(links), bool)
    for row in np.flatnonzero(checks & feeds[start]).tolist():
        plain[row] = not _can_push_back(network, row, usable)
    checks = checks & ~plain
    fed = reachable(len(feeds), start[checks], end[checks], np.flatnonzero(feeds))
    if len(filling := np.flatnonzero(checks & fed[start] & ~feeds[end] & ~network.is_junction[end])):
        message = Text(
            "supply_hours: EPANET cannot close the check valve {name}, which leads straight into a tank. "
            "Put a junction and a short pipe after it.",
            name=links["id"].iloc[filling[0]],
        )
        raise InputError(message)
    if plain.any():
        valve_type = links["valve_type"].mask(plain & ~network.is_pipe, "isolation")
        network = network.with_links(check_valve=links["check_valve"] & ~plain, valve_type=valve_type)
    worked = (fed[start] | fed[end]) & usable & ~checks & ~_spring_mains(network, fed)
    return Outlets(network, np.flatnonzero(worked).tolist(), fed & ~feeds)


def _spring_mains(network: Network, fed: Bools) -> Bools:
    """The links from the sources to a piece that has a fixed inflow and no consumer, whose water cannot be stopped."""
    start, end = network.start, network.end
    beyond = ~fed[start] & ~fed[end]
    piece = label_components(len(fed), start[beyond], end[beyond])
    only_gives = np.isin(piece, piece[inflow_nodes(network)]) & ~np.isin(piece, piece[network.nodes["demand_lps"] > 0])
    return only_gives[start] | only_gives[end]


def _can_push_back(network: Network, row: int, usable: Bools) -> bool:
    """Whether a pump, an inflow or a higher water surface can reach the far end of a check valve at a source."""
    nodes, start, end, source = network.nodes, network.start, network.end, network.start[row]
    factors = [
        nodes["pattern"].map({name: pick(values) for name, values in network.patterns.items()}).astype(float).fillna(1)
        for pick in (np.min, np.max)
    ]
    heads_m = [nodes["head_m"] * factor for factor in factors]
    lowest_m = np.fmin(*heads_m).fillna(nodes["elevation_m"] + nodes["min_level_m"]).to_numpy()
    highest_m = np.fmax(*heads_m).fillna(nodes["elevation_m"] + nodes["max_level_m"]).to_numpy()
    pushing = (~network.is_junction & (highest_m > lowest_m[source])) | inflow_nodes(network)
    pushing[end[usable & (network.links["kind"] == "pump").to_numpy()]] = True
    pushing[source] = False
    forward = usable & (start != source) & (end != source)
    back = forward & two_way_links(network)
    tails, heads = np.r_[start[forward], end[back]], np.r_[end[forward], start[back]]
    return bool(reachable(len(nodes), tails, heads, np.flatnonzero(pushing))[end[row]])
