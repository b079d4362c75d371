"""How long the tanks last in each shutdown, and who loses water when they run dry."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.text import Text
from pipeshed.base.units import M3_PER_LPS_H
from pipeshed.design.proof.tanks import fed_tanks, with_lasting_tanks
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.outage import Outages, always_closed
from pipeshed.hydraulics.trial_solver import TrialSolver
from pipeshed.hydraulics.trials import EitherSolver, try_each
from pipeshed.network.network import Network
from pipeshed.studies.criticality.drawdown import Tanks, draw_down
from pipeshed.studies.criticality.mean_day import at_mean_demand

SHORT_SHARE = 0.01
"""A consumer is left short on losing more than this share of its demand."""
_REPAIRS_FOLLOWED = 2
"""Tanks are followed for this many times the length of a repair, to show how much time is in hand."""
_MATERIAL_SHARE = 0.05
"""A tank that is dry with nothing shut is harmed by a shutdown that takes this share of its volume or of its time."""


class RunOut(NamedTuple):
    """What a shutdown does through the tanks. By default nothing."""

    hours: float = np.nan
    """Until consumers first lose water because a tank is dry."""
    nodes: Ints = np.empty(0, np.intp)
    lost: Floats = np.empty(0)
    """The greatest share of its demand that each of `nodes` loses from then until the repair ends."""
    is_solved: bool = True
    """Whether the period could be solved until then. If not, the harm may be greater."""


class Storage:
    """Follows the tanks through each shutdown, against the same period with nothing shut.

    Three tests keep most shutdowns from needing an audited period: the links carry too little to empty any tank; they
    only feed a branch; or no tank runs dry in an unaudited period, in the model that is already open.
    """

    def __init__(self, network: Network, scenario: Scenario, repair_h: float) -> None:
        self.repair_h, self.problems = repair_h, ProblemLog()
        self.scenario = scenario.model_copy(update={"duration_h": np.ceil(_REPAIRS_FOLLOWED * repair_h)})
        self.tanks = self.sources = np.flatnonzero(network.nodes["kind"] == "tank")
        if not len(self.tanks):
            return
        loading = load(network, self.scenario)
        is_fed = fed_tanks(loading.network, always_closed(loading))[self.tanks]
        self.tanks, self.sources = self.tanks[is_fed], self.tanks[~is_fed]
        if not len(self.tanks):
            return
        self._tanks = Tanks(network, self.tanks)
        lasting = with_lasting_tanks(at_mean_demand(network), network.nodes.index.isin(self.sources))
        self._unmended = load(lasting, self.scenario)
        self._intact = draw_down(self._unmended, self.tanks)
        if not self._intact.is_sound:
            self.tanks = self.tanks[:0]
            self.problems.add("warning", "storage_not_followed", _NOT_FOLLOWED)
            return
        self._usual_met = self._intact.met.min(axis=0)
        failing = self.tanks[self._tanks.are_dry(self._intact.tank_head_m[self._intact.hours > 1]).any(axis=0)]
        if (self._usual_met < self._intact.met[0] - SHORT_SHARE).any():
            self.problems.add(
                "warning", "storage_runs_out_intact", _DRY_ANYWAY, network.nodes["id"][failing], network.points[failing]
            )

    def run_outs(self, count: int, links_of: Callable[[int], Bools]) -> list[RunOut]:
        """The outcome of each of `count` shutdowns."""
        found = [RunOut()] * count
        if not len(self.tanks):
            return found
        outages, least_lps = Outages(self._unmended), self._least_harmful_lps()
        with TrialSolver(self._unmended) as intact:
            usual_dry_h = np.nan_to_num(self._hours_dry(intact, np.inf), posinf=0)
        draws = self._unmended.asked_lps() > 0
        most_dry_h = (1 + _MATERIAL_SHARE) * usual_dry_h

        def trial(solver: EitherSolver, case: int) -> RunOut:
            assert isinstance(solver, TrialSolver)  # as for every period
            links = links_of(case)
            closure = outages.closure(links)
            if closure.only_removes_branches or not (closure.live & draws).any():
                return RunOut()
            if closure.needs_own_model:
                with TrialSolver(_shut(self._unmended, links)) as own:
                    dry_h = self._hours_dry(own, most_dry_h)
            else:
                with outages.applied(solver, closure):
                    dry_h = self._hours_dry(solver, most_dry_h)
            return self._run_out(links) if (dry_h > most_dry_h).any() else RunOut()

        cases = [case for case in range(count) if self._intact.mean_flow_lps[links_of(case)].sum() >= least_lps]
        for case, run_out in zip(cases, try_each(self._unmended, cases, trial), strict=True):
            found[case] = run_out
        return found

    def _least_harmful_lps(self) -> float:
        """The least flow whose loss could empty a tank. A shut link takes no more from the tanks than it carried."""
        stored_m3 = np.array([self._tanks.stored_m3(head_m) for head_m in self._intact.tank_head_m[1:]])
        reserve_m3 = np.maximum(stored_m3, _MATERIAL_SHARE * self._tanks.working_m3)
        return float((reserve_m3 / self._intact.hours[1:, None]).min() / M3_PER_LPS_H)

    def _hours_dry(self, solver: TrialSolver, enough_h: Floats | float) -> Floats:
        """How long each tank is dry in an unaudited period, until one passes `enough_h`; infinite if unconverged."""
        dry_h, was_dry, last_s = np.zeros(len(self.tanks)), np.zeros(len(self.tanks), bool), 0
        for time_s, converged in solver.try_period():
            dry_h += was_dry * (time_s - last_s) / 3600 if converged else np.inf
            if not converged or (dry_h > enough_h).any():
                break
            was_dry, last_s = self._tanks.are_dry(solver.nodes("head_m", self.tanks)), time_s
        return dry_h

    def _run_out(self, links: Bools) -> RunOut:
        def is_out(head_m: Floats, met: Floats, first_met: Floats) -> Bools:
            more_lost = np.minimum(self._usual_met, first_met) - met
            return self._tanks.are_dry(head_m).any(axis=-1) & (more_lost > SHORT_SHARE).any(axis=-1)

        def is_known(hour: float, head_m: Floats, met: Floats, first_met: Floats) -> bool:
            return hour >= self.repair_h and bool(is_out(head_m, met, first_met))

        drawdown = draw_down(_shut(self._intact.loading, links), self.tanks, is_known)
        hours = drawdown.hours
        is_solved = drawdown.is_sound or bool((hours >= self.repair_h).any())
        if not (out := is_out(drawdown.tank_head_m, drawdown.met, drawdown.met[:1])).any():
            return RunOut(is_solved=is_solved)
        most_lost = (self._usual_met - drawdown.met[out & (hours <= self.repair_h)]).max(axis=0, initial=0)
        nodes = np.flatnonzero(most_lost > SHORT_SHARE)
        return RunOut(hours[out][0], nodes, most_lost[nodes], is_solved)


def _shut(loading: Loading, links: Bools) -> Loading:
    return load(loading.unscheduled, loading.scenario, loading.held_closed | links)


_DRY_ANYWAY = Text(
    "Criticality: with nothing shut, this tank runs dry at the day's mean demand, and what consumers lose by that is "
    "charged to no shutdown. Check its supply and its controls."
)
_NOT_FOLLOWED = Text(
    "Criticality: the intact network could not be solved over a period, so tanks are taken never to run dry and "
    "shutdowns may do more harm than is shown. Run a scenario with duration_h to find the cause."
)
