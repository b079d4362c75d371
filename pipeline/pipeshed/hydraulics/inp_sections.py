"""An EPANET input file as sections of words, and the units that they are in."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pipeshed.base.decoding import read_text
from pipeshed.base.errors import InputError

# EPANET's own rounded constants, so that a converted model holds the very same numbers inside the engine.
_PER_CFS = {"CFS": 1.0, "GPM": 448.831, "MGD": 0.64632, "IMGD": 0.5382, "AFD": 1.9837}
_PER_CFS_SI = {"LPS": 28.317, "LPM": 1699.0, "MLD": 2.4466, "CMH": 101.94, "CMD": 2446.6, "CMS": 0.028317}
_M_PER_PSI = 0.3048 / 0.4333
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


class Line(NamedTuple):
    file: str
    row: int
    words: list[str]

    def word(self, at: int, default: str | None = None) -> str:
        if at >= len(self.words) and default is None:
            raise self.fault("a value is missing")
        return self.words[at] if at < len(self.words) else str(default)

    def number(self, at: int, default: float | None = None) -> float:
        word = self.word(at, None if default is None else repr(default))
        if not is_number(word):
            raise self.fault(f"{word!r} is not a number")
        return float(word)

    def starts(self, *stems: str) -> bool:
        """Whether the first words begin with `stems`: EPANET matches keywords by their first letters."""
        return all(self.word(at, "").upper().startswith(stem) for at, stem in enumerate(stems))

    def fault(self, cause: str) -> InputError:
        return InputError(
            f"{self.file}, line {self.row}: {cause}, in {' '.join(self.words)[:80]!r}. Correct that line."
        )


def is_number(word: str) -> bool:
    return bool(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?0*\d{1,2})?", word, re.ASCII))


Sections = dict[str, list[Line]]


def read_sections(path: Path, encoding: str | None) -> Sections:
    """The lines under each heading, up to `[END]`. A heading that is absent gives an empty list."""
    sections: Sections = defaultdict(list)
    heading = ""
    for row, text in enumerate(read_text(path, encoding).split("\n"), 1):
        words = [quoted or plain for quoted, plain in _WORD.findall(text.partition(";")[0])]
        if words and words[0].startswith("["):
            heading = words[0].strip("[]").upper()
            if heading == "END":
                break
        elif words:
            sections[heading].append(Line(path.name, row, words))
    return sections


@dataclass(frozen=True)
class FileUnits:
    """Factors from the file's units to L/s, metres, millimetres and kW."""

    flow: float
    length: float
    diameter: float
    pressure: float
    power: float

    def setting(self, valve_type: str) -> float:
        return {"prv": self.pressure, "psv": self.pressure, "pbv": self.pressure, "fcv": self.flow}.get(valve_type, 1.0)


def file_units(options: list[Line]) -> FileUnits:
    flow, pressure = "GPM", "METERS"
    for line in options:
        if line.starts("UNIT"):
            flow = line.word(1).upper().replace("SI", "LPS")
            if flow not in _PER_CFS | _PER_CFS_SI:
                raise line.fault("the flow unit is unknown")
        elif line.starts("PRES") and not line.starts("PRES", "EXP"):
            pressure = line.word(1).upper()
            if not pressure.startswith(("PSI", "KPA", "METER")):
                raise line.fault("EPANET 2.2 takes pressures only in PSI, KPA or METERS")
    if flow in _PER_CFS:
        return FileUnits(28.317 / _PER_CFS[flow], 0.3048, 25.4, _M_PER_PSI, 0.7457)
    return FileUnits(28.317 / _PER_CFS_SI[flow], 1.0, 1.0, _M_PER_PSI / 6.895 if pressure == "KPA" else 1.0, 1.0)


def seconds(line: Line, at: int) -> int:
    """A time written as hours, as `h:mm:ss`, with a unit, or with AM or PM."""
    parts, unit = line.word(at).split(":"), line.word(at + 1, "").upper()
    if len(parts) > 3 or not all(map(is_number, parts)):
        raise line.fault(f"{line.word(at)!r} is not a time")
    hours = sum(float(part) / 60**place for place, part in enumerate(parts))
    if unit in ("AM", "PM"):
        hours = hours % 12 + (12 if unit == "PM" else 0)
    return round(hours * {"SEC": 1, "MIN": 60, "DAY": 86_400}.get(unit[:3], 3600))
