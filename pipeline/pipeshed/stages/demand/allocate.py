"""The demand stage: from a network and the demand layers to a model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Floats, ratio, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.graph import supplied_nodes
from pipeshed.base.model import Model, People
from pipeshed.base.network import Network
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.project import Project
from pipeshed.base.text import Text
from pipeshed.gis.layer import report
from pipeshed.stages.demand.cells import service_areas
from pipeshed.stages.demand.census import census_areas
from pipeshed.stages.demand.flows import Spreader, junction_weights, loss_share, lps_per_person, scale_to_total
from pipeshed.stages.demand.supply_area import SupplyArea, find_supply_area
from pipeshed.stages.demand.users import census_users, customer_users, make_users, serving_junctions
from pipeshed.stages.population import project_growth
from pipeshed.stages.read import Layers


def allocate_demand(network: Network, layers: Layers, project: Project, log: ProblemLog) -> Model:
    """Every person is counted as served or unserved, and every litre of the served ones reaches a junction."""
    settings, demand = project.settings, project.settings.demand
    area = find_supply_area(network, layers, demand, log)
    cells = service_areas(area, demand.method)
    census = census_areas(layers["census"], settings.census, log) if settings.census else None
    users = _find_users(area, cells, census, layers, project, log)
    served = users[users["node"] >= 0]
    counted, spread = float(users["people"].sum()), Spreader(area, served, demand.method)
    growth = project_growth(project, np.empty(0) if census is None else census["rate"].to_numpy(), counted, log)
    people = served["people"].to_numpy()
    projected = float(people @ growth.design[served["origin"]])
    if counted and not people.sum():
        raise InputError(
            "Nobody lives in the served area. Check the crs of each layer, and service_distance_m under [demand]."
        )

    given = _given_lps(
        network, replaced=bool(settings.model and (census is not None or settings.customers or demand.population))
    )
    open_to_derive, metered = np.isnan(given), served["metered_lps"].to_numpy()
    unmetered = np.where(np.isnan(metered), people, 0)
    domestic = served["weight"].to_numpy()
    if unmetered.any():
        only_shares = bool(demand.total_lps and np.isnan(metered).all())
        domestic = unmetered * lps_per_person(project, projected, only_shares=only_shares, log=log)
    elif not demand.total_lps or np.isfinite(metered).any():
        domestic = unmetered
    large = _large_users_lps(area, layers, demand.method, log)

    def parts_with(factors: Floats) -> dict[str, Floats]:
        factor = factors[served["origin"]]
        homes = spread(domestic * factor) * open_to_derive
        meters = spread(np.nan_to_num(metered) * factor) * open_to_derive
        others = homes * demand.non_domestic_percent / 100
        return {
            "domestic": homes,
            "non_domestic": others,
            "metered": meters,
            "large_users": large,
            "given": np.nan_to_num(given),
        }

    scale = scale_to_total(parts_with(growth.design), demand.total_lps) if demand.total_lps else {}

    def scaled(factors: Floats) -> dict[str, Floats]:
        return {
            name: np.where(flows > 0, scale.get(name, 1.0), 1) * flows for name, flows in parts_with(factors).items()
        }

    parts = scaled(growth.design)
    total, residents = np.sum(list(parts.values()), axis=0), spread(people * growth.design[served["origin"]])
    lossy = np.maximum(total, 0) if demand.losses_percent is not None else total - parts["given"]
    loss = lossy * loss_share(project, projected, log)
    columns = {"population": residents, "demand_lps": total, "loss_lps": loss}
    for year, factors in growth.by_year.items():
        columns[f"demand_ratio_{year}"] = ratio(np.sum(list(scaled(factors).values()), axis=0), total, 1.0)
        columns[f"population_ratio_{year}"] = ratio(spread(people * factors[served["origin"]]), residents, 1.0)
    zone = np.r_[area.zones["id"].to_numpy(object), [""]][area.zone]
    network = network.with_nodes(zone=zone, **columns)
    network = replace(network, nodes=network.nodes.drop(columns="given_lps", errors="ignore"))
    _report_gaps(network, project, log)
    return Model(
        project,
        network,
        People(counted, float(people.sum()), float(users.loc[users["node"] < 0, "people"].sum()), projected),
        cells,
        area.zones,
        {name: float(flows.sum()) for name, flows in (parts | {"losses": loss}).items()},
    )


def _find_users(
    area: SupplyArea,
    cells: pd.DataFrame,
    census: pd.DataFrame | None,
    layers: Layers,
    project: Project,
    log: ProblemLog,
) -> pd.DataFrame:
    demand = project.settings.demand
    if "customers" in layers:
        users = customer_users(area, layers["customers"], census, demand.method, log)
        if not (users["people"].any() or users["metered_lps"].notna().any() or demand.total_lps or demand.population):
            raise InputError(
                f"{layers['customers'].file}: customers have no population and no demand. Name one of those fields, "
                "add [census], or set population or total_lps under [demand]."
            )
    elif census is not None:
        return census_users(area, census, cells, demand.method, all_in_served_part=demand.all_in_served_part)
    elif demand.method in ("pipe-length", "uniform"):
        users = make_users(area.junctions, weight=junction_weights(area, demand.method)[area.junctions])
    else:
        users = make_users(cells["node"].to_numpy(), weight=shapely.area(cells["geometry"].to_numpy()))
    if demand.population:
        weight = users["people"] if users["people"].any() else users["weight"]
        users["people"] = demand.population * weight / weight.sum()
    return users


def _given_lps(network: Network, *, replaced: bool) -> Floats:
    """Surveyed or imported demands; NaN where the demand is to be derived. Inflows are never `replaced`."""
    given = network.nodes.get("given_lps", pd.Series(np.nan, network.nodes.index))
    return (given.where(given < 0) if replaced else given).to_numpy(float)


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
