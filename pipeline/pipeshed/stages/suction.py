"""The suction pipes of pumps, which serve nobody, and the pumps that hang in wells."""

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats, Ints, sum_by
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.network.graph import degrees, label_components, one_way_links
from pipeshed.network.network import Network
from pipeshed.stages.assets.stations import STATION_PIPES_M

_WORKS_PIPES_M = 150.0
"""Up to this much lies within the site of a treatment works or an intake."""
_ROOF_TANK_M = 5.0
"""With less static pressure than this, a main cannot fill a tank on a roof."""
_TAP_M = 1.0
"""With less than this it cannot even feed a tap in the yard."""
_SUBMERGENCE_M = 3.0
"""A pump hangs about this far under the water, which also covers the loss in a short suction pipe."""


def mark_suction(network: Network, log: ProblemLog, *, submerge: bool) -> Network:
    """Set `suction` at the junctions before each pump, and with `submerge` put those of a well under its water.

    The pipes between a pump's inlet and the sources or devices that feed them are a suction pipe if they are short.
    So is a longer main that leads nowhere else and has no pressure to serve anyone. A surveyed demand overrules both.
    """
    is_pump = (network.links["kind"] == "pump").to_numpy()
    if not is_pump.any():
        return network
    links, junction, size = network.links, network.is_junction, len(network.nodes)
    start, end, elevation_m = network.start, network.end, network.nodes["elevation_m"].to_numpy(float)
    passes = ~links["closed"].to_numpy(bool) & ~is_pump
    piece = _pieces(network, passes & ~(one_way_links(links) & ~network.is_pipe))
    length_m = sum_by(piece[np.where(junction[start], start, end)], links["length_m"].to_numpy(), size)
    short, water_m = length_m <= STATION_PIPES_M, _at_feeding_sources(network, passes, network.water_level_m)
    needed_m = np.where(length_m <= _WORKS_PIPES_M, _ROOF_TANK_M, _TAP_M)[piece]
    could_serve = sum_by(piece, ~(water_m - elevation_m < needed_m) * 1.0, size) > 0
    drawn = sum_by(piece, (network.nodes[["demand_lps", "emitter"]] > 0).any(axis=1).to_numpy(float), size) > 0
    idle = (short | (~could_serve & _only_leads_on(network, piece))) & ~drawn
    suction, inlets = np.zeros(size, bool), start[is_pump]
    while (found := np.isin(piece, piece[inlets]) & idle[piece] & junction & ~suction).any():
        suction |= found
        inlets = start[passes & links["check_valve"].to_numpy(bool) & suction[end]]  # on through a foot valve

    pumps = links[is_pump & suction[start] & ~short[piece[start]]]
    messages = [
        Text(
            "The {length:,.0f} m of main before this pump have too little pressure to serve anyone, so nobody draws "
            "there. If someone does, give the demand in [junctions].",
            length=length,
        )
        for length in length_m[piece[pumps["start"]]]
    ]
    log.add("info", "suction_main", messages, pumps["id"], pumps["geometry"])
    sunk = suction & short[piece] & (elevation_m > water_m - _TAP_M) & submerge
    pumps = links[is_pump & sunk[start]]
    message = Text(
        "The water that feeds this pump is at or below the ground, so its inlet is put under the water. "
        "If the pump stands above the water, check its suction lift."
    )
    log.add("info", "pump_submerged", message, pumps["id"], pumps["geometry"])
    floor_m = _at_feeding_sources(network, passes, np.where(junction, np.nan, elevation_m))
    sunk_m = np.minimum(water_m - _SUBMERGENCE_M, floor_m)
    return network.with_nodes(suction=suction, elevation_m=np.where(sunk, sunk_m, elevation_m))


def _pieces(network: Network, joins: Bools) -> Ints:
    """Number the pieces that the links in `joins` make of the junctions. No piece goes on through a source."""
    joins = joins & network.is_junction[network.start] & network.is_junction[network.end]
    return label_components(len(network.nodes), network.start[joins], network.end[joins])


def _at_feeding_sources(network: Network, passes: Bools, levels_m: Floats) -> Floats:
    """Return the highest of the `levels_m` of the sources that each junction is joined to without a pump, or NaN."""
    piece, start, end = _pieces(network, passes), network.start[passes], network.end[passes]
    return pd.Series(levels_m[np.r_[end, start]]).groupby(piece[np.r_[start, end]]).max().reindex(piece).to_numpy()


def _only_leads_on(network: Network, piece: Ints) -> Bools:
    """Find the pieces that have no dead end and no loop, as the mains from wells to a pump have not."""
    size, start, end = len(piece), network.start, network.end
    dead_ends = sum_by(piece, (degrees(network) == 1) * 1.0, size)
    inner_links = np.bincount(piece[start[piece[start] == piece[end]]], minlength=size)
    return (dead_ends == 0) & (inner_links < np.bincount(piece, minlength=size))
