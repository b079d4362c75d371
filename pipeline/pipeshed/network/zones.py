"""The parts of a network that losses are counted in."""

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, Objects, sum_by
from pipeshed.network.graph import label_components
from pipeshed.network.network import Network

OUTSIDE = "-"
"""The zone of the nodes that lie in none."""


def zone_names(network: Network) -> Objects:
    """Each node's zone. Without `[zones]`, each connected piece is one, and is named after its first source."""
    zones = network.nodes["zone"]
    if not (zones != "").any():
        piece = label_components(len(zones), network.start, network.end)
        sources = network.nodes["id"][~network.is_junction].groupby(piece[~network.is_junction]).first()
        zones = pd.Series(piece).map(sources).fillna("")
    return zones.mask(zones == "", OUTSIDE).to_numpy(object)


def mains_m(network: Network) -> Floats:
    """The length of pipe that each junction stands for: half of each of its pipes, or all of one from a source."""
    start, end, junction = network.start, network.end, network.is_junction
    halves = np.r_[np.where(junction[start], start, end), np.where(junction[end], end, start)]
    return sum_by(halves, np.tile(network.links["length_m"].to_numpy() / 2, 2), len(junction)) * junction
