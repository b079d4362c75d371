"""A sector's heads and flows under many draws at once: on whole arrays for a plain tree, and otherwise in EPANET."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats
from pipeshed.base.errors import SolveError
from pipeshed.base.progress import counted
from pipeshed.formulas.epanet_losses import EPANET_VISCOSITY_M2PS, epanet_loss_m
from pipeshed.formulas.friction import darcy_weisbach_loss_m, minor_loss_m
from pipeshed.hydraulics.solver import Solver
from pipeshed.network.network import Options
from pipeshed.studies.irrigation.sectors import Sector


class States(NamedTuple):
    """Cases lie along the second axis. One that does not converge is all NaN."""

    head_m: Floats
    flow_lps: Floats
    """In each link, from its start to its end."""


def solve_draws(sector: Sector, draw_lps: Floats, *, colebrook: bool = False, **by_case: Floats) -> States:
    """`draw_lps` is what leaves each node, as (nodes, cases). Cases may vary in `diameter_mm` and `roughness`.

    Losses are EPANET's, unless `colebrook` asks for the friction factor of design sheets, which only a plain tree has.
    """
    if is_plain_tree(sector):
        return _solve_on_tree(sector, draw_lps, colebrook=colebrook, **by_case)
    return solve_in_epanet(sector, draw_lps, **by_case)


def is_plain_tree(sector: Sector) -> bool:
    """Whether the flows follow from the draws alone, and the heads from losses and reducing valves."""
    network, links = sector.network, sector.network.links
    passive = links["valve_type"].isin(["prv", "tcv"]) | (links["setting"].isna() & (links["curve"] == ""))
    return not (
        len(sector.tree.loops)
        or (~passive | links["closed"] | (links["kind"] == "pump")).any()
        or any(statement.section in ("CONTROLS", "RULES") for statement in network.statements)
        or (network.nodes["pattern"] != "").any()
        or network.nodes["emitter"].any()
        or (sector.steady_lps < 0).any()
        or (network.nodes["level_m"] <= network.nodes["min_level_m"]).any()
    )


def link_loss_m(
    links: pd.DataFrame, options: Options, flow_lps: Floats, diameter_mm: Floats, roughness: Floats, *, colebrook: bool
) -> Floats:
    """The loss in pipes and open valves. Flows, bores and roughness are (links, cases), or broadcast to that."""
    throttles = (links["valve_type"] == "tcv") & links["setting"].notna()
    fittings = links["minor_loss"].mask(throttles, links["setting"]).to_numpy(float)[:, None]
    is_pipe = (links["kind"] == "pipe").to_numpy()[:, None]
    pipe = (flow_lps, diameter_mm, links[["length_m"]].to_numpy(float) * is_pipe, np.where(is_pipe, roughness, 1))
    if colebrook and options.headloss == "darcy-weisbach":
        friction = darcy_weisbach_loss_m(*pipe, viscosity_m2ps=options.viscosity * EPANET_VISCOSITY_M2PS)
        return friction + minor_loss_m(flow_lps, diameter_mm, fittings)
    return epanet_loss_m(options.headloss, *pipe, fittings, viscosity=options.viscosity)


def valve_caps_m(sector: Sector) -> Floats:
    """The head that a reducing valve lets through to each node at its outlet; infinite elsewhere."""
    links, cap = sector.network.links, np.full(len(sector.node_rows), np.inf)
    valves = links[(links["valve_type"] == "prv") & links["setting"].notna()]
    outlet = valves["end"].to_numpy()
    cap[outlet] = sector.elevation_m[outlet] + valves["setting"].to_numpy() / sector.network.options.specific_gravity
    return cap


def _solve_on_tree(sector: Sector, draw_lps: Floats, *, colebrook: bool, **by_case: Floats) -> States:
    """A reducing valve gives its setting or its inlet's head, whichever is lower."""
    network, tree = sector.network, sector.tree
    fed = np.flatnonzero(tree.link >= 0)
    outlet = fed[np.argsort(tree.link[fed])]  # the downstream node of each link
    flow = tree.sum_below(draw_lps)[outlet]
    bores, roughness = (
        by_case.get(name, network.links[name].to_numpy(float)[:, None]) for name in ("diameter_mm", "roughness")
    )
    cap = valve_caps_m(sector)[:, None]
    loss = link_loss_m(network.links, network.options, flow, bores, roughness, colebrook=colebrook)
    head = tree.heads_m(np.repeat(network.water_level_m[:, None], loss.shape[1], axis=1), loss[tree.link], cap)
    return States(head, flow * np.where(network.end == outlet, 1, -1)[:, None])


def solve_in_epanet(sector: Sector, draw_lps: Floats, **by_case: Floats) -> States:
    network, cases = sector.network, draw_lps.shape[1]
    head, flow = np.full(draw_lps.shape, np.nan), np.full((len(network.links), cases), np.nan)
    junctions, pipes = np.flatnonzero(network.is_junction), np.flatnonzero(network.is_pipe)
    with Solver.open(network) as solver:
        last = sector.steady_lps
        for case, draw in counted(enumerate(draw_lps.T), cases):
            changed, last = junctions[(draw != last)[junctions]], draw
            for node in changed.tolist():
                solver.draw(node, draw[node] - sector.steady_lps[node])
            for name, values in by_case.items():
                solver.set_links(name, pipes, values[pipes, case])
            with suppress(SolveError):
                solver.run()
                head[:, case], flow[:, case] = solver.nodes("head_m"), solver.links("flow_lps")
    return States(head, flow)
