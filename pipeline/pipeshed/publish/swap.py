"""Replacing several files of a folder, all or none.

Old files move out to `.pipeshed/old` and new ones move in, under a journal from which an interrupted swap is undone.
"""

import json
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from pipeshed.gis.file_sets import RECORD, STATE

NEW = f"{STATE}/new"
_OLD = f"{STATE}/old"
_JOURNAL = f"{STATE}/journal.json"


def swap(folder: Path, leaving: dict[str, str | None], arriving: list[str]) -> None:
    """Move each `leaving` file to its new name, or away for good, and then bring `arriving` in from `NEW`."""
    moves = [(name, kept or f"{_OLD}/{name}") for name, kept in leaving.items()]
    moves += [(f"{NEW}/{name}", name) for name in arriving]
    try:
        draft = folder / f"{_JOURNAL}.part"
        draft.write_text(json.dumps(moves), "ascii")
        draft.replace(folder / _JOURNAL)
        for source, target in moves:
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            (folder / source).replace(folder / target)
        (folder / _JOURNAL).unlink()
    except BaseException:
        _undo(folder)
        raise
    _remove_empty_parents(folder, leaving)


def recover(folder: Path) -> None:
    """Undo a swap that was cut short, and clear away what it left. The caller holds the folder's lock."""
    _undo(folder)
    for name in (NEW, _OLD):
        shutil.rmtree(folder / name, ignore_errors=True)


def recorded(folder: Path) -> dict[str, str]:
    """The files that pipeshed wrote in a folder, each with a mark of its content."""
    try:
        return {name: mark for name, mark in json.loads((folder / RECORD).read_bytes()).items() if _is_inside(name)}
    except (FileNotFoundError, ValueError, AttributeError):
        return {}


def _is_inside(name: str) -> bool:
    """Whether a recorded name stays within its folder. Records travel with results, so they are not trusted."""
    return bool(name) and not Path(name).anchor and ".." not in Path(name).parts


def _undo(folder: Path) -> None:
    """Last move first. It can itself be cut short, and be run again."""
    if not (folder / _JOURNAL).exists():
        return
    moves = json.loads((folder / _JOURNAL).read_bytes())
    for source, target in reversed(moves):
        moved = os.path.lexists(folder / target) and not os.path.lexists(folder / source)
        if moved and _is_inside(source) and _is_inside(target):
            (folder / source).parent.mkdir(parents=True, exist_ok=True)
            (folder / target).replace(folder / source)
    (folder / _JOURNAL).unlink()


def _remove_empty_parents(folder: Path, names: Collection[str]) -> None:
    for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]}, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
