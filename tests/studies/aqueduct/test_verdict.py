"""Mains that pass the hand formulas and would fail in the field."""

import math

import pytest

from pipeshed.formulas.surge import pump_stopping_s
from studies.aqueduct.scheme import csv, message, study, survey, warnings

RIDGE = (0, 100), (200, 80), (4000, 85), (4150, 35)


def polyethylene(folder):
    """PE100 in four classes, by the dimension ratios of ISO 4427."""
    rows = [
        f"{outer},PN{bar},HDPE,{outer},{wall}\n"
        for outer in (25, 32, 40, 50, 63, 75, 90, 110, 125, 160)
        for bar, ratio in ((6, 26), (10, 17), (16, 11), (20, 9))
        if (wall := math.ceil(10 * outer / ratio) / 10) >= 2
    ]
    return csv(folder, "pe.csv", "nominal_mm,pipe_class,material,outer_mm,wall_mm\n" + "".join(rows))


def main(folder, kind, ground, **keys):
    return study(folder, f"{kind}_main", {"profile": survey(folder, *ground), **keys})


def broken(findings):
    return {each.limit: each.value for each in findings.verdict.broken}


def test_a_siphon_that_bursts_at_rest_is_not_feasible(tmp_path):
    ground = (0, 500), (1000, 200), (2000, 470), (2500, 450)
    found = main(tmp_path, "gravity", ground, catalogue=polyethylene(tmp_path), flow_lps=2)
    assert found.summary["feasible"] is False
    assert 270 < broken(found)["rating_at_rest"] < 302
    assert found.notes[0] == message(found, "over_rating")


def test_the_shutoff_head_is_held_against_the_whole_main(tmp_path):
    ground = (0, 100), (300, 80), (400, 80), (900, 125), (1500, 150)
    pumps = csv(tmp_path, "pumps.csv", "pump,flow,head,power\nA,0,95,7.5\nA,3,80,7.5\nA,5,62,7.5\nA,7,35,7.5\n")
    found = main(tmp_path, "pumped", ground, catalogue=polyethylene(tmp_path), flow_lps=4.5, pumps=pumps)
    assert found.infeasible
    assert 80 < broken(found)["rating_at_shutoff"] < 117  # 195 m of head, over ground that dips to 80 m


def test_a_sudden_closure_classes_the_last_pipe_for_its_own_velocity(tmp_path):
    found = main(tmp_path, "gravity", RIDGE, flow_lps=5, closure_s=0)
    last = found.layers["pipes"].frame.iloc[-1]
    celerity = 9900 / math.sqrt(48.3 + 33.3 * (float(last["pipe_class"].split()[-1]) - 2))
    assert found.summary["residual_head_m"] + celerity * last["velocity_mps"] / 9.81 <= last["rating_m"]
    assert found.summary["feasible"]


@pytest.mark.parametrize(("ground", "sucks"), [(RIDGE, True), (((0, 100), (200, 70), (1000, 60)), False)])
def test_a_main_that_would_suck_at_a_ridge_with_open_valves_must_be_throttled(tmp_path, ground, sucks):
    assert ("needs_throttling" in warnings(main(tmp_path, "gravity", ground, flow_lps=5))) == sucks


def test_a_break_pressure_tank_is_not_put_just_short_of_higher_ground(tmp_path):
    stations = 0, 150, 400, 700, 900, 1100, 1400, 1650, 1700, 1900, 2200, 2400, 2700, 3200, 3800, 4300
    levels = 500, 488, 470, 476, 482, 460, 400, 345, 343, 390, 432, 438, 410, 370, 330, 300
    keys = {"catalogue": polyethylene(tmp_path), "flow_lps": 1.85, "max_pressure_m": 100, "depth_m": 0.9}
    structures = main(tmp_path, "gravity", zip(stations, levels, strict=True), **keys).layers["structures"].frame
    assert structures.query("kind == 'air_valve'")["pressure_m"].min() >= 2


@pytest.mark.parametrize(
    ("ground", "parts"),
    [(((0, 100), (300, 150), (2000, 152), (2100, 160)), True), (((0, 100), (400, 110), (500, 180)), False)],
)
def test_a_column_that_would_part_as_the_pump_runs_down_is_a_warning(tmp_path, ground, parts):
    iron = csv(tmp_path, "iron.csv", "nominal_mm,pipe_class,material,outer_mm,wall_mm\n150,PN40,ductile iron,170,6\n")
    found = main(tmp_path, "pumped", ground, catalogue=iron, flow_lps=15 if parts else 8)
    assert ("column_separation" in warnings(found)) == parts


@pytest.mark.parametrize(("length_m", "head_m", "c", "k"), [(2000, 60, 1, 1), (1000, 50, 1, 1.5), (200, 90, 0, 2)])
def test_stopping_time_takes_mendiluces_coefficients(length_m, head_m, c, k):
    assert pump_stopping_s(length_m, 1.2, head_m) == pytest.approx(c + k * length_m * 1.2 / 9.81 / head_m, rel=1e-3)
