"""The whole network of the Loja study (2016), against its tables."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from irrigation_support import FIXTURES, branches, published
from pipeshed.base.problems import ProblemLog
from pipeshed.formulas.friction import velocity_mps
from pipeshed.formulas.surge import elastic_celerity_mps, joukowsky_surge_m
from pipeshed.studies.irrigation import catalogue, open_sets, sweep
from pipeshed.studies.irrigation.design_flows import clement_flows_lps, solve_flows
from pipeshed.studies.irrigation.heads import solve_in_epanet
from support import ROOT, command, wntr_pressures

BRANCHES = pytest.mark.parametrize("branch", [1, 2, 3, 4])
COLUMNS = {
    "h_mean_m": "mean_head_m",
    "h_std_m": "head_spread_m",
    "deficit_m": "deficit_m",
    "surplus_m": "surplus_m",
    "hpi": "hydraulic_performance",
    "resilience": "resilience",
}


def own_flows(branch):
    """The study's flow into each node, errata and all. The stubs of branch 4 have none."""
    sector, rows = branches()[branch], published(branch)
    flows = np.zeros(len(sector.node_rows))
    flows[rows["node"]] = rows["flow_used_gs90_l_s"].fillna(0)
    links = sector.network.links
    valves = links[links["kind"] == "valve"]
    flows[valves["start"]] = flows[valves["end"]]
    return flows


def classes():
    return catalogue.read_classes(catalogue.BUNDLED, ROOT, ProblemLog())


@BRANCHES
def test_the_studys_own_flows_give_the_recomputed_pressures_and_losses(branch):
    sector, rows = branches()[branch], published(branch).dropna(subset="physical_prv_m")
    head = solve_flows(sector, own_flows(branch)).head_m
    assert sector.pressure_m(head)[rows["node"], 0] == pytest.approx(rows["physical_prv_m"], abs=0.02)
    loss = (head[sector.network.start] - head[sector.network.end])[rows["link"], 0]
    rounding = 2 * loss * 0.005 / rows["flow_used_gs90_l_s"]  # the flows are printed to 0.01 L/s
    off = rows.loc[np.abs(loss - rows["headloss_m"]) > 0.011 + rounding, "to_node"]
    assert off.tolist() == (["116"] if branch == 1 else [])  # erratum 7


@BRANCHES
def test_the_studys_own_flows_give_the_recomputed_indices_at_every_age(branch):
    sector, flows = branches()[branch], own_flows(branch)
    expected = pd.read_csv(FIXTURES / "indices_gs90_recomputed.csv").query("branch == @branch")
    states = sweep.ageing_states(sector.network, None)
    assert [shown for shown, _ in states] == pytest.approx(expected["roughness_mm"].tolist(), abs=1e-5)
    heads = np.hstack([solve_flows(sector.with_links(roughness=each), flows).head_m for _, each in states])
    ours = sweep.indices_of(sector, heads, 20)
    for column, name in COLUMNS.items():
        assert ours[name] == pytest.approx(expected[column], abs=0.02 if name.endswith("_m") else 0.001), name


@pytest.mark.parametrize(
    ("branch", "mean", "spread", "surplus", "resilience", "slack_m", "slack"),
    [
        (1, 1730.463, 28.209, 13.294, 0.2612, 0.15, 0.001),
        (2, 1665.077, 26.399, 15.018, 0.2728, 0.005, 0.0002),
        (3, 1598.599, 30.179, 15.462, 0.2985, 0.005, 0.0002),
        (4, 1665.159, 43.445, 15.891, 0.2470, 0.005, 0.0002),  # the heads are those of erratum 9
    ],
)
def test_published_pressures_give_the_published_indices(branch, mean, spread, surplus, resilience, slack_m, slack):
    sector, rows = branches()[branch], published(branch)
    pressure = rows["dynamic_pressure_m"].fillna(rows["from_node"].map(rows.set_index("to_node")["dynamic_pressure_m"]))
    head = np.full((len(sector.node_rows), 1), sector.network.nodes["head_m"].max())
    head[rows["node"], 0] = sector.elevation_m[rows["node"]] + pressure
    ours = sweep.hydrant_indices(sector, head, 20, sector.allocation_lps.sum() * sector.network.nodes["head_m"].max())
    heads = np.r_[ours["mean_head_m"], ours["head_spread_m"], ours["surplus_m"]]
    assert heads == pytest.approx([mean, spread, surplus], abs=slack_m)
    assert ours["resilience"] == pytest.approx(resilience, abs=slack)


def test_published_indices_give_the_published_drops_in_resilience():
    cases = pd.read_csv(FIXTURES / "indices_published.csv")
    cases["ageing_step"] = cases.groupby(["branch", "guarantee"]).cumcount()
    drops = [sweep.resilience_drop_percent(each) for _, each in cases.groupby("branch")]
    assert drops == pytest.approx([50, 45, 53, 20], abs=0.5)


@pytest.mark.parametrize("branch", [1, 2, 3])
def test_design_flows_match_the_published_ones_that_no_erratum_spoils(branch):
    rows = published(branch).query("status == 'ok'")
    ours = clement_flows_lps(branches()[branch], [100, 90, 92, 94, 96, 98, "graded"])[rows["node"]]
    assert ours == pytest.approx(rows.filter(regex="^q_").to_numpy(), abs=0.11)


def test_surges_and_economic_bores_match_the_design_sheets():
    followed = 0
    for branch, sector in branches().items():
        rows, flows = published(branch).dropna(subset="surge_m"), own_flows(branch)
        bore = sector.network.links["diameter_mm"].to_numpy()[rows["link"]]
        celerity = elastic_celerity_mps(bore, catalogue.classes_of(bore, classes())["wall_mm"].to_numpy(), 2.76e9)
        surge = joukowsky_surge_m(celerity, velocity_mps(flows[rows["node"]], bore))
        assert surge == pytest.approx(rows["surge_m"], rel=0.02)
        laid = sector.with_links(length_m=1.0)
        followed += (catalogue.economic_bores_mm(laid, flows[:, None], classes())[rows["link"], 0] == bore).sum()
    assert followed == 677


@BRANCHES
def test_random_sets_agree_with_epanet(branch):
    sector = branches()[branch]
    is_open = next(open_sets.random_sets(sector, 25, 1))
    draws = np.column_stack([sector.at_nodes(sector.allocation_lps * each) for each in is_open.T])
    assert open_sets.solve_open(sector, is_open).head_m == pytest.approx(
        solve_in_epanet(sector, draws).head_m, abs=0.01
    )


def test_the_demo_runs_four_branches_and_flags_branch_3(tmp_path):
    result = command("demo", "loja", "-o", tmp_path, "--no-report")
    assert result.exit_code == 0, result.output
    summary = json.loads((tmp_path / "results/summary.json").read_text("utf-8"))
    study, inlets = summary["studies"]["irrigation"], {"B1": 116.94, "B2": 95.95, "B3": 95.78, "B4": 68.96}
    assert "schematic" in summary["name"]
    assert study["inlet_flow_lps"] == inlets
    assert all(str(flow) in result.output for flow in inlets.values())
    assert study["simulated_inlet_flow_lps"] == pytest.approx(inlets, rel=0.03)
    # Erratum 4: what the published bores of branch 3 do with the right flows.
    assert len(study["low_pressure_hydrant_ids"]["B3"]) == 40
    assert study["deficit_m"]["B3"] == pytest.approx(12.7, abs=0.05)
    assert study["resilience"]["B3"] == pytest.approx(-0.11, abs=0.005)
    assert set(study["low_pressure_hydrant_ids"]["B1"]) == {"B1-H27", "B1-H61", "B1-H83"}  # erratum 7

    layers = tmp_path / "results/results.gpkg"
    problems = gpd.read_file(layers, layer="problems").query("code == 'hydrant_low_pressure'")
    assert problems["asset_id"].str.startswith("B3").sum() == 40
    assert gpd.read_file(layers, layer="irrigation_pipes")["velocity_mps"].max() == pytest.approx(4.7, abs=0.05)
    assert len(gpd.read_file(layers, layer="irrigation_indices")) == 576
    ours = gpd.read_file(layers, layer="irrigation_hydrants").set_index("node_id")["pressure_m"]
    theirs = wntr_pressures(tmp_path / "results/models/irrigation.inp", tmp_path)
    assert theirs[ours.index].to_numpy() == pytest.approx(ours, abs=0.45)  # Swamee-Jain, on up to 80 m of loss
