"""`pipeshed check`."""

from typing import Annotated

import typer

from pipeshed.cli.console import DebugOption, OutOption, ProjectArgument, SetOption, plain_errors, say, say_progress


def check(
    project: ProjectArgument,
    out: OutOption = None,
    overrides: SetOption = None,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings.")] = False,
    debug: DebugOption = False,
) -> None:
    """Build the model without solving it, and write its problems."""
    with plain_errors(debug):
        from pipeshed.cli.recap import fails_strictly, recap
        from pipeshed.workflow.check import check_project
        from pipeshed.workflow.progress import Progress
        from pipeshed.workflow.project_file import load_with, parse_overrides

        done = check_project(load_with(project, parse_overrides(overrides or [])), out, Progress(say_progress))
        if done.error:
            say(f"The build stopped. What it found until then is in the problems layer of {done.geopackage}")
            raise done.error
        say(recap(done.summary, done.problems, done.geopackage))
        if strict and fails_strictly(done.summary):
            say("--strict: there are warnings.", "red")
            raise typer.Exit(1)
