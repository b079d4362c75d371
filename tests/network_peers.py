"""Fire flow and valve segments worked out through WNTR, for tests and benchmarks to compare with."""

from pathlib import Path

import pandas as pd
import pytest

import pipeshed
from pipeshed.studies.registry import STUDIES


def run_study(project, name):
    model = pipeshed.build(project)
    return STUDIES[name].run(model, model.project.studies[name])


def kitchener(data, **tables):
    return {
        "pipes": {"path": data / "water_mains.shp"},
        "reservoirs": {"path": data / "water_treatment_works.shp"},
        "valves": {"path": data / "water_valve.shp"},
        "hydrants": {"path": data / "water_hydrant.shp"},
        "customers": {"path": data / "addresses.shp", "defaults": {"population": 2.5}},
        "elevation": {"constant_m": 340},
        "demand": {"litres_per_person_day": 200},
    } | tables


class Bisection:
    """Halves 0 to 500 L/s with `EpanetSimulator` until the bracket is within 0.5 %."""

    def __init__(self, inp, scratch):
        wntr = pytest.importorskip("wntr")
        self.model = wntr.network.WaterNetworkModel(str(inp))
        self.model.options.time.duration = 0
        self.model.add_pattern("fire", [1.0])
        self.simulator, self.prefix = wntr.sim.EpanetSimulator(self.model), str(Path(scratch) / "bisection")
        self.consumers = [name for name, junction in self.model.junctions() if junction.base_demand > 0]

    def flow_lps(self, name, residual_m=14):
        demands, low, high = self.model.get_node(name).demand_timeseries_list, 0, 500
        while high - low > 0.005 * high:
            flow = (low + high) / 2
            demands.append((flow / 1000, "fire"))
            pressure = self.simulator.run_sim(file_prefix=self.prefix).node["pressure"].iloc[0]
            demands.pop()
            low, high = (flow, high) if pressure[[name, *self.consumers]].min() >= residual_m else (low, flow)
        return (low + high) / 2


def wntr_segments(network):
    """The segment of each node and then each link. A closed valve counts as a valve at the end of its link."""
    import networkx as nx

    wntr = pytest.importorskip("wntr")
    nodes, links = network.nodes["id"].to_numpy(), network.links
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(zip(nodes[network.start], nodes[network.end], links["id"], strict=True))
    shut = links[(links["kind"] == "valve") & (links["closed"] | (links["valve_type"] == "isolation"))]
    pairs = pd.concat([network.isolation_valves, pd.DataFrame({"link": shut.index, "node": shut["end"]})])
    layer = pd.DataFrame({"link": links["id"].to_numpy()[pairs["link"]], "node": nodes[pairs["node"]]})
    of_node, of_link, _ = wntr.metrics.valve_segments(graph, layer.drop_duplicates())
    return [*of_node[nodes], *of_link[links["id"]]]


def same_partition(ours, theirs):
    return len(set(zip(ours, theirs, strict=True))) == len(set(ours)) == len(set(theirs))
