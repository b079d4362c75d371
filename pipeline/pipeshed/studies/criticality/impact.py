"""What each shutdown costs the consumers, against the intact network."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import SolveError
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.outage import Outages
from pipeshed.hydraulics.trials import TrialSolver, try_each

SHORT_SHARE = 0.01
"""A consumer is left short on losing more than this share of its demand."""


class Impact(NamedTuple):
    """Of one shutdown. Who is short is unknown if the flows did not converge."""

    people_cut_off: float
    demand_cut_off_lps: float
    people_short: float = np.nan
    shortfall_lps: float = np.nan


class Shutdowns:
    """Tries shutdowns on a pressure-driven loading."""

    def __init__(self, loading: Loading, people: Floats) -> None:
        self._loading, self.outages = loading, Outages(loading)
        intact = self.outages.intact
        if intact.met is None:
            raise SolveError("criticality: the intact network did not converge. Check its valves, pumps and controls.")
        self._met = intact.met
        self.people = people * intact.supplied
        self.asked_lps = loading.asked_lps().clip(min=0) * intact.supplied
        self.intact_shortfall_lps = float(self.asked_lps @ (1 - intact.met))

    def impacts(self, count: int, links_of: Callable[[int], Bools]) -> pd.DataFrame:
        """A row for each of `count` shutdowns, with its `Impact`, their totals, its `check` and its `rank`."""

        def trial(solver: TrialSolver, case: int) -> Impact:
            outage = self.outages.shut(solver, links_of(case))
            cut_off = self.people[~outage.supplied].sum(), self.asked_lps[~outage.supplied].sum()
            if outage.met is None:
                return Impact(*cut_off)
            lost = self._met - outage.met
            short = outage.supplied & (lost > SHORT_SHARE)
            return Impact(*cut_off, self.people[short].sum(), (self.asked_lps * lost)[short].sum())

        table = pd.DataFrame(try_each(self._loading, range(count), trial), columns=Impact._fields)
        return _with_verdicts(table)


def _with_verdicts(table: pd.DataFrame) -> pd.DataFrame:
    lost_lps = table["demand_cut_off_lps"] + table["shortfall_lps"]
    faults = {
        "not_converged": lost_lps.isna(),
        "cut_off": (table["people_cut_off"] > 0) | (table["demand_cut_off_lps"] > 0),
        "short": table["shortfall_lps"] > 0,
    }
    people = table["people_cut_off"] + table["people_short"]
    harm = np.column_stack([lost_lps.fillna(table["demand_cut_off_lps"]), people.fillna(table["people_cut_off"])])
    _, level, ties = np.unique(-harm.round(6), axis=0, return_inverse=True, return_counts=True)
    return table.assign(
        people_affected=people,
        demand_lost_lps=lost_lps,
        check=np.select(list(faults.values()), list(faults), "ok"),
        rank=(np.cumsum(ties) - ties + 1)[level.ravel()],
    )
