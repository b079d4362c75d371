"""The worked examples of the Loja study (2016), and one of FAO-56."""

import numpy as np
import pandas as pd
import pytest

from pipeshed.formulas import crop_water, friction, on_demand, surge
from pipeshed.formulas.trend import best_trend, fit_trend
from support import ROOT

FIXTURES = ROOT / "tests/fixtures/loja"


def test_reference_evapotranspiration_and_rain_match_the_loja_table():
    table = pd.read_csv(FIXTURES / "climate_monthly.csv")
    low, high, humidity, wind, sun = table[["tmin_c", "tmax_c", "rh_pct", "wind_km_day", "sunshine_h"]].to_numpy().T
    radiation = crop_water.solar_radiation_mj_per_m2_day(sun, -4.216)
    vapour = crop_water.vapour_pressure_kpa((low + high) / 2, humidity)
    eto = crop_water.reference_et_mm_per_day(
        low, high, vapour, radiation, wind / 86.4, latitude_deg=-4.216, elevation_m=1453
    )
    assert radiation == pytest.approx(table["rad_mj_m2_day"], abs=0.15)
    assert eto == pytest.approx(table["eto_mm_day"], abs=0.1)
    rain = crop_water.effective_rain_mm(table["rain_mm"].to_numpy())
    assert rain == pytest.approx(table["eff_rain_mm"], abs=0.06)
    assert rain.sum() == pytest.approx(329.6, abs=0.1)


def test_april_in_bangkok_is_example_17_of_fao_56():
    warming = np.zeros(12)
    warming[[2, 4]] = -1, 1  # the example gives March as 1 °C cooler
    radiation = crop_water.solar_radiation_mj_per_m2_day(np.full(12, 8.5), 13.73)
    eto = crop_water.reference_et_mm_per_day(
        25.6 + warming,
        34.8 + warming,
        np.full(12, 2.85),
        radiation,
        np.full(12, 2.0),
        latitude_deg=13.73,
        elevation_m=2,
    )
    assert eto[3] == pytest.approx(5.72, abs=0.01)


def test_soil_water_and_duty():
    assert crop_water.available_water_mm_per_m(19.1, 10.3, 1.07) == pytest.approx(94.16, abs=0.01)
    assert crop_water.duty_lps_per_ha(83.9, 30) / 0.65 == pytest.approx(0.5, abs=0.005)


def test_clements_flow_in_the_worked_pipe():
    probability = on_demand.open_probability(82.02, 75 * 2.199, 0.5, 12)
    assert probability == pytest.approx(0.4972, abs=0.0005)
    squares = 38.47 / (probability * (1 - probability))
    flow = on_demand.clement_flow_lps(79.56, squares, probability, on_demand.graded_guarantee_percent(48))
    assert flow == pytest.approx(53.99, abs=0.03)


def test_three_hydrants_match_gestar_and_are_capped_at_their_sum():
    assert on_demand.clement_flow_lps(7.2, 3 * 2.4**2, 0.5, 99) == 7.2
    spread = on_demand.clement_flow_lps(72, 3 * 2.4**2, 0.5, 99) - 36
    assert 3.6 + spread == pytest.approx(8.4, abs=0.05)


def test_grades_change_after_10_50_and_100_hydrants():
    assert on_demand.graded_guarantee_percent([10, 11, 50, 51, 100, 101]).tolist() == [100, 99, 99, 95, 95, 90]


def test_the_worked_pipe_from_its_bore_to_its_surge():
    flow, bore, length, viscosity = 53.99, 203.6, 22.373, 1.0059e-6  # the viscosity is that of erratum 2
    assert on_demand.mannesmann_diameter_mm(flow) == pytest.approx(187.61, abs=0.05)
    velocity, reynolds = friction.velocity_mps(flow, bore), friction.reynolds_number(flow, bore, viscosity)
    assert velocity == pytest.approx(1.658, abs=0.001)
    assert (reynolds, friction.friction_factor(reynolds, 0.0015 / bore)) == pytest.approx((335649, 0.014245), rel=0.001)
    wall = friction.darcy_weisbach_loss_m(flow, bore, length, 0.0015, viscosity_m2ps=viscosity)
    joints = friction.minor_loss_m(flow, bore, 0.3 * on_demand.coupling_count(length, 6))
    assert (wall, joints) == pytest.approx((0.2194, 0.1261), abs=0.001)
    assert 1703.5 - 1677.4 - 5.3055 - wall - joints == pytest.approx(20.45, abs=0.01)
    celerity = surge.elastic_celerity_mps(bore, 10.7, 2.76e9)
    rise = surge.closure_surge_m(celerity, velocity, 395.923, 2.15)
    assert (celerity, 2 * 395.923 / celerity, rise) == pytest.approx((368.07, 2.15, 62.217), rel=0.001)


def test_whole_tubes_have_one_joint_fewer():
    assert on_demand.coupling_count(np.array([0, 2, 6, 6.1, 18 + 1e-9]), 6).tolist() == [0, 0, 0, 1, 2]


def test_the_published_quadratic_is_reproduced_and_a_cubic_beats_it():
    cases = pd.read_csv(FIXTURES / "indices_published.csv").query("branch == 1 and guarantee == '90'")
    head, deficit = cases["h_mean_m"].to_numpy(), cases["deficit_m"].to_numpy()
    quadratic, best = fit_trend(head, deficit, 2), best_trend(head, deficit)
    assert quadratic.r_squared == pytest.approx(0.9992, abs=0.0001)
    assert quadratic.aic == pytest.approx(-69.687, abs=0.02)
    assert (len(best.coefficients), best.aic) == (4, pytest.approx(-81.8, abs=0.1))  # erratum 12
    assert best.at(head) == pytest.approx(deficit, abs=0.02)


def test_a_line_stays_a_line_and_a_constant_has_no_trend():
    x = np.linspace(1700, 1730, 12)
    assert len(best_trend(x, 3 - x / 7).coefficients) == 2
    assert best_trend(x, np.ones(12)) is None
