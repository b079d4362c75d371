"""Newton's method, against the formulas of the EPANET manual and against EPANET itself."""

import numpy as np
import pytest
import qdldl
from scipy.optimize import brentq

from pipeshed.base.errors import SolveError
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics import newton_solver, solver_choice
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.hydraulics.newton import friction
from pipeshed.hydraulics.solve import solve_scenarios
from solver_peers import compare_with_epanet, random_steady, solved_by, with_options
from support import assert_exports_agree, hazen_williams_m, shared

MAIN = "[RESERVOIRS]\nR 50\n[PIPES]\nP1 R A 500 150 130\nP2 B C 500 150 130\n"
"""From R to A, and from B to C. What joins A to B is tried."""


def loss_m(flow_lps):
    return hazen_williams_m(flow_lps, 150, 500, 130)


def flow_losing(head_m):
    return brentq(lambda flow: loss_m(flow) - head_m, 0, 1000)


@pytest.fixture
def model(tmp_path):
    def read(text):
        (tmp_path / "m.inp").write_text(f"[OPTIONS]\nUNITS LPS\n{text}\n")
        return read_inp(tmp_path / "m.inp")

    return read


def by_newton(network, scenario=None):
    """The head of each node and the flow of each link, by id."""
    solution = solved_by("newton", network, scenario).solution
    assert solution.solver == "newton"
    return dict(zip([*network.nodes["id"], *network.links["id"]], [*solution.head_m, *solution.flow_lps], strict=True))


@pytest.mark.parametrize(
    ("device", "head_at_b_m"),
    [
        ("[VALVES]\nV A B 150 PRV 20", 20),
        ("[VALVES]\nV A B 150 PRV 60", 50 - loss_m(10)),
        ("[VALVES]\nV A B 150 PSV 20", 50 - loss_m(10)),
        ("[VALVES]\nV A B 150 FCV 11", 50 - loss_m(10)),
        ("[VALVES]\nV A B 150 PBV 7", 43 - loss_m(10)),
        ("[VALVES]\nV A B 100 TCV 20", 50 - loss_m(10) - 20 * (0.01 / (np.pi * 0.05**2)) ** 2 / 19.62),
        ("[VALVES]\nV A B 150 GPV K\n[CURVES]\nK 0 0\nK 5 1\nK 25 9", 47 - loss_m(10)),
        ("[PUMPS]\nV A B HEAD K\n[CURVES]\nK 20 30", 50 - loss_m(10) + 37.5),
        ("[PUMPS]\nV A B HEAD K SPEED 0.5\n[CURVES]\nK 20 30", 50 - loss_m(10) + 7.5),
        ("[PUMPS]\nV A B HEAD K\n[CURVES]\nK 0 40\nK 20 32\nK 30 13", 50 - loss_m(10) + 39),
        ("[PUMPS]\nV A B HEAD K\n[CURVES]\nK 0 40\nK 5 38\nK 15 30\nK 30 5", 50 - loss_m(10) + 34),
        ("[PUMPS]\nV A B POWER 2", 50 - loss_m(10) + 2000 / 9.802 / 10),
    ],
)
def test_each_device_gives_the_head_of_its_law(model, device, head_at_b_m):
    found = by_newton(model(f"[JUNCTIONS]\nA 0 0\nB 0 0\nC 0 10\n{MAIN}{device}"))
    assert (found["B"], found["C"]) == pytest.approx((head_at_b_m, head_at_b_m - loss_m(10)), abs=0.003)


@pytest.mark.parametrize(
    ("device", "level_m", "flow_lps"),
    [
        ("[VALVES]\nV A B 150 PSV 45", 10, flow_losing(5)),
        ("[VALVES]\nV A B 150 PSV 55", 10, 0),
        ("[VALVES]\nV A B 150 PRV 12", 10, flow_losing(2)),
        ("[VALVES]\nV A B 150 PRV 8", 10, 0),
        ("[VALVES]\nV A B 150 PRV 70", 60, 0),
        ("[VALVES]\nV A B 150 FCV 12", 10, 12),
        ("[VALVES]\nV A B 150 FCV 12", 60, -flow_losing(5)),
        ("[PIPES]\nV A B 500 150 130 0 CV", 20, flow_losing(10)),
        ("[PIPES]\nV A B 500 150 130 0 CV", 60, 0),
        ("[PUMPS]\nV A B HEAD K\n[CURVES]\nK 20 30", 91, 0),
    ],
)
def test_between_two_reservoirs_each_device_passes_what_it_allows(model, device, level_m, flow_lps):
    found = by_newton(model(f"[JUNCTIONS]\nA 0 0\nB 0 0\n[RESERVOIRS]\nC {level_m}\n{MAIN}{device}"))
    assert found["V"] == pytest.approx(flow_lps, abs=0.01)


@pytest.mark.parametrize("exponent", [0.5, 1, 1.5, 2.5])
def test_an_emitter_flows_by_its_pressure_and_never_backwards(model, exponent):
    pipes = "[RESERVOIRS]\nR 50\n[PIPES]\nP1 R A 500 150 130\nP2 A B 500 150 130\n"
    found = by_newton(model(f"EMITTER EXPONENT {exponent}\n[JUNCTIONS]\nA 5 0\nB 60 0\n{pipes}[EMITTERS]\nA 0.7\nB 3"))
    flow_lps = brentq(lambda flow: 0.7 * (45 - loss_m(flow)) ** exponent - flow, 0, flow_losing(44.999))
    assert (found["P1"], found["P2"]) == pytest.approx((flow_lps, 0), abs=0.01)


@pytest.mark.parametrize(("elevation_m", "asked_lps"), [(0, 20), (35, 60), (49, 60), (55, 60)])
def test_a_consumer_gets_the_share_that_its_pressure_gives(model, elevation_m, asked_lps):
    network = model(f"[JUNCTIONS]\nA {elevation_m} {asked_lps}\n[RESERVOIRS]\nR 50\n[PIPES]\nP R A 500 150 130")
    found = by_newton(with_options(network, required_pressure_m=10), Scenario(pressure_driven=True))
    share = np.sqrt(np.clip((found["A"] - elevation_m) / 10, 0, 1))
    assert (found["P"], found["A"]) == pytest.approx((share * asked_lps, 50 - loss_m(found["P"])), abs=0.002)


@pytest.mark.parametrize(
    ("tank", "flow_lps"), [("30 2 0 5", flow_losing(9)), ("30 5 0 5", 0), ("30 0 0 5", flow_losing(10))]
)
def test_a_tank_is_a_fixed_head_that_takes_nothing_when_full(model, tank, flow_lps):
    pipes = "[PIPES]\nP1 R A 500 150 130\nP2 A T 500 150 130"
    found = by_newton(model(f"[JUNCTIONS]\nA 0 0\n[RESERVOIRS]\nR 50\n[TANKS]\nT {tank} 10 0\n{pipes}"))
    assert found["P2"] == pytest.approx(flow_lps, abs=0.01)


def test_a_reservoir_stands_at_the_first_factor_of_its_pattern(model):
    network = model("[JUNCTIONS]\nA 0 10\n[RESERVOIRS]\nR 50 D\n[PIPES]\nP R A 500 150 130\n[PATTERNS]\nD 0.8 1")
    assert by_newton(network)["A"] == pytest.approx(40 - loss_m(10), abs=0.002)


def test_valves_in_a_loop_with_their_own_supply_converge_as_fast_as_pipes(model):
    """The zone below V also feeds the node above it, so the valve's flow depends on itself."""
    pipes = "P3 R C 3000 100 130\nP4 C A 3000 100 130\n[VALVES]\nV A B 150 PRV 40"
    network = with_options(model(f"[JUNCTIONS]\nA 0 0\nB 0 0\nC 0 30\n{MAIN}{pipes}"), trials=10)
    assert by_newton(network)["B"] == pytest.approx(40)


@pytest.mark.parametrize(
    ("law", "roughness"), [("hazen-williams", 130), ("darcy-weisbach", 0.1), ("chezy-manning", 0.011)]
)
def test_each_slope_is_the_derivative_of_its_law(law, roughness):
    flow_lps = np.geomspace(0.01, 100, 60)  # laminar, between and turbulent
    losses = friction.friction_law(law, *(np.full(60, float(each)) for each in (100, 500, roughness)), 1.0)
    more, less = (losses(flow_lps * share)[0] * flow_lps * share for share in (1 + 1e-6, 1 - 1e-6))
    assert losses(flow_lps)[1] == pytest.approx((more - less) / (2e-6 * flow_lps), rel=1e-5)


@pytest.mark.parametrize(("law", "roughness"), [("H-W", 130), ("D-W", 0.1), ("C-M", 0.011)])
@pytest.mark.parametrize("flow_lps", [0.02, 0.06, 0.5])  # laminar, between and turbulent
def test_each_friction_law_has_the_constants_of_epanet(model, law, roughness, flow_lps):
    pipe = f"[RESERVOIRS]\nR 500\n[PIPES]\nP R A 5000 25 {roughness} 30"
    network = model(f"HEADLOSS {law}\nVISCOSITY 1.1\n[JUNCTIONS]\nA 0 {flow_lps}\n{pipe}")
    theirs_m = 500 - solved_by("epanet", network).solution.head_m[0]
    assert 500 - by_newton(network)["A"] == pytest.approx(theirs_m, rel=1e-5)


@pytest.mark.parametrize("first_seed", range(0, 90, 30))
def test_random_networks_with_pumps_valves_and_emitters_agree_with_epanet(first_seed):
    gaps_m = []
    for seed in range(first_seed, first_seed + 30):
        try:
            solved = solved_by("newton", *random_steady(seed))
        except SolveError:
            continue
        if solved.solution.solver == "newton" and (found := compare_with_epanet(solved)).epanet_is_sound:
            gaps_m.append(found.gap_m)
    assert len(gaps_m) >= 20
    assert max(gaps_m) < 0.01


@pytest.mark.parametrize("name", ["models/BIN.inp", "more_models/ky22_v.inp", "sizing/Balerma.inp"])
@pytest.mark.parametrize("scenario", [Scenario(), Scenario(demand_factor=3, pressure_driven=True)])
def test_public_models_agree_with_epanet(name, scenario):
    solved = solved_by("newton", read_inp(shared(f"data/{name}")), scenario)
    assert solved.solution.solver == "newton"
    assert compare_with_epanet(solved) == (pytest.approx(0, abs=0.01), pytest.approx(0, abs=0.01), True)


ONE_PIPE = "[JUNCTIONS]\nA 0 10\n[RESERVOIRS]\nR 50\n[PIPES]\nP R A 500 150 130\nSPARE R A 500 150 130 0 Closed\n"


@pytest.mark.parametrize(
    ("more", "scenario"),
    [
        ("[CONTROLS]\nLINK SPARE OPEN IF NODE A BELOW 5", Scenario()),
        ("[RULES]\nRULE 1\nIF NODE A PRESSURE BELOW 5\nTHEN LINK SPARE STATUS IS OPEN", Scenario()),
        ("", Scenario(duration_h=2)),
    ],
)
def test_epanet_keeps_controls_rules_and_periods(model, more, scenario):
    solution = solved_by("newton", model(ONE_PIPE + more), scenario).solution
    assert (solution.solver, solution.head_m[0]) == ("epanet", pytest.approx(50 - loss_m(10), abs=0.002))


def test_epanet_takes_over_where_newton_does_not_converge(model, monkeypatch):
    monkeypatch.setattr(newton_solver, "converge", lambda *_: None)
    solution = solved_by("newton", model(ONE_PIPE)).solution
    assert (solution.solver, solution.head_m[0]) == ("epanet", pytest.approx(50 - loss_m(10), abs=0.002))


def test_epanet_takes_over_where_newton_fails_the_audit(model, monkeypatch):
    power_law = friction._power_law
    monkeypatch.setattr(friction, "_power_law", lambda size, exponent: power_law(1.1 * size, exponent))
    solution = solved_by("newton", model(ONE_PIPE)).solution
    assert (solution.solver, solution.head_m[0]) == ("epanet", pytest.approx(50 - loss_m(10), abs=0.002))


def test_scenarios_share_one_ordering_whatever_they_close(model, monkeypatch):
    orderings, order = [], qdldl.Solver
    monkeypatch.setattr(qdldl, "Solver", lambda *given, **options: orderings.append(1) or order(*given, **options))
    network = with_options(
        model(f"[JUNCTIONS]\nA 0 4\nB 0 0\nC 0 6\n{MAIN}[VALVES]\nV A B 150 PRV 20"), solver="newton"
    )
    solved = solve_scenarios(network, {"a": Scenario(), "b": Scenario(closed=["V"]), "c": Scenario(demand_factor=2)})
    heads_m = [each.solution.head_m[0] for each in solved.values()]
    assert heads_m == pytest.approx([50 - loss_m(flow) for flow in (10, 4, 20)], abs=0.002)
    assert len(orderings) == 1


@pytest.mark.parametrize(
    ("chosen", "large", "used"),
    [("auto", False, "epanet"), ("auto", True, "newton"), ("newton", False, "newton"), ("epanet", True, "epanet")],
)
def test_the_summary_says_which_solver_the_setting_chose(town, tmp_path, monkeypatch, chosen, large, used):
    monkeypatch.setattr(solver_choice, "FASTER_FROM_LINKS", 1 if large else 99)
    town.pipes([[(0, 0), (400, 0)]]).reservoir().layer("junctions", [(400, 0)], demand=[5.0])
    run = town.set(hydraulics={"solver": chosen}).run()
    assert run.summary["scenarios"]["average"]["solver"] == used
    assert_exports_agree(run, tmp_path)


def test_a_full_tank_that_epanet_would_overlook_is_exported_with_gates(town, tmp_path):
    """EPANET goes on filling a full tank through a pipe that comes straight from a reservoir."""
    text = "[JUNCTIONS]\nA 0 3\n[RESERVOIRS]\nR 50\n[TANKS]\nT 30 5 0 5 10 0\n"
    (town.folder / "m.inp").write_text(f"[OPTIONS]\nUNITS LPS\n{text}[PIPES]\nP1 R T 500 150 130\nP2 T A 500 150 130")
    run = town.set(model={"path": "m.inp"}, hydraulics={"solver": "newton"}).run()
    assert run.scenarios["average"].pipes["flow_lps"].tolist() == pytest.approx([0, 3], abs=0.01)
    assert "[CONTROLS]" in (run.folder / "models/average.inp").read_text()


@pytest.mark.parametrize(("exponent", "warned"), [(1.5, False), (2.5, True)])
def test_steep_emitters_get_newtons_method_and_a_warning_about_the_export(model, exponent, warned):
    size = 2 / 40**exponent
    solution = solved_by("auto", model(f"EMITTER EXPONENT {exponent}\n{ONE_PIPE}[EMITTERS]\nA {size}")).solution
    head_m = brentq(lambda head: 50 - loss_m(10 + size * head**exponent) - head, 0, 50)
    assert solution.head_m[0] == pytest.approx(head_m, abs=0.005)
    assert [each.code for each in solution.problems] == ["export_unsolvable"] * warned
