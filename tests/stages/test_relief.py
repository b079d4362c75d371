"""The pressure along pipes, over the hills and dips between their nodes."""

import geopandas as gpd
import numpy as np
import pytest

from support import X0, codes, hazen_williams_m

X = np.tile(-95.0 + 10 * np.arange(120), (20, 1))
LOSS = hazen_williams_m(2, 100, 1000, 130)


def ground(height_m):
    """Flat at 10 m, with a hill or a dip of this height in the middle of the main."""
    return 10 + height_m * np.exp(-(((X - 500) / 150) ** 2))


@pytest.fixture
def main(town):
    return town.pipes([[(0, 0), (1000, 0)]]).reservoir().layer("junctions", [(1000, 0)], id="J", demand=2.0)


def found(run):
    problems = gpd.read_file(run.folder / "results.gpkg", layer="problems")
    return problems[problems["code"].str.endswith("between_nodes")]


def size_m(problem):
    return float(problem.message.partition(" m")[0].split()[-1])


def check(town, scenario="average"):
    return town.solve(scenario).pipes["check"].tolist()


@pytest.mark.parametrize("scenario", [{}, {"duration_h": 3}], ids=["steady", "period"])
@pytest.mark.parametrize("depth_m", [0, 1.5])
def test_a_hill_above_the_grade_line_is_placed_and_sized(main, scenario, depth_m):
    run = main.dem(ground(70)).set(elevation={"path": "dem.tif", "depth_m": depth_m}, scenarios={"s": scenario}).run()
    (summit,) = found(run).itertuples()
    assert (summit.severity, summit.code, summit.asset_id) == ("warning", "negative_pressure_between_nodes", "P1")
    assert summit.geometry.x - X0 == pytest.approx(500, abs=10)
    assert size_m(summit) == pytest.approx(80 - depth_m - (50 - LOSS / 2), abs=0.15)
    assert run.scenarios["s"].pipes["check"].item() == "negative_pressure"
    assert run.summary["scenarios"]["s"]["pipes_outside_limits"] == 1


def test_a_hill_that_only_the_peak_flow_cannot_pass(main):
    main.dem(ground(32)).set(limits={"min_pressure_m": 15})
    assert check(main) == ["ok"]
    assert check(main, {"demand_factor": 6}) == ["negative_pressure"]
    assert check(main, {"duration_h": 2, "pattern": [1, 6, 1]}) == ["negative_pressure"]


@pytest.mark.parametrize(("scenario", "loss_m"), [({}, LOSS / 2), ({"duration_h": 2, "pattern": [3, 0, 3]}, 0)])
def test_a_dip_over_the_limit_is_found(main, scenario, loss_m):
    assert check(main.dem(ground(-50))) == ["ok"]
    run = main.set(limits={"max_pressure_m": 60}, scenarios={"s": scenario}).run()
    (dip,) = found(run).itertuples()
    assert size_m(dip) == pytest.approx(90 - loss_m, abs=0.15)
    assert run.scenarios["s"].pipes["check"].item() == "high_pressure"


def test_a_closed_pipe_has_no_grade_line(main):
    main.pipes([[(0, 0), (1000, 0)], [(1000, 0), (1000, 50)]]).dem(ground(70))
    main.layer("reservoirs", [(0, 0), (1000, 50)], head=[50, 40])
    assert check(main) == ["negative_pressure", "ok"]
    assert check(main, {"closed": ["P1"]}) == ["ok", "ok"]


def test_noise_in_the_terrain_is_no_hill(main):
    noise = np.random.default_rng(1).normal(0, 2, X.shape)
    assert check(main.reservoir(head=12.0).dem(10 - X / 200 + noise)) == ["ok"]
    assert check(main.dem(ground(20) + noise)) == ["negative_pressure"]


@pytest.mark.parametrize("floor_m", [2.0, 40.0], ids=["buried", "tower"])
def test_a_tank_off_the_ground_makes_no_hill_and_no_dip(main, floor_m):
    main.dem(10 - X / 50).set(reservoirs=None, limits={"max_pressure_m": 55})
    assert check(main.layer("tanks", [(0, 0)], elevation=floor_m, level=2.0)) == ["ok"]


def test_a_well_makes_no_hill(main):
    main.dem(ground(0)).reservoir(head=-30.0).layer("pumps", [(45, 0)], flow=2.0, head=80.0, direction="forward")
    assert check(main) == ["ok", "ok"]


@pytest.mark.parametrize(("offset_m", "expected"), [(-25, "ok"), (25, "negative_pressure")])
def test_the_ground_follows_surveyed_ends(main, offset_m, expected):
    """The hill is 60 m high on the terrain's datum, and the head is 50 m on the survey's."""
    main.dem(ground(50 if offset_m < 0 else 25))
    main.layer("junctions", [(50, 0), (1000, 0)], elevation=10.0 + offset_m, demand=[0, 2])
    assert check(main) == ["ok", expected]


def test_a_hill_is_found_after_a_study_changed_the_model_and_is_in_the_report(main):
    run = main.dem(ground(70)).set(leakage={"non_revenue_percent": 20}).run(report=True)
    assert len(found(run)) == 1
    assert "Worst places between nodes" in (run.folder / "report.html").read_text("utf-8")


def test_a_surveyed_network_runs_without_its_terrain_and_says_so(main):
    main.dem(ground(70), west=50_000).layer("junctions", [(1000, 0)], elevation=10.0, demand=2.0)
    assert codes(main.build()) == {"terrain_unused"}
