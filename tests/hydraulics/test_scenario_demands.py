"""What factors and patterns multiply: consumption and never inflows, and means only over a period."""

import geopandas as gpd
import pytest

import pipeshed
from inp_town import BYPASS, built, hourly, inp, said, solved
from support import assert_exports_agree, flagged, hazen_williams_m

DAY = "[PATTERNS]\n1 0.3 1.2 1.5 1.0\n[TIMES]\nPATTERN TIMESTEP 6\n"
WELL = "[JUNCTIONS]\nW 0 {base} well\n[PIPES]\nP4 W C 100 150 130 0 CV\n[PATTERNS]\nwell {factor} {factor}"
INFLOWS = {
    "negative-base": WELL.format(base=-4, factor=2),
    "negative-multipliers": WELL.format(base=1, factor=-8),
    "at-the-consumer": "[DEMANDS]\nC 10\nC -8",
    "cancelling": "[DEMANDS]\nC 10\nC -10 well\n[PATTERNS]\nwell 0.8",
}
PEOPLE = {"population": 8640, "litres_per_person_day": 200}  # 20 L/s


def supplied_lps(model, solution):
    return -solution.demand_lps[(model.network.nodes["id"] == "R").to_numpy()].item()


def test_demand_factor_leaves_an_inflow_alone(town):
    town.pipes([[(0, 0), (2000, 0)], [(2000, 0), (2100, 0)]]).reservoir()
    town.layer("junctions", [(2000, 0), (2100, 0)], id=["TOWN", "WELL"], demand=[5, -3])
    nodes = town.solve({"demand_factor": 2}).nodes.set_index("id")
    assert nodes.loc["TOWN", "pressure_m"] == pytest.approx(50 - hazen_williams_m(10 - 3, 100, 2000, 130), abs=0.05)


def test_a_large_user_at_a_well_is_multiplied_and_the_well_is_not(town):
    town.pipes([[(0, 0), (100, 0)]]).reservoir().layer("junctions", [(100, 0)], id="WELL", demand=-3)
    model = town.layer("large_users", [(100, 1)], demand=2).build()
    assert supplied_lps(model, solved(model, demand_factor=4)) == pytest.approx(4 * 2 - 3, abs=1e-3)


@pytest.mark.parametrize("inflow", INFLOWS.values(), ids=INFLOWS)
def test_no_factor_multiplies_an_inflow_of_a_model(tmp_path, inflow):
    text = inp(inflow, BYPASS)
    model = built(tmp_path, text)
    for factor in (0, 1, 2):
        assert supplied_lps(model, solved(model, demand_factor=factor)) == pytest.approx(10 * factor - 8, abs=1e-3)
    day = solved(model, duration_h=1, pattern=[1.5, 3])
    assert -hourly(day, "R", "demand_lps") == pytest.approx([15 - 8, 30 - 8], abs=1e-3)
    model = built(tmp_path, text, demand={"total_lps": 20})
    assert supplied_lps(model, solved(model)) == pytest.approx(20 - 8, abs=1e-3)


def test_people_replace_what_a_junction_draws_and_not_what_it_gives(tmp_path):
    model = built(tmp_path, inp(INFLOWS["cancelling"], BYPASS), demand=PEOPLE)
    assert supplied_lps(model, solved(model)) == pytest.approx(20 - 8, abs=1e-3)


def test_the_export_of_inflows_and_means_gives_the_same_heads(tmp_path):
    scenarios = {"peak": {"demand_factor": 1.5}, "static": {"demand_factor": 0}}
    text = inp(DAY + INFLOWS["negative-multipliers"] + "\n" + INFLOWS["cancelling"].replace("well", "back"), BYPASS)
    built(tmp_path, text, demand={"total_lps": 20}, scenarios=scenarios)
    assert_exports_agree(pipeshed.run(tmp_path / "pipeshed.toml", report=False), tmp_path)


@pytest.mark.parametrize("demand", [PEOPLE, {"total_lps": 20}])
@pytest.mark.parametrize("multipliers", ["0.3 1.2 1.5 1.0", "0.6 2.4 3.0 2.0"])
def test_the_projects_demands_are_means(tmp_path, demand, multipliers):
    model = built(tmp_path, inp(DAY.replace("0.3 1.2 1.5 1.0", multipliers)), demand=demand)
    peak = solved(model, demand_factor=2)
    assert supplied_lps(model, peak) == pytest.approx(40, abs=0.01)
    assert "steady_at_time_zero" not in said(peak)
    assert -hourly(solved(model, duration_h=18), "R", "demand_lps")[::6] == pytest.approx([6, 24, 30, 20], abs=0.01)


def test_a_total_is_shared_by_the_mean_of_each_consumer(tmp_path):
    text = inp("[DEMANDS]\nB 1 flows\nC 4\nC 2 flows\n[PATTERNS]\nflows 2 4")
    assert solved(built(tmp_path, text, demand={"total_lps": 26})).demand_lps[1:3] == pytest.approx([6, 20])


@pytest.mark.parametrize(("start_h", "lps", "percent"), [(0, 3, "30 %"), (12, 15, "150 %"), (18, 10, None)])
def test_the_files_own_demands_stay_at_time_zero_and_say_so(tmp_path, start_h, lps, percent):
    model = built(tmp_path, inp(f"{DAY}PATTERN START {start_h}"))
    solution = solved(model)
    assert supplied_lps(model, solution) == pytest.approx(lps, abs=1e-3)
    messages = [each.message for each in solution.problems if "time zero" in each.message]
    assert [percent in message for message in messages] == ([True] if percent else [])
    assert not flagged(solved(model, duration_h=1), "steady_at_time_zero")


def test_a_study_does_not_repeat_the_warning_of_its_scenario(tmp_path):
    built(tmp_path, inp(DAY), fire_flow={"needed_flow_lps": 5})
    run = pipeshed.run(tmp_path / "pipeshed.toml", report=False)
    assert gpd.read_file(run.folder / "results.gpkg", layer="problems")["message"].str.contains("time zero").sum() == 1
