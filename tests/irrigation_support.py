"""Irrigation networks for tests and benchmarks: small made-up ones, and the branches of the Loja sample."""

from functools import cache

import pandas as pd

import pipeshed
from pipeshed.base.problems import ProblemLog
from pipeshed.studies.irrigation.hydrants import find_hydrants
from pipeshed.studies.irrigation.study import find_sectors, run
from support import ROOT

FIXTURES = ROOT / "tests/fixtures/loja"


@cache
def branches():
    """By branch number."""
    model, log = pipeshed.build(ROOT / "configs/loja.toml"), ProblemLog()
    settings = model.project.studies["irrigation"]
    network, hydrants, _ = find_hydrants(model, settings, 0.5, log)
    return dict(enumerate(find_sectors(network, hydrants, settings, 0.5, log), 1))


def published(branch):
    """The study's row for the pipe into each node, with that `node`'s row in the sector and the pipe's `link`."""
    network = branches()[branch].network
    rows = pd.read_csv(FIXTURES / "pipes.csv", dtype={"to_node": str}).query("branch == @branch")
    return rows.assign(
        node=pd.Index(network.nodes["id"]).get_indexer(f"B{branch}-" + rows["to_node"]),
        link=pd.Index(network.links["id"]).get_indexer(f"B{branch}-P" + rows["to_node"]),
    )


def study(town, **settings):
    """The findings of `[irrigation]` with these settings, and one state of the sweep unless told otherwise."""
    usual = {"duty_lps_per_ha": 0.5, "random_sets": 0, "sweep_guarantees_percent": [], "sweep_roughness": []}
    model = town.set(irrigation={key: value for key, value in (usual | settings).items() if value is not None}).build()
    return run(model, model.project.studies["irrigation"])


def layer(findings, name):
    return findings.layers[name].frame.set_index("id")


def main_with_hydrants(town, count=4, **columns):
    """500 m of 100 mm pipe from a reservoir at 50 m, with hydrants of 2 ha at its end."""
    columns = {"id": [f"H{row + 1}" for row in range(count)], "area": 2.0} | columns
    town.pipes([[(0, 0), (500, 0)]]).reservoir()
    return town.layer("hydrants", [(500, 0)] * count, **{k: v for k, v in columns.items() if v is not None})
