"""What a batch is to do, and what came of each part."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from pipeshed.base.errors import InputError, PipeshedError
from pipeshed.base.settings.table import read_toml
from pipeshed.workflow.project_file import PROJECT_FILE


@dataclass(frozen=True)
class Job:
    project: Path
    folder: Path
    name: str = ""
    """The path of `folder` from the batch's."""
    overrides: Mapping[str, Any] = field(default_factory=dict)
    report: bool = True
    resume: bool = True
    debug: bool = False
    notes: tuple[str, ...] = ()
    """Warnings about the way that it was cut from a larger project."""


@dataclass(frozen=True)
class Ending:
    job: Job
    status: Literal["done", "skipped", "failed"]
    summary: Mapping[str, Any] = field(default_factory=dict)
    message: str = ""
    exit_status: int = 0
    time_s: float = 0.0


def failure(job: Job, error: BaseException) -> Ending:
    if isinstance(error, PipeshedError):
        return Ending(job, "failed", message=str(error), exit_status=error.exit_status)
    if job.debug:
        import traceback

        return Ending(job, "failed", message="".join(traceback.format_exception(error)), exit_status=1)
    message = f"pipeshed failed on a fault of its own ({error!r}). Run it again with --debug."
    return Ending(job, "failed", message=message, exit_status=1)


def name_projects(paths: Sequence[Path]) -> dict[Path, str]:
    """Each distinct project file, with its `name`; or, where those repeat, with as much of its path as differs."""
    files = dict.fromkeys((path / PROJECT_FILE if path.is_dir() else path).absolute() for path in paths)
    choices = {file: _possible_names(file) for file in files}
    while True:
        taken = Counter(names[0].casefold() for names in choices.values())
        clashing = [names for names in choices.values() if taken[names[0].casefold()] > 1 and len(names) > 1]
        if not clashing:
            return {file: names[0] for file, names in choices.items()}
        for names in clashing:
            del names[0]


def _possible_names(file: Path) -> list[str]:
    parts = [*file.resolve().parent.parts[1:], *([] if file.name == PROJECT_FILE else [file.stem])]
    by_path = ["-".join(parts[-length:]) for length in range(1, len(parts) + 1)] or [file.stem]
    try:
        name = read_toml(file).get("name")
    except InputError:  # its job reports that
        name = None
    return [name, *by_path] if name and isinstance(name, str) else by_path
