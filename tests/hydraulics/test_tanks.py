"""Tanks as they are built, against what their volumes and pipes allow."""

import math

import numpy as np
import pytest

from inp_town import built, hourly, said, solved
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.solve import solve_scenario
from support import flagged, hazen_williams_m

DAY = {"duration_h": 24}
TANK = {"id": "T", "elevation": 40.0, "level": 2.0, "max_level": 3.0, "diameter": 8.0}
ROOM_M3 = math.pi * 16


def flow_lps(loss_m, diameter_mm=100, length_m=500):
    return (loss_m / hazen_williams_m(1, diameter_mm, length_m, 130)) ** (1 / 1.852)


@pytest.fixture
def scheme(town):
    """A source 60 m up feeds a tank through 500 m of pipe, and that feeds 2 L/s to a town."""
    town.pipes([[(0, 0), (500, 0)], [(500, 0), (1000, 0)]]).reservoir(head=60.0)
    return town.layer("tanks", [(500, 0)], **TANK).layer("junctions", [(1000, 0)], id="J", demand=2.0)


def with_tank(town, **columns):
    return town.layer("tanks", [(500, 0)], **TANK | columns)


def day(town, **scenario):
    run = town.set(scenarios={"day": DAY | scenario}).run()
    return run.scenarios["day"].nodes.set_index("id"), run.summary["scenarios"]["day"]


def steady(town):
    results = town.solve()
    return results.nodes.set_index("id"), results.pipes.set_index("id")


@pytest.mark.parametrize("feed", ["reservoir", "tank", "pump"])
def test_a_full_tank_shuts_an_inlet_that_comes_straight_from_a_source(scheme, feed):
    if feed == "tank":
        upper = {"id": "U", "elevation": 56.0, "level": 4.0, "max_level": 5.0, "diameter": 30.0}
        scheme.set(reservoirs=None).layer("tanks", [(500, 0), (0, 0)], **{key: [TANK[key], upper[key]] for key in TANK})
    if feed == "pump":
        scheme.pipes([[(500, 0), (1000, 0)]]).reservoir((490, 0), head=10.0)
        scheme.layer("pumps", [[(490, 0), (500, 0)]], id="B", flow=10.0, head=32.0)
    nodes, summary = day(scheme)
    assert nodes.loc["T", "demand_lps"] * 86.4 == pytest.approx(ROOM_M3 - 2, abs=2)
    source = "U" if feed == "tank" else "R"
    assert -nodes.loc[source, "demand_lps"] * 86.4 == pytest.approx(2 * 86.4 + ROOM_M3 - 2, abs=2)
    assert (summary["physics_breaches"], summary["shortfall_m3"]) == (0, 0)


def test_a_full_tank_stops_a_pump_of_a_file_that_lifts_straight_from_a_reservoir(tmp_path):
    text = "[JUNCTIONS]\nC 0 2\n[RESERVOIRS]\nR 10\n[TANKS]\nT 40 2 0 3 8 0\n[PIPES]\nP T C 500 150 130\n"
    solution = solved(built(tmp_path, text + "[PUMPS]\nU R T HEAD K\n[CURVES]\nK 10 33\n[OPTIONS]\nUNITS LPS\n"), **DAY)
    lifted_m3 = solution.flow_lps[1] * 86.4
    assert lifted_m3 == pytest.approx(2 * 86.4 + ROOM_M3 - 2, abs=2)
    assert solution.link_statistics["energy_kwh"][1] == pytest.approx(9.81 * lifted_m3 * 33 / 3600 / 0.75, rel=0.02)
    assert solution.link_statistics["open_h"][1] == pytest.approx(lifted_m3 / 36, rel=0.03)
    assert (said(solution), flagged(solution, "tank_gated")) == (set(), ["T"])


def test_a_tank_that_starts_full_takes_nothing_in_a_steady_state(scheme):
    nodes, pipes = steady(with_tank(scheme, level=3.0))
    assert (nodes.loc["T", "demand_lps"], pipes.loc["P1", "flow_lps"]) == pytest.approx((-2, 0), abs=1e-3)
    assert pipes.loc["P1", "closed"]


def test_an_empty_tank_stops_supplying_with_an_open_valve_beside_it(town):
    town.pipes([[(0, 0), (1000, 0)]], diameter=150.0).layer("junctions", [(1000, 0)], id="J", demand=2.0)
    town.layer("tanks", [(0, 0)], **TANK | {"level": 1.0, "diameter": 6.0}).layer(
        "valves", [(1, 0)], id="V", type="gate"
    )
    nodes, summary = day(town, step_s=300)
    assert summary["demand_m3"] == pytest.approx(9 * math.pi, abs=0.05)
    assert nodes.loc["T", "empty_h"] == pytest.approx(24 - 9 * math.pi / 7.2, abs=0.01)
    assert nodes.loc["J", "unsupplied_h"] == pytest.approx(nodes.loc["T", "empty_h"])


@pytest.mark.parametrize("levels", [(3.0, 3.0), (3.5, 1.5)])
def test_twin_tanks_fall_together(town, levels):
    town.pipes([[(0, 0), (20, 0)], [(20, 0), (40, 0)], [(20, 0), (20, 500)]], diameter=200.0)
    town.layer("tanks", [(0, 0), (40, 0)], id=["A", "B"], elevation=40.0, level=levels, max_level=4.0, diameter=[10, 8])
    solution = solve_scenario(
        town.layer("junctions", [(20, 500)], id="J", demand=3.0).build().network, Scenario(duration_h=12)
    )
    areas_m2 = np.array([25, 16]) * math.pi
    common_m = (areas_m2 @ levels - 3 * 3.6 * np.arange(1, 13)) / areas_m2.sum()
    for name, share in zip("AB", areas_m2 / areas_m2.sum(), strict=True):
        assert hourly(solution, name, "pressure_m")[1:] == pytest.approx(common_m, abs=0.005)
        assert hourly(solution, name, "demand_lps")[2:] == pytest.approx(-3 * share, abs=0.01)
    assert said(solution) == set()


def test_two_tanks_that_stay_full_are_solved_for_the_day(tmp_path):
    text = (
        "[JUNCTIONS]\nJ 0 0\nA 0 2\nB 0 5\n[RESERVOIRS]\nR 60\n[TANKS]\nT1 45 2 0 3 10 0\nT2 30 2 0 3 8 0\n[PIPES]\n"
        "P0 R J 2000 150 130\nP1 J T1 100 150 130\nP2 T1 A 2000 150 130\nP3 A T2 2000 150 130\nP4 T2 B 500 150 130\n"
    )
    solution = solved(built(tmp_path, text + "[OPTIONS]\nUNITS LPS\n"), **DAY)
    assert solution.pressure_m[2] == pytest.approx(32 - hazen_williams_m(5, 150, 500, 130), abs=0.005)
    assert solution.balance.figures["supply_m3"] == pytest.approx(7 * 86.4 + 41 * math.pi, abs=15)


def test_a_break_pressure_tank_does_not_run_dry_behind_its_closed_inlet(scheme):
    nodes, summary = day(with_tank(scheme, level=0.5, max_level=1.0, diameter=1.2))
    assert (summary["shortfall_m3"], summary["physics_breaches"], nodes.loc["T", "empty_h"]) == (0, 0, 0)


def test_what_a_tank_spills_is_not_counted_as_stored(scheme):
    nodes, summary = day(with_tank(scheme, overflow=True), step_s=60)
    filling_h = ROOM_M3 / (flow_lps(17.5) - 2) / 3.6
    spill_m3 = (24 - filling_h) * (flow_lps(17) - 2) * 3.6
    assert summary["storage_change_m3"] == pytest.approx(ROOM_M3, abs=0.01)
    assert (summary["water_balance"]["spill_m3"], nodes.loc["T", "spill_m3"]) == pytest.approx([spill_m3] * 2, rel=1e-3)
    assert (nodes.loc["T", "full_h"], nodes.loc["T", "empty_h"]) == pytest.approx((24 - filling_h, 0), abs=0.01)
    assert abs(summary["water_balance"]["imbalance_m3"]) < 0.05


def test_a_steady_balance_tells_spill_from_storage(scheme):
    for level_m, term in ((2.0, "storage_change_lps"), (3.0, "spill_lps")):
        balance = with_tank(scheme, overflow=True, level=level_m).run().summary["scenarios"]["average"]["water_balance"]
        supply_lps = flow_lps(20 - level_m)
        expected = dict.fromkeys(balance, 0) | {"supply_lps": supply_lps, "demand_lps": 2, term: supply_lps - 2}
        assert balance == pytest.approx(expected, abs=0.005)


def test_a_warm_up_is_left_out_of_the_balance(scheme):
    nodes, summary = day(with_tank(scheme, overflow=True), warm_up_h=14)
    assert (nodes.loc["T", "full_h"], summary["storage_change_m3"]) == pytest.approx((10, 0), abs=1e-3)
    assert summary["water_balance"]["spill_m3"] == pytest.approx((flow_lps(17) - 2) * 36, rel=1e-3)


@pytest.mark.parametrize("level_m", [0.5, 2.5])
def test_a_top_inlet_passes_the_same_flow_at_any_level(scheme, level_m):
    nodes, pipes = steady(with_tank(scheme, inlet="top", level=level_m))
    assert pipes.loc["P1", ["flow_lps", "headloss_m"]].tolist() == pytest.approx([flow_lps(17), 17], abs=0.01)
    assert nodes.loc["J", "head_m"] == pytest.approx(40 + level_m - hazen_williams_m(2, 100, 500, 130), abs=0.005)


def test_a_source_under_a_top_inlet_neither_fills_nor_drains_the_tank(scheme):
    for head_m in (42.5, 41.0):
        scheme.pipes([[(0, 0), (500, 0)], [(500, 0), (1000, 0)]]).reservoir(head=head_m)
        assert steady(with_tank(scheme, inlet="top"))[1].loc["P1", "flow_lps"] == pytest.approx(0, abs=1e-3)


def test_a_top_filled_tank_on_one_pipe_still_feeds_the_town(town):
    town.pipes([[(0, 0), (500, 0)], [(500, 0), (1000, 0)]]).reservoir(head=45.0)
    town.layer("tanks", [(1000, 0)], **TANK, inlet="top").layer("junctions", [(500, 0)], id="J", demand=20.0)
    nodes, _ = steady(town)
    assert nodes.loc["T", "demand_lps"] == pytest.approx(-flow_lps(42 - nodes.loc["J", "head_m"]), rel=1e-3)


@pytest.mark.parametrize("inlet", ["bottom", "top"])
def test_a_float_valve_lets_in_what_is_drawn(scheme, inlet):
    network = with_tank(scheme, inlet=inlet, inlet_valve="float").build().network
    solution = solve_scenario(network, Scenario(**DAY, pattern=[0.5, 2], pattern_step_h=6))
    assert -hourly(solution, "R", "demand_lps")[[3, 7, 13, 20]] == pytest.approx([1, 4, 1, 4], abs=0.005)
    assert hourly(solution, "T", "pressure_m")[2:] == pytest.approx(3, abs=0.005)
    filling_h = ROOM_M3 / (flow_lps(17 if inlet == "top" else 17.5) - 1) / 3.6
    assert np.nanmax(solution.node_statistics["full_h"]) == pytest.approx(24 - filling_h, abs=0.03)


def test_a_tank_with_a_float_valve_covers_a_peak_beyond_its_inflow(scheme):
    network = with_tank(scheme, level=3.0, inlet="top", inlet_valve="float").build().network
    solution = solve_scenario(network, Scenario(duration_h=6, pattern=[1, 9, 9, 1, 1, 1]))
    assert hourly(solution, "T", "pressure_m")[[1, 3, 6]] == pytest.approx(
        [3, 3 - (18 - flow_lps(17)) * 7.2 / ROOM_M3, 3], abs=0.01
    )


def test_water_ages_in_a_tank_with_a_float_valve(scheme):
    nodes, _ = day(with_tank(scheme, level=3.0, inlet_valve="float"), duration_h=168, warm_up_h=144, quality="age")
    held_m3 = 3 * ROOM_M3 + 1000 * math.pi * 0.05**2
    assert nodes.loc["J", "mean_age_h"] == pytest.approx(held_m3 / 7.2, rel=0.04)


def test_a_spring_of_fixed_flow_makes_its_tank_overflow(scheme):
    scheme.set(reservoirs=None).layer("junctions", [(0, 0), (1000, 0)], id=["SPRING", "J"], demand=[-5.0, 2.0])
    solution = solve_scenario(scheme.build().network, Scenario(**DAY))
    assert solution.balance.figures["spill_m3"] == pytest.approx(3 * 86.4 - ROOM_M3, abs=0.05)
    assert flagged(solution, "tank_made_to_overflow") == ["T"]


def test_a_control_at_the_very_top_of_a_gated_tank_still_acts(scheme):
    control = {"link": "P1", "node": "T", "open_at_m": 1, "close_at_m": 3}
    nodes, _ = day(with_tank(scheme, inlet="top"), controls=[control])
    assert nodes.loc["T", ["min_pressure_m", "max_pressure_m"]].tolist() == pytest.approx([1, 3], abs=0.005)


@pytest.mark.parametrize("columns", [{}, {"inlet": "top"}, {"inlet": "top", "inlet_valve": "float"}])
def test_the_exported_model_has_the_fittings_and_repeats_the_run(scheme, columns):
    wntr = pytest.importorskip("wntr")
    scenario = DAY | {"pattern": [0.5, 2], "pattern_step_h": 6}
    run = with_tank(scheme, **columns).set(scenarios={"day": scenario}).run()
    model = wntr.network.WaterNetworkModel(str(run.folder / "models" / "day.inp"))
    theirs = wntr.sim.EpanetSimulator(model).run_sim(str(scheme.folder / "wntr")).node["head"]
    ours = solve_scenario(scheme.build().network, Scenario(**scenario))
    assert hourly(ours, "T") == pytest.approx(theirs["T"].to_numpy(), abs=0.01)


@pytest.mark.parametrize("hours", [0, 6])
def test_water_runs_through_an_empty_tank(scheme, hours):
    solution = solve_scenario(with_tank(scheme, level=0.0).build().network, Scenario(duration_h=hours))
    assert solution.pressure_m.max() == pytest.approx(40 - hazen_williams_m(2, 100, 500, 130), abs=0.005)
    assert (solution.shortfall_lps.sum(), said(solution)) == (0, set())


def test_a_town_shares_the_little_that_reaches_its_empty_tank(scheme):
    nodes, _ = day(with_tank(scheme, level=0.0), demand_factor=10)
    assert nodes.loc["J", "demand_lps"] == pytest.approx(flow_lps(20), rel=1e-3)
    assert nodes.loc["T", "empty_h"] == 24


def test_the_water_of_an_overflowing_tank_is_renewed(scheme):
    nodes, _ = day(with_tank(scheme, level=3.0, overflow=True), duration_h=48, warm_up_h=40, quality="age")
    held_m3 = 3 * ROOM_M3 + 500 * math.pi * 0.05**2
    assert nodes.loc["T", "mean_age_h"] == pytest.approx(held_m3 / 3.6 / flow_lps(17), rel=0.02)


def test_supply_hours_leave_a_spring_running(scheme):
    scheme.set(reservoirs=None).layer("junctions", [(0, 0), (1000, 0)], id=["SPRING", "J"], demand=[-1.0, 2.0])
    _, summary = day(scheme, supply_hours=[[6, 12]])
    assert (summary["water_balance"]["supply_m3"], summary["demand_m3"]) == pytest.approx((86.4, 43.2), abs=0.01)
