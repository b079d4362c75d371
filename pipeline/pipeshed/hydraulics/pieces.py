"""Large networks are solved in unconnected parts, as EPANET's ordering grows much faster than the network."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Ints
from pipeshed.base.graph import label_components
from pipeshed.base.network import Network, Ref
from pipeshed.base.solution import Solution
from pipeshed.hydraulics.loading import Loading

PART_NODES = 20_000
"""Pieces are gathered into parts of about this size, below which splitting gains nothing."""

_BY_NODE = ("head_m", "pressure_m", "demand_lps", "leakage_lps", "shortfall_lps")


@dataclass(frozen=True)
class Part:
    nodes: Bools
    links: Bools


def independent_parts(loading: Loading) -> list[Part]:
    """Parts that no link, control or rule ties together, each with something to solve. Empty if there is only one."""
    network = loading.network
    if len(network.nodes) <= PART_NODES or (ties := _ties(network)) is None:
        return []
    piece = label_components(len(network.nodes), np.r_[network.start, ties[0]], np.r_[network.end, ties[1]])
    sizes = np.bincount(piece, loading.supplied & network.is_junction).astype(np.intp)
    order = np.argsort(-sizes, kind="stable")
    part = np.empty_like(order)
    part[order] = np.minimum(np.cumsum(sizes[order]) - sizes[order], sizes.sum() - 1) // PART_NODES
    part[sizes == 0] = part[order[0]]
    of_node = part[piece]
    parts = [Part(of_node == number, of_node[network.start] == number) for number in np.unique(part)]
    return parts if len(parts) > 1 else []


def _ties(network: Network) -> tuple[Ints, Ints] | None:
    """Pairs of nodes that one control or rule mentions; `None` if a rule watches the whole system's demand."""
    commands = [each.words for each in network.statements if each.section in ("CONTROLS", "RULES")]
    if any("SYSTEM" in words and "DEMAND" in words for words in commands):
        return None
    pairs: list[tuple[int, int]] = []
    if commands:
        node_of = {
            "node": pd.Series(network.nodes.index, network.nodes["id"]),
            "link": pd.Series(network.start, network.links["id"]),
        }
        for words in commands:
            nodes = [node_of[word.kind][word.id] for word in words if isinstance(word, Ref) and word.kind in node_of]
            pairs += [(nodes[0], node) for node in nodes[1:]]
    one, other = np.array(pairs, np.intp).reshape(-1, 2).T
    return one, other


def part_of(loading: Loading, part: Part) -> Loading:
    """The loading of one part, with its rows renumbered."""
    network, row = loading.network, np.cumsum(part.nodes) - 1
    links, demands = network.links[part.links], loading.demands[part.nodes[loading.demands["node"]]]
    smaller = replace(
        network,
        nodes=network.nodes[part.nodes].reset_index(drop=True),
        links=links.assign(start=row[links["start"]], end=row[links["end"]]).reset_index(drop=True),
    )
    return replace(
        loading,
        network=smaller,
        held_closed=loading.held_closed[part.links],
        supplied=loading.supplied[part.nodes],
        demands=demands.assign(node=row[demands["node"]]).reset_index(drop=True),
        emitter=loading.emitter[part.nodes],
    )


def join_solutions(parts: list[Part], solutions: list[Solution]) -> Solution:
    node_order = np.argsort(np.concatenate([np.flatnonzero(part.nodes) for part in parts]))
    link_order = np.argsort(np.concatenate([np.flatnonzero(part.links) for part in parts]))
    arrays = [each.name for each in fields(Solution) if isinstance(getattr(solutions[0], each.name), np.ndarray)]
    joined: dict[str, Any] = {}
    for name in arrays:
        order = node_order if name in _BY_NODE else link_order
        joined[name] = np.concatenate([getattr(solution, name) for solution in solutions])[order]
    return replace(solutions[0], **joined)
