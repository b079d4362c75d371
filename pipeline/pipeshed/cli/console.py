"""What every command shares: its common options, its voice on standard error, and its exit status."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from pipeshed.base.errors import PipeshedError

ProjectArgument = Annotated[
    Path, typer.Argument(metavar="PROJECT", help="A project file, or the folder of a pipeshed.toml.")
]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="DIR", help="Where to write; by default results, beside the project."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, such as topology.snap_m=0.5."),
]
NoReportOption = Annotated[bool, typer.Option("--no-report", help="Skip the maps, the report and the workbook.")]
DebugOption = Annotated[bool, typer.Option("--debug", help="Show a traceback on errors.")]


def say(text: str, style: str | None = None) -> None:
    """Print plain text: no markup, no control characters, and no failure on a console that lacks a letter."""
    encoding = sys.stderr.encoding or "utf-8"
    shown = "".join(char if char.isprintable() or char == "\n" else " " for char in text)
    shown = shown.encode(encoding, "backslashreplace").decode(encoding)
    if sys.stderr.isatty():
        from rich.console import Console  # slow to import, and a log has no use for colour

        Console(stderr=True).print(shown, style=style, markup=False, highlight=False, emoji=False, soft_wrap=True)
    else:
        print(shown, file=sys.stderr, flush=True)


def say_progress(text: str) -> None:
    say(text, "dim")


@contextmanager
def plain_errors(debug: bool) -> Iterator[None]:
    """Turn errors into a message and an exit status."""
    try:
        yield
    except typer.Exit:
        raise
    except Exception as error:
        if debug:
            raise
        if isinstance(error, PipeshedError):
            say(f"Error: {error}", "red")
            raise typer.Exit(error.exit_status) from None
        say(
            f"pipeshed failed on a fault of its own ({error!r}). Run it again with --debug, and report what it prints.",
            "red",
        )
        raise typer.Exit(1) from None
