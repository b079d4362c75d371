"""A solution as the layers that users see, checked against its limits."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Bools, Objects
from pipeshed.network.between_nodes import breaches_between_nodes
from pipeshed.network.graph import label_components
from pipeshed.network.model import Model
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution

_RESERVED = ("fid", "geom", "geometry")
_ONLY_OF_PUMPS = ("energy_kwh", "max_power_kw", "starts")
_NOT_OF_PUMPS = ("min_velocity_mps", "mean_velocity_mps", "max_velocity_mps", "outside_limits_h")


@dataclass(frozen=True)
class Results:
    """One solved scenario, as GeoDataFrames in the CRS of the pipes."""

    nodes: gpd.GeoDataFrame
    pipes: gpd.GeoDataFrame
    pumps: gpd.GeoDataFrame
    valves: gpd.GeoDataFrame


def check_nodes(network: Network, solution: Solution) -> Objects:
    """ok, unsupplied, negative_pressure, low_pressure, high_pressure or unreliable. Limits hold at junctions only.

    The service minimum does not hold on a pump's suction pipe, which serves nobody.
    """
    limits = solution.scenario.limits
    pressure = np.where(network.is_junction, solution.pressure_m.round(3), np.nan)
    highest = np.where(network.is_junction, solution.node_statistics.get("max_pressure_m", pressure).round(3), np.nan)
    runs_dry = solution.node_statistics.get("unsupplied_h", 0) > 0
    return _first_true(
        unsupplied=np.isnan(solution.head_m),
        negative_pressure=pressure < 0,
        low_pressure=((pressure < (limits.min_pressure_m or 0)) | runs_dry) & ~network.nodes["suction"].to_numpy(bool),
        high_pressure=highest > (limits.max_pressure_m or np.inf),
        unreliable=_unreliable_nodes(network, solution),
    )


def _unreliable_nodes(network: Network, solution: Solution) -> Bools:
    """Every node of each connected piece in which the solution breaks physics, since an error travels."""
    if not solution.breaches:
        return np.zeros(len(network.nodes), bool)
    piece = label_components(len(network.nodes), network.start, network.end)
    return np.isin(piece, piece[[network.start[each.row] if each.at_link else each.row for each in solution.breaches]])


def check_links(model: Model, solution: Solution) -> Objects:
    """ok, unsupplied, unreliable, or the limit that a pipe breaks: of pressure between its nodes, or of velocity."""
    network, breaches = model.network, breaches_between_nodes(model, solution)
    between = {
        check: network.links.index.isin(breaches.loc[breaches["check"] == check, "link"])
        for check in ("negative_pressure", "high_pressure")
    }
    limits = solution.scenario.limits
    velocity = np.where(network.is_pipe & ~solution.closed, solution.velocity_mps.round(4), np.nan)
    lowest = limits.min_velocity_mps if solution.scenario.demand_factor >= 1 else None
    return _first_true(
        unsupplied=np.isnan(solution.flow_lps),
        **between,
        low_velocity=velocity < (lowest or 0),
        high_velocity=velocity > (limits.max_velocity_mps or np.inf),
        unreliable=_unreliable_nodes(network, solution)[network.start],
    )


def _first_true(**faults: Any) -> Objects:
    return np.array([*faults, "ok"], object)[np.select(list(faults.values()), list(range(len(faults))), -1)]


def as_layer(columns: Any, geometry: Any, network: Network) -> gpd.GeoDataFrame:
    """Columns and geometries in the working CRS, as a layer in the CRS of the pipes."""
    frame = pd.DataFrame(columns).reset_index(drop=True)
    layer = gpd.GeoDataFrame(frame, geometry=gpd.array.GeometryArray(np.asarray(geometry, object)), crs=network.crs)
    return layer if network.crs == network.output_crs else layer.to_crs(network.output_crs)


def node_layer(network: Network, **values: Any) -> gpd.GeoDataFrame:
    """Every node, with `values` after its own columns."""
    own = network.nodes[["id", "asset_id", "kind", "zone", "elevation_m", "population", "demand_lps"]]
    return as_layer(_blanks_to_null(own).assign(**values), network.points, network)


_LINK_FIELDS = {
    "pipe": ["length_m", "diameter_mm", "roughness"],
    "pump": [],
    "valve": ["valve_type", "diameter_mm", "setting"],
}


def link_layer(model: Model, kind: str, /, **values: Any) -> gpd.GeoDataFrame:
    """The pipes, pumps or valves, with `values` (arrays over all links) and then the user's own attributes."""
    network = model.network
    rows = np.flatnonzero(network.links["kind"] == kind)
    links = network.links[["id", "asset_id", "feature", "geometry", *_LINK_FIELDS[kind]]].iloc[rows]
    names = network.nodes["id"].array
    ends = {"from_node": names.take(network.start[rows]), "to_node": names.take(network.end[rows])}
    table = _blanks_to_null(links[["id", "asset_id"]]).assign(**ends).join(links[_LINK_FIELDS[kind]])
    table = table.assign(**{name: np.asarray(column)[rows] for name, column in values.items()})
    if (own := model.attributes.get(f"{kind}s")) is not None:
        table = join_attributes(table, own, links["feature"].to_numpy())
    geometry = links["geometry"].to_numpy()
    return as_layer(table, geometry if kind == "pipe" else shapely.centroid(geometry), network)


def join_attributes(table: pd.DataFrame, attributes: pd.DataFrame, features: Any) -> pd.DataFrame:
    """`table` and then the user's columns, renamed with `_user` where a GeoPackage could not hold both."""
    taken = {name.casefold() for name in (*table.columns, *_RESERVED)}
    names = []
    for column in attributes.columns:
        name = str(column)
        while name.casefold() in taken:
            name += "_user"
        taken.add(name.casefold())
        names.append(name)
    own = attributes.set_axis(names, axis=1).reindex(features).set_axis(table.index)
    return pd.concat([table, own], axis=1)


def _blanks_to_null(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{name: table[name].mask(table[name] == "") for name in ("asset_id", "zone") if name in table})


def tabulate(model: Model, solution: Solution) -> Results:
    """The layers of one scenario. `solution` must be of `model.network`."""
    network = model.network
    growth = network.nodes.get(f"population_ratio_{solution.scenario.year}", pd.Series(1.0, network.nodes.index))
    nodes = node_layer(
        network,
        population=network.nodes["population"] * growth.fillna(1),
        demand_lps=solution.demand_lps,
        leakage_lps=solution.leakage_lps,
        shortfall_lps=solution.shortfall_lps,
        head_m=solution.head_m,
        pressure_m=solution.pressure_m,
        check=check_nodes(network, solution),
        **solution.node_statistics,
    )
    flow = {"flow_lps": solution.flow_lps}
    loss = {"velocity_mps": solution.velocity_mps, "headloss_m": solution.headloss_m}
    state = {"closed": solution.closed, "check": check_links(model, solution)}
    over_time = solution.link_statistics
    of_pumps = {name: values for name, values in over_time.items() if name not in _NOT_OF_PUMPS}
    of_others = {name: values for name, values in over_time.items() if name not in _ONLY_OF_PUMPS}
    return Results(
        nodes,
        link_layer(model, "pipe", **flow, **loss, **state, **of_others),
        link_layer(model, "pump", **flow, head_gain_m=-solution.headloss_m, **state, **of_pumps),
        link_layer(model, "valve", **flow, **loss, **state, **of_others),
    )
