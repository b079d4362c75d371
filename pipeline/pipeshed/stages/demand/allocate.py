"""The demand stage: from a network and the demand layers to a model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Floats, Ints, ratio, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import Project, ProjectSettings
from pipeshed.base.text import Text
from pipeshed.gis.layer import report
from pipeshed.network.graph import supplied_nodes
from pipeshed.network.model import Model, People
from pipeshed.network.network import Network
from pipeshed.stages.demand.cells import service_areas
from pipeshed.stages.demand.census import census_areas
from pipeshed.stages.demand.flows import WaterUse, plan_use, with_inflows_apart
from pipeshed.stages.demand.measured import MeasuredFlows
from pipeshed.stages.demand.metered_zones import (
    measured_flows,
    report_unmeasured,
    with_users_in_metered_zones,
    zone_flows_lps,
)
from pipeshed.stages.demand.repeated import counted_once
from pipeshed.stages.demand.supply_area import SupplyArea, find_supply_area
from pipeshed.stages.demand.totals import question_totals
from pipeshed.stages.demand.users import census_users, customer_users, make_users, serving_junctions
from pipeshed.stages.population import Growth, project_growth
from pipeshed.stages.read import Layers

_SHARED_OUT = ("pipe-length", "uniform")


def allocate_demand(network: Network, layers: Layers, project: Project, log: ProblemLog) -> Model:
    """Every person is counted as served or unserved, and every litre of the served ones reaches a junction."""
    settings, demand = project.settings, project.settings.demand
    area = find_supply_area(network, layers, demand, log)
    cells = service_areas(area, demand.method)
    layers = counted_once(layers, log)
    census = census_areas(layers["census"], settings.census, log) if settings.census else None
    zones = area.zones.assign(flow_lps=np.nan)
    if settings.zones:
        zones["flow_lps"] = zones["id"].map(zone_flows_lps(layers["zones"], settings.zones, log))
    flows = measured_flows(area, zones, layers, demand.total_lps, log)
    zones["flow_lps"] = zones["flow_lps"].where(zones["id"].isin(flows.zones["id"]))
    users = with_users_in_metered_zones(_find_users(area, cells, census, layers, project, flows, log), area, flows)
    served, unserved = users[users["node"] >= 0], users[users["node"] < 0]
    counted = float(users["people"].sum())
    if counted and not served["people"].any():
        raise InputError(
            "Nobody lives in the served area. Check the crs of each layer, and service_distance_m under [demand]."
        )
    growth = project_growth(project, np.empty(0) if census is None else census["rate"].to_numpy(), users, log)
    use = plan_use(
        project,
        served,
        growth,
        log,
        spread=_spreader(area, served["node"].to_numpy(), demand.method),
        given_lps=_given_lps(network, settings, flows),
        flows=flows,
        large_users_lps=_large_users_lps(area, layers, demand.method, log),
    )
    network = _with_use(network, use, growth).with_nodes(zone=np.r_[area.zones["id"].to_numpy(object), [""]][area.zone])
    network = with_inflows_apart(network, use)
    if len(flows.zones):
        network = network.with_nodes(scaled_share=use.scaled_share())
        report_unmeasured(network, area, flows, log)
    _report_gaps(network, project, log)
    totals = (served["people"].sum(), unserved["people"].sum(), network.nodes["population"].sum())
    people = People(counted, *map(float, totals))
    model = Model(project, network, people, cells, zones, use.balance_lps(growth), use.forecast(growth))
    question_totals(model, layers, log)
    return model


def _with_use(network: Network, use: WaterUse, growth: Growth) -> Network:
    people, demand = use.people(growth.design), use.consumption(growth.design)
    columns = {"population": people, "demand_lps": demand, "loss_lps": use.losses(growth.design)}
    for year, factors in growth.of_scenarios.items():
        columns[f"demand_ratio_{year}"] = ratio(use.consumption(factors), demand, 1.0)
        columns[f"population_ratio_{year}"] = ratio(use.people(factors), people, 1.0)
    return replace(network, nodes=network.nodes.assign(**columns).drop(columns="given_lps", errors="ignore"))


def _spreader(area: SupplyArea, node: Ints, method: str) -> Callable[[Floats], Floats]:
    """Totals users' values by their node. By pipe length or uniformly, each zone's total is then shared out."""
    size = len(area.network.nodes)
    if method not in _SHARED_OUT:
        return lambda values: sum_by(node, values, size)
    weight, zone, zones = area.junction_weights(method), area.zone + 1, len(area.zones) + 1
    share = ratio(weight, sum_by(zone, weight, zones)[zone])
    return lambda values: share * sum_by(zone[node], values, zones)[zone]


def _find_users(
    area: SupplyArea,
    cells: pd.DataFrame,
    census: pd.DataFrame | None,
    layers: Layers,
    project: Project,
    flows: MeasuredFlows,
    log: ProblemLog,
) -> pd.DataFrame:
    demand = project.settings.demand
    if "customers" in layers:
        users = customer_users(area, layers["customers"], census, demand.method, log)
        if demand.total_lps and not users["metered_lps"].any():  # zeros cannot be scaled to it
            users["metered_lps"] = np.nan
        is_known = flows.is_known.any() or demand.population
        if not (is_known or users["people"].any() or users["metered_lps"].notna().any()):
            raise InputError(
                f"{layers['customers'].file}: customers have no population and no demand. Name one of those fields, "
                "add [census], or set population or total_lps under [demand]."
            )
    elif census is not None:
        return census_users(area, census, cells, demand.method, all_in_served_part=demand.all_in_served_part)
    elif demand.method in _SHARED_OUT:
        users = make_users(area.junctions, weight=area.junction_weights(demand.method)[area.junctions])
    else:
        users = make_users(cells["node"].to_numpy(), weight=shapely.area(cells["geometry"].to_numpy()))
    if demand.population:
        weight = users["people"] if users["people"].any() else users["weight"]
        users["people"] = demand.population * weight / weight.sum()
    return users


def _given_lps(network: Network, settings: ProjectSettings, flows: MeasuredFlows) -> Floats:
    """NaN where the demand is to be derived. People replace the demands of an imported model, but not its inflows."""
    given = network.nodes.get("given_lps", pd.Series(np.nan, network.nodes.index))
    replaced = settings.model and (settings.census or settings.customers or settings.demand.population)
    only_zeros = flows.is_known & (flows.sums((given > 0).to_numpy(float)) == 0)  # which cannot be scaled to a flow
    return given.where((given < 0) | ~(only_zeros[flows.group] | bool(replaced))).to_numpy(float)


def _large_users_lps(area: SupplyArea, layers: Layers, method: str, log: ProblemLog) -> Floats:
    size = len(area.network.nodes)
    if "large_users" not in layers:
        return np.zeros(size)
    layer = layers["large_users"]
    users = layer.located
    geometry = users["geometry"].to_numpy()
    message = Text(
        "{file}: the user is outside the served area, and draws at the nearest junction. Check its place.",
        file=layer.file,
    )
    report(log, "warning", "large_user_far", message, users[serving_junctions(area, geometry, method) < 0])
    return sum_by(serving_junctions(area, geometry, method, anywhere=True), users["demand"].to_numpy(), size)


def _report_gaps(network: Network, project: Project, log: ProblemLog) -> None:
    drawn = (network.nodes["demand_lps"] != 0).to_numpy()
    if not (drawn.any() or network.nodes["emitter"].any() or project.studies):
        message = Text(
            "Nothing draws water, so the pressures are static. "
            "Add [census] or [customers], or set total_lps under [demand]."
        )
        log.add("warning", "no_demand", message)
    dry = drawn & ~supplied_nodes(network)
    message = Text("No source reaches this node, so its demand is not met. Connect it.")
    log.add("warning", "demand_unsupplied", message, network.nodes["id"][dry], shapely.points(network.xy[dry]))
