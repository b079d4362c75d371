"""What each shutdown costs the consumers, against the intact network."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import SolveError
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.outage import Outage, Outages
from pipeshed.hydraulics.trials import EitherSolver, try_each
from pipeshed.studies.criticality.storage import SHORT_SHARE, RunOut, Storage

_UNKNOWN = (np.nan, np.nan)


class Impact(NamedTuple):
    """Of one shutdown. Who is short is unknown if the flows did not converge."""

    people_cut_off: float
    demand_cut_off_lps: float
    people_short: float
    shortfall_lps: float
    storage_h: float
    people_affected: float
    """Those cut off or left short, at once or when storage runs out within the repair."""
    demand_lost_lps: float
    is_solved: bool


class Shutdowns:
    """Tries shutdowns on a pressure-driven loading."""

    def __init__(self, loading: Loading, people: Floats, storage: Storage) -> None:
        self._storage = storage
        self._loading, self.outages = loading, Outages(loading)
        intact = self.outages.intact
        if intact.met is None:
            raise SolveError("criticality: the intact network did not converge. Check its valves, pumps and controls.")
        self._met = intact.met
        self.people = people * intact.supplied
        self.asked_lps = loading.asked_lps().clip(min=0) * intact.supplied
        self.intact_shortfall_lps = float(self.asked_lps @ (1 - intact.met))

    def impacts(self, count: int, links_of: Callable[[int], Bools]) -> pd.DataFrame:
        """A row for each of `count` shutdowns, with its `Impact`, its `check` and its `rank`."""
        run_outs = self._storage.run_outs(count, links_of)

        def trial(solver: EitherSolver, case: int) -> Impact:
            return self._impact(self.outages.shut(solver, links_of(case)), run_outs[case])

        table = pd.DataFrame(try_each(self._loading, range(count), trial), columns=Impact._fields)
        return _with_verdicts(table)

    def _impact(self, outage: Outage, run_out: RunOut) -> Impact:
        """Where a solve failed, the totals are the harm that was found, or unknown if storage was not seen to fail."""
        lost = np.zeros(len(self._met)) if outage.met is None else self._met - outage.met
        short = outage.supplied & (lost > SHORT_SHARE)
        in_all = np.where(outage.supplied, lost * short, 1.0)
        in_all[run_out.nodes] = np.maximum(in_all[run_out.nodes], run_out.lost)
        is_solved = outage.met is not None and run_out.is_solved
        return Impact(
            *self._harm((~outage.supplied).astype(float)),
            *(_UNKNOWN if outage.met is None else self._harm(lost * short)),
            run_out.hours,
            *(self._harm(in_all) if is_solved or len(run_out.nodes) else _UNKNOWN),
            is_solved,
        )

    def _harm(self, lost: Floats) -> tuple[float, float]:
        """The people who lose water and the flow that they lose, from each node's share lost."""
        losing = np.flatnonzero(lost > 0)
        return self.people[losing].sum(), float(self.asked_lps[losing] @ lost[losing])


def _with_verdicts(table: pd.DataFrame) -> pd.DataFrame:
    """Add each shutdown's `check` and `rank`. Of two that do the same harm, the worse is that which does it sooner."""
    faults = {
        "not_converged": ~table["is_solved"],
        "cut_off": (table["people_cut_off"] > 0) | (table["demand_cut_off_lps"] > 0),
        "short": table["shortfall_lps"] > 0,
        "runs_dry": (table["people_affected"] > 0) | (table["demand_lost_lps"] > 0),
    }
    at_once_lps = table["demand_cut_off_lps"] + table["shortfall_lps"].fillna(0)
    lost_lps = table["demand_lost_lps"].fillna(at_once_lps)
    people = table["people_affected"].fillna(table["people_cut_off"] + table["people_short"].fillna(0))
    harm = np.column_stack([lost_lps, people, at_once_lps, -table["storage_h"].fillna(np.inf).round(1)])
    _, level, ties = np.unique(-harm.round(6), axis=0, return_inverse=True, return_counts=True)
    return table.drop(columns="is_solved").assign(
        check=np.select(list(faults.values()), list(faults), "ok"),
        rank=(np.cumsum(ties) - ties + 1)[level.ravel()],
    )
