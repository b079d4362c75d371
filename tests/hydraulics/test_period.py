import math
import os

import geopandas as gpd
import numpy as np
import pytest

import pipeshed
from epanet_run import by_time, own_run
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.hydraulics.solve import solve_scenario, solve_scenarios
from support import command, flagged, hazen_williams_m, shared, write_project

TRAVEL_H = math.pi * 0.05**2 * 1000 / 0.001 / 3600  # of 1 L/s along 1,000 m of 100 mm


@pytest.fixture
def line(town):
    return town.pipes([[(0, 0), (1000, 0)]]).reservoir().layer("junctions", [(1000, 0)], id="END", demand=1.0)


@pytest.fixture
def tower(town):
    """A tank of 10 m² with 2 m of water, which lasts 2 h 47 min at 2 L/s."""
    town.pipes([[(0, 0), (100, 0)]]).layer("junctions", [(100, 0)], id="END", demand=2.0)
    return town.layer(
        "tanks", [(0, 0)], id="T", elevation=30.0, level=2.0, max_level=4.0, diameter=math.sqrt(40 / math.pi)
    )


@pytest.fixture
def pumped(tower):
    tower.pipes([[(0, 0), (100, 0)], [(-200, 0), (0, 0)]]).reservoir((-200, 0), head=5.0)
    return tower.layer("pumps", [(-100, 0)], id="PUMP", flow=8.0, head=30.0)


def end(town, **scenario):
    return town.solve(scenario).nodes.set_index("id").loc["END"]


def solved(town, **scenario):
    return solve_scenario(town.build().network, Scenario(**scenario), "day")


def series(solution, name, table="node_series"):
    return solution.over_time.tables[table].frame.query("id == @name").set_index("time_h")


def test_layers_and_summary_cover_the_whole_period(line):
    day = {"duration_h": 8, "pattern": [1, 1, 15, 7], "limits": {"min_pressure_m": 30, "max_velocity_mps": 1}}
    run = line.set(scenarios={"day": day}).run()
    pressures = 50 - hazen_williams_m(np.array(day["pattern"]), 100, 1000, 130)
    node, pipe = run.scenarios["day"].nodes.set_index("id").loc["END"], run.scenarios["day"].pipes.iloc[0]
    expected = [pressures.min(), pressures.mean(), pressures.max()]
    assert node[["min_pressure_m", "mean_pressure_m", "max_pressure_m"]].tolist() == pytest.approx(expected, abs=1e-3)
    assert (node["check"], node["outside_limits_h"], node["demand_lps"]) == ("low_pressure", 2, pytest.approx(6))
    assert (pipe["check"], pipe["outside_limits_h"], pipe["max_flow_lps"]) == ("high_velocity", 2, pytest.approx(15))
    summary = run.summary["scenarios"]["day"]
    assert [summary[f"{how}_pressure_m"] for how in ("min", "mean", "max")] == pytest.approx(expected, abs=1e-3)
    assert summary["demand_m3"] == pytest.approx(6 * 8 * 3.6)
    table = gpd.read_file(run.folder / "results.gpkg", layer="day_node_series").query("id == 'END'")
    assert table["time"].dt.hour.tolist() == list(range(9))
    assert table["pressure_m"].tolist() == pytest.approx(np.resize(pressures, 9), abs=1e-3)


def test_high_pressure_at_any_hour_is_flagged(line):
    assert end(line, duration_h=2, pattern=[15, 0], limits={"max_pressure_m": 45})["check"] == "high_pressure"


def test_water_is_as_old_as_its_journey(line):
    node = end(line, duration_h=12, warm_up_h=6, quality="age")
    assert [node["min_age_h"], node["max_age_h"]] == pytest.approx([TRAVEL_H] * 2, abs=0.02)


def test_chlorine_decays_at_first_order(line):
    node = end(line, duration_h=12, warm_up_h=6, quality="chlorine", chlorine_mgl=0.8, bulk_decay_per_day=3)
    assert node["mean_chlorine_mgl"] == pytest.approx(0.8 * math.exp(-3 * TRAVEL_H / 24), rel=0.01)


def test_a_trace_gives_each_source_its_share_of_the_flow(line):
    line.pipes([[(0, 0), (1000, 0)], [(1000, 0), (1500, 0)]]).layer(
        "reservoirs", [(0, 0), (1500, 0)], id=["A", "B"], head=50.0
    )
    node = end(line, duration_h=24, warm_up_h=12, quality="trace", trace_node="A")
    assert node["mean_trace_percent"] == pytest.approx(100 / (1 + 2 ** (1 / 1.852)), abs=0.1)


def test_a_tank_that_empties_cuts_its_consumers_off_and_says_so(tower):
    solution = solved(tower, duration_h=6)
    assert series(solution, "T")["pressure_m"][[1, 2]].tolist() == pytest.approx([1.28, 0.56], abs=1e-3)
    assert series(solution, "END")["pressure_m"].isna().tolist() == [False] * 3 + [True] * 4
    assert solution.over_time.summary["demand_m3"] == pytest.approx(20, abs=0.01)
    assert solution.over_time.summary["max_unsupplied_h"] == pytest.approx(6 - 20 / 7.2, abs=0.01)
    assert (flagged(solution, "tank_empties"), flagged(solution, "cut_off_for_a_time")) == (["T"], ["END"])
    assert flagged(solution, "solved_pressure_driven")
    assert end(tower, duration_h=6)["check"] == "low_pressure"
    with pytest.raises(pipeshed.SolveError, match=r"At 2:46:\d\d h .* cut off 1 nodes .*END"):
        solved(tower, duration_h=6, pressure_driven=False)


def test_a_small_tank_gives_no_more_than_it_holds(tower):
    tower.layer("tanks", [(0, 0)], id="T", elevation=30.0, level=1.0, max_level=4.0, diameter=1.0)
    solution = solved(tower, duration_h=3, demand_factor=1.2)
    assert 0.97 * math.pi / 4 < solution.over_time.summary["demand_m3"] <= math.pi / 4


def test_intermittent_supply_delivers_only_in_its_hours(line):
    solution = solved(line, duration_h=48, supply_hours=[[22, 2], [12, 13.5]])
    wet = series(solution, "END")["demand_lps"] > 0.99
    assert sorted(set(wet.index[wet] % 24)) == [0, 1, 12, 13, 22, 23]
    assert solution.over_time.summary["demand_m3"] == pytest.approx(11 * 3.6, rel=1e-3)
    assert solution.over_time.summary["shortfall_m3"] == pytest.approx(37 * 3.6, rel=1e-3)


@pytest.mark.parametrize("quality", ["none", "chlorine"])
def test_a_leak_stops_under_suction_and_runs_again_with_pressure(line, quality):
    line.pipes([[(0, 0), (500, 0)], [(500, 0), (1000, 0)]])
    line.layer(
        "junctions", [(500, 0), (1000, 0)], id=["HILL", "END"], elevation=[45.0, 0.0], demand=[0, 1.0], emitter=[0.5, 0]
    )
    dose = {"chlorine_mgl": 1, "bulk_decay_per_day": 0} if quality == "chlorine" else {}
    solution = solved(line, duration_h=8, pattern=[0, 12], pattern_step_h=4, quality=quality, **dose)
    hill = series(solution, "HILL")
    assert (hill["leakage_lps"][5], hill["pressure_m"][5]) == pytest.approx(
        (0, 5 - hazen_williams_m(12, 100, 500, 130)), abs=0.01
    )
    assert hill["leakage_lps"][8] == pytest.approx(0.5 * math.sqrt(hill["pressure_m"][8]), rel=1e-3)
    assert (flagged(solution, "emitter_shut"), solution.breaches) == (["HILL"], ())
    if dose:
        assert series(solution, "END")["chlorine_mgl"][7] == pytest.approx(1, abs=0.002)


def test_a_pump_keeps_its_tank_between_two_levels_and_its_energy_is_counted(pumped):
    control = {"link": "PUMP", "node": "T", "open_at_m": 1, "close_at_m": 3}
    results = pumped.solve({"duration_h": 24, "step_s": 600, "controls": [control], "pump_efficiency_percent": 60})
    tank, pump = results.nodes.set_index("id").loc["T"], results.pumps.iloc[0]
    assert [tank["min_pressure_m"], tank["max_pressure_m"]] == pytest.approx([1, 3], abs=0.01)
    assert pump["energy_kwh"] == pytest.approx(
        9.81 * pump["flow_lps"] / 1000 * 24 * pump["head_gain_m"] / 0.6, rel=0.01
    )
    assert pump["starts"] == 6


def test_a_valve_takes_another_setting_at_night(line):
    line.layer("valves", [(500, 0)], id="V", type="PRV", setting=30.0)
    solution = solved(line, duration_h=24, controls=[{"link": "V", "hours": [[23, 5]], "setting": 15}])
    loss_m = hazen_williams_m(1, 100, 500, 130)
    assert (series(solution, "END")["pressure_m"][[0, 4, 5, 22, 23]] + loss_m).tolist() == pytest.approx(
        [15, 15, 30, 30, 15], abs=0.01
    )


def test_the_exported_model_repeats_the_run_in_wntr(pumped):
    wntr = pytest.importorskip("wntr")
    controls = [{"link": "PUMP", "hours": [[0.5, 3], [12.5, 15]]}]
    day = {"duration_h": 24, "pattern": [0.2, 0.7], "pattern_step_h": 6, "controls": controls, "quality": "age"}
    run = pumped.set(scenarios={"day": day}).run()
    model = wntr.network.WaterNetworkModel(str(run.folder / "models" / "day.inp"))
    theirs = wntr.sim.EpanetSimulator(model).run_sim(str(pumped.folder / "wntr")).node
    ours = gpd.read_file(run.folder / "results.gpkg", layer="day_node_series")
    assert by_time(ours, "head_m", ["T", "END"]) == pytest.approx(theirs["head"][["T", "END"]].to_numpy(), abs=0.01)
    assert by_time(ours, "age_h", ["END"]) == pytest.approx(theirs["quality"][["END"]].to_numpy() / 3600, abs=0.05)


def test_a_step_that_does_not_converge_stops_the_run(line):
    line.pipes([[(0, 0), (1000, 0)], [(0, 0), (500, 300), (1000, 0)]], diameter=[300, 25])
    done = command("run", line.set(hydraulics={"trials": 1}, scenarios={"day": {"duration_h": 2}}).project)
    assert done.exit_code == 1
    assert "did not converge in 1 trials at 0:00:00 h" in done.stderr


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"duration_h": 9000, "step_s": 60}, "more than 100,000 time steps"),
        ({"pattern": [1, 2]}, "pattern needs duration_h"),
        ({"duration_h": 1, "pattern": "weekday"}, "no named patterns"),
        ({"duration_h": 1, "quality": "chlorine"}, "needs chlorine_mgl"),
        ({"duration_h": 1, "quality": "trace", "trace_node": "r"}, "did you mean 'R'"),
        ({"duration_h": 1, "controls": [{"link": "P1"}]}, "give either hours"),
        ({"duration_h": 1, "controls": [{"link": "P1", "hours": [[1, 2]], "setting": 3}]}, "takes no setting"),
    ],
)
def test_a_faulty_period_is_refused(line, scenario, message):
    with pytest.raises(pipeshed.InputError, match=message):
        line.solve(scenario)


def test_too_long_a_series_is_refused_before_it_is_solved():
    with pytest.raises(pipeshed.InputError, match="more than the limit of 20,000,000"):
        solve_scenario(read_inp(shared("data/models/Net3.inp")), Scenario(duration_h=99_000))


def test_a_pattern_keeps_to_the_clock_of_a_model_that_starts_later(tmp_path):
    text = """[JUNCTIONS]
J 0 1 old
[RESERVOIRS]
R 50
[PIPES]
P R J 10 100 130
[PATTERNS]
old 0.7 0.8
[OPTIONS]
UNITS LPS
"""
    (tmp_path / "m.inp").write_text(text + "[TIMES]\nPATTERN TIMESTEP 2:00\nSTART CLOCKTIME 9 PM\n")
    solution = solve_scenario(read_inp(tmp_path / "m.inp"), Scenario(duration_h=5, pattern=list(range(24))))
    assert series(solution, "J")["demand_lps"].tolist() == [21, 22, 23, 0, 1, 2]
    assert series(solution, "J")["time"].dt.hour.tolist() == [21, 22, 23, 0, 1, 2]


@pytest.mark.parametrize(("name", "hours"), [("Net3.inp", 24), ("CTOWN.INP", 120), ("BWSN_Network_1.inp", 96)])
def test_a_public_model_matches_epanet_at_every_step(tmp_path, name, hours):
    path = shared(f"data/models/{name}")
    ids, heads, ages = own_run(path, tmp_path, age=True)
    run = solve_scenarios(read_inp(path), {"own": Scenario(duration_h=hours, quality="age")})["own"]
    table = run.solution.over_time.tables["node_series"].frame
    heads, ages = (values[: table["time_h"].nunique()] for values in (heads, ages))
    assert np.abs(by_time(table, "head_m", ids) - heads).max() < 0.001
    assert np.abs(by_time(table, "age_h", ids) - ages).max() < 0.05


def test_a_rule_in_feet_fires_at_the_same_level(tmp_path):
    text = """[JUNCTIONS]
J 0 1
[TANKS]
T 50 10 0 20 50 0
[RESERVOIRS]
R 40
[PIPES]
A T J 99 6 130
B R J 99 6 130 0 CV
"""
    rule = """[RULES]
RULE 1
IF TANK T LEVEL BELOW 9.99
THEN PIPE A STATUS IS CLOSED
[TIMES]
DURATION 4
REPORT TIMESTEP 0:06
"""
    (tmp_path / "m.inp").write_text(text + rule)
    ids, heads, _ = own_run(tmp_path / "m.inp", tmp_path)
    table = solve_scenario(read_inp(tmp_path / "m.inp"), Scenario(duration_h=4)).over_time.tables["node_series"].frame
    assert np.ptp(heads[:, 0]) > 5
    assert np.abs(by_time(table, "head_m", ids) - heads).max() < 0.001


def test_nothing_is_written_to_the_working_folder(line, tmp_path, monkeypatch):
    network = line.build().network
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    if os.name == "posix":  # a folder that no longer exists is unwritable even for an administrator
        (tmp_path / "gone").rmdir()
    assert solve_scenario(network, Scenario(duration_h=9, quality="age")).over_time.summary["max_age_h"] > 2
    assert not list(tmp_path.glob("gone/*"))


def test_a_new_pattern_keeps_the_volume_of_a_user_whose_own_holds_flows(tmp_path):
    text = "[JUNCTIONS]\nA 0 1 FLOWS\nB 0 2 DAY\n[RESERVOIRS]\nR 50\n[PIPES]\nP1 R A 100 300 130\nP2 A B 100 300 130\n"
    (tmp_path / "m.inp").write_text(text + "[PATTERNS]\nFLOWS 20 40\nDAY 0.5 1.7\n[OPTIONS]\nUNITS LPS\n", "utf-8")
    scenarios = {"day": {"duration_h": 4, "pattern": [0.5, 1.5]}}
    run = pipeshed.run(write_project(tmp_path, model={"path": "m.inp"}, scenarios=scenarios), report=False)
    assert run.scenarios["day"].nodes.set_index("id")["demand_lps"][["A", "B"]].tolist() == pytest.approx(
        [30, 2], abs=1e-3
    )
    problems = gpd.read_file(run.folder / "results.gpkg", layer="problems")
    assert problems.query("code == 'pattern_held_flows'")["asset_id"].tolist() == ["A"]
