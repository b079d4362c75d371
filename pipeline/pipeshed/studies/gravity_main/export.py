"""A gravity main as an EPANET model."""

import numpy as np
import pandas as pd

from pipeshed.design.mains.laid import Laid, chain, model_points, with_ids
from pipeshed.network.network import Network
from pipeshed.studies.gravity_main.reaches import Reach


def gravity_network(laid: Laid, reaches: list[Reach]) -> Network:
    """Each reach runs from a reservoir at its water level to a junction that draws the design flow."""
    all_nodes: list[pd.DataFrame] = []
    all_links = []
    for number, reach in enumerate(reaches):
        nodes, links = chain(laid, model_points(laid, reach.start, reach.stop), sum(map(len, all_nodes)))
        first = nodes.index == 0
        all_links.append(links)
        all_nodes.append(
            nodes.assign(
                id=nodes["id"].mask(first, f"BPT{number}" if number else "S1"),
                kind=np.where(first, "reservoir", "junction"),
                head_m=np.where(first, reach.level_m, np.nan),
                demand_lps=np.where(nodes.index == len(nodes) - 1, laid.flow_lps, 0.0),
            )
        )
    site = laid.line.profile.site
    return Network(with_ids(all_nodes, "N"), with_ids(all_links, "P"), site.crs, site.output_crs, laid.line.options)
