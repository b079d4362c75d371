import geopandas as gpd
import pyogrio
import pytest

from support import at, command


@pytest.fixture
def street(town):
    town.pipes([[(0, 0), (200, 0)], [(100, 0), (100, 80)], [(300, 0), (400, 0)]], id=["main", "side", "far"])
    return town.reservoir().set(demand={"total_lps": 1})


def layer(town, name, file="results.gpkg"):
    return gpd.read_file(town.folder / "results" / file, layer=name)


def test_check_writes_the_cleaned_network_and_its_problems_without_solving(street):
    assert command("check", street.project).exit_code == 0
    pipes = layer(street, "pipes")
    assert sorted(pipes["asset_id"]) == ["far", "main", "main", "side"]
    assert "flow_lps" not in pipes
    assert not (street.folder / "results/models").exists()
    assert list(at(layer(street, "problems"), 300, 0)["code"]) == ["unsupplied_piece"]


def test_strict_fails_on_a_warning_until_a_setting_cures_it(street):
    street.pipes([[(0, 0), (200, 0)], [(202, 0), (400, 0)]])
    assert command("check", street.project, "--strict").exit_code == 1
    assert command("check", street.project, "--strict", "--set", "topology.snap_m=3").exit_code == 0


def test_an_error_in_the_pipes_is_written_at_its_place(street):
    street.pipes([[(0, 0), (200, 0)], [(200, 0), (400, 0)]], diameter=[100, None], crs="EPSG:4326")
    result = command("check", street.project)
    assert result.exit_code == 2
    assert "no usable diameter" in result.stderr
    problems = layer(street, "problems")
    assert problems.crs == "EPSG:4326"
    assert at(problems, 300, 0)[["severity", "asset_id"]].to_numpy().tolist() == [["error", "P2"]]


def test_a_late_error_leaves_the_joined_pipes_to_look_at(street):
    assert command("check", street.set(elevation=None).project).exit_code == 2
    assert len(layer(street, "pipes")) == 4
    assert "elevation_missing" in set(at(layer(street, "problems"), 100, 80)["code"])


@pytest.mark.parametrize("table", ["pipes", "elevation"])
def test_a_missing_file_is_a_problem_too(street, table):
    assert command("check", street.set(**{table: {"path": "gone.tif"}}).project).exit_code == 2
    assert layer(street, "problems")["message"].str.contains("gone.tif").any()


def test_check_leaves_a_runs_results_alone_and_the_next_run_clears_it_away(street):
    folder = street.run().folder
    before = {path: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}
    for _ in range(2):
        assert "check.gpkg" in command("check", street.project).stderr
    assert {path: path.read_bytes() for path in before} == before
    assert (folder / "models/average.inp").exists()
    assert len(layer(street, "pipes", "check.gpkg")) == 4
    street.run()
    assert sorted(path.name for path in folder.glob("*.gpkg")) == ["results.gpkg"]


def test_a_run_replaces_the_layers_of_a_check(street):
    command("check", street.project)
    names = pyogrio.list_layers(street.run().folder / "results.gpkg")[:, 0]
    assert "pipes_average" in names
    assert "pipes" not in names
