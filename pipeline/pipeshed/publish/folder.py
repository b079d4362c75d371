"""The results folder. Files are written aside, and moved in only once the run has succeeded."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeshed.base.errors import OutputError


@contextmanager
def staged_output(folder: Path, inputs: Iterable[Path]) -> Iterator[Path]:
    """Yield a folder to write into. No file in `inputs` is ever replaced."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".pipeshed-", dir=folder) as staging:
            yield Path(staging)
            moves = {path: folder / path.relative_to(staging) for path in Path(staging).rglob("*") if path.is_file()}
            if clash := {path.resolve() for path in inputs} & {path.resolve() for path in moves.values()}:
                raise OutputError(f"{clash.pop()}: is an input, and would be replaced. Pick another folder with -o.")
            for source, target in moves.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
    except OSError as error:
        raise OutputError(
            f"{folder}: cannot be written ({error.strerror}). Close its files, or pick another with -o."
        ) from error
