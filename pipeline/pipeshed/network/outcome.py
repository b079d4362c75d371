"""Everything that one run produced, as `publish` receives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pipeshed.base.problems import Problem
from pipeshed.network.findings import Findings
from pipeshed.network.model import Model
from pipeshed.network.results import Results
from pipeshed.network.solution import Solution


@dataclass(frozen=True)
class Outcome:
    """With no scenarios and no studies, it is the outcome of `pipeshed check`."""

    model: Model
    solutions: Mapping[str, Solution] = field(default_factory=dict)
    results: Mapping[str, Results] = field(default_factory=dict)
    findings: Mapping[str, Findings] = field(default_factory=dict)
    checksums: Mapping[str, str] = field(default_factory=dict)
    """SHA-256 of each input file, by its path from the project file."""
    indices: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Each scenario's energy indices."""

    @property
    def all_findings(self) -> dict[str, Findings]:
        """Those of the extended-period scenarios and of the studies. Their names never clash."""
        periods = {name: solution.over_time for name, solution in self.solutions.items() if solution.over_time}
        return periods | dict(self.findings)

    @property
    def problems(self) -> list[Problem]:
        """Those of the model, the scenarios and the studies."""
        parts = (self.model, *self.solutions.values(), *self.findings.values())
        return [problem for part in parts for problem in part.problems]  # type: ignore[attr-defined]

    @property
    def infeasible(self) -> list[Findings]:
        """The studies that found no design that works. The first note of each says why."""
        return [each for each in self.findings.values() if each.infeasible]
