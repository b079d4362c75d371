"""Which models Newton's method is given, and which stay with EPANET."""

import numpy as np

from pipeshed.base.arrays import Bools
from pipeshed.hydraulics.fittings import NO_GATES, gates_of
from pipeshed.hydraulics.loading import Loading
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution

FASTER_FROM_LINKS = 500
"""In a smaller network, a solve costs less in EPANET's compiled loops than in NumPy's calls."""
_EMPTY_M = 0.001


def suits_newton(loading: Loading) -> bool:
    """Whether `[hydraulics] solver` asks for Newton's method on this loading, and the method covers it."""
    chosen = loading.network.options.solver
    is_better = len(loading.network.links) >= FASTER_FROM_LINKS or has_steep_emitters(loading)
    return (chosen == "newton" or (chosen == "auto" and is_better)) and is_covered(loading)


def has_steep_emitters(loading: Loading) -> bool:
    """Whether emitters flow as the square of pressure or more, on which EPANET's iteration swings ever wider."""
    return loading.network.options.emitter_exponent >= 2 and bool(loading.emitter.any())


def is_covered(loading: Loading) -> bool:
    """Whether a loading is a steady state in which nothing but the water works any link."""
    network = loading.network
    return not (
        loading.scenario.duration_h
        or any(section in ("CONTROLS", "RULES") for section, _ in network.statements)
        or (network.links["pattern"] != "").any()
        or (network.options.emitter_backflow and loading.emitter.any())
        or any(len(network.curves[name]) < 2 for name in network.links["curve"][network.links["valve_type"] == "gpv"])
        or _valves_clash(network, loading.included)
    )


def epanet_repeats(loading: Loading, solution: Solution) -> bool:
    """Whether EPANET is sure to close the links of full and empty tanks that this solution closes.

    It overlooks one that comes from another source, is a valve, or drains an empty tank with almost no loss. The
    exported model then needs gates, and only EPANET's own solution shows whether it does.
    """
    network = loading.network
    rows = np.flatnonzero(solution.closed & loading.included & ~loading.closed)
    ends, nodes = np.array([network.start[rows], network.end[rows]]), network.nodes
    at_tank = ((nodes["kind"] == "tank").to_numpy() & (gates_of(network) == NO_GATES))[ends]
    at_empty = at_tank & (nodes["level_m"] - nodes["min_level_m"] <= _EMPTY_M).to_numpy()[ends]
    unusual = ~network.is_junction[ends].any(axis=0) | (network.links["kind"].iloc[rows] == "valve").to_numpy()
    return not (at_empty | (at_tank & unusual)).any()


def _valves_clash(network: Network, included: Bools) -> bool:
    """Whether a regulating valve stands on a reservoir or a tank, or on a node whose head another valve holds.

    EPANET refuses most such models and names the valve, so that none is exported which it could not open.
    """
    kind = network.links["valve_type"]
    rows = np.flatnonzero(kind.isin(["prv", "psv", "fcv"]).to_numpy() & included)
    kind, start, end = kind.iloc[rows], network.start[rows], network.end[rows]
    valves_at = np.bincount(np.r_[start, end], minlength=len(network.nodes))
    held = np.r_[end[kind == "prv"], start[kind == "psv"]]
    return bool(valves_at[~network.is_junction].any() or (valves_at[held] > 1).any())
