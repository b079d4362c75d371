import ctypes

import numpy as np
import pytest
import shapely

import pipeshed
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.engine import NODE_CODES, Engine
from pipeshed.hydraulics.inp.reader import read_inp
from pipeshed.hydraulics.solve import solve_scenario
from support import X0, Y0, assert_exports_agree, codes, hazen_williams_m, shared, write_project

MODELS = ["BIN.inp", "BWSN_Network_1.inp", "CTOWN.INP", "L-TOWN.inp", "MICROPOLIS_v1.inp", "Net3.inp", "Net6.inp"]
OTHER_MODELS = ["GOY", "01-uk-style", "02-us-style", "d-town", "van_zyl"]
SMALL = """[TITLE]
Almería
[JUNCTIONS]
Peña 10 100
B 0 50
[RESERVOIRS]
R 200
[PIPES]
P1 R Peña 1000 6 120
P2 Peña B 500 4 120
P3 R B 2000 4 120 0 Closed
[CONTROLS]
LINK P3 OPEN IF NODE B BELOW {opens_psi}
[OPTIONS]
Units GPM
Demand Multiplier 2
"""


def heads_from_epanet(path, ids):
    """The engine on the original file, untouched."""
    engine = Engine(path.read_text("latin-1"))
    engine.call("initH", 10)
    engine.ask("runH", kind=ctypes.c_long)
    rows = np.array([engine.ask("getnodeindex", name.encode(), kind=ctypes.c_int) for name in ids])
    heads = engine.get("node", rows, NODE_CODES["head_m"]) * (
        0.3048 if engine.ask("getflowunits", kind=ctypes.c_int) < 5 else 1
    )
    engine.close()
    return heads


@pytest.mark.parametrize("name", MODELS)
def test_a_public_model_matches_epanet_on_the_original(tmp_path, name):
    path = shared(f"data/models/{name}")
    run = pipeshed.run(write_project(tmp_path, model={"path": path}), report=False)
    nodes = run.scenarios["average"].nodes
    assert nodes["head_m"].to_numpy() == pytest.approx(heads_from_epanet(path, nodes["id"]), abs=0.01)
    assert_exports_agree(run, tmp_path)


@pytest.mark.parametrize("name", OTHER_MODELS)
def test_a_public_model_of_another_style_is_read_with_no_warning_and_matches_epanet(name):
    path, log = shared(f"data/more_models/{name}.inp"), ProblemLog()
    network = read_inp(path, None, log)
    heads = solve_scenario(network, Scenario()).head_m
    assert heads == pytest.approx(heads_from_epanet(path, network.nodes["id"]), abs=0.01)
    assert not log


def small(town, opens_psi=0, more="", encoding="cp1252", **model):
    (town.folder / "m.inp").write_text(SMALL.format(opens_psi=opens_psi) + more, encoding)
    return town.set(model={"path": "m.inp"} | model, elevation=None)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16"])
def test_us_units_become_metres_and_undrawn_nodes_get_a_layout(town, encoding):
    nodes = small(town, encoding=encoding).solve().nodes.set_index("id")
    assert nodes.loc["Peña", "head_m"] == pytest.approx(
        60.96 - hazen_williams_m(300 * 0.0630902, 152.4, 304.8, 120), abs=1e-3
    )
    assert nodes.geometry.to_wkt().is_unique
    assert "schematic_layout" in codes(town.build())


def test_a_control_acts_at_its_pressure_unless_the_scenario_closes_the_link(town):
    assert small(town, opens_psi=70).solve().pipes["closed"].tolist() == [False, False, True]
    assert small(town, opens_psi=85).solve().pipes["closed"].tolist() == [False, False, False]
    assert town.solve({"closed": ["P3"]}).pipes["closed"].tolist() == [False, False, True]


def test_a_model_takes_new_elevations_and_demands_from_gis(town):
    places = f"[COORDINATES]\nR {X0} {Y0}\nPeña {X0 + 300} {Y0}\nB {X0 + 450} {Y0}\n"
    small(town, more=places, crs="EPSG:32717").dem(np.full((20, 70), 12.5)).layer(
        "census", [shapely.box(350, -9, 450, 9)], population=100
    )
    nodes = town.set(demand={"litres_per_person_day": 864}).solve().nodes.set_index("id").loc[["Peña", "B"]]
    assert nodes["elevation_m"].tolist() == pytest.approx([12.5, 12.5])
    assert nodes["demand_lps"].tolist() == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("[PIPES]\nP4 R X 1 4 120", "line 18: 'X' is not defined"),
        ("[PIPES]\nP4 R B 1,5 4 120", "'1,5' is not a number"),
        ("[JUNCTIONS]\nB 1", "used twice"),
    ],
)
def test_a_faulty_line_is_named(town, more, message):
    with pytest.raises(pipeshed.InputError, match=message):
        small(town, more=more).build()
