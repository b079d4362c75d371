"""Everything that is published from an outcome, apart from its summary and its EPANET models."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipeshed.network.outcome import Outcome
from pipeshed.publish.gpkg.write import write_geopackage
from pipeshed.publish.layers import AREA_LAYERS, Output, output_layers, stored_frame
from pipeshed.publish.qgis.project import write_styles_and_project
from pipeshed.publish.summary import summarise
from pipeshed.publish.themes import Themes


def write_outputs(outcome: Outcome, folder: Path, *, report: bool) -> dict[str, Any]:
    """Returns the summary, for the caller to complete and write last."""
    layers, themes, summary = output_layers(outcome), Themes(outcome), summarise(outcome)
    order = sorted(layers, key=lambda name: name not in AREA_LAYERS)  # a reader that names no layer gets the first
    stored = {name: stored_frame(layers[name], themes.wording) for name in order}
    write_geopackage(stored, folder / "results.gpkg")
    write_styles_and_project(themes, layers, stored, folder / "results.gpkg")
    if report and (outcome.results or outcome.findings):
        _write_for_readers(themes, layers, summary, folder)
    return summary


def _write_for_readers(themes: Themes, layers: Mapping[str, Output], summary: Mapping[str, Any], folder: Path) -> None:
    """Maps, report and workbook. Their libraries are slow to import, so no other path loads them."""
    from pipeshed.publish.drawing.gallery import draw_all
    from pipeshed.publish.drawing.sheet_layout import SheetLayout
    from pipeshed.publish.profiles import network_profiles
    from pipeshed.publish.report.page import write_report
    from pipeshed.publish.workbook import write_workbook

    outcome, layout = themes.outcome, SheetLayout(themes)
    findings = outcome.all_findings
    if profiles := network_profiles(themes):
        findings = {"profile" + "_" * ("profile" in findings): profiles} | findings
    gallery = draw_all(layout, summary["scenarios"], findings, folder / "maps")
    write_report(layout, summary, findings, gallery, folder / "report.html")
    write_workbook(outcome, layers, summary, findings, folder / "tables.xlsx")
