"""Real utilities' layers, read in place. The expected figures are those of the data's own README and models."""

import geopandas as gpd
import numpy as np
import pytest

import pipeshed
from support import assert_exports_agree, shared, wntr_pressures, write_project


def ky4(**tables):
    data = shared("data/ky4")
    return {
        "pipes": {"path": data / "ky4_pipes.geojson", "diameter_unit": "m"},
        "reservoirs": {"path": data / "ky4_reservoirs.geojson"},
        "tanks": {"path": data / "ky4_tanks.geojson"},
        "pumps": {"path": data / "ky4_pumps.geojson", "power_unit": "W"},
    } | tables


def test_ky4_layers_give_the_pressures_of_its_model(tmp_path):
    junctions = {"path": shared("data/ky4/ky4_junctions.geojson"), "demand_unit": "m3/s"}
    project = write_project(tmp_path, **ky4(junctions=junctions, scenarios={"zero": {"demand_factor": 0.33}}))
    run = pipeshed.run(project, report=False)
    expected = wntr_pressures(shared("data/ky4/ky4.inp"), tmp_path)
    pressures = run.scenarios["zero"].nodes.set_index("id")["pressure_m"]
    assert run.summary["network"]["pipes"] == 1156
    assert np.abs(pressures[expected.index] - expected).max(skipna=False) < 0.02
    assert_exports_agree(run, tmp_path)


@pytest.mark.parametrize(("distance_m", "people"), [(200, 14_342), (100, 10_247)])
def test_ky4_serves_the_people_near_its_pipes(tmp_path, distance_m, people):
    tables = ky4(
        elevation={"path": shared("data/ky4/ky4_elevation.tif")},
        census={"path": shared("data/ky4/census_tracts_2010.geojson")},
        demand={"litres_per_person_day": 300, "service_distance_m": distance_m},
    )
    run = pipeshed.run(write_project(tmp_path, **tables), report=False)
    counted = run.summary["population"]
    assert counted["served"] == pytest.approx(people, rel=0.01)
    census = gpd.read_file(tables["census"]["path"])["POPULATION"].sum()
    assert counted["served"] + counted["unserved"] == pytest.approx(census)
    assert_exports_agree(run, tmp_path)


def test_a_wider_snap_reconnects_ky4_with_its_ends_moved(tmp_path):
    data = shared("data/ky4")
    loose = {"from_node": "", "to_node": ""}
    tables = ky4(
        pipes={"path": data / "ky4_disconnected_pipes.geojson", "diameter_unit": "m", "fields": loose},
        pumps={"path": data / "ky4_disconnected_pumps.geojson", "power_unit": "W", "reach_m": 15},
        elevation={"path": data / "ky4_elevation.tif"},
        topology={"snap_m": 15},
        demand={"total_lps": 20},
    )
    for name in ("reservoirs", "tanks"):
        tables[name]["reach_m"] = 15
    run = pipeshed.run(write_project(tmp_path, **tables), report=False)
    read_m = gpd.read_file(tables["pipes"]["path"])["length"].sum()
    pipes = run.scenarios["average"].pipes
    assert pipes.loc[pipes["check"] != "unsupplied", "length_m"].sum() > 0.95 * read_m
    problems = gpd.read_file(run.folder / "results.gpkg", layer="problems")
    assert problems["code"].str.startswith("unsupplied").any() == (pipes["check"] == "unsupplied").any()


def test_kitchener_solves_with_demand_from_addresses(tmp_path):
    data = shared("data/kitchener")
    project = write_project(
        tmp_path,
        pipes={"path": data / "water_mains.shp"},
        reservoirs={"path": data / "water_treatment_works.shp"},
        valves={"path": data / "water_valve.shp"},
        hydrants={"path": data / "water_hydrant.shp"},
        customers={"path": data / "addresses.shp", "defaults": {"population": 2.5}},
        elevation={"constant_m": 340},
        demand={"litres_per_person_day": 200},
    )
    run = pipeshed.run(project, report=False)
    assert run.summary["network"]["length_m"] == pytest.approx(177_180, rel=0.002)
    assert run.summary["population"]["census"] == pytest.approx(21_582 * 2.5)
    assert run.summary["scenarios"]["average"]["demand_lps"] == pytest.approx(
        run.summary["population"]["served"] * 200 / 86400
    )
    assert run.scenarios["average"].valves["closed"].sum() >= 20
    assert_exports_agree(run, tmp_path)


def narok(**tables):
    data = shared("data/narok")
    return {
        "pipes": {"path": data / "narok.gpkg", "layer": "pipeline"},
        "tanks": {"path": data / "narok.gpkg", "layer": "tank", "defaults": {"level": 2}},
        "topology": {"snap_m": 0.5},
    } | tables


def geodesic_m(path, where=None):
    lines = gpd.read_file(path, layer="pipeline", where=where).to_crs(4326)
    return sum(lines.crs.get_geod().geometry_length(line) for line in lines.geometry.dropna())


def test_the_town_of_narok_solves_with_demand_from_parcels(tmp_path):
    tables = narok(
        valves={"path": shared("data/narok/narok.gpkg"), "layer": "valve"},
        customers={"path": shared("data/narok/narok.gpkg"), "layer": "parcels"},
        elevation={"path": shared("data/narok/narok_dem.tif")},
        demand={"population": 60_000, "litres_per_person_day": 50},
    )
    tables["pipes"]["where"] = "Town = 'Narok'"
    run = pipeshed.run(write_project(tmp_path, **tables), report=False)
    assert run.summary["network"]["length_m"] == pytest.approx(
        geodesic_m(tables["pipes"]["path"], "Town = 'Narok'"), rel=0.002
    )
    assert run.summary["population"]["census"] == pytest.approx(60_000)
    assert_exports_agree(run, tmp_path)


def test_all_of_narok_joins_up_and_every_metre_is_accounted_for(tmp_path):
    tables = narok(elevation={"constant_m": 1900}, demand={"total_lps": 10})
    run = pipeshed.run(write_project(tmp_path, **tables), report=False)
    dropped_m = gpd.read_file(run.folder / "results.gpkg", layer="problems")["dropped_length_m"].sum()
    assert run.summary["network"]["components"] <= 30
    assert run.summary["network"]["length_m"] + dropped_m == pytest.approx(
        geodesic_m(tables["pipes"]["path"]), rel=2e-5
    )
