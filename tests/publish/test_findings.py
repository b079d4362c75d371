"""A made-up study with no network, on a site grid, in Spanish and US units."""

import html
from dataclasses import replace

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

from pipeshed.base.settings.project import Project, ProjectSettings
from pipeshed.base.settings.standard import Standard
from pipeshed.base.text import Text
from pipeshed.network.findings import Chart, Findings, MapLayer, Mark, Series, Sheet, Step, Table
from pipeshed.network.model import Model
from pipeshed.network.outcome import Outcome
from pipeshed.publish import workbook
from pipeshed.publish.outputs import write_outputs

LINE = gpd.GeoDataFrame(
    {"id": ["$a$", "b"], "pressure_m": [10.0, None]}, geometry=[shapely.LineString([(0, 0), (90, 40)]), None]
)
STATIONS = np.arange(40.0)
FINDINGS = Findings(
    "Made <up>",
    summary={"flow_lps": 1.0, "cases": {"one": {"head_m": 3.048}, "two": {"head_m": None}}, "names": ["=x", "y"]},
    layers={
        "line": MapLayer("Line", LINE, "pressure_m", label_by="id"),
        "none": MapLayer("Empty", LINE[:0], "pressure_m"),
    },
    tables={
        "stations": Table(
            "Stations", pd.DataFrame({"station_m": STATIONS, "what": pd.Series([Text("Tank")] * 40, dtype=object)})
        ),
        "series": Table("Series", pd.DataFrame({"time_h": np.arange(5000.0)})),
    },
    charts={
        "profile": Chart(
            "Profile", "station_m", "head_m", [Series("g", STATIONS, STATIONS, "ground")], [Mark("$m_$", 3, 3)]
        ),
        "bars": Chart("Bars", "item", "flow_lps", [Series("b", ["$a_$", "b"], [1, np.nan], "bars")]),
    },
    sheets={"plan": Sheet("Sheet", ["line", "none"], "profile", "stations")},
    steps=[Step("Area", "A = b <h>", {"b": (2.0, "m")}, 6.0, "m²")],
    notes=["It <works>.", "An assumption."],
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("findings")
    project = Project(folder / "pipeshed.toml", ProjectSettings(language="es", units="us"), Standard(), {})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workbook, "MOST_CELLS", 1000)
        write_outputs(replace(Outcome(Model(project)), findings={"made": FINDINGS}), folder, report=True)
    return folder


def test_layers_charts_and_sheets_are_drawn(folder):
    assert {path.stem for path in (folder / "maps").glob("*.png")} == {
        "made_line",
        "made_profile",
        "made_bars",
        "made_plan",
    }
    assert b"/Count 2" in (folder / "maps/made_plan.pdf").read_bytes()  # the schedule runs on to a second page


def test_the_report_has_every_part_in_the_projects_language_and_units(folder):
    page = (folder / "report.html").read_text("utf-8")
    for words in (
        "Made <up>",
        "It <works>.",
        "An assumption.",
        "A = b <h>",
        "15.85\u00a0gpm",
        "Memoria de cálculo",
        "Tanque",
    ):
        assert html.escape(words) in page
    assert "Las primeras 25 de 5\u202f000 filas. Todas están en results.gpkg (made_series)." in page
    assert "<script" not in page  # no network, so no map


def test_the_workbook_says_what_it_leaves_to_the_geopackage(folder):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert "made_series" not in book
    assert any("made_series de results.gpkg" in str(row[3]) for row in book["Contenido"].values)
    assert book["made_stations"]["A1"].value == "Abscisa (ft)"
    assert ("Made <up>", "cases · one · Carga", pytest.approx(10), "ft") in list(book["Resumen"].values)
    assert len(gpd.read_file(folder / "results.gpkg", layer="made_series")) == 5000


def test_a_studys_words_are_translated_in_its_layers(folder):
    assert set(gpd.read_file(folder / "results.gpkg", layer="made_stations")["what"]) == {"Tanque"}
