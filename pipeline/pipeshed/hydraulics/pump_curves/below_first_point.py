"""Pumps that run at less flow than their maker's curve covers."""

import numpy as np

from pipeshed.base.arrays import ratio
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution

_RUNNING_LPS = 1e-3


def report_below_curve(network: Network, solution: Solution, name: str) -> ProblemLog:
    """Warn of each pump that runs on the estimated part of its curve.

    Over a period its least flow counts. For a pump that also stops, that is 0, so its mean flow while open counts.
    """
    links, statistics, flow_lps = network.links, solution.link_statistics, solution.flow_lps
    if "open_h" in statistics:
        while_open_lps = ratio(flow_lps * solution.scenario.duration_h, statistics["open_h"])
        least_lps = statistics["min_flow_lps"]
        flow_lps = np.where(least_lps > _RUNNING_LPS, least_lps, np.minimum(while_open_lps, statistics["max_flow_lps"]))
    first_lps = (links["curve_start_lps"] * links["speed"]).to_numpy(float)
    rows = np.flatnonzero((flow_lps > _RUNNING_LPS) & (flow_lps < first_lps - _RUNNING_LPS))
    messages = [
        Text(
            "Scenario {name}: the pump runs at {flow:.3g} L/s, below its curve's first point at {first:.3g} L/s, so "
            "its head is an estimate. Add its shut-off head to the curve, and check its least allowed flow.",
            name=name,
            flow=flow_lps[row],
            first=first_lps[row],
        )
        for row in rows
    ]
    log = ProblemLog()
    log.add("warning", "pump_below_curve", messages, links["id"].iloc[rows], links["geometry"].iloc[rows])
    return log
