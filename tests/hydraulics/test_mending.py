"""Valves, pumps and emitters that EPANET gets wrong are solved again, or else the scenario is not shown as good."""

import math
import sys

import pytest

import pipeshed
from inp_town import PUMP, built, hourly, inp, said, solved
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.engine import Engine
from pipeshed.hydraulics.solve import solve_scenario
from support import assert_exports_agree, command, flagged, hazen_williams_m, write_project

SUCKING = (
    "[JUNCTIONS]\nA 0 0\nH 60 0\nC 0 12\n[RESERVOIRS]\nR 100\n[PIPES]\nP1 R A 100 200 130\nP2 A H 3000 100 130\n"
    "P3 H C 1000 150 130\n[EMITTERS]\nH 2\n[OPTIONS]\nUNITS LPS\n"
)
BACKWARDS_BREAKER = inp(link="[VALVES]\nV B A 200 PBV 5 0")


@pytest.fixture
def line(town):
    return town.pipes([[(0, 0), (1000, 0)]]).reservoir().layer("junctions", [(1000, 0)], id="J", demand=8.0)


def with_valve(town, kind, setting):
    return town.layer("valves", [(500, 0)], id="V", type=kind, setting=setting, direction="forward")


def reported(model, **scenario):
    return solve_scenario(model.network, Scenario(**scenario), "s", report_breaches=True)


def test_a_sustaining_valve_with_pressure_to_spare_stands_open(line, tmp_path):
    run = with_valve(line, "psv", 30.0).run()
    pressure_m = run.scenarios["average"].nodes.set_index("id").loc["J", "pressure_m"]
    assert pressure_m == pytest.approx(50 - hazen_williams_m(8, 100, 1000, 130), abs=0.005)
    assert_exports_agree(run, tmp_path)


@pytest.mark.parametrize("hours", [0, 2])
@pytest.mark.parametrize(("kind", "setting"), [("fcv", 5.0), ("psv", 50 - hazen_williams_m(5, 100, 500, 130))])
def test_a_valve_that_cannot_pass_the_demand_leaves_the_town_short(line, kind, setting, hours):
    solution = reported(with_valve(line, kind, setting).build(), duration_h=hours)
    assert (solution.balance.demand, solution.shortfall_lps.sum()) == pytest.approx((5, 3), abs=0.01)
    assert (said(solution), solution.breaches) == ({"solved_pressure_driven"}, ())


def test_demand_forced_through_a_flow_valve_is_named(line):
    solution = reported(with_valve(line, "fcv", 5.0).build(), pressure_driven=False)
    assert flagged(solution, "audit_valve_flow") == ["V"]


def test_a_scenario_that_breaks_physics_is_not_shown_as_good(tmp_path):
    (tmp_path / "town.inp").write_text(BACKWARDS_BREAKER)
    project = write_project(tmp_path, model={"path": "town.inp"}, limits={"min_pressure_m": 10})
    done = command("run", project, "--strict")
    assert done.exit_code == 1
    assert "BREAKS PHYSICS" in done.stderr
    assert "gains 5.00 m of head" in " ".join(done.stderr.split())
    assert "break physics and cannot be trusted" in (tmp_path / "results" / "report.html").read_text("utf-8")
    results = pipeshed.solve(pipeshed.build(project))
    assert {*results.nodes["check"], *results.pipes["check"], *results.valves["check"]} == {"unreliable"}


@pytest.mark.parametrize("study", [{"criticality": {}}, {"leakage": {"non_revenue_percent": 20}}])
def test_a_study_stops_on_a_solution_that_breaks_physics(tmp_path, study):
    (tmp_path / "town.inp").write_text(BACKWARDS_BREAKER)
    with pytest.raises(pipeshed.SolveError, match=r"gains 5.00 m of head.*feature V"):
        pipeshed.run(write_project(tmp_path, model={"path": "town.inp"}, **study), report=False)


@pytest.mark.parametrize("hours", [0, 2])
@pytest.mark.parametrize("option", ["", "BACKFLOW ALLOWED NO"])
def test_no_water_enters_by_an_emitter(tmp_path, option, hours):
    solution = solved(built(tmp_path, SUCKING + option), duration_h=hours)
    lost_m = sum(hazen_williams_m(12, *pipe, 130) for pipe in ((200, 100), (100, 3000), (150, 1000)))
    assert solution.head_m[2] == pytest.approx(100 - lost_m, abs=0.01)
    assert flagged(solution, "emitter_shut") == ["H"]


@pytest.mark.parametrize("hours", [0, 2])
def test_a_file_that_allows_backflow_gets_it_with_a_warning(tmp_path, hours):
    solution = solved(built(tmp_path, SUCKING + "BACKFLOW ALLOWED YES"), duration_h=hours)
    assert solution.leakage_lps[1] == pytest.approx(-2 * math.sqrt(-solution.pressure_m[1]), rel=1e-3)
    assert flagged(solution, "emitter_intake") == ["H"]


def test_a_files_pump_by_power_starts_again_after_its_tank_was_full(tmp_path):
    text = "[JUNCTIONS]\nA 0 0\nJ 0 5\n[RESERVOIRS]\nR 10\n[TANKS]\nT 40 2 0 4 8 0\n[PIPES]\nP1 A T 1000 150 130\n"
    text += "P2 T J 500 150 130\n[PUMPS]\nU R A POWER 5\n[OPTIONS]\nUNITS LPS\n"
    solution = solved(built(tmp_path, text), duration_h=24)
    assert solution.shortfall_lps.sum() == 0
    assert hourly(solution, "T", "pressure_m")[5:].min() > 3.5


def test_a_files_pump_by_power_that_adds_hundreds_of_metres_is_named(tmp_path):
    model = built(tmp_path, inp(link="[PUMPS]\nU A B POWER 4"))
    assert said(solved(model)) == set()
    assert flagged(solved(model, demand_factor=0.1), "pump_head_unbounded") == ["U"]


def test_a_files_pump_runs_below_the_first_point_of_its_curve(tmp_path):
    solution = solved(built(tmp_path, inp(link=PUMP.replace("K 10 30", "K 15 48\nK 20 40\nK 25 28"))))
    assert 48 < solution.head_m[1] - solution.head_m[0] < 56
    assert flagged(solution, "pump_below_curve") == ["U"]


def test_a_coarse_accuracy_leaves_no_large_error(tmp_path):
    text = "[JUNCTIONS]\nA 0 500\nB 0 0.5\n[RESERVOIRS]\nR 60\n[PIPES]\nmain R A 100 900 130\none A B 900 25 130\n"
    solution = solved(built(tmp_path, text + "two A B 900 300 130\n[OPTIONS]\nUNITS LPS\nACCURACY 0.1\n"))
    assert hazen_williams_m(abs(solution.flow_lps[1]), 25, 900, 130) < 1


def test_what_epanet_refuses_is_said_without_its_number():
    with pytest.raises(pipeshed.SolveError, match="undefined node X") as raised:
        Engine("[JUNCTIONS]\nJ 0\n[RESERVOIRS]\nR 9\n[PIPES]\nP R X 1 1 1\n")
    assert "Error" not in str(raised.value)


def test_without_wntr_its_model_names_the_cure(line, monkeypatch):
    monkeypatch.setitem(sys.modules, "wntr", None)
    with pytest.raises(pipeshed.PipeshedError, match="pip install wntr"):
        pipeshed.to_wntr(line.build())
