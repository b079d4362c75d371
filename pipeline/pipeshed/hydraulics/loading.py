"""A network under one scenario: what is closed, what is supplied, and what each junction draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats, Ints, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.graph import controlled_links, supplied_nodes
from pipeshed.base.network import Network
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.settings.table import unknown_key
from pipeshed.hydraulics.names import junctions_by_name, links_named
from pipeshed.hydraulics.period.schedule import scheduled


@dataclass(frozen=True)
class Loading:
    """What goes into an EPANET model. Only supplied nodes, and the links between them, do."""

    network: Network
    scenario: Scenario
    held_closed: Bools
    """Links that the scenario closes, which no control may open."""
    supplied: Bools
    demands: pd.DataFrame
    """`node`, `pattern`, `base_lps`, `is_loss` and `is_consumption`, by node. The multiplier applies to all of them."""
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
        factors = np.array([*(values[period % len(values)] for values in self.network.patterns.values()), 1.0])
        node, pattern, base_lps, is_loss = self._demand_columns
        flows = base_lps * factors[pattern] * self.multiplier * (is_loss == losses)
        return sum_by(node, flows, len(self.supplied))

    @cached_property
    def _demand_columns(self) -> tuple[Ints, Ints, Floats, Bools]:
        """With each pattern as its number, and -1 for none."""
        rows = self.demands
        pattern = pd.Index(list(self.network.patterns), dtype="str").get_indexer(rows["pattern"])
        return rows["node"].to_numpy(), pattern, rows["base_lps"].to_numpy(), rows["is_loss"].to_numpy(bool)


def load(network: Network, scenario: Scenario, also_closed: Bools | None = None) -> Loading:
    """Apply `scenario`, and close the links in `also_closed`."""
    if scenario.duration_h:
        network = scheduled(network, scenario)
    held = links_named(network, scenario.closed)
    if also_closed is not None:
        held = held | also_closed
    supplied = supplied_nodes(network, held | (network.links["closed"].to_numpy(bool) & ~controlled_links(network)))
    multiplier = scenario.demand_factor or 1.0  # EPANET refuses 0, so the demands are zeroed instead
    emitter = network.nodes["emitter"].to_numpy(float) * scenario.leakage
    return Loading(network, scenario, held, supplied, _demands(network, scenario, multiplier), multiplier, emitter)


def _extra_lps(network: Network, scenario: Scenario) -> Floats:
    extra = np.zeros(len(network.nodes))
    if scenario.extra_demand:
        rows = junctions_by_name(network)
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
    parts = [part.assign(is_consumption=part is parts[0]) for part in parts]
    return pd.concat(parts).sort_values("node", kind="stable", ignore_index=True)
