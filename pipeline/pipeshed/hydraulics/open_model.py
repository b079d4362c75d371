"""What every solver has in common: a loading held open, its audit, and its solution by the network's own rows."""

from typing import ClassVar, Self

import numpy as np

from pipeshed.base.arrays import Floats
from pipeshed.base.errors import SolveError
from pipeshed.base.settings.scenario import Scenario
from pipeshed.hydraulics.audit.auditor import Audit, Auditor
from pipeshed.hydraulics.fittings import with_fittings
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.state_results import as_solution
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution

OVERDRAW_LPS_PER_M = 28.317 / 0.3048 / 1e8
"""EPANET 2.2 caps a pressure-driven demand by a steep slope, so each metre above the required pressure draws this."""


class OpenModel:
    """Use it as a context manager. One serves one thread; several can run at once.

    Unsupplied rows read as NaN and ignore changes. Rows beyond the network's own are those of its fittings.
    """

    name: ClassVar[str]
    """As `[hydraulics] solver` and the summary have it."""
    audit: Audit
    """Of the state last solved, over the rows of the fittings too."""

    def __init__(self, loading: Loading) -> None:
        if not (loading.supplied & loading.network.is_junction).any():
            raise SolveError("No source reaches any junction. Check the sources, and what is closed.")
        self.loading, self.fitted = loading, with_fittings(loading)
        whole = self.fitted.loading
        self.auditor = Auditor(
            whole.network.with_nodes(emitter=whole.emitter), whole.supplied, steady=not loading.scenario.duration_h
        )
        self._drawn_lps = np.zeros(len(whole.supplied))

    @classmethod
    def open(cls, network: Network, scenario: Scenario | None = None) -> Self:
        return cls(load(network, scenario or Scenario()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free whatever Python would not."""

    def asked_lps(self, time_s: int) -> Floats:
        """What every node, also of the fittings, should draw at a time."""
        loading, asked_lps = self.loading, self._drawn_lps.copy()
        asked_lps[: len(loading.supplied)] += loading.asked_lps(time_s) + loading.asked_lps(time_s, losses=True)
        return asked_lps

    def solution(self) -> Solution:
        """The state last audited, by the network's own rows."""
        return as_solution(self.loading, self.fitted, self.auditor.network, self.audit, self.name)
