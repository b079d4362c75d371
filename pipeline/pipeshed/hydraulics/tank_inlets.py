"""Which of a tank's pipes are its inlets, for a tank that is filled from the top, and what the user is told of that."""

import numpy as np
import shapely

from pipeshed.base.arrays import Bools, Ints
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.period.schedule import quality_of
from pipeshed.network.graph import inflow_nodes, one_way_links, reachable


def links_at(loading: Loading, node: int) -> Ints:
    network = loading.network
    return np.flatnonzero(loading.included & ((network.start == node) | (network.end == node)))


def find_inlets(loading: Loading, tank: int) -> tuple[Bools, Bools]:
    """Of the links at a tank, those that end above its water, and those of them that cannot also draw from it.

    The inlets are the links that can bring water from a pump, a well, a reservoir above the floor or a higher tank.
    Failing those they come from any reservoir, or else from a tank that reaches above the floor. An inlet also draws
    from the bottom if the tank has no other outlet, or if it leads to such a lower tank.
    """
    network, nodes, links = loading.network, loading.network.nodes, links_at(loading, tank)
    start, end, store = network.start, network.end, ~network.is_junction
    one_way, usable = one_way_links(network.links), loading.included & ~loading.held_closed
    floor_m, top_m = nodes["elevation_m"].to_numpy(), (nodes["elevation_m"] + nodes["max_level_m"]).to_numpy()
    higher = (nodes["head_m"].to_numpy() > floor_m[tank]) | (top_m > top_m[tank]) | inflow_nodes(network)
    higher[end[usable & (network.links["kind"] == "pump").to_numpy() & (start != tank) & ~store[end]]] = True
    lower_tanks = (top_m > floor_m[tank]) & (top_m < top_m[tank])
    tails, heads = np.r_[start[usable], end[usable & ~one_way]], np.r_[end[usable], start[usable & ~one_way]]
    enters = end[links] == tank
    for sources in (higher, (nodes["kind"] == "reservoir").to_numpy(), lower_tanks):
        fed = reachable(len(store), tails[~store[heads]], heads[~store[heads]], np.flatnonzero(sources))
        inlets = np.where(one_way[links], enters, fed[np.where(enters, start[links], end[links])])
        if inlets.any():
            return inlets, inlets & (sources is not lower_tanks and not inlets.all())
    return inlets, inlets


def inlet_problems(loading: Loading, name: str) -> ProblemLog:
    """The inlets of each top-filled tank, and the float valves that a run with water quality cannot throttle."""
    network, log = loading.network, ProblemLog()
    for tank in np.flatnonzero(network.nodes["top_inlet"] & loading.supplied).tolist():
        inlets = network.links["id"].iloc[links_at(loading, tank)[find_inlets(loading, tank)[0]]]
        if len(inlets):
            message = Text(
                "Scenario {name}: the tank is filled from the top by {links}.", name=name, links=", ".join(inlets)
            )
            log.add("info", "top_inlets", message, [network.nodes["id"][tank]], [shapely.Point(network.xy[tank])])
    if loading.scenario.duration_h and quality_of(network) != "none":
        floats = network.nodes["float_valve"].to_numpy(bool) & loading.supplied
        message = Text(
            "Scenario {name}: with water quality the float valve opens and closes fully, so its main shows higher "
            "flows and lower pressures than it has. Take those from a scenario without quality.",
            name=name,
        )
        log.add(
            "warning", "float_valve_on_off", message, network.nodes["id"][floats], shapely.points(network.xy[floats])
        )
    return log
