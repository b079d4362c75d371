"""The part of a solution's leakage that pressure drives."""

import numpy as np

from pipeshed.base.arrays import Floats, ratio
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution


def emitted_lps(network: Network, average: Solution) -> Floats:
    """What each junction's emitter leaks: its leakage without the losses that do not depend on pressure."""
    asked = average.demand_lps + average.shortfall_lps
    met = np.where(asked > 0, ratio(average.demand_lps, asked), 1.0)
    emitted = average.leakage_lps - network.nodes["loss_lps"].to_numpy() * met
    return np.nan_to_num(emitted) * (network.nodes["emitter"].to_numpy() > 0)
