"""Segments: the smallest parts of a network that its isolation valves can shut off."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Ints, first_per_group
from pipeshed.network.graph import label_components
from pipeshed.network.network import Network


@dataclass(frozen=True)
class Segments:
    """Numbered from 0, in the order of their first links. Those with no link come last."""

    of_node: Ints
    of_link: Ints
    valves: pd.DataFrame
    """The open valves, with the segments on their `link_side` and `node_side`."""

    @property
    def count(self) -> int:
        return int(max(self.of_node.max(), self.of_link.max())) + 1

    def valves_to_close(self) -> pd.DataFrame:
        """A row for each `segment` and open valve on its boundary."""
        bounding = self.valves[self.valves["link_side"] != self.valves["node_side"]]
        sides = [bounding.assign(segment=bounding[side]) for side in ("link_side", "node_side")]
        return pd.concat(sides).sort_values(["segment", "id"], ignore_index=True)


def open_valves(network: Network, closed: Bools) -> pd.DataFrame:
    """The valves that a crew can shut, each between a `link` and a `node`.

    A valve that is itself a link acts at its end. Throttle valves count, as EPANET files draw gate valves so.
    """
    rows = np.flatnonzero(network.links["valve_type"].isin(["isolation", "tcv"]).to_numpy() & ~closed)
    node = network.end[rows]
    x, y = network.xy[node].T
    as_links = network.links.iloc[rows][["id", "asset_id"]].assign(link=rows, node=node, x=x, y=y)
    return pd.concat([network.isolation_valves[list(as_links.columns)], as_links], ignore_index=True)


def find_segments(network: Network, closed: Bools) -> Segments:
    """Links and nodes hang together except across a valve. A `closed` valve parts them too, as does a closed pipe."""
    links, size = len(network.links), len(network.nodes)
    valves = open_valves(network, closed)
    valve_link, valve_node = (valves[name].to_numpy(np.intp) for name in ("link", "node"))
    link, node = np.tile(np.arange(links), 2), np.r_[network.start, network.end]
    parted = np.r_[closed & network.is_pipe, closed & (network.links["kind"] != "pump").to_numpy()]
    joined = ~parted & ~np.isin(link * size + node, valve_link * size + valve_node)
    piece = label_components(links + size, link[joined], links + node[joined])
    number = np.argsort(np.argsort(first_per_group(piece)))[piece]
    of_link, of_node = number[:links], number[links:]
    return Segments(of_node, of_link, valves.assign(link_side=of_link[valve_link], node_side=of_node[valve_node]))
