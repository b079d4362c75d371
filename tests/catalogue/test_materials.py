"""One table of names serves the network, the catalogues and the budget."""

import pandas as pd
import pytest

from pipeshed.catalogue.materials import bundled_materials
from studies.aqueduct.scheme import findings_of
from support import codes, write_project


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("polyethylene", ["HDPE", "PEAD", "PEHD", "PE100", "PE 80", "Polietileno de alta densidade", "MDPE"]),
        ("pvc", ["uPVC", "PVC-U", "PVC-O", "Polychlorure de vinyle"]),
        ("ductile_iron", ["Ductile iron", "Hierro dúctil", "Fonte ductile", "Ferro fundido dúctil"]),
        ("galvanised_iron", ["Galv. iron", "Acero galvanizado", "Acier galvanisé", "Aço galvanizado", "HG"]),
    ],
)
def test_a_material_is_known_in_four_languages(kind, names):
    assert bundled_materials().identify(pd.Series(names)).tolist() == [kind] * len(names)


def test_a_users_table_knows_its_materials_by_the_bundled_names(town):
    rough = "hazen_williams = {{ 0 = {} }}\nroughness_mm = {{ 0 = 0.1 }}\n".format
    (town.folder / "own.toml").write_text(f"[unknown]\n{rough(100)}[materials.hdpe]\n{rough(143)}", "utf-8")
    lines = [[(0, 0), (100, 0)], [(100, 0), (200, 0)]]
    town.pipes(lines, {"materials": "own.toml"}, roughness=None, material=["PEAD", "PVC"]).reservoir()
    assert town.set(demand={"total_lps": 1}).build().network.links["roughness"].tolist() == [143, 100]


def priced_main(folder, material, prices):
    """The prices of a main's pipes, which cost 2 in their catalogue, and the run's warnings."""
    files = {
        "line.csv": "station,elevation\n0,2500\n1380,2450\n",
        "pe.csv": "outer_mm,wall_mm,pipe_class,material,price_per_m\n"
        + "".join(f"{size},PN16,{material},2\n" for size in ("40,3.7", "50,4.6", "63,5.8", "75,6.8")),
        "prices.csv": "item,unit,material,pn,price\n" + "".join(f"pipe,m,{row}\n" for row in prices),
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")
    main = {"profile": "line.csv", "catalogue": "pe.csv", "flow_lps": 2.1}
    budget = findings_of(write_project(folder, gravity_main=main, budget={"prices": "prices.csv"}))["budget"]
    return set(budget.tables["items"].frame.query("item == 'pipe'")["price"]), codes(budget)


@pytest.mark.parametrize(
    ("material", "prices"),
    [
        ("HDPE", ["PEAD,,9"]),
        ("HDPE", ["PEBD,,5", "Polietileno de alta densidad,,9", "PVC,,4"]),
        ("PE100", ["PE 80,,5", "PEAD PE100,,9"]),
        ("PE100", ["PEAD,,5", "PE 100,,9"]),
        ("Ductile iron", ["Fonte grise,,5", "Fonte ductile,,9"]),
        ("HDPE", ["PEAD,10,5", "PEAD,16,9"]),
    ],
)
def test_a_price_list_may_call_a_material_by_another_name(tmp_path, material, prices):
    paid, said = priced_main(tmp_path, material, prices)
    assert paid == {9}
    assert "price_not_matched" not in said


@pytest.mark.parametrize("row", ["PE80,,9", "Duraflex,,9", "PEAD,10,9"])
def test_a_price_of_another_product_is_not_used_and_is_reported(tmp_path, row):
    paid, said = priced_main(tmp_path, "PE100", [row])
    assert paid == {2}
    assert "price_not_matched" in said
