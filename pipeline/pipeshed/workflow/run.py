"""The whole job: build, study, solve and publish."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from pipeshed.base.background import in_background
from pipeshed.base.settings.project import Project
from pipeshed.design.indices import scenario_indices
from pipeshed.hydraulics.solve import Solved, solve_scenarios
from pipeshed.network.between_nodes import report_between_nodes
from pipeshed.network.model import Model
from pipeshed.network.outcome import Outcome
from pipeshed.network.results import Results, tabulate
from pipeshed.network.solution import Solution
from pipeshed.network.years import in_year
from pipeshed.publish.folder import staged_output
from pipeshed.publish.outputs import write_outputs
from pipeshed.publish.summary import write_summary
from pipeshed.stages.population import measured_year
from pipeshed.studies.registry import STUDIES
from pipeshed.workflow.build import as_project, build_model
from pipeshed.workflow.inputs import input_checksums, input_files
from pipeshed.workflow.model_files import write_model_files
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
        checksums = input_checksums(project)
        model = _fit_to_measurements(build_model(project, progress), progress)
        with progress.stage("solve"):
            scenarios = project.scenarios if project.has_network else {}
            solved = solve_scenarios(model.network, scenarios, report_breaches=True)
        model = _run_studies(model, [name for name in project.studies if not STUDIES[name].changes_model], progress)
        with progress.stage("write"), in_background(write_model_files, model, solved, staging / "models"):
            outcome = _outcome(model, solved, checksums)
            summary = write_outputs(outcome, staging, report=report)
        summary |= {"timings_s": progress.timings_s}
        write_summary(summary, staging)
    return Run(folder, summary, outcome.results), outcome


def _outcome(model: Model, solved: Mapping[str, Solved], checksums: Mapping[str, str]) -> Outcome:
    solutions = {name: _with_ground_checks(model, each.solution, name) for name, each in solved.items()}
    results = {name: tabulate(model, solution) for name, solution in solutions.items()}
    indices = {name: scenario_indices(model.network, solution) for name, solution in solutions.items()}
    return Outcome(model, solutions, results, model.findings, checksums, indices)


def _with_ground_checks(model: Model, solution: Solution, name: str) -> Solution:
    return replace(solution, problems=(*solution.problems, *report_between_nodes(model, solution, name)))


def _fit_to_measurements(model: Model, progress: Progress) -> Model:
    """Run the studies that change the model on the demand of the measured year, and then grow it to the design year."""
    names = [name for name in model.project.studies if STUDIES[name].changes_model]
    population, year = model.project.settings.population, measured_year(model.project)
    if not (names and population and year):
        return _run_studies(model, names, progress)
    model = _run_studies(replace(model, network=in_year(model.network, year)), names, progress)
    return replace(model, network=in_year(model.network, population.year))


def _run_studies(model: Model, names: Iterable[str], progress: Progress) -> Model:
    """Return the model with the findings of these studies, and with the network of those that change it."""
    for name in names:
        with progress.stage(name):
            findings = STUDIES[name].run(model, model.project.studies[name])
        network = findings.network if STUDIES[name].changes_model and findings.network else model.network
        model = replace(model, network=network, findings={**model.findings, name: findings})
    return model
