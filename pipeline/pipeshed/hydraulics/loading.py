"""A network under one scenario: what is closed, what is supplied, and what each junction draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats, Ints, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.settings.table import unknown_key
from pipeshed.hydraulics.names import junctions_by_name, links_named
from pipeshed.hydraulics.period.schedule import scheduled
from pipeshed.network.graph import controlled_links, supplied_nodes
from pipeshed.network.network import Network


@dataclass(frozen=True)
class Loading:
    """What a solver is given. Only supplied nodes, and the links between them, are solved."""

    network: Network
    scenario: Scenario
    held_closed: Bools
    """Links that the scenario closes, which no control may open."""
    supplied: Bools
    demands: pd.DataFrame
    """`node`, `pattern`, `base_lps`, `is_loss` and `is_consumption`, by node.

    The multiplier applies to all of them, so the bases of those that no factor may change are divided by it.
    """
    multiplier: float
    emitter: Floats
    unscheduled: Network
    """The network before the scenario's pattern and controls were put into it."""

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

    def pattern_factors(self, time_s: int) -> dict[str, float]:
        options = self.network.options
        period = (time_s + options.pattern_start_s) // options.pattern_step_s
        return {name: values[period % len(values)] for name, values in self.network.patterns.items()}

    def asked_lps(self, time_s: int = 0, *, losses: bool = False) -> Floats:
        """The consumption, or the loss allowance, of each node at a time."""
        factors = np.array([*self.pattern_factors(time_s).values(), 1.0])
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
    unscheduled = network
    if scenario.duration_h:
        network = scheduled(network, scenario)
    held = links_named(network, scenario.closed)
    if also_closed is not None:
        held = held | also_closed
    supplied = supplied_nodes(network, held | (network.links["closed"].to_numpy(bool) & ~controlled_links(network)))
    multiplier = scenario.demand_factor or 1.0  # EPANET refuses 0, so the demands are zeroed instead
    emitter = network.nodes["emitter"].to_numpy(float) * scenario.leakage
    demands = _demands(network, scenario, multiplier)
    return Loading(network, scenario, held, supplied, demands, multiplier, emitter, unscheduled)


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


def _own_demands(network: Network, factor: Floats, multiplier: float) -> pd.DataFrame:
    """The consumption of the junctions times each one's `factor`, and their inflows as they are."""
    nodes, shares = network.nodes, network.demand_shares
    plain = np.flatnonzero(network.is_junction & ~nodes.index.isin(shares["node"]))
    whole = {"node": plain, "pattern": nodes["pattern"].array.take(plain), "share": 1.0, "inflow_lps": 0.0}
    rows = pd.concat([pd.DataFrame(whole), shares])
    node = rows["node"].to_numpy()
    flow_lps = nodes["demand_lps"].to_numpy()[node] * rows["share"].to_numpy() - rows["inflow_lps"].to_numpy()
    consumed = flow_lps >= 0
    return rows[["node"]].assign(
        pattern=rows["pattern"].mask(consumed, "") if network.options.mean_demands else rows["pattern"],
        base_lps=flow_lps * (np.where(consumed, factor[node], 1.0) / multiplier),
        is_loss=False,
        is_consumption=consumed,
    )


def _demands(network: Network, scenario: Scenario, multiplier: float) -> pd.DataFrame:
    growth, junction = _growth(network, scenario.year), network.is_junction
    loss_factor = scenario.leakage * (scenario.demand_factor if network.options.losses_peak else 1.0)
    loss, extra = network.nodes["loss_lps"].to_numpy() * growth, _extra_lps(network, scenario)
    lossy, drawn = np.flatnonzero(junction & (loss != 0)), np.flatnonzero(junction & (extra != 0))
    flat = {"pattern": "", "is_consumption": False}
    parts = [
        _own_demands(network, growth * scenario.demand_factor, multiplier),
        pd.DataFrame({"node": lossy, "base_lps": loss[lossy] * loss_factor / multiplier, "is_loss": True} | flat),
        pd.DataFrame({"node": drawn, "base_lps": extra[drawn] / multiplier, "is_loss": False} | flat),
    ]
    return pd.concat(parts).sort_values("node", kind="stable", ignore_index=True)
