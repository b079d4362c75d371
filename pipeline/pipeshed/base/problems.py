"""Repairs, guesses and refusals, kept as data."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, Literal

from pipeshed.base.errors import InputError

Severity = Literal["error", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "info")


@dataclass(frozen=True, slots=True)
class Problem:
    """One thing that the user should know about one feature, or about the project.

    An error stops the run, a warning may change the numbers, and an info records a safe repair.
    """

    severity: Severity
    code: str
    message: str
    asset_id: str = ""
    place: Any = None
    """A Shapely geometry in the working CRS."""
    dropped_length_m: float | None = None
    """Length that was read but is not in the pipes layer."""


class ProblemLog(list[Problem]):
    """Gathers the problems of a stage, so that they are all reported at once."""

    def add(
        self,
        severity: Severity,
        code: str,
        message: str | Sequence[str],
        ids: Iterable[Any] | None = None,
        places: Iterable[Any] | None = None,
        dropped_length_m: Iterable[float] | None = None,
    ) -> None:
        """Record one problem per id, or a single one when there are no `ids`."""
        rows = zip(
            repeat(message) if isinstance(message, str) else message,
            [""] if ids is None else map(str, ids),
            repeat(None) if places is None else places,
            repeat(None) if dropped_length_m is None else dropped_length_m,
            strict=False,
        )
        self.extend(Problem(severity, code, *row) for row in rows)

    def raise_errors(self) -> None:
        """Stop if any problem is an error."""
        if any(problem.severity == "error" for problem in self):
            raise self.as_error()

    def as_error(self) -> InputError:
        return InputError("\n".join(digest(problem for problem in self if problem.severity == "error")), self)


def digest(problems: Iterable[Problem]) -> list[str]:
    """One line per kind of problem, with the count and the first ids after its first sentence."""
    groups: dict[tuple[str, str], list[Problem]] = defaultdict(list)
    for problem in problems:
        file = getattr(problem.message, "values", {}).get("file", "")
        groups[problem.code, f"{file} {problem.message if problem.severity == 'error' else ''}"].append(problem)
    return [_digest_line(group) for group in groups.values()]


def _digest_line(group: list[Problem]) -> str:
    ids = ", ".join(problem.asset_id for problem in group[:3] if problem.asset_id)
    if not ids:
        return str(group[0].message)
    which = f"{len(group):,} features; first: {ids}" if len(group) > 1 else f"feature {ids}"
    cause, _, cure = group[0].message.partition(". ")
    return f"{cause.removesuffix('.')} ({which}). {cure}".rstrip()


def count_by_severity(problems: Iterable[Problem]) -> dict[str, int]:
    found = [problem.severity for problem in problems]
    return {severity: found.count(severity) for severity in SEVERITIES}
