"""Expected flows come from the Hazen-Williams formula of the EPANET manual, or from WNTR."""

import geopandas as gpd
import numpy as np
import pytest
from scipy.optimize import brentq

from network_peers import Bisection, run_study
from pipeshed.base.errors import InputError
from pipeshed.hydraulics import newton_solver
from pipeshed.hydraulics.trial_solver import TrialSolver
from pipeshed.studies.fire_flow.search import Probe, bracket_flow
from support import command, flagged, hazen_williams_m, shared, write_project

pytestmark = pytest.mark.usefixtures("either_solver")


def loss_m(flow_lps, length_m=500):
    return hazen_williams_m(flow_lps, 150, length_m, 130)


def flow_losing(head_m, length_m=500):
    return brentq(lambda flow: loss_m(flow, length_m) - head_m, 0, 1000)


def near(flow_lps):
    return pytest.approx(flow_lps, rel=0.003)


def fire(folder, junctions, pipes="P1 R A\nP2 A B", more="", settings=None, **tables):
    """From a reservoir R at 50 m, along pipes of 500 m and 150 mm."""
    pipes = "\n".join(f"{line} 500 150 130" for line in pipes.split("\n"))
    text = f"[JUNCTIONS]\n{junctions}\n[RESERVOIRS]\nR 50\n[PIPES]\n{pipes}\n[OPTIONS]\nUNITS LPS\n{more}\n"
    (folder / "m.inp").write_text(text, "utf-8")
    project = write_project(folder, model={"path": "m.inp"}, fire_flow=settings or {}, **tables)
    findings = run_study(project, "fire_flow")
    return findings.layers["junctions"].frame.set_index("id"), findings


def test_a_dead_end_gives_the_flow_that_loses_its_spare_head(tmp_path):
    sites, findings = fire(tmp_path, "A 0 0\nB 0 0", settings={"needed_flow_lps": 50})
    assert sites["available_flow_lps"].tolist() == near([flow_losing(36), flow_losing(36, 1000)])
    assert sites["check"].tolist() == ["pass", "fail"]
    assert sites["limiting_node"].tolist() == ["A", "B"]
    assert sites["residual_pressure_m"].between(14, 14.2).all()
    assert sites.loc["A", "pressure_at_needed_m"] == pytest.approx(50 - loss_m(50), abs=0.01)
    assert (findings.summary["passing"], findings.summary["failing"]) == (1, 1)


def test_a_consumer_on_a_hill_limits_the_fire_below(tmp_path):
    sites, findings = fire(tmp_path, "A 0 0\nB 25 2")
    assert sites.loc["A", "available_flow_lps"] == near(flow_losing(11 - loss_m(2)) - 2)
    assert sites.loc["A", "limiting_node"] == "B"
    assert findings.tables["limiting_nodes"].frame[["limiting_node", "failing"]].to_numpy().tolist() == [["B", 2]]


def test_a_hill_with_no_consumer_limits_nothing_but_its_suction_is_reported(tmp_path):
    sites, findings = fire(tmp_path, "A 0 0\nB 25 0")
    assert sites.loc["A", "available_flow_lps"] == near(flow_losing(36))
    assert flagged(findings, "fire_negative_pressure") == ["A"]


@pytest.mark.parametrize(("elevation_m", "spare_m"), [(40, 10 - loss_m(1)), (49.5, 36), (60, 36)])
def test_a_consumer_already_low_is_reported_and_only_kept_from_suction(tmp_path, elevation_m, spare_m):
    sites, findings = fire(tmp_path, f"A 0 0\nB {elevation_m} 1")
    assert sites["available_flow_lps"].tolist() == near([flow_losing(spare_m) - 1, 0])
    assert sites.loc["B", ["check", "limiting_node"]].tolist() == ["fail", "B"]
    assert flagged(findings, "fire_consumer_low") == ["B"]


@pytest.mark.parametrize("factor", [0, 2])
def test_patterns_and_factors_multiply_demand_but_never_the_fire(tmp_path, factor):
    more = "DEMAND MULTIPLIER 1.5\nDEMAND MODEL PDA\nREQUIRED PRESSURE 40\n[PATTERNS]\n1 3 1"
    scenarios = {"average": {}, "max_day": {"demand_factor": factor}}
    sites, findings = fire(tmp_path, "A 0 2\nB 0 0", more=more, scenarios=scenarios)
    assert sites.loc["A", "available_flow_lps"] == near(flow_losing(36) - 2 * 1.5 * 3 * factor)
    assert findings.summary["scenario"] == "max_day"


def test_a_model_whose_time_zero_is_a_quiet_hour_gets_a_warning(tmp_path):
    sites, findings = fire(
        tmp_path, "A 0 10\nB 0 0", more="[PATTERNS]\n1 0.5 1.5", scenarios={"day": {"duration_h": 24}}
    )
    assert sites.loc["A", "available_flow_lps"] == near(flow_losing(36) - 5)
    assert ["50 %" in each.message for each in findings.problems if each.code == "fire_flow_quiet_hour"] == [True]


def test_a_leak_flows_at_the_residual_pressure_and_never_backwards(tmp_path):
    sites, _ = fire(tmp_path, "A 0 0\nB 30 0", more="[EMITTERS]\nA 2\nB 1")
    assert sites.loc["A", "available_flow_lps"] == near(flow_losing(36) - 2 * 14**0.5)


@pytest.mark.parametrize(
    ("device", "flow_lps"),
    [
        ("[VALVES]\nV A B 150 PRV 20", flow_losing(6)),
        ("[VALVES]\nV A B 150 PRV 45", flow_losing(36, 1000)),
        ("[VALVES]\nV A B 150 PRV 10", 0),
        ("[VALVES]\nV A B 150 FCV 12", 12),
        ("[VALVES]\nV A B 150 PSV 45", flow_losing(5)),
        (
            "[PUMPS]\nV A B HEAD K\n[CURVES]\nK 40 30",
            brentq(lambda flow: 36 + 40 - 10 * (flow / 40) ** 2 - loss_m(flow, 1000), 0, 80),
        ),
    ],
)
def test_valves_and_pumps_govern_the_fire_behind_them(tmp_path, device, flow_lps):
    sites, _ = fire(tmp_path, "A 0 0\nB 0 0\nC 0 0", "P1 R A\nP2 B C", device)
    assert sites.loc["C", "available_flow_lps"] == near(flow_lps)


def test_a_pump_beyond_its_curve_is_reported(tmp_path):
    _, findings = fire(tmp_path, "A 0 0\nB 0 0", "P1 R A", "[PUMPS]\nV A B HEAD K\n[CURVES]\nK 10 5")
    assert flagged(findings, "fire_pump_off_curve") == ["B"]


def test_a_pipe_that_a_control_closes_feeds_no_fire(tmp_path):
    sites, _ = fire(tmp_path, "A 0 0\nB 0 0", more="[CONTROLS]\nLINK P2 CLOSED AT TIME 0")
    assert sites.loc["B", ["check", "available_flow_lps"]].tolist() == ["unsupplied", 0]


def test_a_flow_at_the_cap_is_marked(tmp_path):
    sites, _ = fire(tmp_path, "A 0 0\nB 0 0", settings={"needed_flow_lps": 30, "max_flow_lps": 50})
    assert sites["available_flow_lps"].tolist() == near([50, flow_losing(36, 1000)])
    assert sites["capped"].tolist() == [True, False]
    assert sites["limiting_node"].isna().tolist() == [True, False]


def test_flows_that_do_not_converge_give_no_result(tmp_path, monkeypatch):
    monkeypatch.setattr(newton_solver, "converge", lambda *_: None)
    solve = TrialSolver.try_run
    monkeypatch.setattr(TrialSolver, "try_run", lambda self, warm: solve(self) and self.links("flow_lps", [0])[0] < 50)
    sites, findings = fire(tmp_path, "A 0 0\nB 0 0")
    assert np.isnan(sites.loc["A", "available_flow_lps"])
    assert sites.loc["B", "available_flow_lps"] == near(flow_losing(36, 1000))
    assert flagged(findings, "fire_not_converged") == ["A"]


@pytest.mark.parametrize(
    "margin",
    [lambda q: 30 if q < 217 else -1e6, lambda q: max(30 - q, 0.01) - max(q - 216.99, 0), lambda q: 1 - (q / 217) ** 9],
)
def test_the_search_survives_cliffs_and_plateaus(margin):
    low, high = bracket_flow(lambda q: Probe(q, np.array([margin(q)], float)), np.array([margin(0)], float), 63, 500)
    assert low.flow_lps <= 217 <= high.flow_lps <= 1.0021 * low.flow_lps


def test_the_command_reports_every_hydrant_and_the_people_covered(town):
    town.pipes([[(0, 0), (500, 0)], [(500, 0), (1000, 0)], [(0, 900), (100, 900)]], diameter=150.0).reservoir()
    places = [(0, 0), (500, 5), (1000, 5), (50, 905), (500, 400)]
    town.layer("hydrants", places, id=["source", "twin", "twin", "island", "stray"], owner="city")
    town.layer("customers", [(500, 10), (1000, 10)], population=[30, 70])
    town.set(demand={"litres_per_person_day": 100}, fire_flow={"needed_flow_lps": 50, "reach_m": 100})
    result = command("run", town.project, "--no-report")
    assert result.exit_code == 0
    hydrants = gpd.read_file(town.folder / "results/results.gpkg", layer="fire_flow_hydrants")
    assert hydrants["asset_id"].tolist() == ["source", "twin", "twin", "island"]
    assert hydrants["check"].tolist() == ["at_source", "pass", "fail", "unsupplied"]
    assert set(hydrants["owner"]) == {"city"}
    coverage = gpd.read_file(town.folder / "results/results.gpkg", layer="fire_flow_coverage")
    areas = coverage.groupby("check")["area_m2"].sum().to_dict()
    assert areas == pytest.approx({"pass": np.pi * 100**2, "fail": 2 * np.pi * 100**2}, rel=0.01)
    summary = run_study(town.project, "fire_flow").summary
    assert [summary[key] for key in ("people_covered", "people_not_covered", "hydrants_unattached")] == [30, 70, 1]


def test_sites_can_be_chosen_and_given_their_own_needs(tmp_path):
    sites, _ = fire(tmp_path, "A 0 0\nB 0 0", settings={"ids": ["B"], "needed_flows_lps": {"B": 20}})
    assert sites[["needed_flow_lps", "check"]].to_dict("index") == {"B": {"needed_flow_lps": 20, "check": "pass"}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenario": "averge"}, "did you mean 'average'"),
        ({"ids": ["Z"]}, "fire_flow.ids: unknown junction 'Z'"),
        ({"at": "hydrants"}, r"Add \[hydrants\]"),
        ({"needed_flow_lps": 1000}, "above max_flow_lps"),
    ],
)
def test_bad_settings_name_their_cure(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        fire(tmp_path, "A 0 0\nB 0 0", settings=settings)


def test_ky4_agrees_with_a_bisection_through_wntr(tmp_path):
    inp, ids = shared("data/ky4/ky4.inp"), ["J-500"]
    findings = run_study(write_project(tmp_path, model={"path": inp}, fire_flow={"ids": ids}), "fire_flow")
    ours = findings.layers["junctions"].frame.set_index("id")["available_flow_lps"]
    peer = Bisection(inp, tmp_path)
    assert ours[ids].tolist() == pytest.approx([peer.flow_lps(name) for name in ids], rel=0.01)


def test_a_night_or_a_hydrant_test_is_never_the_default_scenario(tmp_path):
    scenarios = {"night": {"demand_factor": 0.3}, "test": {"extra_demand": {"A": 15}}}
    sites, findings = fire(tmp_path, "A 0 10\nB 0 0", scenarios=scenarios)
    assert findings.summary["scenario"] == "average"
    assert sites.loc["A", "available_flow_lps"] == near(flow_losing(36) - 10)


def test_newton_solves_each_site_alone_and_leaves_to_epanet_those_that_it_cannot(tmp_path, monkeypatch):
    """The needed flow cannot pass the flow control valve, so Newton's method may fail behind it, at B and C."""
    drawn, draw = set(), TrialSolver.draw
    monkeypatch.setattr(TrialSolver, "draw", lambda self, node, flow: drawn.add(node) or draw(self, node, flow))
    network = "A 0 0\nB 0 0\nC 0 0\nD 0 0", "P1 R A\nP2 B C\nP3 R D", "[VALVES]\nV A B 150 FCV 12"
    sites, _ = fire(tmp_path, *network, hydraulics={"solver": "newton"})
    assert sites["available_flow_lps"].tolist() == near([flow_losing(36), 12, 12, flow_losing(36)])
    assert {1} <= drawn <= {1, 2}
