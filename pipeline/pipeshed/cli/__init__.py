"""The `pipeshed` command. Commands import their work late, so that `--help` answers at once."""

import atexit
import gc
import os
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
    # Idle BLAS threads spin. Without them a run of 10,000 pipes takes a fifth less CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the libraries' objects for cycles, as they load and again at exit, takes a quarter of that run's time.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    app(prog_name="pipeshed")
