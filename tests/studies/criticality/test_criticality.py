"""Expected values are counted by hand, come from the EPANET manual's formulas, or come from WNTR."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy.optimize import brentq

import pipeshed
from network_peers import kitchener, run_study, same_partition, wntr_segments
from pipeshed.hydraulics import newton_solver
from pipeshed.hydraulics.trial_solver import TrialSolver
from pipeshed.studies.criticality.segments import find_segments
from support import command, flagged, hazen_williams_m, shared, write_project

pytestmark = pytest.mark.usefixtures("either_solver")

TWO_FEEDS = "[JUNCTIONS]\nA 0 8\n[RESERVOIRS]\nR 30\n[PIPES]\nthin R A 500 50 130\n"


def study(folder, text, **settings):
    (folder / "m.inp").write_text(f"[OPTIONS]\nUNITS LPS\n{text}\n", "utf-8")
    return run_study(write_project(folder, model={"path": "m.inp"}, criticality=settings), "criticality")


def pipes_of(findings):
    return findings.layers["pipes"].frame.set_index("asset_id")


def delivered_lps(asked_lps, diameter_mm=50, head_m=30):
    """Through 500 m of pipe to a consumer that needs 10 m."""

    def spare_m(flow):
        return head_m - hazen_williams_m(flow, diameter_mm, 500, 130) - 10 * (flow / asked_lps) ** 2

    return brentq(spare_m, 0, asked_lps)


def street(town):
    """Consumers of 10, 20 and 40 people along one main, with a valve before each of the last two."""
    town.pipes([[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(200, 0), (300, 0)]], owner="city").reservoir()
    town.layer("customers", [(100, 5), (200, 5), (300, 5)], population=[10, 20, 40])
    town.layer("valves", [(150, 0), (250, 0)], id=["V1", "V2"])
    return town.set(demand={"litres_per_person_day": 864}, criticality={})


def test_a_segment_cuts_off_its_own_consumers_and_those_beyond(town):
    assert command("run", street(town).project, "--no-report").exit_code == 0
    segments, pipes, valves = (
        gpd.read_file(town.folder / "results/results.gpkg", layer=f"criticality_{name}")
        for name in ("segments", "pipes", "valves")
    )
    assert segments["valves_to_close"].tolist() == ["V1", "V1, V2", "V2"]
    assert segments["people_cut_off"].tolist() == [70, 60, 40]
    assert segments["demand_cut_off_lps"].tolist() == pytest.approx([0.7, 0.6, 0.4])
    assert segments["holds_source"].tolist() == [True, False, False]
    assert segments["rank"].tolist() == [1, 2, 3]
    assert segments.length.tolist() == pytest.approx([150, 100, 50])
    assert pipes.groupby("asset_id")["people_cut_off"].max().to_dict() == {"P1": 70, "P2": 70, "P3": 60}
    assert set(pipes["owner"]) == {"city"}
    assert valves["asset_id"].tolist() == ["V1", "V2"]


def test_with_no_demand_the_people_decide_the_rank(town):
    findings = run_study(street(town).set(scenarios={"static": {"demand_factor": 0}}).project, "criticality")
    assert findings.layers["segments"].frame["rank"].tolist() == [1, 2, 3]


def test_a_second_source_keeps_the_far_side_supplied(town):
    street(town).pipes([[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(200, 0), (300, 0)], [(300, 0), (400, 0)]])
    town.layer("reservoirs", [(0, 0), (400, 0)], id=["R", "S"], head=50.0)
    segments = run_study(town.project, "criticality").layers["segments"].frame
    assert segments["people_cut_off"].tolist() == [10, 20, 40]


def test_a_closed_valve_bounds_a_segment_and_needs_no_closing(town):
    street(town).layer("valves", [(150, 0), (250, 0)], id=["V1", "V2"], status=["open", "closed"])
    findings = run_study(town.project, "criticality")
    assert findings.layers["segments"].frame["valves_to_close"].fillna("").tolist() == ["V1", "V1", ""]
    assert findings.layers["segments"].frame["check"].tolist() == ["cut_off", "cut_off", "ok"]


def test_a_node_between_valves_is_a_segment_that_can_be_drawn(town):
    street(town).layer("valves", [(99.95, 0), (100.05, 0), (250, 0)], id=list("ABC"), status=["open", "open", "closed"])
    segments = run_study(town.project, "criticality").layers["segments"].frame
    assert segments.loc[segments["length_m"] == 0, ["valves_to_close", "people_cut_off"]].to_numpy().tolist() == [
        ["A, B", 70]
    ]
    assert shapely.is_valid(shapely.get_parts(segments.geometry)).all()


def test_a_valve_that_a_loop_bypasses_isolates_nothing(town):
    town.pipes([[(0, 0), (100, 0)], [(100, 0), (200, 0)], [(100, 0), (150, 50), (200, 0)]]).reservoir()
    town.layer("valves", [(150, 0)], id="V").set(demand={"total_lps": 1}, criticality={})
    findings = run_study(town.project, "criticality")
    assert findings.layers["segments"].frame["valve_count"].tolist() == [0]
    assert flagged(findings, "segment_large") == ["S1"]


@pytest.mark.parametrize(
    "main",
    [
        "main R A 500 200 130",
        "main R A 500 200 130 0 CV",
        "main R A 500 200 130 0 Closed\n[CONTROLS]\nLINK main OPEN AT TIME 0",
        "main R A 500 200 130\n[CONTROLS]\nLINK main OPEN IF NODE A BELOW 20",
        "main R B 500 200 130\n[JUNCTIONS]\nB 0 0\n[VALVES]\nV B A 200 PRV 25",
        "main R B 500 200 130\n[JUNCTIONS]\nB 0 0\n[PUMPS]\nV B A HEAD K\n[CURVES]\nK 8 5",
        "main B A 500 200 130\n[JUNCTIONS]\nB 0 0\n[PUMPS]\nV R B POWER 1",
        "main T A 500 200 130\n[TANKS]\nT 28 2 0 4 10",
    ],
)
def test_losing_the_main_leaves_what_the_thin_pipe_can_carry(tmp_path, main):
    findings = study(tmp_path, TWO_FEEDS + main)
    pipes = pipes_of(findings)
    assert findings.summary["by"] == "pipe"
    assert pipes.loc["main", "shortfall_lps"] == pytest.approx(8 - delivered_lps(8), rel=0.002)
    assert pipes["check"].to_dict() == {"thin": "ok", "main": "short"}


def test_shortfall_is_measured_against_the_intact_network(tmp_path):
    findings = study(tmp_path, TWO_FEEDS + "twin R A 500 50 130")
    intact_lps = 2 * delivered_lps(4)
    assert findings.summary["intact_shortfall_lps"] == pytest.approx(8 - intact_lps, rel=0.002)
    assert pipes_of(findings).loc["twin", "shortfall_lps"] == pytest.approx(intact_lps - delivered_lps(8), rel=0.002)


@pytest.mark.parametrize(
    "other_way",
    [
        "back B R 500 200 130 0 CV",
        "back T B 500 200 130\n[TANKS]\nT 10 1 1 4 10",
        "back R B 500 200 130\n[CONTROLS]\nLINK back CLOSED AT TIME 0",
    ],
)
def test_nothing_is_drawn_through_a_check_valve_an_empty_tank_or_a_closed_link(tmp_path, other_way):
    text = "[JUNCTIONS]\nA 0 1\nB 0 2\n[RESERVOIRS]\nR 30\n[PIPES]\nP1 R A 500 200 130\nP2 A B 500 200 130\n"
    pipes = pipes_of(study(tmp_path, text + other_way))
    assert pipes["demand_cut_off_lps"].to_dict() == {"P1": 3, "P2": 2, "back": 0}
    assert (pipes["shortfall_lps"] == 0).all()


def test_a_sustaining_valve_passes_only_what_keeps_its_setting(tmp_path):
    text = TWO_FEEDS.replace("R A", "R B") + "main R A 500 200 130\n[JUNCTIONS]\nB 0 0\n[VALVES]\nV B A 200 PSV 25"
    passed_lps = brentq(lambda flow: hazen_williams_m(flow, 50, 500, 130) - 5, 0, 8)
    assert pipes_of(study(tmp_path, text)).loc["main", "shortfall_lps"] == pytest.approx(8 - passed_lps, rel=0.002)


def test_a_leak_under_negative_pressure_is_no_source(tmp_path):
    hill = "main R A 500 200 130\nup A H 10 100 130\n[JUNCTIONS]\nH 25 0\n[EMITTERS]\nH 1"
    shortfall = pipes_of(study(tmp_path, TWO_FEEDS + hill)).loc["main", "shortfall_lps"]
    assert shortfall == pytest.approx(8 - delivered_lps(8), rel=0.002)


def test_a_shut_segment_draws_nothing_and_imported_valves_get_their_settings_back(tmp_path):
    """Each bypass is a segment with a large demand and a leak, between two throttle valves."""
    bypass = (
        "[JUNCTIONS]\n{0}1 0 50\n{0}2 0 0\n[EMITTERS]\n{0}2 1\n[PIPES]\n{0} {0}1 {0}2 10 200 130\n"
        "[VALVES]\n{0}in R {0}1 400 TCV 1\n{0}out {0}2 A 50 TCV 100000\n"
    )
    findings = study(tmp_path, TWO_FEEDS + bypass.format("x") + bypass.format("y"))
    pipes = pipes_of(findings).loc[["x", "y"]]
    assert pipes["valves_to_close"].tolist() == ["xin, xout", "yin, yout"]
    assert pipes["demand_cut_off_lps"].tolist() == [50, 50]
    model = pipeshed.build(tmp_path / "pipeshed.toml")
    intact, shut = (
        pipeshed.solve(model, {"pressure_driven": True, "closed": closed}).nodes.set_index("id").loc["A", "demand_lps"]
        for closed in ([], ["xin", "xout"])
    )
    assert pipes["shortfall_lps"].tolist() == pytest.approx([intact - shut] * 2, abs=0.005)
    assert intact - shut > 0.08


def test_flows_that_do_not_converge_leave_the_shortfall_unknown(tmp_path, monkeypatch):
    monkeypatch.setattr(newton_solver, "converge", lambda *_: None)
    solve = TrialSolver.try_run
    monkeypatch.setattr(TrialSolver, "try_run", lambda self, warm: solve(self) and self.links("flow_lps", [0])[0] < 2)
    findings = study(tmp_path, TWO_FEEDS + "main R A 500 200 130")
    assert np.isnan(pipes_of(findings).loc["main", "shortfall_lps"])
    assert flagged(findings, "shutdown_not_converged") == ["main"]


def test_kitcheners_segments_are_those_of_wntr(tmp_path):
    tables = kitchener(shared("data/kitchener"), customers=None, demand={"total_lps": 100}, hydrants=None)
    network = pipeshed.build(write_project(tmp_path, **tables)).network
    segments = find_segments(network, network.links["closed"].to_numpy())
    assert segments.count > 1000
    assert same_partition([*segments.of_node, *segments.of_link], wntr_segments(network))
