"""The files that a project reads, and their checksums."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipeshed.base.errors import InputError
from pipeshed.base.settings.layers import Elevation
from pipeshed.base.settings.project import Project
from pipeshed.base.settings.table import Settings
from pipeshed.gis.terrain import terrain_files

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".tfw", ".hdr", ".blw", ".csvt", ".gpkg-wal")
_HASHED_WHOLE_BYTES = 256 * 2**20


def input_files(project: Project) -> list[Path]:
    """The project file and every file that its settings name, with sidecars and the contents of folders."""
    named = [
        project.path,
        *_paths(project.settings, project.path.parent),
        *_paths(project.studies, project.path.parent),
    ]
    files = []
    for path in named:
        files += sorted(path.rglob("*")) if path.is_dir() else [path]
        if path.name:
            files += [path.with_suffix(case(suffix)) for suffix in _SIDECARS for case in (str.lower, str.upper)]
    return list(dict.fromkeys(path for path in files if path.is_file() and _has_content(path)))


def reads_a_database(project: Project) -> bool:
    """Whether some input is no file, so that no checksum shows when it changes."""
    return any(not path.exists() for path in _paths([project.settings, project.studies], None))


def _has_content(path: Path) -> bool:
    """A GIS that only looks at a database leaves locks and an empty log beside it."""
    return path.suffix != ".lock" and (path.suffix != ".gpkg-wal" or path.stat().st_size > 0)


def _paths(value: Any, folder: Path | None) -> Iterator[Path]:
    if isinstance(value, Elevation):
        with suppress(InputError):  # the stage that reads the terrain reports it, with all else that is wrong
            yield from terrain_files(value)
    elif isinstance(value, Path):
        yield value
    elif folder and isinstance(value, str):  # a key that takes a bundled name may name the user's file, of any type
        if os.path.isfile(own := folder / value.replace("\\", "/")):  # noqa: PTH113  Path.is_file raises on a long text
            yield own
    elif isinstance(value, Settings | dict | list):
        for part in value if isinstance(value, list) else dict(value).values():
            yield from _paths(part, folder)


def input_checksums(project: Project) -> dict[str, str]:
    return {_shown(path, project.path.parent): _checksum(path) for path in input_files(project)}


def _shown(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another Windows drive
        return path.as_posix()


def _checksum(path: Path) -> str:
    """SHA-256; for a file too large to read in passing, its size and time instead."""
    facts = path.stat()
    if facts.st_size > _HASHED_WHOLE_BYTES:
        return f"size {facts.st_size}, modified {facts.st_mtime_ns}"
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
