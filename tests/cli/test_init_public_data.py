"""The file that `init` writes for real utilities' folders solves, given only what their data lacks."""

import json
import shutil
import tomllib

import numpy as np
import pytest

import pipeshed
from support import command, shared, wntr_pressures


def started(tmp_path, name, edits=(), without=()):
    """The folder, and the tables that `init` wrote."""
    folder = tmp_path / name
    folder.mkdir()
    for file in shared(f"data/{name}").iterdir():
        if file.name not in without:
            shutil.copyfile(file, folder / file.name)
    assert command("init", folder).exit_code == 0
    text = written = (folder / "pipeshed.toml").read_text("utf-8")
    for blank, filled in dict(edits).items():
        assert f"\n# {blank}\n" in text
        text = text.replace(f"\n# {blank}\n", f"\n{filled}\n")
    (folder / "pipeshed.toml").write_text(text, "utf-8")
    return folder, tomllib.loads(written)


def test_ky4_needs_no_edit_and_gives_the_pressures_of_its_model(tmp_path):
    folder, tables = started(tmp_path, "ky4")
    pressures = pipeshed.solve(pipeshed.build(folder), {"demand_factor": 0.33}).nodes.set_index("id")["pressure_m"]
    expected = wntr_pressures(shared("data/ky4/ky4.inp"), tmp_path)
    assert np.abs(pressures[expected.index] - expected).max(skipna=False) < 0.02
    assert tables["census"]["year"] == 2010


def test_ky4_with_its_ends_moved_gets_a_snap_that_reconnects_it(tmp_path):
    without = ("ky4_pipes.geojson", "ky4_pumps.geojson", "ky4_junctions.geojson", "census_tracts_2010.geojson")
    folder, _ = started(tmp_path, "ky4", {"total_lps = ...": "total_lps = 20"}, without)
    by_geometry = ("--set", 'pipes.fields.from_node=""', "--set", 'pipes.fields.to_node=""')
    assert command("run", folder, "--no-report", *by_geometry).exit_code == 0
    summary = json.loads((folder / "results/summary.json").read_text("utf-8"))
    assert summary["network"]["components"] == 1
    assert summary["scenarios"]["average"]["unsupplied_length_m"] < 0.01 * summary["network"]["length_m"]


def test_narok_needs_tank_levels_and_a_demand(tmp_path):
    edits = {
        "defaults = { level = ... }": "defaults = { level = 2 }",
        "population = ...": "population = 60000",
        "litres_per_person_day = ...": "litres_per_person_day = 50",
    }
    folder, tables = started(tmp_path, "narok", edits)
    results = pipeshed.solve(pipeshed.build(folder), "average")
    assert tables["topology"]["snap_m"] == 0.5
    assert set(results.pipes["Town"]) == {"Narok"}
    assert np.average(results.pipes["check"] != "unsupplied", weights=results.pipes["length_m"]) > 0.95
    assert 10 < results.nodes["pressure_m"].median() < 60


def test_kitchener_needs_terrain_and_a_demand(tmp_path):
    edits = {"[elevation]": "[elevation]", "constant_m = ...": "constant_m = 340", "total_lps = ...": "total_lps = 130"}
    folder, tables = started(tmp_path, "kitchener", edits)
    results = pipeshed.solve(pipeshed.build(folder), "average")
    assert tables["pipes"]["fields"]["id"] == "WATMAINID"
    assert results.pipes["length_m"].sum() == pytest.approx(177_180, rel=0.002)
    assert results.nodes.query("kind == 'junction'")["pressure_m"].dropna().between(50, 60).all()


def test_rwanda_needs_no_edit_and_its_main_pump_runs_near_its_design_point(tmp_path):
    results = pipeshed.solve(pipeshed.build(started(tmp_path, "rwanda")[0]), "average")
    pump = results.pumps.set_index("id").loc["Pump-381"]
    assert [pump["flow_lps"] * 3.6, pump["head_gain_m"]] == pytest.approx([30, 331.72], rel=0.1)
    assert results.nodes["head_m"].notna().all()
