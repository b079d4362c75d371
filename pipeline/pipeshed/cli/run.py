"""`pipeshed run` and `pipeshed demo`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeshed.cli.console import (
    DebugOption,
    NoReportOption,
    OutOption,
    ProjectArgument,
    SetOption,
    plain_errors,
    say,
    say_progress,
)


def run(
    project: ProjectArgument,
    out: OutOption = None,
    no_report: NoReportOption = False,
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="NAME", help="Run only this study, and those that it builds on."),
    ] = None,
    overrides: SetOption = None,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings and broken limits.")] = False,
    debug: DebugOption = False,
) -> None:
    """Build and solve the model, run its studies, and write the results."""
    with plain_errors(debug):
        from pipeshed.cli.recap import fails_strictly, recap
        from pipeshed.workflow.progress import Progress
        from pipeshed.workflow.project_file import load_with, parse_overrides
        from pipeshed.workflow.run import run_project

        loaded = load_with(project, parse_overrides(overrides or []), only or [])
        done, outcome = run_project(loaded, out, Progress(say_progress), report=not no_report)
        say(recap(done.summary, outcome.problems, done.folder, loaded.settings.units))
        for failed in outcome.infeasible:
            say(f"NOT FEASIBLE. {failed.title}: {failed.notes[0]}", "bold red")
        if strict and (outcome.infeasible or fails_strictly(done.summary)):
            say("--strict: there are warnings or broken limits.", "red")
            raise typer.Exit(1)


def demo(
    name: Annotated[
        str, typer.Argument(metavar="[NAME]", help="jipijapa, fire, zarcero, chaparral or loja.")
    ] = "jipijapa",
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="Where to copy it; by default pipeshed-demo/NAME.")
    ] = None,
    no_report: NoReportOption = False,
    debug: DebugOption = False,
) -> None:
    """Copy a sample to DIR, and run it into DIR/results."""
    with plain_errors(debug):
        from pipeshed.workflow.demo import copy_sample

        project = copy_sample(name, out or Path("pipeshed-demo", name))
    run(project, no_report=no_report, debug=debug)
