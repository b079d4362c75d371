"""What a release offered stays, and what it stored still opens."""

import shutil

import geopandas as gpd
import pytest

import pipeshed
from release.surface import SAMPLES, input_names, output_names, pinned, sample_names
from support import ROOT

UNLISTED = "offer these on purpose, with python tests/release/surface.py"


def test_no_name_that_users_write_has_gone():
    offered, promised = input_names(), pinned() - pinned("output ")
    assert not promised - offered
    assert not offered - promised, UNLISTED


@pytest.mark.parametrize("name", SAMPLES)
def test_no_output_of_a_sample_has_gone(name, tmp_path):
    offered, promised = sample_names(name, tmp_path), pinned(f"output {name} ")
    assert not promised - offered
    assert not offered - promised, UNLISTED


def test_a_format_1_project_runs_into_its_own_results(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", tmp_path / "town")
    geopackage = folder / "results" / "results.gpkg"
    promised, stored = output_names(folder / "results"), gpd.read_file(geopackage, layer="nodes_peak")
    run = pipeshed.run(folder, report=False)
    assert not promised - output_names(run.folder)
    assert not list(run.folder.rglob("*.kept-*")), "the stored results were not recognised"
    again = gpd.read_file(geopackage, layer="nodes_peak").set_index("id").loc[stored["id"]]
    assert again["pressure_m"].to_numpy() == pytest.approx(stored["pressure_m"].to_numpy(), abs=0.01)
