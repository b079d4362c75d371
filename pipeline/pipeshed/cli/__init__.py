"""The `pipeshed` command. Commands import their work late, so that `--help` answers at once."""

import atexit
import os
import sys
from typing import Annotated

import typer

from pipeshed.base.version import VERSION
from pipeshed.cli import batch, check, init, run

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (run.demo, init.init, check.check, run.run, batch.batch):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"pipeshed {VERSION}")
        raise typer.Exit


@app.callback()
def _pipeshed(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """From a water utility's GIS files to a solved hydraulic model, maps and studies."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and take a core from the stages
    sys.setswitchinterval(0.0005)  # a stage that leaves C code then waits less for the others
    status: list[int] = []
    atexit.register(_leave_at_once, status)  # first, so that it runs after the libraries' own handlers
    try:
        app(prog_name="pipeshed")
    except SystemExit as ending:
        status += [ending.code] if isinstance(ending.code, int) else []
        raise


def _leave_at_once(status: list[int]) -> None:
    """Threads have ended and files are closed. Python would now spend a tenth of a second taking libraries apart."""
    for code in status:
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(code)
