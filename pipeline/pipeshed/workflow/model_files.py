"""The `.inp` files of a run."""

from collections.abc import Mapping
from pathlib import Path

from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.export import write_inp
from pipeshed.hydraulics.loading import load
from pipeshed.hydraulics.solve import Solved
from pipeshed.network.model import Model
from pipeshed.publish.file_names import file_names


def write_model_files(model: Model, solved: Mapping[str, Solved], folder: Path) -> None:
    """One for each scenario as it was solved, and one for each study that made a network."""
    project = model.project
    loadings = {name: each.loading for name, each in solved.items()}
    loadings |= {name: load(found.network, Scenario()) for name, found in model.findings.items() if found.network}
    stems = file_names([*project.studies, *project.scenarios])
    for name, loading in loadings.items():
        folder.mkdir(exist_ok=True)
        write_inp(loading, folder / f"{stems[name]}.inp", f"{project.name}, {name}")
