"""What is physically wrong with a solution, in the user's ids."""

import numpy as np
import shapely

from pipeshed.base.arrays import Bools
from pipeshed.base.graph import supplied_nodes
from pipeshed.base.problems import ProblemLog
from pipeshed.base.solution import Solution
from pipeshed.base.text import Text
from pipeshed.hydraulics.loading import Loading


def diagnose(loading: Loading, solution: Solution, name: str) -> ProblemLog:
    network, log = loading.network, ProblemLog()
    links = network.links

    def at_nodes(code: str, message: str, where: Bools) -> None:
        log.add("warning", code, message, network.nodes["id"][where], shapely.points(network.xy[where]))

    def at_links(code: str, message: str, where: Bools) -> None:
        log.add("warning", code, message, links["id"][where], links["geometry"][where])

    at_nodes(
        "negative_pressure",
        Text(
            "Scenario {name}: pressure is negative, so the network cannot deliver this demand. "
            "Check elevations, heads and diameters, or set pressure_driven = true.",
            name=name,
        ),
        network.is_junction & (solution.pressure_m.round(3) < 0),
    )
    if loading.held_closed.any():
        at_nodes(
            "cut_off",
            Text(
                "Scenario {name}: closed links or an empty tank cut this node off, so it has no results. "
                "Open a path to a source if it should be served.",
                name=name,
            ),
            supplied_nodes(network) & ~loading.supplied,
        )
    flow, is_pump = solution.flow_lps, (links["kind"] == "pump").to_numpy()
    at_links(
        "pump_off_curve",
        Text("Scenario {name}: the pump runs beyond the end of its curve. Check the curve and its units.", name=name),
        is_pump & (flow > 0) & (solution.headloss_m > 0),
    )
    at_links(
        "pump_stopped",
        Text(
            "Scenario {name}: the pump delivers nothing. Check its direction, its head, and any control or full tank.",
            name=name,
        ),
        is_pump & loading.included & ~loading.closed & (solution.closed | (flow < 1e-4)),
    )
    regulating = (links["valve_type"] == "fcv").to_numpy() & ~solution.closed
    at_links(
        "flow_valve_off_setting",
        Text(
            "Scenario {name}: the flow control valve cannot hold its setting. Check it against the demand beyond.",
            name=name,
        ),
        regulating & (np.abs(flow - links["setting"].to_numpy()) > 0.01),
    )
    return log
