import numpy as np
import pytest

import pipeshed
from pipeshed.base.errors import InputError
from pipeshed.formulas.water import atmospheric_head_m, vapour_head_m
from studies.aqueduct.scheme import csv, study, survey, warnings
from support import flagged, wntr_pressures

RISE = (0, 100), (1500, 160)
PUMPS = """pump,flow,head,power,npsh
small,2,70,3,2
small,4,62,3,3
small,6,40,3,5
large,0,95,9,2
large,6,80,9,3
large,12,40,9,6
"""


def pumped(folder, *points, **keys):
    return study(folder, "pumped_main", {"profile": survey(folder, *(points or RISE)), "flow_lps": 5} | keys)


def test_without_pumps_the_model_runs_at_the_design_point(tmp_path):
    main = pumped(tmp_path)
    assert main.summary["economic_diameter_mm"] == pytest.approx(82.9, abs=0.1)
    assert main.summary["nominal_mm"] == [75]  # 83.42 mm in SDR 32.5
    assert main.summary["solved_flow_lps"] == pytest.approx(5, rel=0.005)
    pipes = main.layers["pipes"].frame
    assert pipes["rating_m"].is_monotonic_decreasing
    assert (pipes["peak_pressure_m"] <= pipes["rating_m"]).all()


def test_the_size_below_is_taken_if_the_economic_one_is_too_slow(tmp_path):
    assert pumped(tmp_path, flow_lps=6).summary["nominal_mm"] == [100]
    narrow = pumped(tmp_path, flow_lps=6, min_velocity_mps=0.7)
    assert (narrow.summary["nominal_mm"], warnings(narrow)) == ([75], {"below_economic_diameter"})


def test_the_smallest_pump_that_serves_is_chosen_and_its_surge_is_designed_for(tmp_path):
    main = pumped(tmp_path, pumps=csv(tmp_path, "pumps.csv", PUMPS))
    summary = main.summary
    assert summary["pump"] == "large"
    assert summary["operating_head_m"] == pytest.approx(np.interp(summary["operating_flow_lps"], [6, 12], [80, 40]))
    assert summary["solved_flow_lps"] == pytest.approx(summary["operating_flow_lps"], rel=0.005)
    assert summary["operating_surge_m"] / summary["surge_m"] == pytest.approx(summary["operating_flow_lps"] / 5)
    assert main.layers["pipes"].frame["rating_m"].max() >= summary["operating_peak_pressure_m"]
    assert main.tables["pumps"].frame["check"].tolist() == ["low_flow", "ok"]


@pytest.mark.parametrize(
    "keys", [{"flow_lps": 20}, {"pump": "small"}, {"pumps": {"path": "pumps.csv", "flow_unit": "lpm"}}]
)
def test_no_pump_that_suffices_is_said(tmp_path, keys):
    assert "no_pump_suffices" in warnings(pumped(tmp_path, **{"pumps": csv(tmp_path, "pumps.csv", PUMPS)} | keys))


def test_a_lift_beyond_every_class_is_flagged(tmp_path):
    assert flagged(pumped(tmp_path, (0, 100), (2000, 400)), "over_rating") == ["0+000"]


def test_a_summit_above_the_tank_sets_the_head(tmp_path):
    main = pumped(tmp_path, (0, 100), (800, 180), (1500, 150))
    assert flagged(main, "summit_controls") == ["0+800"]
    assert main.summary["total_head_m"] > 82
    run = pipeshed.run(tmp_path / "pipeshed.toml", tmp_path / "out", report=False)
    assert wntr_pressures(run.folder / "models" / "pumped_main.inp", tmp_path)["0+800"] == pytest.approx(2, abs=0.05)


def test_suction_head_falls_with_lift_and_altitude(tmp_path):
    assert (atmospheric_head_m(0, 4), vapour_head_m(20)) == pytest.approx((10.33, 0.24), abs=0.005)
    assert atmospheric_head_m(3000, 4) == pytest.approx(70.11 / 9.81, abs=0.01)  # the standard atmosphere, in kPa
    suction = [{"kind": "suction", "length_m": 8, "diameter_mm": 100, "minor_loss": 3}]
    keys = {"npsh_required_m": 3, "station_pipes": suction}
    low = pumped(tmp_path, (0, 0), (900, 50), source_level_m=-4, **keys)
    high = pumped(tmp_path, (0, 3000), (900, 3050), source_level_m=2996, **keys)
    assert low.summary["npsh_available_m"] == pytest.approx(10.35 - 0.24 - 4 - 0.1, abs=0.02)
    assert ("low_npsh" in warnings(low), "low_npsh" in warnings(high)) == (False, True)


def test_energy_and_its_cost(tmp_path):
    summary = pumped(
        tmp_path, pumping_h=10, price_per_kwh=0.2, efficiency_percent=60, motor_efficiency_percent=80
    ).summary
    kwh = 9.81 * 0.9982 * 0.005 * summary["total_head_m"] / 0.6 / 0.8 * 10 * 365
    assert (summary["yearly_energy_kwh"], summary["yearly_energy_cost"]) == pytest.approx((kwh, kwh / 5))


def test_a_line_drawn_from_the_tank_is_turned_round(tmp_path):
    main = pumped(tmp_path, (0, 160), (1500, 100))
    assert "route_reversed" in warnings(main)
    assert main.summary["total_head_m"] == pytest.approx(pumped(tmp_path).summary["total_head_m"])


def test_a_curve_that_rises_is_reported(tmp_path):
    pumps = csv(tmp_path, "pumps.csv", "flow,head\n2,90\n5,70\n6,75\n9,30\n")
    assert flagged(pumped(tmp_path, pumps=pumps), "curve_not_falling") == ["pumps"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"pump": "lrge"}, "did you mean 'large'"), ({"source_level_m": 400, "direction": "as-drawn"}, "by itself")],
)
def test_bad_input_is_named(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        pumped(tmp_path, pumps=csv(tmp_path, "pumps.csv", PUMPS), **keys)


def test_units_in_headings_are_honoured(tmp_path):
    metric = pumped(tmp_path, pumps=csv(tmp_path, "pumps.csv", "flow,head,power\n0,91.44,7.457\n10,60.96,7.457\n"))
    curve = csv(tmp_path, "bombas.csv", "Caudal (m3/h),Altura (ft),Potencia (hp)\n0,300,10\n36,200,10\n")
    profile = csv(tmp_path, "perfil.csv", f"Abscisa (m),Cota (ft)\n0,{100 / 0.3048}\n1500,{160 / 0.3048}\n")
    mixed = pumped(tmp_path, pumps=curve, profile=profile)
    assert mixed.summary["operating_flow_lps"] == pytest.approx(metric.summary["operating_flow_lps"])
    assert mixed.tables["pumps"].frame["motor_power_kw"].tolist() == pytest.approx([7.457])


def test_a_pump_that_runs_far_beyond_the_design_flow_overloads_its_motor(tmp_path):
    main = pumped(tmp_path, pumps=csv(tmp_path, "pumps.csv", "flow,head,power\n0,160,9\n20,100,9\n"))
    assert main.summary["motor_power_kw"] < 9 < 9.81e-3 * main.summary["operating_flow_lps"] * 100
    assert {"pump_oversized", "motor_too_small"} <= warnings(main)


@pytest.mark.parametrize(("yield_m3h", "short"), [(14, True), (19, False)])
def test_a_main_may_not_draw_more_than_the_sources_give(tmp_path, yield_m3h, short):
    supply = {"gaugings": csv(tmp_path, "gaugings.csv", f"source,flow (m3/h)\nA,{yield_m3h}\n")}
    main = study(tmp_path, "pumped_main", {"profile": survey(tmp_path, *RISE), "flow_lps": 5}, supply=supply)
    assert ("flow_over_yield" in warnings(main)) == short


def test_the_exported_curve_of_a_table_that_starts_at_some_flow_has_a_shut_off_head(tmp_path):
    main = pumped(tmp_path, pumps=csv(tmp_path, "pumps.csv", "flow,head\n4,88\n6,80\n12,40\n"))
    curve = main.network.curves["pump"]
    assert curve[0, 0] == 0
    assert 88 < curve[0, 1] < 88 * 4 / 3
    assert np.interp([4, 5, 9], *curve.T) == pytest.approx([88, 84, 60])
    assert main.summary["solved_flow_lps"] == pytest.approx(main.summary["operating_flow_lps"], rel=0.005)
