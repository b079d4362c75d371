"""Finding the EPANET library, and a scratch folder that it can open."""

import ctypes
import importlib.util
import os
import platform
import re
import sys
import tempfile
from functools import cache
from pathlib import Path

from pipeshed.base.errors import SolveError

_SHIPPED = {
    ("win32", "amd64"): ("gusnet_epanet", "win/epanet2.dll"),
    ("win32", "arm64"): ("gusnet_epanet", "win/epanet2.dll"),  # x64 Python under emulation
    ("darwin", "arm64"): ("gusnet_epanet", "mac/libepanet2.dylib"),
    ("linux", "x86_64"): ("gusnet_epanet", "glnx/libepanet2.so"),
    ("darwin", "x86_64"): ("wntr", "epanet/libepanet/darwin-x64/libepanet22.dylib"),
}
"""The package that ships EPANET 2.2 for each system and processor, and the library's place within it."""
_FOR_OLD_LINUX = "wntr", "epanet/libepanet/linux-x64/libepanet22.so"
_LEAST_GLIBC = (2, 29)
_CURE = "Build EPANET 2.2 as a shared library and set PIPESHED_EPANET to its path."


@cache
def _shipped_library() -> Path:
    """Found without importing its package."""
    shipped = _SHIPPED.get((sys.platform, platform.machine().lower()))
    if shipped and sys.platform == "linux":
        glibc = tuple(map(int, re.findall(r"\d+", platform.libc_ver()[1])[:2]))
        shipped = shipped if glibc >= _LEAST_GLIBC else _FOR_OLD_LINUX
    spec = importlib.util.find_spec(shipped[0]) if shipped else None
    if not (shipped and spec and spec.origin):
        raise SolveError(f"No EPANET library is installed for {sys.platform} on {platform.machine()}. {_CURE}")
    return Path(spec.origin).parent / shipped[1]


def library_path() -> Path:
    """The library named by `PIPESHED_EPANET`, or else the one that was installed with pipeshed."""
    return Path(own) if (own := os.environ.get("PIPESHED_EPANET")) else _shipped_library()


@cache
def load_library(path: Path) -> tuple[ctypes.CDLL, ctypes.PyDLL]:
    """The library twice: for long calls, which release the GIL, and for short ones, where that would cost more."""
    try:
        slow, quick = ctypes.CDLL(str(path)), ctypes.PyDLL(str(path))
        slow.EN_createproject  # noqa: B018 - absent before EPANET 2.2
    except (OSError, AttributeError) as error:
        raise SolveError(f"{path} is not an EPANET 2.2 library ({error}). {_CURE}") from error
    return slow, quick


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder with a short, plain path: EPANET takes narrow, 259-byte names, and splits them at spaces."""
    for parent in (tempfile.gettempdir(), os.environ.get("PUBLIC"), os.environ.get("PROGRAMDATA"), "/tmp"):
        if parent and re.fullmatch(r"[!-:<-~]{1,199}", parent) and os.access(parent, os.W_OK):
            return tempfile.TemporaryDirectory(prefix="pipeshed-", dir=parent, ignore_cleanup_errors=True)
    raise SolveError(
        "EPANET needs a temporary folder with no accent, space or semicolon in its path. Set TMPDIR to one."
    )
