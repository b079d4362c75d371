"""The default sample against the published results of the Jipijapa study."""

import json

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import pipeshed
from jipijapa import DATA, FIXTURES, SITES, published
from pipeshed.workflow.project_file import load_with
from support import ROOT, assert_exports_agree, command, write_project

EXPECTED = pd.read_csv(FIXTURES / "expected_hydraulics.csv")
RUNS = {  # the peak is 2.15 without valves and 2.1 with them: erratum 1
    "no_leak": (1, None),
    "average": (1, None),
    "peak": (2.15, None),
    "night": (0.4, None),
    "prv_trial_peak": (2.1, [26, 12, 21]),
    "prv_trial_night": (0.4, [26, 12, 21]),
    "prv_final_peak": (2.1, [20, 12, 18]),
    "prv_final_night": (0.4, [20, 12, 18]),
    "prv_final_average": (1, [20, 12, 18]),
}


def published_project(folder, name):
    factor, settings = RUNS[name]
    tables = published(scenarios={name: {"demand_factor": factor, "leakage": name != "no_leak"}})
    if settings:
        outlets = gpd.read_file(DATA / "nodes.shp").set_index("id").loc[list(SITES.values()), ["geometry"]]
        outlets.reset_index(drop=True).assign(type="PRV", setting=settings).to_file(folder / "valves.shp")
        tables["valves"] = {"path": "valves.shp"}
    return write_project(folder, **tables)


@pytest.mark.parametrize("name", RUNS)
def test_bare_shapefiles_meet_every_published_figure(tmp_path, name):
    run = pipeshed.run(published_project(tmp_path, name), report=False)
    nodes, pipes = run.scenarios[name].nodes.set_index("id"), run.scenarios[name].pipes.set_index("id")
    pressures = nodes.loc[nodes["kind"] == "junction", "pressure_m"]
    assert (len(nodes), len(pipes)) == (310 if RUNS[name][1] else 307, 453)
    rows = EXPECTED[EXPECTED["scenario"] == name]
    assert len(rows)
    for row in rows.itertuples():
        if row.quantity == "pressure":
            found = pressures[row.element]
        elif row.quantity == "abs_flow":
            found = abs(pipes.loc[row.element, "flow_lps"])
        else:
            found = pressures.agg(row.quantity.removesuffix("_pressure"))
        assert found == pytest.approx(row.published, abs=row.tolerance), row
    assert_exports_agree(run, tmp_path)


def test_the_demo_writes_what_the_design_promises(tmp_path):
    done = command("demo", "-o", tmp_path, "--no-report")
    assert done.exit_code == 0, done.stderr
    assert done.stdout == ""
    assert "8,898 served" in done.stderr
    summary = json.loads((tmp_path / "results" / "summary.json").read_text())
    assert summary["network"] == {"nodes": 307, "pipes": 453, "length_m": pytest.approx(30_390, abs=1), "components": 3}
    assert summary["population"]["projected"] == pytest.approx(9364, abs=1)
    assert summary["scenarios"]["average"]["demand_lps"] == pytest.approx(24.92, abs=0.01)
    assert list(summary["scenarios"]) == ["average", "peak", "night", "static"]
    assert summary["scenarios"]["average"]["inflow_lps"] == pytest.approx(
        summary["scenarios"]["average"]["demand_lps"] / 0.19, abs=0.01
    )
    assert summary["studies"]["pressure_management"]["saving_lps"] > 14
    promised = {
        "nodes_peak": "id kind elevation_m population demand_lps leakage_lps head_m pressure_m check",
        "pipes_peak": "id asset_id from_node to_node length_m diameter_mm flow_lps velocity_mps headloss_m check zone",
        "service_areas": "node_id area_m2 population demand_lps",
        "problems": "severity code asset_id message",
    }
    for layer, columns in promised.items():
        info = pyogrio.read_info(tmp_path / "results" / "results.gpkg", layer=layer)
        assert set(columns.split()) <= set(info["fields"])
        assert info["crs"] == "EPSG:32717"
    run = gpd.read_file(tmp_path / "results" / "results.gpkg", layer="run").iloc[0]
    assert run["format_version"] == 1
    assert len(json.loads(run["checksums"])["data/pipes.dbf"]) == 64


def test_the_sample_gives_the_published_population_and_demand_of_each_year():
    years = {2022: (9106, 24.24), 2032: (9234, 24.58), 2042: (9364, 24.92)}
    model = pipeshed.build(
        load_with(ROOT / "configs" / "jipijapa.toml", {f"scenarios.y{year}.year": year for year in years})
    )
    for year, (people, demand_lps) in years.items():
        nodes = pipeshed.solve(model, f"y{year}").nodes.query("kind == 'junction'")
        assert nodes["population"].sum() == pytest.approx(people, abs=1)
        assert nodes["demand_lps"].sum() == pytest.approx(demand_lps, abs=0.01)


def test_the_published_demand_is_shared_equally_among_279_nodes(tmp_path):
    demands = pipeshed.build(write_project(tmp_path, **published())).network.nodes["demand_lps"]
    assert demands[demands > 0].tolist() == pytest.approx([24.92 / 279] * 279, abs=1e-6)
