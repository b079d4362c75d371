"""Building a model without solving it, and writing what was found, also when building stops."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeshed.base.errors import InputError
from pipeshed.base.problems import Problem
from pipeshed.base.settings.project import Project
from pipeshed.network.model import Model
from pipeshed.network.network import Network
from pipeshed.network.outcome import Outcome
from pipeshed.publish.folder import GEOPACKAGE, SUMMARY, held_folder
from pipeshed.publish.outputs import write_outputs
from pipeshed.publish.summary import write_summary
from pipeshed.workflow.build import build_model
from pipeshed.workflow.inputs import input_checksums, input_files
from pipeshed.workflow.progress import Progress
from pipeshed.workflow.run import output_folder

_BESIDE_RESULTS = "check.gpkg"


@dataclass(frozen=True)
class Check:
    geopackage: Path
    summary: dict[str, Any]
    problems: list[Problem]
    error: InputError | None
    """What stopped the build."""


def check_project(project: Project, out: Path | None, progress: Progress) -> Check:
    """In a folder that holds a run's results, only `check.gpkg` is written. The next run clears it away."""
    folder = output_folder(project, out)
    with held_folder(folder) as held:
        only = [_BESIDE_RESULTS] if _holds_a_run(held.path) else []
        with held.staged(input_files(project), only) as staging:
            model, error = _build_as_far_as_possible(project, progress)
            outcome = Outcome(model, checksums=input_checksums(project))
            with progress.stage("write"):
                summary = write_outputs(outcome, staging, report=False)
            summary |= {"timings_s": progress.timings_s}
            if only:
                (staging / GEOPACKAGE).rename(staging / _BESIDE_RESULTS)
            else:
                write_summary(summary, staging)
    return Check(folder / (_BESIDE_RESULTS if only else GEOPACKAGE), summary, outcome.problems, error)


def _build_as_far_as_possible(project: Project, progress: Progress) -> tuple[Model, InputError | None]:
    try:
        return build_model(project, progress), None
    except InputError as error:
        problems = error.problems or (Problem("error", "bad_input", str(error)),)
        return Model(project, error.network or Network(), problems=problems), error


def _holds_a_run(folder: Path) -> bool:
    """In doubt, it does."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        return bool(summary["scenarios"] or summary["studies"])
    except (OSError, ValueError, KeyError, TypeError):
        return (folder / GEOPACKAGE).exists()
