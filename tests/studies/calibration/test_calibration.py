import math

import numpy as np
import pandas as pd
import pytest

import pipeshed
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
    assert math.log(iron["high"] / iron["value"]) == pytest.approx(1.98 * 0.2 / 1.852 / math.hypot(*losses_m), rel=0.2)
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
