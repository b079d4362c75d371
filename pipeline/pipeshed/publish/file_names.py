"""Users' names as file names that are safe on every system."""

import re
from collections.abc import Iterable

_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def file_names(names: Iterable[str]) -> dict[str, str]:
    """A distinct stem for each name: letters, digits, `-` and `_` only."""
    stems: dict[str, str] = {}
    taken: set[str] = set()
    for name in names:
        stem = re.sub(r"[^\w-]", "_", name)[:60]
        while not stem or stem.casefold() in taken or _DEVICES.fullmatch(stem):
            stem += "_"
        stems[name] = stem
        taken.add(stem.casefold())
    return stems
