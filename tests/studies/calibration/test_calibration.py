import math

import numpy as np
import pandas as pd
import pytest

import pipeshed
from inp_town import said
from ky4_survey import NOISE_M, TRUE_C, survey
from pipeshed.studies.calibration.study import run as run_study
from support import codes, flagged, hazen_williams_m

FACTORS = {"low": 0.5, "mid": 1.0, "high": 1.5, "top": 2.0}
NODES = list("ABCDEF")


def study(project):
    model = pipeshed.build(project)
    return run_study(model, model.project.studies["calibration"])


@pytest.fixture
def chain(town):
    """Six pipes of 200 m in a row, three of iron and three of PVC, to F, which draws 5 L/s."""
    town.pipes([[(200 * at, 0), (200 * at + 200, 0)] for at in range(6)], material=["iron"] * 3 + ["pvc"] * 3)
    town.reservoir().layer("junctions", [(200 * at + 200, 0) for at in range(6)], id=NODES, demand=[0.0] * 5 + [5.0])
    return town.set(scenarios={name: {"demand_factor": factor} for name, factor in FACTORS.items()})


def gauged(iron=80.0, pvc=145.0, flow_lps=5.0, gauges=NODES):
    """Pressures along the chain, in closed form."""
    rows = []
    for name, factor in FACTORS.items():
        heads = 50 - np.cumsum(hazen_williams_m(flow_lps * factor, 100, 200, np.repeat([iron, pvc], 3)))
        rows += [(node, name, head) for node, head in zip(NODES, heads, strict=True) if node in gauges]
    return pd.DataFrame(rows, columns=["id", "scenario", "pressure_m"])


def calibrated(town, readings, **table):
    readings.to_csv(town.folder / "readings.csv", index=False)
    return study(town.set(calibration={"readings": "readings.csv"} | table).project)


def values(found, kind="roughness", key="value"):
    return {group: figures[key] for group, figures in found.summary[kind].items()}


def test_ky4_recovers_each_determinable_group_and_names_the_other(tmp_path):
    found = study(survey(tmp_path))
    groups = found.summary["roughness"]
    determined = {name: group["value"] for name, group in groups.items() if group["check"] == "determined"}
    assert {"wide", "medium", "narrow"} <= set(determined)
    assert determined == pytest.approx({name: TRUE_C[name] for name in determined}, rel=0.05)
    assert found.summary["undetermined"] == flagged(found, "parameter_undetermined") == ["roughness idle"]
    assert groups["idle"]["value"] == pytest.approx(130)
    assert found.summary["pressure_rmse_holdout_m"] < 2 * NOISE_M < found.summary["pressure_rmse_before_m"]


def test_the_scenarios_solve_the_fitted_model(chain):
    calibrated(chain, gauged())
    assert chain.run().scenarios["top"].pipes["roughness"].tolist() == pytest.approx([80] * 3 + [145] * 3, rel=1e-3)


def test_intervals_cover_the_truth_and_match_the_closed_form(chain):
    readings = gauged(gauges=["C"])
    readings = pd.concat([readings] * 25)
    losses_m = 50 - readings["pressure_m"]
    found = calibrated(chain, readings.assign(pressure_m=50 - losses_m + np.random.default_rng(1).normal(0, 0.2, 100)))
    iron = found.summary["roughness"]["iron"]
    assert iron["low"] < 80 < iron["high"]
    # The gauge's level is worth one reading, and the differences about it are worth all of them.
    signal_m = math.hypot(losses_m.mean(), *(losses_m - losses_m.mean()))
    assert math.log(iron["high"] / iron["value"]) == pytest.approx(1.98 * 0.2 / 1.852 / signal_m, rel=0.2)
    assert found.summary["undetermined"] == ["roughness pvc"]


def test_groups_in_series_cannot_be_told_apart_yet_the_model_fits(chain):
    found = calibrated(chain, gauged(iron=100, pvc=110, gauges=["F"]))
    assert set(values(found, key="check").values()) == {"undetermined"}
    assert found.tables["parameters"].frame["confounded_with"].tolist() == ["roughness pvc", "roughness iron"]
    assert found.summary["pressure_rmse_after_m"] < 0.01


def test_demand_needs_a_flow_meter_to_be_told_from_roughness(chain):
    readings = gauged(flow_lps=6.5)
    assert "demand R" in calibrated(chain, readings, fit=["roughness", "demand"]).summary["undetermined"]
    meter = pd.DataFrame(
        {"id": "P1", "scenario": list(FACTORS), "flow_lps": [-6.5 * each for each in FACTORS.values()]}
    )
    found = calibrated(chain, pd.concat([readings, meter]), fit=["roughness", "demand"])
    assert values(found, "demand") | values(found) == pytest.approx({"R": 1.3, "iron": 80, "pvc": 145}, rel=0.005)


def test_leakage_is_fitted_from_night_and_day_flows(chain):
    chain.pipes([[(0, 0), (200, 0)]], diameter=900.0).layer("junctions", [(200, 0)], demand=5.0, emitter=0.1)
    flows = [4 * factor + 0.3 * math.sqrt(50) for factor in FACTORS.values()]
    readings = pd.DataFrame({"id": "P1", "scenario": list(FACTORS), "flow_lps": flows})
    found = calibrated(chain, readings, fit=["demand", "leakage"], flow_error_percent=0.5)
    assert [values(found, kind)["R"] for kind in ("demand", "leakage")] == pytest.approx([0.8, 3], rel=0.01)


def test_a_wild_gauge_is_named_and_does_not_bend_the_fit(chain):
    readings = gauged()
    readings.loc[readings["id"] == "B", "pressure_m"] += 4
    found = calibrated(chain, readings)
    assert flagged(found, "suspect_reading") == ["B"]
    assert values(found) == pytest.approx({"iron": 80, "pvc": 145}, rel=0.002)
    lowered = calibrated(chain, readings.assign(elevation=np.where(readings["id"] == "B", -4, np.nan)))
    assert lowered.summary["suspect_readings"] == 0


def test_bounds_hold_and_readings_in_the_wrong_unit_fit_poorly(chain):
    found = calibrated(chain, gauged(), roughness_bounds=[100, 150])
    assert found.summary["roughness"]["iron"]["value"] == pytest.approx(100, abs=0.01)
    assert "roughness iron" in flagged(found, "parameter_at_bound")
    assert "poor_fit" in codes(calibrated(chain, gauged().assign(pressure_m=lambda rows: rows["pressure_m"] * 1.42)))


def test_a_logger_over_a_day_fits_by_age(chain):
    chain.pipes([[(200 * at, 0), (200 * at + 200, 0)] for at in range(6)], year=[1965] * 3 + [2011] * 3)
    chain.set(scenarios={"day": {"duration_h": 4, "pattern": list(FACTORS.values())}})
    readings = gauged()
    readings = readings.assign(time_h=readings["scenario"].map(list(FACTORS).index) + 0.25, scenario="day")
    assert values(calibrated(chain, readings, group_by="age")) == pytest.approx(
        {"1960-1979": 80, "2000-2019": 145}, rel=0.002
    )


def test_darcy_weisbach_roughness_is_fitted_in_millimetres(chain):
    chain.pipes([[(0, 0), (1200, 0)]], roughness=0.0015).set(hydraulics={"headloss": "darcy-weisbach"})
    speed = np.array(list(FACTORS.values())) * 0.005 / (math.pi * 0.05**2)
    factor = 0.25 / np.log10(0.02 / 3.7 + 5.74 / (speed * 0.1 / 1.022e-6) ** 0.9) ** 2
    readings = pd.DataFrame(
        {"id": "F", "scenario": list(FACTORS), "pressure_m": 50 - factor * 12_000 * speed**2 / 19.62}
    )
    assert values(calibrated(chain, readings)) == {"all": pytest.approx(2, rel=0.01)}


@pytest.mark.parametrize(
    ("change", "table", "message"),
    [
        ({"id": "a"}, {}, "unknown node or hydrant 'a' .did you mean 'A'"),
        ({"scenario": "hihg"}, {}, "did you mean 'high'"),
        ({"pressure_m": None}, {}, "has no readings"),
        ({"time_h": range(24)}, {}, "several times share the steady scenario"),
        ({}, {"group_by": "materal"}, "did you mean 'material'"),
        ({}, {"fit": "leakage"}, "no leakage to fit"),
    ],
)
def test_faulty_readings_are_refused(chain, change, table, message):
    with pytest.raises(pipeshed.InputError, match=message):
        calibrated(chain, gauged().assign(**change), **table)


@pytest.mark.parametrize(
    ("column", "per_m", "more"), [("presion_psi", 1.42233, {}), ("presion", 0.0980665, {"pressure_unit": "bar"})]
)
def test_gauges_may_read_in_psi_or_bar(chain, column, per_m, more):
    readings = gauged()
    readings[column] = readings.pop("pressure_m") * per_m
    readings.to_csv(chain.folder / "readings.csv", index=False)
    found = study(chain.set(calibration={"readings": {"path": "readings.csv"} | more}).project)
    assert values(found) == pytest.approx({"iron": 80, "pvc": 145}, rel=0.005)


def test_a_clean_survey_is_adopted_without_a_warning(chain):
    readings = gauged()
    found = calibrated(chain, readings.assign(pressure_m=readings["pressure_m"] + noise_m(len(readings), 0.1)))
    assert (found.summary["adopted"], found.summary["failed_tests"], said(found)) == (True, [], set())


def noise_m(count, deviation_m):
    return np.random.default_rng(2).normal(0, deviation_m, count)


def test_a_fit_that_is_worse_than_the_model_is_not_adopted(chain):
    chain.pipes([[(200 * at, 0), (200 * at + 200, 0)] for at in range(6)], roughness=[80.0] * 3 + [145.0] * 3)
    found = calibrated(chain, gauged(), group_by="diameter")
    assert found.network.links["roughness"].tolist() == [80] * 3 + [145] * 3
    assert not found.summary["adopted"]
    assert "fit_not_adopted" in said(found)
    assert found.summary["pressure_rmse_after_m"] < 0.01 > found.summary["pressure_rmse_holdout_m"]


def test_a_fit_that_only_follows_the_gauges_zeros_is_not_adopted(chain):
    readings = gauged(130, 130, flow_lps=5, gauges=["C", "F"]).query("scenario == 'low'")
    found = calibrated(chain, readings.assign(pressure_m=readings["pressure_m"] + [-0.2, 0.2]), group_by="diameter")
    assert found.network.links["roughness"].tolist() == [130] * 6


def logged(town, error_m, step_h=1.0):
    """A day of readings at F, behind wide pipes of C = 130 that the model takes for 100."""
    pattern = [0.3] * 5 + [0.8, 1.5, 1.8, 1.6] + [1.2] * 8 + [1.4, 1.7, 1.6, 1.2, 0.8, 0.5, 0.3]
    town.pipes([[(200 * at, 0), (200 * at + 200, 0)] for at in range(6)], diameter=170.0, roughness=100.0)
    town.set(scenarios={"day": {"duration_h": 24, "pattern": pattern}})
    time_h = np.arange(0, 24, step_h)
    true_m = 50 - hazen_williams_m(5 * np.take(pattern, time_h.astype(int)), 170, 1200, 130)
    readings = pd.DataFrame({"id": "F", "scenario": "day", "time_h": time_h, "pressure_m": true_m + error_m(time_h)})
    return calibrated(town, readings, group_by="diameter").summary["roughness"]["170"]


def test_a_loggers_zero_counts_once_however_often_it_is_read(chain):
    fitted = logged(chain, lambda _: -0.2)
    assert fitted["value"] == pytest.approx(130, rel=0.02)
    assert fitted["low"] < 130 < fitted["high"]


def test_a_logger_that_drifts_is_no_surer_for_being_read_more_often(chain):
    fitted = logged(chain, lambda time_h: 0.2 * np.cos(2 * np.pi * time_h / 24), step_h=0.1)
    assert fitted["low"] < 130 < fitted["high"]


def test_the_stated_error_is_that_of_each_gauge_foreseen_from_the_others(chain):
    readings = gauged(100, 100, gauges=["C", "F"]).query("scenario == 'top'")
    readings["pressure_m"] -= [0, 1]
    found = calibrated(chain, readings, group_by="diameter", pressure_error_m=0.3)
    # F loses twice what C does, so a fit to C misses F by 1 m, and a fit to F misses C by half that.
    assert found.summary["pressure_rmse_holdout_m"] == pytest.approx(math.sqrt((1 + 0.25) / 2), rel=0.03)
    assert math.isnan(calibrated(chain, readings, holdout_percent=0).summary["pressure_rmse_holdout_m"])


def test_the_stated_error_is_that_of_another_day_where_days_differ(chain):
    chain.set(scenarios={"days": {"duration_h": 48, "pattern": [1.0]}})
    days = [gauged(c, c).query("scenario == 'mid'") for c in (90, 100)]
    readings = pd.concat([day.assign(scenario="days", time_h=hour) for day, hour in zip(days, (12, 36), strict=True)])
    gaps_m = days[0]["pressure_m"] - days[1]["pressure_m"]
    found = calibrated(chain, readings, group_by="diameter")
    assert found.summary["pressure_rmse_holdout_m"] == pytest.approx(math.sqrt((gaps_m**2).mean()), rel=0.03)


@pytest.mark.parametrize("beyond", ["CDEF", "EF", "F"])
@pytest.mark.parametrize("heavy", [{"extra_demand": {"F": 7}}, {"demand_factor": 2.4}])
def test_a_test_that_the_model_fails_is_a_finding_and_counts_in_the_error(chain, beyond, heavy):
    """A nearly shut valve loses 7 m at 12 L/s, and no more than a gauge's error at night."""
    flows = {"night": 0.5, "dawn": 1.0, "morning": 1.5, "noon": 2.0}
    chain.set(scenarios={name: {"demand_factor": flow / 5} for name, flow in flows.items()} | {"test": heavy})
    rows = [
        (node, name, 50 - hazen_williams_m(flow, 100, 200 * at, 130) - 0.05 * flow**2 * (node in beyond))
        for name, flow in (flows | {"test": 12}).items()
        for at, node in enumerate(NODES, 1)
    ]
    found = calibrated(chain, pd.DataFrame(rows, columns=["id", "scenario", "pressure_m"]), group_by="diameter")
    table = found.tables["pressures"].frame
    true_m = math.sqrt(((table["pressure_after_m"] - table["pressure_measured_m"]) ** 2).mean())
    assert (found.summary["failed_tests"], found.summary["suspect_readings"]) == (["test"], 0)
    assert found.summary["pressure_rmse_holdout_m"] >= 0.99 * true_m > 0.5
    assert any("shut valve" in each.message for each in found.problems if each.code == "test_failed")


def test_one_mistyped_reading_is_suspect_and_fails_no_test(chain):
    readings = gauged()
    readings.loc[(readings["id"] == "D") & (readings["scenario"] == "mid"), "pressure_m"] -= 10
    found = calibrated(chain, readings)
    assert (flagged(found, "suspect_reading"), found.summary["failed_tests"]) == (["D"], [])
    assert values(found) == pytest.approx({"iron": 80, "pvc": 145}, rel=0.002)
