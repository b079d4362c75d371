"""The worked examples of the El Chaparral study (Nicaragua, 2024). E1, E2 and so on are its errata."""

import tomllib
from decimal import Decimal

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import pipeshed
from pipeshed.base.bundled import CONFIGS
from pipeshed.formulas.growth import fitted_rate_percent
from studies.aqueduct.scheme import message, published, sample, step, study, varied, warnings
from support import command, flagged, shared, write_project

PROJECT = CONFIGS / "chaparral.toml"
RISER, HEADER = tomllib.loads(PROJECT.read_text("utf-8"))["pumped_main"]["station_pipes"]


@pytest.fixture(scope="module")
def model():
    return pipeshed.build(PROJECT)


def test_growth_and_demand_in_every_year():
    counts = [{1971: 3981, 1995: 10258}, {1995: 10258, 2005: 10685}, {1971: 3981, 1995: 10258, 2005: 10685}]
    assert [fitted_rate_percent("geometric", each) for each in counts] == approx([4.02, 0.41, 2.22], abs=0.01)
    ours = sample("chaparral")["supply"].tables["balance"].frame.set_index("year")
    theirs = published("chaparral", "projection_demand").set_index("year").drop([2030, 2035])
    assert ours["population"][[2030, 2035, 2044]].tolist() == approx([555, 628, 785])  # E1
    columns = ["population", "average_day_lps", "losses_lps", "max_day_lps", "max_hour_lps"]
    found = ours.loc[theirs.index, ["population", "demand_lps", "loss_lps", "max_day_lps", "peak_lps"]]
    assert found.to_numpy() == approx(theirs[columns].to_numpy(), abs=1e-6)


def test_salt_dilution():
    summary = sample("chaparral")["supply"].summary
    assert summary["yield_lps"] == approx(44.381, abs=0.01)
    assert summary["yield_ratio"] == approx(34.67, abs=0.1)
    assert summary["shortfall_year"] is None


def test_the_river_fails_class_1b():  # E14
    supply = sample("chaparral")["supply"]
    assert supply.summary["source_class"] == "unclassed"
    assert "1B by true_colour, total_coliforms" in message(supply, "no_source_class")
    assert "nitrite" in supply.summary["outside_drinking_limits"]


def test_the_prefilter(tmp_path):
    prefilter = {
        "turbidity_ntu": 142,
        "colour_cu": 490,
        "low_water_m": 300,
        "well_ground_m": 302.75,
        "transfer_length_m": 78.45,
    }
    found = study(tmp_path, "treatment", {"flow_lps": 1.28, "prefilter": prefilter})
    figures, beds = found.summary["prefilter"], found.tables["prefilter_layers"].frame

    def of(*keys):
        return [figures[key] for key in keys]

    assert of("needed_area_m2", "width_m", "rate_m_per_h") == approx([5.76, 5, 0.768], abs=0.001)
    assert of("open_area_m2", "slot_velocity_mps", "bore_over_slots_percent") == approx(
        [0.589, 14.224 / 3600, 12], rel=0.001
    )
    assert beds["coefficient_per_m"].tolist() == approx([0.357, 0.507, 0.776, 1.136, 0.776], abs=0.001)
    assert beds["turbidity_ntu"][2] == approx(8.605, rel=0.005)  # E2
    assert of("turbidity_ntu", "colour_cu", "removal_percent") == approx([0.232, 0.798, 99.837], rel=0.005)
    assert of("retention_h", "run_h") == approx([4.065, 38.308 * 24], rel=0.001)
    assert of("well_floor_m", "well_water_depth_m", "well_height_m", "well_buried_m") == approx(
        [297.951, 2.046, 6.299, 4.8], abs=0.002
    )
    levels = [301, 300.1, 299.8, 298.6, 298, 298.9, 298.947, 298.555, 297.951, 299.997, 304.25]
    assert found.tables["prefilter_levels"].frame["elevation_m"].tolist() == approx(levels, abs=0.002)
    assert {"slot_velocity", "slots_too_wide"} <= warnings(found)  # E3


def test_head_power_and_bore_of_both_stages():
    main = sample("chaparral")["pumped_main"]
    stages = main.tables["stages"].frame
    assert stages["flow_lps"].tolist() == approx([1.002085, 1.283257], abs=1e-6)
    assert stages["total_head_m"].tolist() == approx([139.7553, 145.7382], abs=0.001)
    assert stages["pump_power_hp"].tolist() == approx([2.452075, 3.274523], abs=0.001)
    assert main.summary["economic_diameter_mm"] == approx(44.976, abs=0.001)
    first = varied("chaparral", "pumped_main", flow_lps=1.002085, stage_years=[])
    assert first.summary["economic_diameter_mm"] == approx(40.239, abs=0.001)


def test_losses_of_each_pipe():
    ours, theirs = (
        sample("chaparral")["pumped_main"].tables["losses"].frame,
        published("chaparral", "rising_main_segments"),
    )
    assert ours["reynolds"].to_numpy() == approx(theirs["reynolds"].to_numpy(), rel=1e-4)
    assert ours["friction_factor"].to_numpy() == approx(theirs["friction_factor"].to_numpy(), abs=1e-4)
    assert ours["friction_loss_m"].to_numpy() == approx(theirs["friction_loss_m"].to_numpy(), rel=1e-4, abs=1e-4)
    assert ours["fitting_loss_m"].to_numpy() == approx(theirs["minor_loss_m"].to_numpy(), abs=1e-4)


def test_a_steel_header_adds_a_little_head():  # E4
    main = varied("chaparral", "pumped_main", station_pipes=[RISER, HEADER | {"roughness_mm": 0.046}])
    assert main.tables["stages"].frame["total_head_m"].tolist() == approx([139.7593, 145.7455], abs=0.001)
    theirs, ours = published("chaparral", "system_curve"), main.tables["system_curve"].frame
    heads = np.interp(theirs["flow_lps"], ours["flow_lps"], ours["total_head_m"])
    assert heads == approx(theirs["recomputed_head_from_segment_table_m"].to_numpy(), abs=0.001)


def test_the_published_system_curve():  # E6: with K = 5.75 and the exit head
    theirs = published("chaparral", "system_curve")
    ours = varied("chaparral", "pumped_main", minor_loss=6.75).tables["system_curve"].frame
    heads = np.interp(theirs["flow_lps"], ours["flow_lps"], ours["total_head_m"])
    assert heads == approx(theirs["published_head_m"].to_numpy(), abs=0.001)


def test_the_study_s_pumps_are_chosen_and_epanet_agrees():
    main = sample("chaparral")["pumped_main"]
    stages = main.tables["stages"].frame
    assert stages["pump"].tolist() == ["3 hp 20 gpm", "5 hp 25 gpm"]
    points = stages[["operating_flow_lps", "operating_head_m"]].to_numpy()
    assert points == approx(np.array([[1.324, 146.7], [1.797, 159.6]]), rel=0.002)
    assert main.summary["solved_flow_lps"] == approx(1.797, rel=0.002)


def test_the_5_hp_pump_overloads_the_pipe():
    main = sample("chaparral")["pumped_main"]
    figures = [main.summary[key] for key in ("celerity_mps", "surge_m", "design_peak_pressure_m")]
    assert figures == approx([531.28, 31.25, 160.09], abs=0.01)
    assert main.summary["operating_peak_pressure_m"] == approx(172, abs=1)  # E9
    assert flagged(main, "pump_surge_over_rating") == ["5 hp 25 gpm"]
    assert "167.2 m" in message(main, "pump_surge_over_rating")
    assert any("3 hp 20 gpm" in note for note in main.notes)
    assert flagged(varied("chaparral", "pumped_main", station_pipes=[]), "pump_surge_over_rating") == ["5 hp 25 gpm"]


def test_sixteen_hours_need_more_flow_and_head():  # E8
    summary = varied("chaparral", "pumped_main", pumping_h=16).summary
    assert (summary["flow_lps"], summary["total_head_m"]) == approx((1.925, 163.6), rel=0.001)


def test_the_tank():
    summary = sample("chaparral")["storage"].summary
    figures = [summary[key] for key in ("regulation_m3", "reserve_m3", "volume_m3", "water_depth_m", "diameter_m")]
    assert figures == approx([19.31885, 10.0794, 29.39825, 2.655016, 3.754760], abs=1e-4)


def test_the_plant_is_below_the_maximum_day():
    treatment = sample("chaparral")["treatment"]
    _, fine, greensand = treatment.tables["filters"].frame["rate_at_capacity_m_per_h"]
    assert (fine, greensand / 2.4448) == (approx(11.16, rel=0.01), approx(6.8, abs=0.05))
    assert "4.32 m³/h, below the maximum day of 4.62" in message(treatment, "plant_too_small")  # E12
    assert "plant_pressure_missing" in warnings(treatment)  # E8


def test_chlorine():
    treatment = sample("chaparral")["treatment"]
    doses = (
        treatment.summary["oxidation_dose_mgl"],
        step(treatment, "Rate of kill").result,
        treatment.summary["disinfection_dose_mgl"],
    )
    assert doses == approx((1.82162, 0.13108, 0.76290), abs=1e-4)
    assert treatment.summary["dose_mgl"] == approx(3.6, abs=0.05)
    assert treatment.summary["chlorinator_kg_per_day"] == approx(0.641, abs=0.005)
    assert "10.0 mg/L" in message(treatment, "dose_below_laboratory")  # E13


def test_the_budget_to_the_cent():
    budget = sample("chaparral")["budget"]
    assert budget.summary["total"] == Decimal("14419040.83")
    assert (len(budget.tables["items"].frame), len(budget.summary["stages"])) == (137, 9)
    assert len(flagged(budget, "prices_differ")) == 10  # E15


@pytest.mark.parametrize(
    ("scenario", "column", "nodes"),
    [("published", "pressure_peak_m", [54.90, 6.14]), ("static", "pressure_zero_demand_m", [57.64, 6.96])],
)
def test_the_network_solves_to_the_published_pressures(model, scenario, column, nodes):
    ours = pipeshed.solve(model, scenario).nodes.set_index("id")["pressure_m"]
    theirs = published("chaparral", "nodes").set_index("node_id")[column].dropna()
    assert ours[theirs.index].to_numpy() == approx(theirs.to_numpy(), abs=0.1)
    assert ours[["N134", "N85"]].tolist() == approx(nodes, abs=0.05)


def test_the_network_solves_to_the_published_flows(model):
    ours = pipeshed.solve(model, "published").pipes.set_index("id")["flow_lps"].abs()
    theirs = published("chaparral", "pipes").set_index("pipe_id")["flow_peak_lps"].abs()
    assert ours[theirs.index].to_numpy() == approx(theirs.to_numpy(), abs=0.01)


def test_the_printed_demands_solve_within_their_rounding(tmp_path):
    project = write_project(tmp_path, model={"path": shared("studies/chaparral/network_printed_demands.inp")})
    ours = pipeshed.solve(pipeshed.build(project)).nodes.set_index("id")["pressure_m"]
    theirs = published("chaparral", "nodes").set_index("node_id")["pressure_peak_m"]
    assert ours[theirs.index].to_numpy() == approx(theirs.to_numpy(), abs=1.1)


def test_the_nodes_under_5_m_are_flagged(model):  # E11; N77 is the end of the rising main
    nodes = pipeshed.solve(model, "peak").nodes
    assert nodes.loc[nodes["check"] == "low_pressure", "id"].tolist() == [f"N{number}" for number in range(77, 85)]


def test_the_demo_prints_its_figures(tmp_path):
    result = command("run", PROJECT, "-o", tmp_path / "out", "--no-report")
    assert result.exit_code == 0
    assert all(
        words in result.output for words in ("145.74", "31.25", "29.398", "14,419,040.83", "5 hp 25 gpm", "4.62")
    )
