"""Errors that the user can act on. The command line prints them without a traceback."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeshed.base.problems import Problem


class PipeshedError(Exception):
    """Base of every error that pipeshed raises on purpose."""

    exit_status = 2
    network: Any = None
    """If building stopped: the `Network` as far as it got, whose CRS is that of the problems' places."""

    def __init__(self, message: str, problems: Iterable[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)


class InputError(PipeshedError):
    """A file or a setting is missing, wrong or ambiguous."""


class OutputError(PipeshedError):
    """The results could not be written."""


class SolveError(PipeshedError):
    """The model has no trustworthy solution."""

    exit_status = 1
