"""An EPANET input file as sections of lines, and the words, numbers and times in a line."""

import re
from collections import defaultdict
from collections.abc import Collection, Container
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from pipeshed.base.decoding import read_text
from pipeshed.base.errors import InputError
from pipeshed.base.problems import Problem, ProblemLog, Severity
from pipeshed.base.text import Text

_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?0*\d{1,2})?", re.ASCII)
_HYDRAULIC_HEADINGS = (
    *("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "DEMANDS", "EMITTERS", "LEAKAGE", "STATUS"),
    *("PATTERNS", "CURVES", "CONTROLS", "RULES", "TIMES", "OPTIONS"),
)
_HEADINGS = (
    *_HYDRAULIC_HEADINGS,
    *("ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "COORDINATES", "VERTICES"),
    *("TITLE", "ROUGHNESS", "REPORT", "LABELS", "BACKDROP", "TAGS", "END"),
)
_SECONDS_PER_UNIT = {"SEC": 1, "MIN": 60, "HOU": 3600, "HR": 3600, "DAY": 86_400}


class LineError(InputError):
    """A line of an EPANET file cannot be read. `cause` says why, without saying where."""

    def __init__(self, line: "Line", cause: Text) -> None:
        super().__init__(line.located(cause))
        self.line, self.cause = line, cause

    def __reduce__(self) -> tuple[type["LineError"], tuple["Line", Text]]:
        return LineError, (self.line, self.cause)


class Line(NamedTuple):
    file: str
    row: int
    words: list[str]

    def word(self, at: int, default: str | None = None) -> str:
        if at >= len(self.words) and default is None:
            raise self.fault(Text("a value is missing. Complete the line."))
        return self.words[at] if at < len(self.words) else str(default)

    def number(self, at: int, default: float | None = None) -> float:
        word = self.word(at, None if default is None else repr(default))
        if not is_number(word):
            raise self.fault(Text("{word!r} is not a number. Write one, with a point for decimals.", word=word))
        return float(word)

    def positive(self, at: int) -> float:
        if (value := self.number(at)) <= 0:
            raise self.fault(Text("{word} must be above 0. Correct it.", word=self.word(at)))
        return value

    def not_negative(self, at: int, default: float | None = None) -> float:
        if (value := self.number(at, default)) < 0:
            raise self.fault(Text("{word} must not be negative. Correct it.", word=self.word(at)))
        return value

    def starts(self, *stems: str) -> bool:
        """Whether the first words begin with `stems`: EPANET matches keywords by their first letters."""
        return all(self.word(at, "").upper().startswith(stem) for at, stem in enumerate(stems))

    def match(self, at: int, *keywords: str) -> str:
        """The first keyword whose first four letters begin the word at a place, or blank if there is none."""
        word = self.word(at, "").upper()
        return next((keyword for keyword in keywords if word.startswith(keyword[:4])), "")

    def keyword(self, at: int, *keywords: str) -> str:
        """Like `match`, for a place that must hold one of the keywords."""
        if found := self.match(at, *keywords):
            return found
        choices = ", ".join(keywords)
        raise self.fault(
            Text("{word!r} is unknown here. Write one of: {choices}.", word=self.word(at), choices=choices)
        )

    def defined(self, at: int, names: Container[str]) -> str:
        """The id at a place, which must be one of `names`."""
        if (name := self.word(at)) not in names:
            raise self.fault(Text("{name!r} is not defined. Add it, or correct the id.", name=name))
        return name

    def optional(self, at: int, names: Container[str]) -> str:
        """Like `defined`, and blank where the line gives no id."""
        return "" if self.word(at, "*") in ("*", "") else self.defined(at, names)

    def id_range(self, at: int, names: Collection[str]) -> list[str]:
        """The `names` from the id at a place to the next word: as numbers if both begin with one, or else as text."""
        first, last = self.word(at), self.word(at + 1)
        if (low := _leading_number(first)) > 0 and (high := _leading_number(last)) > 0:
            return [name for name in names if low <= _leading_number(name) <= high]
        return [name for name in names if first <= name <= last]

    def located(self, message: Text) -> Text:
        return Text(
            "{file}, line {row}: {message} The line reads {words!r}.",
            file=self.file,
            row=self.row,
            message=message,
            words=" ".join(self.words)[:80],
        )

    def fault(self, message: Text) -> LineError:
        return LineError(self, message)

    def problem(self, severity: Severity, code: str, message: Text, asset_id: str = "") -> Problem:
        return Problem(severity, code, self.located(message), asset_id)


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def _leading_number(word: str) -> int:
    found = re.match(r"[-+]?\d{1,18}", word, re.ASCII)
    return int(found[0]) if found else 0


Sections = dict[str, list[Line]]


def read_sections(path: Path, encoding: str | None, log: ProblemLog) -> tuple[Sections, set[str]]:
    """The lines under each heading up to `[END]`, and the headings that the file has. Others give an empty list."""
    sections: Sections = defaultdict(list)
    headings: dict[str, Line] = {}
    heading, ended = "", False
    for row, text in enumerate(read_text(path, encoding).split("\n"), 1):
        words = [quoted or plain for quoted, plain in _WORD.findall(text.partition(";")[0])]
        if not words:
            continue
        line = Line(path.name, row, words)
        if words[0].startswith("["):
            heading = words[0].partition("]")[0].strip("[").upper()
            ended |= heading == "END"
            if not ended:
                headings.setdefault(heading, line)
        elif not ended:
            sections[heading].append(line)
        elif heading in _HYDRAULIC_HEADINGS:
            message = Text("all that follows [END] is left out, as in EPANET. Move [END] down if this should count.")
            log.append(line.problem("warning", "inp_after_end", message))
            break
    for heading, line in headings.items():
        if heading not in _HEADINGS and sections[heading]:
            _report_heading(heading, line, log)
    return sections, set(headings)


def _report_heading(heading: str, line: Line, log: ProblemLog) -> None:
    """A misspelt heading of the hydraulic data is refused. Any other is taken for another program's own section."""
    like = [known for known in _HEADINGS if len(heading) > 3 and known.startswith(heading)]
    like += get_close_matches(heading, _HEADINGS, 1, 0.75)
    if like and like[0] in _HYDRAULIC_HEADINGS:
        raise line.fault(Text("EPANET has no such section. Write [{heading}], or remove it.", heading=like[0]))
    message = Text("EPANET has no such section, so its lines are left out. Correct the heading if they should count.")
    log.append(line.problem("warning", "inp_unknown_section", message))


def seconds(line: Line, at: int) -> int:
    """A time written as hours, as `h:mm:ss`, with a unit, or with AM or PM."""
    parts, unit = line.word(at).removesuffix(":").split(":"), line.word(at + 1, "").upper()
    if len(parts) <= 3 and all(is_number(part) and float(part) >= 0 for part in parts):
        value = sum(float(part) / 60**place for place, part in enumerate(parts))
        if unit[:2] in ("AM", "PM") and value < (13 if unit.startswith("AM") else 24):
            return round((value % 12 + 12 * unit.startswith("PM")) * 3600)
        unit_s = next((each for stem, each in _SECONDS_PER_UNIT.items() if (unit or "HOURS").startswith(stem)), 0)
        if unit_s == 3600 or (unit_s and len(parts) == 1):
            return round(value * unit_s)
    written = " ".join(line.words[at : at + 2])
    raise line.fault(Text("{written!r} is not a time. Write it as 18:30, 6:30 PM or 90 MIN.", written=written))
