"""A model's controls and rules under a scenario that closes, cuts off or takes over what they mention."""

import numpy as np
import pytest

import pipeshed
from inp_town import BYPASS, PUMP, VALVE, assert_as_epanet, built, hourly, inp, said, solved
from pipeshed.network.graph import controlled_links
from support import assert_exports_agree, flagged, hazen_williams_m

STATION = """[JUNCTIONS]
A 0 0
B 0 0
C 0 10
[RESERVOIRS]
R 10
[TANKS]
T 30 3 0 4 10 0
[PIPES]
P1 A C 10 200 130 0 CV
P2 B C 10 200 130 0 CV
P3 C T 100 200 130
{bypass}
[PUMPS]
U1 R A HEAD K
U2 R B HEAD K
[CURVES]
K 12 24
[STATUS]
U2 CLOSED
[OPTIONS]
UNITS LPS
[RULES]
RULE standby
{rule}
"""
START = "\nTHEN PUMP U2 STATUS IS OPEN"
RULES = {
    "flow": "IF TANK T LEVEL BELOW 2\nAND PUMP U1 FLOW BELOW 1" + START,
    "status": "IF PUMP U1 STATUS IS CLOSED\nAND TANK T LEVEL BELOW 2" + START,
    "setting": "IF PUMP U1 SETTING > 0.5\nAND TANK T LEVEL BELOW 2" + START,
    "or": "IF PIPE P1 FLOW > 1\nOR TANK T LEVEL BELOW 2" + START,
    "else": "IF PUMP U1 STATUS NOT CLOSED\nTHEN PUMP U2 STATUS IS CLOSED\nELSE PUMP U2 STATUS IS OPEN",
    "else-alone": "IF TANK T LEVEL ABOVE 2\nTHEN PUMP U1 STATUS IS CLOSED\nELSE PUMP U2 STATUS IS OPEN\nPRIORITY 2",
    "second-action": "IF TANK T LEVEL BELOW 2\nTHEN PUMP U1 STATUS IS CLOSED\nAND PUMP U2 STATUS IS OPEN",
}


@pytest.mark.parametrize("bypass", ["", "P4 B A 10 100 130"], ids=["cut-off", "in-the-model"])
@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_a_standby_rule_acts_when_a_scenario_closes_the_duty_pump(tmp_path, rule, bypass):
    text = STATION.format(rule=rule, bypass=bypass)
    solution = solved(built(tmp_path, text), duration_h=8, closed=["U1"])
    heads = assert_as_epanet(tmp_path, solution, text + "[STATUS]\nU1 CLOSED", "T", hours=8)
    assert heads[-1] > 31.9
    assert "control_watches_cut_off" not in said(solution)


@pytest.mark.parametrize("rule", ["flow", "else-alone"])
def test_the_exported_rule_runs_in_wntr(tmp_path, rule):
    wntr = pytest.importorskip("wntr")
    scenarios = {"s": {"duration_h": 8, "closed": ["U1"]}}
    built(tmp_path, STATION.format(rule=RULES[rule], bypass=""), scenarios=scenarios)
    run = pipeshed.run(tmp_path / "pipeshed.toml", report=False)
    model = wntr.network.WaterNetworkModel(str(run.folder / "models" / "s.inp"))
    heads = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(tmp_path / "wntr")).node["head"]["T"]
    assert heads.min() == pytest.approx(32, abs=0.1)


BRANCH = BYPASS + " 0 CLOSED\n[JUNCTIONS]\nD 0 {demand}\n[PIPES]\nP4 A D 10 100 130\n"


@pytest.mark.parametrize(("relation", "opens"), [("BELOW", True), ("ABOVE", False)])
def test_a_control_finds_no_pressure_at_a_consumer_that_is_cut_off(tmp_path, relation, opens):
    model = built(tmp_path, inp(BRANCH.format(demand=1) + f"[CONTROLS]\nLINK P3 OPEN IF NODE D {relation} 20"))
    solution = solved(model, closed=["P4"])
    head_m = 100 - hazen_williams_m(10, 200, 100, 130) - hazen_williams_m(10, 100, 2000, 130) if opens else 40
    assert solution.head_m[1] == pytest.approx(head_m, abs=0.01)
    assert not flagged(solution, "control_watches_cut_off")


def test_a_rule_that_watches_a_pressure_that_cannot_be_known_is_named(tmp_path):
    rule = "[RULES]\nRULE relief\nIF NODE D PRESSURE BELOW 20\nTHEN PIPE P3 STATUS IS OPEN"
    solution = solved(built(tmp_path, inp(BRANCH.format(demand=0) + rule)), duration_h=1, closed=["P4"])
    (message,) = [each.message for each in solution.problems if each.code == "control_watches_cut_off"]
    assert "rule relief watches D" in message


def test_a_link_that_a_rule_only_watches_is_not_controlled(tmp_path):
    rule = "[RULES]\nRULE 1\nIF PIPE P3 STATUS IS CLOSED\nTHEN VALVE V SETTING IS 20"
    network = built(tmp_path, inp(rule, VALVE + BYPASS + " 0 CLOSED")).network
    assert network.links["id"][controlled_links(network)].tolist() == ["V"]


def test_controls_that_do_not_act_leave_a_note(tmp_path):
    more = "[CONTROLS]\nLINK P3 CLOSED AT TIME 1\n[RULES]\nRULE 1\nIF SYSTEM TIME > 1\nTHEN VALVE V SETTING IS 20"
    model = built(tmp_path, inp(more, VALVE + BYPASS))
    assert not said(solved(model, duration_h=2), "info")
    assert said(solved(model), "info") == {"rules_not_run"}
    assert flagged(solved(model, duration_h=2, closed=["P3"]), "controls_idle") == ["P3"]
    taken = solved(model, duration_h=2, controls=[{"link": "V", "hours": [[0, 12]]}])
    assert flagged(taken, "controls_replaced") == ["V"]
    assert hourly(taken, "B")[-1] == pytest.approx(40, abs=0.01)


def test_a_closed_reducing_valve_regulates_when_a_control_opens_it(tmp_path):
    model = built(tmp_path, inp("[STATUS]\nV CLOSED"), scenarios={"s": {}})
    solution = solved(model, duration_h=2, controls=[{"link": "V", "hours": [[0, 12]]}])
    assert hourly(solution, "B") == pytest.approx([40] * 3, abs=0.01)


def test_a_closed_valve_stays_closed_in_the_export(tmp_path):
    built(tmp_path, inp("[STATUS]\nV CLOSED", VALVE.replace("40", "90") + BYPASS))
    assert_exports_agree(pipeshed.run(tmp_path / "pipeshed.toml", report=False), tmp_path)


def test_supply_hours_with_a_check_valve_at_the_source(town):
    town.pipes([[(0, 0), (1000, 0)]]).reservoir().layer("junctions", [(1000, 0)], id="J", demand=2)
    town.layer("valves", [(0, 0)], id="V", type="check", direction="forward")
    solution = solved(town.build(), duration_h=24, supply_hours=[[6, 12]])
    assert hourly(solution, "J", "demand_lps") == pytest.approx([0] * 6 + [2] * 6 + [0] * 13, abs=1e-3)


def checked(more):
    return inp(more, BYPASS).replace("P1 R A 100 200 130", "P1 R A 100 200 130 0 CV")


def test_a_check_valve_at_the_source_still_holds_back_a_higher_tank(tmp_path):
    text = checked("[TANKS]\nT 120 1 0 4 8\n[PIPES]\nP4 T C 100 200 130")
    solution = solved(built(tmp_path, text), duration_h=3, supply_hours=[[0, 2]])
    assert hourly(solution, "R", "demand_lps")[:2] == pytest.approx([0, 0], abs=1e-3)
    assert not flagged(solution, "supplied_outside_hours")


def test_supply_hours_close_the_links_after_a_check_valve_that_must_stay(tmp_path):
    text = checked("[TANKS]\nT 60 2 0 50 20\n[PIPES]\nP4 T C 100 200 130\n[DEMANDS]\nA 1")
    solution = solved(built(tmp_path, text), duration_h=3, supply_hours=[[0, 2]])
    assert (np.abs(hourly(solution, "R", "demand_lps")) > 1.01).tolist() == [True, True, False, False]
    assert flagged(solution, "supplied_outside_hours") == ["A"]


def test_supply_hours_that_take_over_a_pumps_controls_say_so(tmp_path):
    text = inp("[CONTROLS]\nLINK U CLOSED IF NODE C ABOVE 500", PUMP.replace("U A", "U R"))
    solution = solved(built(tmp_path, text), duration_h=2, supply_hours=[[0, 12]])
    assert flagged(solution, "controls_replaced_by_supply_hours") == ["U"]
