"""A pumped main as an EPANET model."""

import numpy as np
import pandas as pd

from pipeshed.design.mains.laid import Laid, chain, model_points, with_ids
from pipeshed.formulas.pump_curves import extended_to_shut_off
from pipeshed.gis.lines import stubs
from pipeshed.network.network import Network, make_links, make_nodes
from pipeshed.studies.pumped_main.pumps import Stage
from pipeshed.studies.pumped_main.system import System
from pipeshed.studies.pumped_main.working import pump_level_m


def pumped_network(system: System, laid: Laid, stage: Stage) -> Network:
    """Source, suction, pump, riser, header and main, into a reservoir at the head that the outlet must hold."""
    profile, flow = system.line.profile, stage.operating_flow_lps
    pipes = sorted(system.settings.station_pipes, key=lambda pipe: ("suction", "riser", "header").index(pipe.kind))
    links = [{"id": pipe.kind, **pipe.model_dump(include={"length_m", "diameter_mm", "minor_loss"})} for pipe in pipes]
    rows = [
        link | {"roughness": pipe.roughness_mm, "kind": "pipe", "curve": ""}
        for link, pipe in zip(links, pipes, strict=True)
    ]
    pump = {"id": "pump", "kind": "pump", "curve": "pump", "length_m": 0.0, "minor_loss": 0.0}
    rows.insert(sum(pipe.kind == "suction" for pipe in pipes), pump)
    order, xy = np.arange(len(rows)), np.repeat(profile.xy[:1], len(rows), axis=0)
    station_links = make_links(**pd.DataFrame(rows), start=order, end=order + 1, geometry=stubs(xy))
    station_nodes = make_nodes(
        id=["S1", *(f"station{number}" for number in order[1:])],
        kind=np.where(order == 0, "reservoir", "junction"),
        head_m=np.where(order == 0, system.source_level_m, np.nan),
        elevation_m=np.where(order == 0, system.source_level_m, pump_level_m(system)),
        x=xy[:, 0],
        y=xy[:, 1],
    )
    nodes, main = chain(laid, model_points(laid, 0, profile.last), len(rows))
    nodes.loc[len(nodes) - 1, ["id", "kind", "head_m"]] = "T1", "reservoir", system.heads_m(flow)[-1]
    curve = np.array([[flow, system.total_head_m(flow)]])
    if stage.pump:
        flows = stage.pump.flow_lps
        if len(flows) == 3:  # EPANET would fit a smooth curve through three points
            flows = np.insert(flows, 1, flows[:2].mean())
        curve = np.column_stack([flows, np.interp(flows, stage.pump.flow_lps, stage.pump.head_m)])
    return Network(
        with_ids([station_nodes, nodes], "N"),
        with_ids([station_links, main], "P"),
        profile.site.crs,
        profile.site.output_crs,
        system.line.options,
        curves={"pump": extended_to_shut_off(curve)},
    )
