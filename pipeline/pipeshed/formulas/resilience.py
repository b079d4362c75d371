"""How much of a network's power is to spare."""

import numpy as np

from pipeshed.formulas.friction import Values


def todini_index(demand_lps: Values, head_m: Values, required_head_m: Values, supplied_lps_m: Values) -> Values:
    """Surplus power at the consumers over the most that there could be (Todini, 2000).

    Consumers lie along the first axis. `supplied_lps_m` is the sum of flow times head at the sources,
    plus flow times lift at the pumps.
    """
    surplus = np.sum(demand_lps * (head_m - required_head_m), axis=0)
    return surplus / (supplied_lps_m - np.sum(demand_lps * required_head_m, axis=0))
