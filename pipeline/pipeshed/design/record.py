"""The calculation record and the problems of one study, gathered as it works."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.network.findings import Step


@dataclass(frozen=True)
class Record:
    steps: list[Step] = field(default_factory=list)
    log: ProblemLog = field(default_factory=ProblemLog)

    def step(self, title: str, formula: str, result: Any, unit: str, /, **inputs: tuple[Any, str]) -> float:
        """Write down one calculation, and return its result."""
        known = {symbol: (float(value), its_unit) for symbol, (value, its_unit) in inputs.items()}
        self.steps.append(Step(title, formula, known, float(result), unit))
        return float(result)

    def steps_of(self, part: str) -> Callable[..., float]:
        """`step`, with the name of a reach or a stage before each title."""

        def step(title: str, *rest: Any, **inputs: tuple[Any, str]) -> float:
            return self.step(Text("{part}: {title}", part=part, title=title) if part else title, *rest, **inputs)

        return step

    def warn(self, code: str, message: str, asset_id: str = "", place: Any = None) -> None:
        self.log.add("warning", code, message, [asset_id], [place])

    def inform(self, code: str, message: str) -> None:
        self.log.add("info", code, message)
