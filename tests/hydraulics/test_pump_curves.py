"""Pumps given by their power, or by a maker's table that starts above no flow."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
from scipy.optimize import brentq

import pipeshed
from support import assert_exports_agree, codes, flagged, hazen_williams_m


def head_m(power_kw, flow_lps):
    return 1000 * power_kw / (9.81 * flow_lps)


def booster(town, demand_lps=5.0, settings=None, places=((0, 0),), **pump):
    town.pipes([[(0, 0), (1000, 0)]], diameter=150.0).reservoir(head=10.0)
    town.layer("junctions", [(1000, 0)], id="J", demand=demand_lps)
    return town.layer("pumps", list(places), settings, **{"id": "B", "direction": "forward"} | pump)


def gain_m(model, factor=1):
    return pipeshed.solve(model, {"demand_factor": factor}).pumps["head_gain_m"].iloc[0]


def test_a_pump_keeps_its_power_about_its_duty_and_has_a_shut_off_head(town, tmp_path):
    model = booster(town, power=2.0).build()
    for factor in (0.9, 1, 1.4, 2.5):
        assert gain_m(model, factor) == pytest.approx(head_m(2, 5 * factor), rel=2e-3)
    assert head_m(2, 5) * 4 / 3 < gain_m(model, 0.1) < head_m(2, 5) * 1.5
    (stated,) = model.problems
    assert (stated.severity, stated.asset_id) == ("info", "B")
    assert "5 L/s at 40.8 m, with a shut-off head of 61.2 m" in stated.message
    assert_exports_agree(town.set(scenarios={"night": {"demand_factor": 0.1}}).run(), tmp_path)


def test_speed_changes_the_power_by_its_cube(town):
    assert gain_m(booster(town, power=2.0, speed=0.8).build()) == pytest.approx(head_m(2 * 0.8**3, 5), rel=2e-3)


def filling(town, level=2.0, **pump):
    booster(town, power=5.0, **pump).pipes([[(0, 0), (1000, 0)], [(1000, 0), (1500, 0)]], diameter=150.0)
    town.layer("junctions", [(1500, 0)], id="J", demand=5.0)
    return town.layer("tanks", [(1000, 0)], id="T", elevation=40.0, level=level, max_level=4.0, diameter=8.0)


def test_a_pump_starts_again_after_its_tank_was_full(town):
    day = filling(town).set(scenarios={"day": {"duration_h": 24}}).run().summary["scenarios"]["day"]
    assert day["demand_m3"] == pytest.approx(5 * 86.4, abs=0.1)


@pytest.mark.parametrize(("level", "status"), [(4.0, "open"), (0.0, "open"), (2.0, "closed")])
def test_the_duty_is_found_with_a_full_or_empty_tank_and_for_a_closed_pump(town, level, status):
    model = filling(town, level, status=status).build()
    duty_lps = brentq(lambda flow: head_m(5, flow) - 30 - level - hazen_williams_m(flow, 150, 1000, 130), 1, 50)
    (curve,) = model.network.curves.values()
    assert curve[0, 1] == pytest.approx(1.5 * head_m(5, duty_lps), rel=2e-3)
    assert "pump_duty_assumed" not in codes(model)


@pytest.mark.parametrize(("status", "running_kw"), [("open", 3), ("closed", 2)])
def test_pumps_in_parallel_share_one_duty_head(town, status, running_kw):
    model = booster(town, places=[(0, 0)] * 2, id=["A", "B"], power=[2.0, 1.0], status=["open", status]).build()
    assert gain_m(model) == pytest.approx(head_m(running_kw, 5), rel=2e-3)
    shut_off_m = [curve[0, 1] for curve in model.network.curves.values()]
    assert shut_off_m == pytest.approx([1.5 * head_m(running_kw, 5)] * 2, rel=2e-3)


def test_the_duty_does_not_depend_on_epanet(town, monkeypatch):
    def unconverged(_):
        raise pipeshed.SolveError("The flows did not converge.")

    monkeypatch.setattr("pipeshed.hydraulics.solver.Solver.audit_time_zero", unconverged)
    model = booster(town, power=2.0).set(hydraulics={"solver": "epanet"}).build()
    assert [curve[0, 1] for curve in model.network.curves.values()] == pytest.approx([1.5 * head_m(2, 5)], rel=2e-3)


def test_the_curve_solves_against_any_fixed_lift(town):
    """With next to no friction, Newton's method has only the curve's own slope to go by."""
    town.pipes([[(0, 0), (10, 0)]], diameter=600.0).layer("reservoirs", [(0, 0), (10, 0)], head=[10, 50])
    model = town.layer("pumps", [(0, 0)], power=5.0, direction="forward").build()
    for lift_m in np.arange(15, 46, 0.5):
        heads = model.network.nodes["head_m"].replace(50, 10 + lift_m)
        pumps = pipeshed.solve(replace(model, network=model.network.with_nodes(head_m=heads))).pumps
        assert head_m(5, pumps["flow_lps"].item()) == pytest.approx(lift_m, rel=2e-3)


def test_a_large_pump_on_a_small_demand_is_pointed_out(town):
    assert flagged(booster(town, 1.0, power=4.0).build(), "pump_duty_implausible") == ["B"]


@pytest.mark.parametrize("demand_lps", [0.0, 0.01])
def test_a_pump_with_no_duty_gets_a_usual_head_and_a_warning(town, demand_lps):
    model = booster(town, demand_lps, power=20.0).build()
    assert flagged(model, "pump_duty_assumed") == ["B"]
    assert gain_m(model) == pytest.approx(1.5 * 30, abs=0.1)


@pytest.mark.parametrize("table", [[[10, 48], [15, 40], [20, 28]], [[10, 48], [15, 40]]], ids=["three", "two"])
def test_a_makers_curve_reaches_back_to_shut_off_and_keeps_its_own_points(town, table):
    """The parabola through the first two points is 54.4 - 0.064 Q²."""
    scenarios = {"low": {"demand_factor": 0.5}, "shut": {"demand_factor": 0}, "mid": {"demand_factor": 1.25}}
    scenarios["low_day"] = scenarios["low"] | {"duration_h": 2}
    run = booster(town, 10.0, {"curves": {"B": table}}).set(scenarios=scenarios).run()
    gains_m = [run.scenarios[name].pumps["head_gain_m"].item() for name in ("low", "shut", "mid")]
    assert gains_m == pytest.approx([54.4 - 0.064 * 25, 54.4, 44], abs=0.01)
    problems = gpd.read_file(run.folder / "results.gpkg", layer="problems").query("code == 'pump_below_curve'")
    assert [message.partition(",")[0] for message in problems["message"]] == [
        "Scenario low: the pump runs at 5 L/s",
        "Scenario low_day: the pump runs at 5 L/s",
    ]
