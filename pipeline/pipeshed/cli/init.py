"""`pipeshed init`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeshed.cli.console import DebugOption, plain_errors, say, say_progress


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of GIS files.")],
    debug: DebugOption = False,
) -> None:
    """Look at the GIS files in DIR, and write DIR/pipeshed.toml with its guesses."""
    with plain_errors(debug):
        from pipeshed.workflow.init.compose import init_project
        from pipeshed.workflow.init.draft import GUESS, MISSING

        say_progress("read ...")
        written = init_project(folder)
        for table in written.tables:
            for part in (part for part in (table, *table.more) if table.active and part.active):
                layer = f" ({part.values['layer']})" if "layer" in part.values else ""
                if "path" in part.values:
                    say(f"[{table.name}] {part.values['path']}{layer}")
        for line in written.totals:
            say(line)
        missing = [
            f"Missing under [{table.name}]: {text}" for table in written.tables for text in table.marked(MISSING)
        ]
        for line in missing:
            say(line, "yellow")
        guesses = sum(len(table.marked(GUESS)) for table in written.tables)
        say(
            f"Wrote {written.path}, with {guesses} line(s) marked {GUESS} to check and {len(missing)} marked {MISSING} "
            f'to fill in. Then: pipeshed check "{folder}"'
        )
