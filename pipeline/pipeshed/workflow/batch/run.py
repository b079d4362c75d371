"""A batch from start to end: plan the jobs, run them, and write the table."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from pipeshed.publish.file_names import file_names
from pipeshed.publish.folder import held_folder
from pipeshed.workflow.batch.jobs import Ending, Job, failure, name_projects
from pipeshed.workflow.batch.pools import run_locally, run_on_dask
from pipeshed.workflow.batch.table import summary_row, write_table

TABLE = "batch.csv"


@dataclass(frozen=True)
class Batch:
    projects: Sequence[Path]
    template: Job
    """What all jobs share. Its folder holds theirs."""
    by: str | None = None
    processes: int | None = None
    scheduler: str | None = None


def run_batch(batch: Batch, review: Callable[[Ending, int, int], Ending]) -> list[Ending]:
    """`review` sees each ending as it comes, with its number and the total. They are returned in the order given."""
    with held_folder(batch.template.folder) as held, held.staged(batch.projects, only=[TABLE]) as staging:
        plan = _plan(batch, held.path)
        jobs = [each for each in plan if isinstance(each, Job)]
        endings: dict[Path, Ending] = {}

        def record(ending: Ending) -> None:
            endings[ending.job.folder] = review(ending, len(endings) + 1, len(plan))

        for refused in (each for each in plan if isinstance(each, Ending)):
            record(refused)
        running = (
            run_on_dask(jobs, batch.scheduler) if batch.scheduler else run_locally(jobs, batch.processes or _cores())
        )
        with closing(running):
            for ending in running:
                record(ending)
        ordered = [endings[(each if isinstance(each, Job) else each.job).folder] for each in plan]
        write_table([summary_row(ending) for ending in ordered], staging / TABLE)
    return ordered


def _plan(batch: Batch, folder: Path) -> list[Job | Ending]:
    """A project that cannot be split has already ended."""
    names = name_projects(batch.projects)
    stems = file_names(name + "_" * list(names.values())[:row].count(name) for row, name in enumerate(names.values()))
    jobs = [
        replace(batch.template, project=file, folder=folder / stem, name=stem)
        for file, stem in zip(names, stems.values(), strict=True)
    ]
    if not batch.by:
        return [*jobs]
    from pipeshed.workflow.batch.split import split_job

    plan: list[Job | Ending] = []
    for job in jobs:
        try:
            plan += split_job(job, batch.by, job.folder if len(jobs) > 1 else folder)
        except Exception as error:  # noqa: BLE001 - whatever it is, the other projects go on
            plan.append(failure(job, error))
    return plan


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
