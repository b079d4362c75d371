"""A network under one scenario: what is closed, what is supplied, and what each junction draws."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.graph import controlled_links, supplied_nodes
from pipeshed.base.network import Network
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.settings.table import unknown_key


@dataclass(frozen=True)
class Loading:
    """What goes into an EPANET model. Only supplied nodes, and the links between them, do."""

    network: Network
    scenario: Scenario
    held_closed: Bools
    """Links that the scenario closes, which no control may open."""
    supplied: Bools
    demands: pd.DataFrame
    """`node`, `pattern`, `base_lps` and `is_loss`, by node. The multiplier applies to all of them."""
    multiplier: float
    emitter: Floats

    @property
    def closed(self) -> Bools:
        return self.network.links["closed"].to_numpy(bool) | self.held_closed

    @property
    def pressure_driven(self) -> bool:
        chosen = self.scenario.pressure_driven
        return self.network.options.pressure_driven if chosen is None else chosen

    @property
    def included(self) -> Bools:
        """The links in the model."""
        return self.supplied[self.network.start] & self.supplied[self.network.end]

    def asked_lps(self, time_s: int = 0, *, losses: bool = False) -> Floats:
        """The consumption, or the loss allowance, of each node at a time."""
        options = self.network.options
        period = (time_s + options.pattern_start_s) // options.pattern_step_s
        factors = {name: values[period % len(values)] for name, values in self.network.patterns.items()}
        rows = self.demands[self.demands["is_loss"] == losses]
        factor = rows["pattern"].map(factors).fillna(1.0).to_numpy(float) if factors else 1.0
        flows = rows["base_lps"].to_numpy() * factor * self.multiplier
        return sum_by(rows["node"].to_numpy(), flows, len(self.supplied))


def load(network: Network, scenario: Scenario, also_closed: Bools | None = None) -> Loading:
    """Apply `scenario`, and close the links in `also_closed`."""
    held = links_named(network, scenario.closed)
    if also_closed is not None:
        held = held | also_closed
    supplied = supplied_nodes(network, held | (network.links["closed"].to_numpy(bool) & ~controlled_links(network)))
    multiplier = scenario.demand_factor or 1.0  # EPANET refuses 0, so the demands are zeroed instead
    emitter = network.nodes["emitter"].to_numpy(float) * scenario.leakage
    return Loading(network, scenario, held, supplied, _demands(network, scenario, multiplier), multiplier, emitter)


def links_named(network: Network, ids: list[str]) -> Bools:
    """The links with these ids or asset ids, and those behind isolation valves with these ids."""
    links, valves = network.links, network.isolation_valves
    if not ids:
        return np.zeros(len(links), bool)
    known = {*links["id"], *links["asset_id"], *valves["id"]} - {""}
    if unknown := [unknown_key(name, sorted(known), "link") for name in ids if name not in known]:
        raise InputError(f"closed: {'; '.join(unknown)}.")
    behind = links.index.isin(valves.loc[valves["id"].isin(ids), "link"])
    return (links["id"].isin(ids) | links["asset_id"].isin(ids) | behind).to_numpy(bool)


def _extra_lps(network: Network, scenario: Scenario) -> Floats:
    extra = np.zeros(len(network.nodes))
    if scenario.extra_demand:
        junctions = network.nodes.loc[network.is_junction, "id"]
        rows = dict(zip(network.hydrants["id"], network.hydrants["node"], strict=True))
        rows |= dict(zip(junctions, junctions.index, strict=True))
        for name, flow_lps in scenario.extra_demand.items():
            if name not in rows:
                raise InputError(f"extra_demand: {unknown_key(name, list(rows), 'junction or hydrant')}.")
            extra[rows[name]] += flow_lps
    return extra


def _growth(network: Network, year: int | None) -> Floats:
    if year is None:
        return np.ones(len(network.nodes))
    if (ratio := network.nodes.get(f"demand_ratio_{year}")) is None:
        raise InputError(f"The model has no demands for {year}. Add [population], and a scenario with year = {year}.")
    return ratio.fillna(1.0).to_numpy(float)


def _demands(network: Network, scenario: Scenario, multiplier: float) -> pd.DataFrame:
    nodes, shares = network.nodes, network.demand_shares
    growth, junction = _growth(network, scenario.year), network.is_junction
    plain = np.flatnonzero(junction & ~nodes.index.isin(shares["node"]))
    used = pd.concat(
        [pd.DataFrame({"node": plain, "pattern": nodes["pattern"].array.take(plain), "share": 1.0}), shares]
    )
    demand = nodes["demand_lps"].to_numpy() * growth * (scenario.demand_factor / multiplier)
    loss_factor = scenario.leakage * (scenario.demand_factor if network.options.losses_peak else 1.0)
    loss, extra = nodes["loss_lps"].to_numpy() * growth, _extra_lps(network, scenario)
    lossy, drawn = np.flatnonzero(junction & (loss != 0)), np.flatnonzero(junction & (extra != 0))
    parts = [
        used[["node", "pattern"]].assign(base_lps=demand[used["node"]] * used["share"].to_numpy(), is_loss=False),
        pd.DataFrame(
            {"node": lossy, "pattern": "", "base_lps": loss[lossy] * loss_factor / multiplier, "is_loss": True}
        ),
        pd.DataFrame({"node": drawn, "pattern": "", "base_lps": extra[drawn] / multiplier, "is_loss": False}),
    ]
    return pd.concat(parts).sort_values("node", kind="stable", ignore_index=True)
