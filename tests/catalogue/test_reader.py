"""Outside, nominal size, wall and bore are told apart, however a list is headed."""

import pytest

from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.catalogue.reader import read_named_pipes

BORES_MM = [51.4, 90.0]  # of PE100 SDR 11, DN63 and DN110, whose walls are 5.8 and 10 mm


def read(folder, text):
    (folder / "list.csv").write_text(text, "utf-8")
    log = ProblemLog()
    pipes = read_named_pipes("test", "list.csv", folder, log).pipes
    return pipes, {problem.code for problem in log if problem.severity != "info"}


@pytest.mark.parametrize(
    "text",
    [
        "Diametro exterior (mm),Espesor (mm)\n63,5.8\n110,10\n",
        "Diamètre extérieur;Épaisseur de paroi\n63;5,8\n110;10,0\n",
        "Ø ext.,Wall thickness (mm)\n63,5.8\n110,10\n",
        "DE (mm),e (mm)\n63,5.8\n110,10\n",
        "OD (in),Min. wall (in)\n2.4803,0.2283\n4.3307,0.3937\n",
        "outside_diameter,sdr\n63,11\n110,11\n",
        "dn,material,class\n63,PE100,SDR 11\n110,PE100,PN16 SDR11\n",
        "diametro,material,RDE,clase\n63,PEAD,11,PN16\n110,PEAD,11,PN16\n",
        "diametro,espesor,clase,material\n63,5.8,PN16,PEAD\n110,10,PN16,PEAD\n",
        "Diameter (mm),Wall (mm),Material\n63,5.8,HDPE\n110,10,HDPE\n",
        "nominal_mm,diameter_mm,wall_mm,material\n63,63,5.8,PE\n110,110,10,PE\n",
        "diametro,diametro exterior,espesor\n63,63,5.8\n110,110,10\n",
        "DN,Diâmetro interno (mm)\n63,51.4\n110,90\n",
        "dn,diametro,espesor\n63,51.4,5.8\n110,90,10\n",
    ],
)
def test_the_bore_is_worked_out_without_a_warning(tmp_path, text):
    pipes, warned = read(tmp_path, text)
    assert pipes["diameter_mm"].tolist() == pytest.approx(BORES_MM, abs=0.15)
    assert pipes["nominal_mm"].tolist() == pytest.approx([63, 110], abs=0.01)
    assert not warned


@pytest.mark.parametrize("heading", ["dn", "diameter", "size"])
def test_plastic_sizes_with_walls_and_no_material_are_outsides_in_doubt(tmp_path, heading):
    pipes, warned = read(tmp_path, f"{heading},wall_mm\n63,5.8\n110,10\n")
    assert (pipes["diameter_mm"].tolist(), warned) == (BORES_MM, {"diameter_taken_as_outside"})


@pytest.mark.parametrize(
    ("text", "bores"),
    [
        ("dn,price\n90,1\n110,2\n", [90, 110]),
        ("diameter,material\n90,PEAD\n110,PEAD\n", [90, 110]),
        ("size,bore\n110,90\n160,\n", [90, 160]),
        ("diameter,pn\n90,10\n110,10\n", [90, 110]),
        ("dn,wall,material\n200,6.3,Ductile iron\n250,6.8,Ductile iron\n", [200, 250]),
        ("dn,sdr,material\n100,26,PVC\n150,26,PVC\n", [100, 150]),
    ],
)
def test_a_size_that_may_not_be_the_bore_gets_a_warning(tmp_path, text, bores):
    pipes, warned = read(tmp_path, text)
    assert (pipes["diameter_mm"].tolist(), warned) == (bores, {"diameter_taken_as_bore"})


@pytest.mark.parametrize("heading", ["diameter_mm", "Diameter (mm)", "diametro", "size", "Diámetro interior"])
def test_a_plain_price_list_is_of_bores(tmp_path, heading):
    pipes, warned = read(tmp_path, f"{heading},price\n90,7\n110,10\n")
    assert (pipes[["diameter_mm", "price_per_m"]].to_numpy().tolist(), warned) == ([[90, 7], [110, 10]], set())


@pytest.mark.parametrize("heading", ["Precio por tubo", "Price (6 m)", "price_per_pipe"])
def test_the_price_of_a_whole_pipe_is_not_that_of_a_metre(tmp_path, heading):
    assert read(tmp_path, f"bore,length_m,{heading}\n90,6,42\n")[0]["price_per_m"].tolist() == [7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Diametro exterior,precio\n110,10\n", "list.csv: row 1 gives no bore"),
        ("outer_mm,diameter_mm\n110,110\n", "gives no bore"),
        ("outer_mm,wall\n219.1,0.322\n", "too thin"),
        ("bore,Precio por tubo\n90,42\n", "no known length"),
    ],
)
def test_a_list_that_holds_too_little_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
