"""The worked examples of the fire-network study (Colombia, 2011), with its errata corrected."""

import json

import numpy as np
import pandas as pd
import pytest

import pipeshed
from pipeshed.formulas import friction_factor
from pipeshed.formulas.friction import reynolds_number
from pipeshed.formulas.outlets import k_factor_flow_lps, orifice_flow_lps
from pipeshed.studies.sizing.study import run
from support import ROOT, command, wntr_pressures, write_project

SAMPLE, TABLES = ROOT / "sample_gis/fire", ROOT / "tests/fixtures/fire"
PIPES = pd.read_csv(TABLES / "pipes.csv").set_index("pipe")
INNER_MM = [19.0, 24.0, 30.2031, 43.6903, 54.5791, 66.0711, 80.4183, 103.4122, 152.3954]
CUBIC = [0.107947, 0.5863622, 0.0003466, -0.000001]
SPN_PRICES = "diameter_mm,price_per_m\n25,17\n37.5,21\n50,25.4\n75,49.4\n100,58\n150,95\n200,130\n"


def study(folder, pipes=SAMPLE / "pipes.csv", **sizing):
    def layer(path):
        return {"path": path, "crs": "local"}

    project = write_project(
        folder,
        pipes=layer(pipes),
        junctions=layer(SAMPLE / "nodes.csv") | {"reach_m": 0.1},
        reservoirs=layer(SAMPLE / "source.csv") | {"reach_m": 0.1},
        hydraulics={"headloss": "darcy-weisbach", "viscosity": 1.1155},
        sizing={"outlets": SAMPLE / "outlets.csv", "source_level_m": -1.8} | sizing,
    )
    model = pipeshed.build(project)
    return run(model, model.project.studies["sizing"])


def with_margin(folder, at_hose_m):
    """The recomputed optima keep 2 mm of head in hand."""
    limits = pd.read_csv(SAMPLE / "outlets.csv").set_index("id")["min_pressure_m"]
    limits[11] = at_hose_m
    (limits + 0.002).to_csv(folder / "limits.csv")
    return "limits.csv"


def pipes_of(findings):
    return findings.layers["pipes"].frame.set_index("id")


@pytest.fixture(scope="module")
def case_a(tmp_path_factory):
    sizing = {"method": "velocity", "catalogue": SAMPLE / "prices.csv", "price_polynomial": CUBIC}
    return study(tmp_path_factory.mktemp("a"), fittings=SAMPLE / "fittings.csv", **sizing)


def test_demo_shows_the_required_head_and_the_least_cost_beside_the_published_one(tmp_path):
    result = command("demo", "fire", "-o", tmp_path, "--no-report")
    assert result.exit_code == 0, result.output
    assert all(figure in result.output for figure in ("23.65", "2,695.22", "3,020.99"))
    found = json.loads((tmp_path / "results/summary.json").read_text("utf-8"))["studies"]["sizing"]
    assert (found["cost"], found["stopped_by"]) == (pytest.approx(2695.2, abs=0.05), "proof")
    assert found["designs"]["existing"]["cost"] == pytest.approx(3021.0, abs=0.05)  # erratum 6
    assert found["designs"]["velocity"]["required_head_m"] == pytest.approx(23.65, abs=0.01)  # erratum 1
    assert wntr_pressures(tmp_path / "results/models/sizing.inp", tmp_path).min() > 11.3


def test_case_a_has_the_published_flows_sizes_and_cubic_cost(case_a):
    pipes = pipes_of(case_a).loc[PIPES.index]
    assert pipes["flow_lps"].to_numpy() == pytest.approx(PIPES["flow_lps"], abs=1e-3)
    assert pipes["diameter_mm"].tolist() == PIPES["d_matlab_v2p5_mm"].tolist()
    assert case_a.summary["cost"] == pytest.approx(2854.7, abs=0.5)


def test_governing_path_is_the_published_main_path(case_a):
    sheet, path = pd.read_csv(TABLES / "published_main_path.csv"), case_a.tables["governing_path"].frame
    assert set(path["id"]) == set(" ".join(sheet["network_pipes"].dropna()).split())
    assert path["to_node"].iloc[-1] == case_a.summary["governing_node"] == "47"
    assert path["pressure_m"].iloc[-1] == pytest.approx(11.3, abs=1e-3)
    assert path["minor_loss"].sum() == pytest.approx(sheet["k_sum"].sum())
    assert path["fitting_loss_m"].sum() == pytest.approx(3.435, abs=0.005)
    assert path["colebrook_loss_m"].sum() == pytest.approx(3.435 + 1.723, abs=0.005)  # erratum 1: printed 1.481


def test_case_b_by_velocity(tmp_path):
    found = study(tmp_path, method="velocity", diameters_mm=INNER_MM, price_polynomial=CUBIC, max_velocity_mps=6.1)
    assert pipes_of(found).loc[PIPES.index, "diameter_mm"].tolist() == PIPES["d_matlab_v6p1_mm"].tolist()
    assert found.summary["cost"] == pytest.approx(1669.8, abs=0.5)
    assert found.summary["designs"]["velocity"]["required_head_colebrook_m"] == pytest.approx(65.47, abs=0.03)
    assert not found.summary["feasible"]  # the source has 23.6 m


def test_case_b_at_least_cost(tmp_path):
    found = study(tmp_path, catalogue="steel-colombia-2011", max_velocity_mps=6.1)
    assert found.summary["feasible"]
    assert 2260 < found.summary["cost"] <= 2261.9  # the recomputed optimum keeps 5 cm at the worst sprinkler; ours 3 mm


def test_published_design_has_the_published_velocities_and_pressures(tmp_path):
    found, printed = study(tmp_path, method="existing"), pd.read_csv(TABLES / "published_epanet.csv").set_index("pipe")
    assert pipes_of(found).loc[printed.index, "max_velocity_mps"].to_numpy() == pytest.approx(
        printed["velocity_ms"], abs=0.01
    )
    ends = printed.index.str.split("-").str[1]
    ours = found.layers["nodes"].frame.set_index("id").loc[ends, "min_pressure_m"].to_numpy()
    assert ours - 1.8 * (ends.astype(int) >= 41) == pytest.approx(printed["p_end_m"], abs=0.1)  # erratum 3


@pytest.mark.parametrize(
    ("split", "at_hose", "cost"), [(False, 11.3, 2360.2), (True, 11.3, 2351.3), (False, 21, 2611.5)]
)
def test_optima_on_the_basis_of_the_published_optimiser(tmp_path, split, at_hose, cost):
    pipes = pd.read_csv(SAMPLE / "pipes.csv").assign(length=PIPES["length_spn_m"].to_numpy(), minor_loss=0)
    pipes.to_csv(tmp_path / "pipes.csv", index=False)
    (tmp_path / "prices.csv").write_text(SPN_PRICES, "utf-8")
    sizing = {"catalogue": "prices.csv", "max_velocity_mps": 6.1, "split": split}
    found = study(tmp_path, "pipes.csv", node_limits=with_margin(tmp_path, at_hose), **sizing)
    assert found.summary["feasible"]
    assert found.summary["cost"] == pytest.approx(cost, abs=0.06)
    assert pipes_of(found)["length_m"].sum() == pytest.approx(PIPES["length_spn_m"].sum())
    assert (len(pipes_of(found)) > 37) == split


def test_sprinkler_flow_and_its_friction_factor():
    assert orifice_flow_lps(12.7, 0.75, 11.3) == pytest.approx(1.41, rel=0.01)
    assert k_factor_flow_lps(80, 10.197) * 60 == pytest.approx(80, rel=1e-3)
    reynolds = reynolds_number(1.41, 30.2031, 1.14e-6)
    assert reynolds == pytest.approx(52140.2, abs=0.1)
    assert friction_factor(reynolds, 0.046 / 30.2031) == pytest.approx(0.0253, abs=1e-4)  # erratum 1: printed 0.0209


def test_orifice_table():
    table = pd.read_csv(TABLES / "orifice_flow_sample.csv")
    gpm = orifice_flow_lps(table["diameter_in"] * 25.4, 1.0, table["pressure_psi"] * 0.70307) * 60 / 3.785411784
    assert np.abs(gpm / table["published_gpm"] - 1).max() < 0.006


def test_series_example_costs_more_than_was_printed(town):
    town.pipes([[(0, 0), (350, 0)], [(350, 0), (473, 0)], [(473, 0), (647, 0)]], diameter=[254, 203.2, 152.4])
    cubic = [-7.5238, 777.56e-3, -2270.8e-6, 10333e-9]
    town.reservoir().set(demand={"total_lps": 1}, sizing={"method": "existing", "price_polynomial": cubic})
    assert town.run().summary["studies"]["sizing"]["cost"] == pytest.approx(108_616.8, abs=1)  # erratum 7
