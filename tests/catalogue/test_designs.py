"""Every study designs on a maker's true bores, and buys by its nominal sizes."""

import pytest

from studies.aqueduct.scheme import csv, findings_of, study, survey
from support import hazen_williams_m

WALLS_MM = {90: 8.2, 110: 10.0, 125: 11.4, 160: 14.6}
PRICES = {90: 7, 110: 10, 125: 13, 160: 20}


def street(town, heading, more="", **sizing):
    """One level kilometre of C = 150 that carries 15 L/s, and may lose 20 m."""
    rows = "".join(f"{size},{wall},{PRICES[size]}{more}\n" for size, wall in WALLS_MM.items())
    town.pipes([[(0, 0), (1000, 0)]], roughness=150, material="Cast iron").reservoir(head=40)
    town.layer("junctions", [(1000, 0)], id="J", demand=15)
    return town.set(
        sizing={"catalogue": csv(town.folder, "sizes.csv", f"{heading}\n{rows}"), "min_pressure_m": 20} | sizing
    )


@pytest.mark.parametrize("heading", ["Diametro exterior (mm),Espesor (mm),Precio", "dn,wall_mm,price_per_m"])
def test_sizing_does_not_take_an_outside_for_the_bore(town, heading):
    size = min(size for size, wall in WALLS_MM.items() if hazen_williams_m(15, size - 2 * wall, 1000, 150) <= 20)
    found = findings_of(street(town, heading).project)["sizing"]
    assert found.summary["cost"] == pytest.approx(PRICES[size] * 1000)
    pipe = found.layers["pipes"].frame.iloc[0]
    assert (pipe["nominal_mm"], pipe["diameter_mm"]) == pytest.approx((size, size - 2 * WALLS_MM[size]))


@pytest.mark.parametrize(
    ("sizing", "others", "sizes"),
    [({}, {}, {160}), ({"split": True}, {}, {125, 160}), ({}, {"irrigation": {"random_sets": 0}}, {160})],
)
def test_the_budget_prices_a_sized_pipe_by_its_nominal_size_and_material(town, sizing, others, sizes):
    listed = "".join(f"pipe,m,PEAD,{size},{size}\n" for size in PRICES)
    prices = csv(town.folder, "prices.csv", f"item,unit,material,dn,price\n{listed}")
    street(town, "dn,wall,price,material", ",HDPE", **sizing).set(budget={"prices": prices}, **others)
    pipes = findings_of(town.project)["budget"].tables["items"].frame.query("item == 'pipe'")
    assert set(pipes["nominal_mm"]) == set(pipes["price"]) == sizes


def test_a_main_of_polyethylene_listed_by_diameter_and_wall_has_its_true_bores(tmp_path):
    rows = "diametro,espesor,clase,material\n50,4.6,PN16,PEAD\n63,5.8,PN16,PEAD\n75,6.8,PN16,PEAD\n"
    main = {"profile": survey(tmp_path, (0, 2500), (1380, 2450)), "catalogue": csv(tmp_path, "pe.csv", rows)}
    pipes = study(tmp_path, "gravity_main", main | {"flow_lps": 2.1}).layers["pipes"].frame
    assert set(zip(pipes["nominal_mm"], pipes["diameter_mm"], strict=True)) <= {(50, 40.8), (63, 51.4), (75, 61.4)}
    assert len(pipes)


@pytest.mark.parametrize("name", ["pe100-iso-4427", "pvc-u-iso-1452", "ductile-iron-iso-2531", "galvanised-steel"])
def test_a_main_is_laid_from_a_bundled_series(tmp_path, name):
    main = {"profile": survey(tmp_path, (0, 2500), (1380, 2450)), "catalogue": name, "flow_lps": 12}
    pipes = study(tmp_path, "gravity_main", main).layers["pipes"].frame
    assert pipes["rating_m"].iloc[-1] >= 50
