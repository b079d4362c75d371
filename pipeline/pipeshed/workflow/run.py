"""The whole job: build, study, solve and publish."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from pipeshed.base.findings import Findings
from pipeshed.base.model import Model
from pipeshed.base.outcome import Outcome
from pipeshed.base.results import Results, tabulate
from pipeshed.base.settings.project import Project
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.export import write_inp
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.solve import solve_scenarios
from pipeshed.publish.file_names import file_names
from pipeshed.publish.folder import staged_output
from pipeshed.publish.outputs import write_outputs
from pipeshed.publish.summary import summarise, write_summary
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
        model, findings = _run_studies(build_model(project, progress), progress, first=True)
        with progress.stage("solve"):
            solved = solve_scenarios(model.network, project.scenarios if project.has_network else {})
        findings |= _run_studies(model, progress, first=False)[1]
        with progress.stage("write"):
            solutions = {name: each.solution for name, each in solved.items()}
            results = {name: tabulate(model, solution) for name, solution in solutions.items()}
            outcome = Outcome(model, solutions, results, findings, input_checksums(project))
            loadings = {name: each.loading for name, each in solved.items()}
            loadings |= {name: load(found.network, Scenario()) for name, found in findings.items() if found.network}
            _write_models(loadings, staging / "models", project)
            write_outputs(outcome, staging, report=report)
        summary = summarise(outcome) | {"timings_s": progress.timings_s}
        write_summary(summary, staging)
    return Run(folder, summary, results), outcome


def _run_studies(model: Model, progress: Progress, *, first: bool) -> tuple[Model, dict[str, Findings]]:
    findings = {}
    for name, settings in model.project.studies.items():
        if STUDIES[name].changes_model == first:
            with progress.stage(name):
                findings[name] = STUDIES[name].run(model, settings)
            model = replace(
                model,
                network=(first and findings[name].network) or model.network,
                findings={**model.findings, name: findings[name]},
            )
    return model, findings


def _write_models(loadings: Mapping[str, Loading], folder: Path, project: Project) -> None:
    for name, stem in file_names(loadings).items():
        folder.mkdir(exist_ok=True)
        write_inp(loadings[name], folder / f"{stem}.inp", f"{project.name}, {name}")
