"""The study's layers and tables."""

from collections.abc import Sequence

import pandas as pd
import shapely

from pipeshed.base.settings.scenario import Limits
from pipeshed.base.text import Text
from pipeshed.network.findings import MapLayer, Table
from pipeshed.network.model import Model
from pipeshed.network.results import as_layer, join_attributes, link_layer
from pipeshed.studies.irrigation.assess import Assessment
from pipeshed.studies.irrigation.checks import Checked
from pipeshed.studies.irrigation.crops import WaterNeed
from pipeshed.studies.irrigation.sweep import index_ranges, trends

_HYDRANT_COLUMNS = (
    "id", "node_id", "source", "elevation_m", "area_ha", "allocation_lps", "open_percent", "head_m", "pressure_m",
    "static_pressure_m", "reliability_percent", "turn", "turn_pressure_m", "check",
)  # fmt: skip
_LINK_COLUMNS = {
    "pipe": (
        "source", "hydrants", "area_ha", "all_open_lps", "design_flow_lps", "simulated_flow_lps",
        "economic_diameter_mm", "nominal_mm", "velocity_mps", "headloss_m", "pressure_m", "static_pressure_m",
        "surge_m", "peak_pressure_m", "rating_m", "cost", "check",
    ),
    "valve": ("source", "design_flow_lps", "inlet_pressure_m", "outlet_pressure_m"),
    "pump": ("source", "design_flow_lps", "head_gain_m"),
}  # fmt: skip


def layers(model: Model, checked: Checked, plots: pd.DataFrame | None, limits: Limits) -> dict[str, MapLayer]:
    """`model` has the network with the bores that were assessed."""
    network, lowest = model.network, limits.min_pressure_m or 0.0
    links = {
        kind: link_layer(model, kind, **{name: checked.links[name] for name in names if name in checked.links})
        for kind, names in _LINK_COLUMNS.items()
    }
    hydrants = _hydrant_layer(model, checked.hydrants)
    speeds = sorted({limits.min_velocity_mps or 0.0, 1.0, 1.5, 2.0, limits.max_velocity_mps or 0.0} - {0.0})
    pressures = sorted({0.0, lowest, lowest + 10, lowest + 20, lowest + 40})
    made = {
        "hydrants": MapLayer(Text("Hydrants"), hydrants, "check"),
        "pressure": MapLayer(
            Text("Pressure at the hydrants"),
            hydrants[["id", "source", "pressure_m", "geometry"]],
            "pressure_m",
            pressures,
        ),
        "pipes": MapLayer(Text("Velocity at the design flows"), links["pipe"], "velocity_mps", speeds),
    }
    if "reliability_percent" in checked.hydrants:
        shown = hydrants[["id", "source", "reliability_percent", "geometry"]]
        made["reliability"] = MapLayer(
            Text("Reliability of the hydrants"), shown, "reliability_percent", (50, 80, 90, 99)
        )
    if checked.nodes["head_m"].notna().any():
        nodes = network.nodes[["id", "kind", "elevation_m"]].join(checked.nodes)
        made["nodes"] = MapLayer(Text("Nodes at the design flows"), as_layer(nodes, network.points, network))
    for kind, title in (("valve", Text("Valves at the design flows")), ("pump", Text("Pumps at the design flows"))):
        if len(links[kind]):
            made[f"{kind}s"] = MapLayer(title, links[kind])
    if plots is not None:
        state = plots["hydrant"].map(checked.hydrants.set_index("id")["check"]).fillna("unsupplied")
        table = plots[["id", "hydrant", "area_ha"]].assign(check=state)
        made["plots"] = MapLayer(Text("Plots"), as_layer(table, plots["geometry"].to_numpy(), network), "check")
    return made


def _hydrant_layer(model: Model, hydrants: pd.DataFrame) -> pd.DataFrame:
    nodes = model.network.nodes.iloc[hydrants["node"]]
    table = hydrants.assign(node_id=nodes["id"].array, elevation_m=nodes["elevation_m"].array)
    table = table if (table["turn"] != "").any() else table.drop(columns="turn")
    table = table[[name for name in _HYDRANT_COLUMNS if name in table]]
    if (own := model.attributes.get("hydrants")) is not None:
        table = join_attributes(table, own, hydrants["feature"].to_numpy())
    return as_layer(table, shapely.points(hydrants[["x", "y"]].to_numpy()), model.network)


def tables(found: Sequence[Assessment], sources: pd.DataFrame, need: WaterNeed | None) -> dict[str, Table]:
    def joined(name: str) -> pd.DataFrame:
        return pd.concat([getattr(each, name) for each in found], ignore_index=True)

    made = {"sources": Table(Text("Sources"), sources)}
    if need:
        made["months"] = Table(Text("Water need by month"), need.months)
        made["crops"] = Table(Text("Water need by crop"), need.crops)
    if len(cases := joined("cases")):
        made["index_ranges"] = Table(Text("Range of each index over the guarantees"), index_ranges(cases))
        made["indices"] = Table(Text("Indices by guarantee and ageing"), cases)
        made["trends"] = Table(Text("Trends with the lowest AIC"), trends(cases))
        made["design_flows"] = Table(Text("Design flows by guarantee"), joined("flows"))
    made["curves"] = Table(Text("Characteristic curves"), joined("curves"))
    made["turns"] = Table(Text("Turns"), joined("turns"))
    return {name: table for name, table in made.items() if len(table.frame)}
