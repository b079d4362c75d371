"""One EPANET project held open in this process, through the thread-safe `EN_*` functions.

Indices here are EPANET's: from 1, with junctions before reservoirs and tanks.
"""

import ctypes
import os
import re
import threading
from collections.abc import Callable
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from pipeshed.base.arrays import Floats, Ints
from pipeshed.base.errors import SolveError
from pipeshed.base.text import Text
from pipeshed.hydraulics.library import library_path, load_library, scratch_folder

NODE_CODES = {
    "elevation_m": 0,
    "emitter": 3,
    "level_m": 8,
    "outflow_lps": 9,
    "head_m": 10,
    "pressure_m": 11,
    "quality": 12,
    "deficit_lps": 27,
}
LINK_CODES = {
    "diameter_mm": 0,
    "length_m": 1,
    "roughness": 2,
    "minor_loss": 3,
    "starts_open": 4,
    "setting": 5,
    "flow_lps": 8,
    "velocity_mps": 9,
    "open": 11,
    "current_setting": 12,
    "power_kw": 13,
    "quality": 14,
    "state": 16,
}
OPTION_CODES = {
    "trials": 0,
    "accuracy": 1,
    "demand_multiplier": 4,
    "head_error_m": 5,
    "flow_change_lps": 6,
    "extra_trials": 14,
    "check_every": 15,
    "check_until": 16,
    "damp_limit": 17,
}
_LAST_WARNING, _SINGULAR = 100, 110
_OPENING = threading.Lock()  # the input parser uses strtok


class SingularError(SolveError):
    """EPANET's equations have no solution with its links in their present states."""


class Engine:
    """An open project. `rename` turns the generated ids in EPANET's messages back into the user's.

    EPANET keeps saved hydraulics in the working folder unless it is told of another, so it always is.
    """

    def __init__(self, inp: str, rename: Callable[[str], str] = str) -> None:
        self._slow, self._quick = load_library(library_path())
        self._rename = rename
        self._scratch = scratch_folder()
        self._handle = ctypes.c_void_p()
        self._folder = Path(self._scratch.name)
        (self._folder / "m.inp").write_bytes(f"[OPTIONS]\nHYDRAULICS SAVE {self._folder / 'm.hyd'}\n{inp}".encode())
        files = [os.fsencode(self._folder / name) for name in ("m.inp", "m.rpt", "m.out")]
        try:
            with _OPENING:
                self._slow.EN_createproject(ctypes.byref(self._handle))
                self.call("open", *files)
            self.call("openH")
        except SolveError:
            self.close()
            raise

    def close(self) -> None:
        if self._handle:
            self._slow.EN_closeH(self._handle)
            self._slow.EN_deleteproject(self._handle)
            self._handle = ctypes.c_void_p()
        self._scratch.cleanup()
        self._rename = str  # which lets the model that gave it be freed at once

    def call(self, name: str, *arguments: Any) -> int:
        """Call `EN_<name>` and return its warning code, or 0. Floats pass as doubles."""
        passed = [ctypes.c_double(value) if isinstance(value, float) else value for value in arguments]
        return self._checked(getattr(self._slow, f"EN_{name}")(self._handle, *passed))

    def ask(self, name: str, *arguments: Any, kind: Any = ctypes.c_double) -> Any:
        """Call a function whose last argument receives a value, and return that value."""
        value = kind()
        self.call(name, *arguments, ctypes.byref(value))
        return value.value

    def get(self, what: str, indices: Ints, code: int) -> Floats:
        """One property of many nodes or links; `what` is `node` or `link`."""
        values = (ctypes.c_double * len(indices))()
        targets = map(ctypes.byref, repeat(values), range(0, 8 * len(indices), 8))
        function = getattr(self._quick, f"EN_get{what}value")
        self._checked(max(map(function, repeat(self._handle), indices.tolist(), repeat(code), targets), default=0))
        return np.ctypeslib.as_array(values)

    def set(self, name: str, indices: Ints, codes: Ints | int, values: Floats) -> None:
        """Call `EN_set<name>(index, code, value)` for many nodes or links."""
        each = repeat(codes) if isinstance(codes, int) else codes.tolist()
        function, doubles = getattr(self._quick, f"EN_set{name}"), map(ctypes.c_double, values.tolist())
        self._checked(max(map(function, repeat(self._handle), indices.tolist(), each, doubles), default=0))

    def report(self) -> list[str]:
        """The lines that EPANET has reported so far, in the user's ids."""
        self._slow.EN_writeline(self._handle, b"")
        copy = self._folder / "copy.rpt"
        self._slow.EN_copyreport(self._handle, os.fsencode(copy))
        text = copy.read_text(encoding="utf-8", errors="replace") if copy.exists() else ""
        return [self._rename(" ".join(line.split())) for line in text.splitlines() if line.strip()]

    def _checked(self, code: int) -> int:
        if code <= _LAST_WARNING:
            return code
        summary = ctypes.create_string_buffer(256)
        self._slow.EN_geterror(code, summary, 255)
        lines = [summary.value.decode(), *(self.report() if code != _SINGULAR else ())]
        causes = [
            re.sub(r"(Input )?Error \d+:? *", "", f"{line} {after}" if line.endswith(":") else line)
            for line, after in zip(lines, [*lines[1:], ""], strict=False)
            if re.match(r"(Input )?Error", line)
        ]
        message = Text(
            "EPANET cannot use the model. Correct what it names here.\n{details}",
            details="\n".join(list(dict.fromkeys(causes))[:10]),
        )
        raise (SingularError if code == _SINGULAR else SolveError)(message)
