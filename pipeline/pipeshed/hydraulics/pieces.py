"""Large networks are solved in unconnected parts, as EPANET's ordering grows much faster than the network."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, Ints
from pipeshed.hydraulics.loading import Loading
from pipeshed.network.graph import label_components
from pipeshed.network.network import Network, Ref
from pipeshed.network.solution import Solution

PART_NODES = 20_000
"""Pieces are gathered into parts of about this size, below which splitting gains nothing."""

_BY_NODE = ("head_m", "pressure_m", "demand_lps", "leakage_lps", "shortfall_lps")


@dataclass(frozen=True)
class Part:
    nodes: Ints
    links: Ints
    own_links: pd.DataFrame
    """Those rows of the links, with their ends numbered within the part."""


def independent_parts(loading: Loading) -> list[Part]:
    """Parts that no link, control or rule ties together, each with something to solve. Empty for a small network."""
    network = loading.network
    if len(network.nodes) <= PART_NODES or (ties := _ties(network)) is None:
        return []
    piece = label_components(len(network.nodes), np.r_[network.start, ties[0]], np.r_[network.end, ties[1]])
    sizes = np.bincount(piece, loading.supplied & network.is_junction).astype(np.intp)
    order = np.argsort(-sizes, kind="stable")
    part = np.empty_like(order)
    part[order] = np.minimum(np.cumsum(sizes[order]) - sizes[order], sizes.sum() - 1) // PART_NODES
    part[sizes == 0] = part[order[0]]
    nodes = _neighbours_together(network.xy)
    links = np.argsort(np.argsort(nodes)[network.start], kind="stable")
    of_node, of_link = part[piece][nodes], part[piece][network.start[links]]
    return [_part(network, nodes[of_node == number], links[of_link == number]) for number in np.unique(part)]


def divides_like(one: Loading, other: Loading) -> bool:
    """Whether the parts of one serve for the other."""
    same = one.network.links is other.network.links and one.network.statements is other.network.statements
    return same and np.array_equal(one.supplied, other.supplied)


def _part(network: Network, nodes: Ints, links: Ints) -> Part:
    row, frame = _rows_within(nodes, len(network.nodes)), network.links.iloc[links]
    return Part(nodes, links, frame.assign(start=row[frame["start"]], end=row[frame["end"]]).reset_index(drop=True))


def _rows_within(nodes: Ints, size: int) -> Ints:
    """For each of `size` nodes, its place among `nodes`, or -1."""
    row = np.full(size, -1)
    row[nodes] = np.arange(len(nodes))
    return row


def _neighbours_together(xy: Floats) -> Ints:
    """Rows along a Z-order curve. In that order EPANET's matrix work stays in the cache, and takes a fifth less."""
    xy = np.nan_to_num(xy.T.copy())
    across, up = ((xy - xy.min(axis=1)[:, None]) / (np.ptp(xy, axis=1).max() or 1) * 1023).astype(np.intp)
    spread = sum(((np.arange(1024) >> bit) & 1) << 2 * bit for bit in range(10))
    return np.argsort(np.take(spread, across) + 2 * np.take(spread, up), kind="stable")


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
    network, row = loading.network, _rows_within(part.nodes, len(loading.supplied))
    demands = loading.demands.assign(node=row[loading.demands["node"]])
    smaller = replace(network, nodes=network.nodes.iloc[part.nodes].reset_index(drop=True), links=part.own_links)
    return replace(
        loading,
        network=smaller,
        held_closed=loading.held_closed[part.links],
        supplied=loading.supplied[part.nodes],
        demands=demands[demands["node"] >= 0].sort_values("node", kind="stable", ignore_index=True),
        emitter=loading.emitter[part.nodes],
    )


def join_solutions(parts: list[Part], solutions: list[Solution]) -> Solution:
    node_order = np.argsort(np.concatenate([part.nodes for part in parts]))
    link_order = np.argsort(np.concatenate([part.links for part in parts]))
    arrays = [each.name for each in fields(Solution) if isinstance(getattr(solutions[0], each.name), np.ndarray)]
    joined: dict[str, Any] = {}
    for name in arrays:
        order = node_order if name in _BY_NODE else link_order
        joined[name] = np.concatenate([getattr(solution, name) for solution in solutions])[order]
    joined["breaches"] = tuple(
        each._replace(row=int((part.links if each.at_link else part.nodes)[each.row]))
        for part, solution in zip(parts, solutions, strict=True)
        for each in solution.breaches
    )
    return replace(solutions[0], **joined)
