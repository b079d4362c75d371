"""Tables with two rows of headings, and the decimal mark of a joined table."""

import openpyxl
import pandas as pd
import pytest
import shapely

from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import TableSource
from pipeshed.gis.layer import read_table
from saved_tables import read_saved
from street_town import street


def merged_census(folder, below, suffix):
    rows = [["Código", "Barrio", "Población", None, None], [None, None, *below]]
    rows += [["A", "Centro", 600, 650, 1250], ["B", "Loma", 400, 430, 830]]
    pd.DataFrame(rows, dtype=object).to_csv(folder / "people.csv", header=False, index=False)
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:E1"):
        book.active.merge_cells(cells)
    book.save(folder / "people.xlsx")
    return folder / f"people{suffix}"


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
def test_a_merged_heading_gives_its_total_or_asks_for_a_column(tmp_path, suffix):
    path = merged_census(tmp_path, ("Hombres", "Mujeres", "Total"), suffix)
    people = read_table("census", TableSource(path=path), ProblemLog())
    assert people.set_index("id")["population"].to_dict() == {"A": 1250, "B": 830}
    merged_census(tmp_path, (2001, 2010, 2022), suffix)
    with pytest.raises(InputError, match=r'merged .* \[census.table\], .* population = "Población 2022"'):
        read_table("census", TableSource(path=path), ProblemLog())
    source = TableSource(path=path, fields={"population": "Población 2022"})
    assert read_table("census", source, ProblemLog())["population"].sum() == 2080


@pytest.mark.parametrize(
    "headings", ["Id,Coordenadas,,Cota\n,X,Y,(ft)\n", ",,,Levels (ft)\nId,X,Y,Elevation\n"], ids=["below", "above"]
)
def test_coordinates_and_units_are_found_in_two_rows_of_headings(tmp_path, headings):
    (tmp_path / "a.csv").write_text(f"{headings}J1,10,20,100\nJ2,30,40,200\n")
    junctions = read_saved("junctions", tmp_path / "a.csv")[0]
    assert junctions["geometry"].tolist() == ["point (10 20)", "point (30 40)"]
    assert junctions["elevation"].tolist() == pytest.approx([30.48, 60.96])


def test_the_cure_for_a_doubtful_number_names_the_table_whose_decimal_acts(town):
    (town.folder / "people.csv").write_text('codigo,poblacion\nA,"1,250"\nB,830\n')
    areas = [shapely.box(0, -50, 50, 50), shapely.box(50, -50, 100, 50)]
    town.pipes(street(1)).reservoir().set(demand={"litres_per_person_day": 100})
    with pytest.raises(InputError, match=r"under \[census.table\]"):
        town.layer("census", areas, {"decimal": ".", "table": {"path": "people.csv"}}, codigo=["A", "B"]).build()
    town.tables["census"]["table"]["decimal"] = "."
    assert town.build().network.nodes["demand_lps"].sum() == pytest.approx(2080 * 100 / 86_400)


def test_a_title_of_two_cells_is_no_merged_heading(tmp_path):
    (tmp_path / "a.csv").write_text("Censo,,,,Fuente: INEC\ncodigo,barrio,gente,\nA,Centro,5,\nB,Loma,7,\n")
    source = TableSource(path=tmp_path / "a.csv", fields={"population": "gente"})
    assert read_table("census", source, ProblemLog())["population"].sum() == 12
