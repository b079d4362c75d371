"""A network's people and demands in another year.

The node columns `demand_ratio_<year>` and `population_ratio_<year>` hold each year's values over the network's own.
"""

from pipeshed.base.arrays import Floats, ratio
from pipeshed.network.network import Network

_SCALED = {"demand_ratio_": ("demand_lps", "loss_lps"), "population_ratio_": ("population",)}


def in_year(network: Network, year: int) -> Network:
    """The network with the people, consumption and allowance for losses of `year`. Emitters and inflows stay.

    The ratios are restated, so that a scenario with a year of its own draws the same as before.
    """
    nodes = network.nodes
    columns: dict[str, Floats] = {}
    for prefix, scaled in _SCALED.items():
        growth = nodes[f"{prefix}{year}"].fillna(1.0).to_numpy(float)
        columns |= {name: nodes[name].to_numpy(float) * growth for name in scaled}
        ratios = [name for name in nodes.columns if name.startswith(prefix)]
        columns |= {name: ratio(nodes[name].fillna(1.0).to_numpy(float), growth, 1.0) for name in ratios}
    return network.with_nodes(**columns)
