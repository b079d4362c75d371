"""The governing path, as the sheet that a fire-protection engineer would check by hand."""

import numpy as np
import pandas as pd

from pipeshed.base.text import Text
from pipeshed.formulas.epanet_losses import EPANET_VISCOSITY_M2PS, epanet_loss_m
from pipeshed.formulas.friction import darcy_weisbach_loss_m, minor_loss_m
from pipeshed.network.findings import Chart, Mark, Series
from pipeshed.network.graph import shortest_paths
from pipeshed.studies.sizing.review import Review


def path_table(review: Review) -> pd.DataFrame:
    """One row per link from the source to the governing junction. In loops it follows the strongest flows."""
    network, governing = review.network, review.governing
    solution, start, end = governing.solution, network.start, network.end
    weight = 1 / (np.abs(np.nan_to_num(solution.flow_lps)) + 1e-6)
    live = np.flatnonzero(~solution.closed & np.isfinite(solution.flow_lps))
    feeding = ~network.is_junction & (solution.demand_lps <= 0)
    via = shortest_paths(len(network.nodes), start[live], end[live], weight[live], np.flatnonzero(feeding))[1]
    nodes, rows = [governing.node], []
    while via[nodes[-1]] >= 0:
        rows.append(int(live[via[nodes[-1]]]))
        nodes.append(start[rows[-1]] + end[rows[-1]] - nodes[-1])
    above, below, links = nodes[:0:-1], nodes[-2::-1], network.links.iloc[rows[::-1]]
    flow, loss = np.abs(solution.flow_lps[links.index]), solution.head_m[above] - solution.head_m[below]
    fittings = epanet_loss_m("hazen-williams", flow, links["diameter_mm"], 0.0, 1.0, links["minor_loss"]).fillna(0)
    is_pipe, names = network.is_pipe[links.index], network.nodes["id"].to_numpy()
    return pd.DataFrame(
        {
            "id": links["id"],
            "from_node": names[above],
            "to_node": names[below],
            "length_m": links["length_m"],
            "diameter_mm": links["diameter_mm"],
            "flow_lps": flow,
            "velocity_mps": solution.velocity_mps[links.index],
            "friction_loss_m": np.where(is_pipe, loss - fittings, 0),
            "minor_loss": links["minor_loss"],
            "fitting_loss_m": np.where(is_pipe, fittings, np.where(links["kind"] == "valve", loss, 0)),
            "elevation_m": network.nodes["elevation_m"].to_numpy()[below],
            "head_m": solution.head_m[below],
            "pressure_m": solution.pressure_m[below],
        }
    )


def colebrook_losses_m(review: Review, path: pd.DataFrame) -> pd.Series:
    """The loss in each link by Colebrook-White, as hand calculations have it. EPANET uses Swamee-Jain."""
    links, viscosity = review.network.links.iloc[path.index], review.network.options.viscosity * EPANET_VISCOSITY_M2PS
    flow, diameter = path["flow_lps"].to_numpy(), path["diameter_mm"].to_numpy()
    length, roughness = path["length_m"].to_numpy(), links["roughness"].to_numpy()
    friction = darcy_weisbach_loss_m(flow, diameter, length, roughness, viscosity_m2ps=viscosity)
    loss = friction + minor_loss_m(flow, diameter, path["minor_loss"])
    return loss.where(links["kind"] == "pipe", path["fitting_loss_m"])


def path_chart(review: Review, path: pd.DataFrame) -> Chart:
    governing, station = review.governing, path["length_m"].cumsum().to_numpy()
    network, first = review.network, path.index[0]
    source = min(network.start[first], network.end[first], key=lambda node: network.is_junction[node])
    needed = review.min_head_m[governing.case, governing.node]
    return Chart(
        Text("Governing path"),
        "station_m",
        "head_m",
        [
            Series(Text("Pipe level"), station, path["elevation_m"].to_numpy(), "ground"),
            Series(
                Text("Hydraulic grade"), np.r_[0, station], np.r_[governing.solution.head_m[source], path["head_m"]]
            ),
            Series(Text("Head needed"), [0, station[-1]], [needed, needed], "dashed"),
        ],
        [Mark(path["to_node"].iloc[-1], float(station[-1]), float(path["head_m"].iloc[-1]))],
    )
