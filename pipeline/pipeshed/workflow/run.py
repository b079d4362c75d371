"""The whole job: build, study, solve and publish."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from pipeshed.base.background import in_background
from pipeshed.base.model import Model
from pipeshed.base.network import Network
from pipeshed.base.outcome import Outcome
from pipeshed.base.results import Results, tabulate
from pipeshed.base.settings.project import Project
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.export import write_inp
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.solve import OpenModels, Solved, solve_scenarios
from pipeshed.publish.file_names import file_names
from pipeshed.publish.folder import staged_output
from pipeshed.publish.outputs import write_ahead, write_outputs
from pipeshed.publish.summary import summarise, write_summary
from pipeshed.studies.indices import scenario_indices
from pipeshed.studies.registry import STUDIES
from pipeshed.workflow.build import as_project, build_model
from pipeshed.workflow.inputs import input_checksums, input_files
from pipeshed.workflow.progress import Progress


@dataclass(frozen=True)
class Run:
    """What `pipeshed.run` returns."""

    folder: Path
    summary: Mapping[str, Any]
    """The contents of `summary.json`."""
    scenarios: Mapping[str, Results]


def run(project: Project | str | PathLike[str], out: str | PathLike[str] | None = None, *, report: bool = True) -> Run:
    """Do what `pipeshed run` does. `out` is by default `results`, beside the project file."""
    return run_project(as_project(project), out, Progress(), report=report)[0]


def output_folder(project: Project, out: str | PathLike[str] | None) -> Path:
    return Path(out) if out else project.path.parent / "results"


def run_project(
    project: Project, out: str | PathLike[str] | None, progress: Progress, *, report: bool
) -> tuple[Run, Outcome]:
    folder = output_folder(project, out)
    with staged_output(folder, input_files(project)) as staging:
        checksums = in_background(input_checksums, project)
        model, solved, written = _build_and_solve(project, progress, staging)
        model = _run_studies(model, progress, first=False)
        with progress.stage("write"):
            designs = {name: found.network for name, found in model.findings.items() if found.network}
            _write_models({name: load(network, Scenario()) for name, network in designs.items()}, staging, project)
            solutions = {name: each.solution for name, each in solved.items()}
            results = {name: tabulate(model, solution) for name, solution in solutions.items()}
            indices = {name: scenario_indices(model.network, solution) for name, solution in solutions.items()}
            outcome = Outcome(model, solutions, results, model.findings, checksums.result(), indices)
            write_outputs(outcome, staging, report=report, written=written)
        summary = summarise(outcome) | {"timings_s": progress.timings_s}
        write_summary(summary, staging)
    return Run(folder, summary, results), outcome


def _build_and_solve(project: Project, progress: Progress, staging: Path) -> tuple[Model, dict[str, Solved], list[str]]:
    """Also writes the scenarios' models and some layers, whose names it returns, while EPANET works."""
    scenarios = project.scenarios if project.has_network else {}
    changed_later = any(STUDIES[name].changes_model for name in project.studies)
    with OpenModels() as models:
        model = build_model(project, progress, None if changed_later else models.open_ahead)
        model = _run_studies(model, progress, first=True)
        with progress.stage("solve"), ThreadPoolExecutor(1) as beside:
            planned = beside.submit(_write_planned_models, model.network, scenarios, staging, project)
            layers = beside.submit(write_ahead, model, staging)  # second: it holds the GIL, which loading needs
            solved = solve_scenarios(model.network, scenarios, models)
    altered = {
        name: each.loading for name, each in solved.items() if not each.loading.closes_like(planned.result()[name])
    }
    _write_models(altered, staging, project)
    return model, solved, layers.result()


def _run_studies(model: Model, progress: Progress, *, first: bool) -> Model:
    """Those that change the model, or the others. The findings are added to the model."""
    for name, settings in model.project.studies.items():
        if STUDIES[name].changes_model == first:
            with progress.stage(name):
                findings = STUDIES[name].run(model, settings)
            network = findings.network if first and findings.network else model.network
            model = replace(model, network=network, findings={**model.findings, name: findings})
    return model


def _write_planned_models(
    network: Network, scenarios: Mapping[str, Scenario], staging: Path, project: Project
) -> dict[str, Loading]:
    """Solving seldom alters a loading, and then its model is written again."""
    loadings = {name: load(network, scenario) for name, scenario in scenarios.items()}
    _write_models(loadings, staging, project)
    return loadings


def _write_models(loadings: Mapping[str, Loading], staging: Path, project: Project) -> None:
    stems = file_names([*project.studies, *project.scenarios])
    for name, loading in loadings.items():
        (staging / "models").mkdir(exist_ok=True)
        write_inp(loading, staging / "models" / f"{stems[name]}.inp", f"{project.name}, {name}")
