"""What no scheme may fall short of, whatever the formulas of its norm give."""

import pytest

from studies.aqueduct.scheme import csv, study, survey, warnings

TOWN = {
    "demand": {"population": 4320, "litres_per_person_day": 150, "losses_percent": 0},
    "scenarios": {"max_day": {"demand_factor": 1.2}},
}
"""Its maximum day is 9 L/s, or 777.6 m³."""


def test_a_tank_covers_the_hours_in_which_its_pump_rests(tmp_path):
    pumped = {"profile": survey(tmp_path, (0, 100), (800, 150)), "pumping_h": 8}
    storage = study(tmp_path, "storage", {"demand_pattern": [1, 4, 3]}, pumped_main=pumped, **TOWN)
    assert storage.summary["regulation_m3"] == pytest.approx(777.6 * 7 / 8)


@pytest.mark.parametrize(("flow_lps", "short"), [(3, True), (9, False)])
def test_a_gravity_main_is_compared_with_the_towns_need(tmp_path, flow_lps, short):
    main = {"profile": survey(tmp_path, (0, 100), (1000, 60)), "flow_lps": flow_lps}
    assert ("flow_under_need" in warnings(study(tmp_path, "gravity_main", main, **TOWN))) == short


@pytest.mark.parametrize(("flow_lps", "short"), [(3, True), (4, False)])
def test_a_main_may_bring_one_of_several_springs(tmp_path, flow_lps, short):
    (tmp_path / "springs.csv").write_text("source,flow_lps\nNorth,4\nSouth,6\n")
    main = {"profile": survey(tmp_path, (0, 100), (1000, 60)), "flow_lps": flow_lps}
    found = study(tmp_path, "gravity_main", main, supply={"gaugings": "springs.csv"}, **TOWN)
    assert ("flow_under_need" in warnings(found)) == short


@pytest.mark.parametrize(("flow_lps", "short"), [(10, True), (18, False)])
def test_a_pumped_main_must_bring_the_day_in_its_own_hours(tmp_path, flow_lps, short):
    main = {"profile": survey(tmp_path, (0, 60), (1000, 100)), "flow_lps": flow_lps, "pumping_h": 12}
    assert ("flow_under_need" in warnings(study(tmp_path, "pumped_main", main, **TOWN))) == short


def test_chlorine_passes_the_breakpoint_of_its_ammonia(tmp_path):
    """The breakpoint takes 1.5 moles of hypochlorite for each of ammonia, and a mole of Ca(OCl)₂ holds two."""
    chlorine = {"ammonia_mgl": 1.5, "iron_mgl": 0, "manganese_mgl": 0, "residual_mgl": 1, "contact_minutes": 60}
    treatment = study(tmp_path, "treatment", {"flow_lps": 2, "chlorine": chlorine})
    assert treatment.summary["dose_mgl"] == pytest.approx(1.5 * 1.5 / 17.03 * 142.98 / 2 + 1, rel=0.005)


@pytest.mark.parametrize(
    ("result", "unit", "fails"),
    [
        ("Present", "CFU/100 mL", True),
        ("Positivo", "P/A", True),
        ("TNTC", "", True),
        ("3", "col/mL", True),
        ("Ausente", "P/A", False),
    ],
)
def test_any_e_coli_is_outside_the_drinking_limits(tmp_path, result, unit, fails):
    analyses = csv(tmp_path, "lab.csv", f"parameter,value,unit\nE. coli,{result},{unit}\nturbidity,1,NTU\n")
    supply = study(tmp_path, "supply", {"analyses": analyses}, standard="aya-2017")
    assert ("e_coli" in supply.summary["outside_drinking_limits"]) == fails


@pytest.mark.parametrize(
    "text",
    [
        "source,month,flow_lps\nSpring,January,3.0\nSpring,April,2.5\nSpring,September,3.1\n",
        "fuente,año,mes,caudal\nOjo,2023,abril,2.9\nOjo,2024,abril,2.5\nOjo,2024,mayo,2.8\n",
        "source,date,month,flow_lps\nSpring,2024-04-02,April,2.9\nSpring,2024-04-29,April,2.5\n",
    ],
)
def test_a_source_yields_its_driest_gauging(tmp_path, text):
    assert study(tmp_path, "supply", {"gaugings": csv(tmp_path, "g.csv", text)}).summary["yield_lps"] == 2.5
