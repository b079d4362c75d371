"""Everything that is published from an outcome, apart from its summary and its EPANET models."""

from pathlib import Path

from pipeshed.base.outcome import Outcome
from pipeshed.publish.geopackage import write_geopackage
from pipeshed.publish.layers import output_layers


def write_outputs(outcome: Outcome, folder: Path, *, report: bool) -> None:
    write_geopackage(output_layers(outcome), folder / "results.gpkg")
