"""A model open in EPANET whose every state is audited, and solved again where the audit finds it wrong."""

import ctypes
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeVar

import numpy as np

from pipeshed.base.arrays import Floats
from pipeshed.base.errors import SolveError
from pipeshed.base.text import Text
from pipeshed.hydraulics.audit.ledger import Ledger
from pipeshed.hydraulics.audit.problems import breach_error
from pipeshed.hydraulics.audit.state import FLOW_TOLERANCE_LPS, HEAD_TOLERANCE_M, State
from pipeshed.hydraulics.clock import clock
from pipeshed.hydraulics.engine import SingularError
from pipeshed.hydraulics.epanet_model import FRESH_FLOWS, EpanetModel
from pipeshed.hydraulics.period.schedule import planned_steps, quality_of
from pipeshed.network.solution import Fault

T = TypeVar("T")

_FULL_REPORT = 2
_RETRIES: tuple[dict[str, float], ...] = (
    {},
    {"head_error_m": HEAD_TOLERANCE_M / 4, "flow_change_lps": FLOW_TOLERANCE_LPS / 5},
    {"flow_change_lps": 1e-7, "trials": 25},
    {"check_until": 0},
    {"check_until": 0, "damp_limit": 0.01, "head_error_m": HEAD_TOLERANCE_M / 4},
    {"check_until": 100, "check_every": 7, "flow_change_lps": FLOW_TOLERANCE_LPS},
    {},
)
"""EPANET's options for solving a state again, in turn.

First come the same options, and finer tests of convergence. The third test is never passed, which forces some more
iterations: EPANET 2.2 can stop before a pressure-driven demand has left its full value. Then valves switch only once
the flows have settled, with damping, or at another rhythm, which ends most of their cycles.
"""
_RETRY_TRIALS = 200
_FEWEST_TRIALS_TO_RETRY = 10
"""A project that allows fewer trials than this asks for a hard limit."""
_MOST_EMITTER_ROUNDS = 30
_SHUT_EMITTER_SHARE = 1e-6
"""EPANET keeps the last flow of an emitter of size 0, and would dilute the water with it."""
_BEYOND_ITERATION = {
    Fault.INFLOW_BLOCKED,
    Fault.PUMP_UNBOUNDED,
    Fault.INTO_FULL_TANK,
    Fault.OUT_OF_EMPTY_TANK,
    Fault.EMPTY_TANK_CLOSED,
}
"""Faults of the model as EPANET has it, which only another model mends."""
_RESTARTED = {Fault.PUMP_STALLED, Fault.VALVE_PRESSURE, Fault.WRONGLY_CLOSED, Fault.BARRED_FLOW}


class Solver(EpanetModel):
    """`run` and `states` raise a `SolveError` where a solution breaks physics. `audited_states` reports it instead."""

    def run(self, *, warm: bool = False) -> None:
        """Solve at time zero. `warm` starts from the last flows."""
        self.audit_time_zero(warm=warm)
        self._refuse_breaches()

    def states(self, read: Callable[[int], T]) -> Iterator[tuple[int, int, T]]:
        """Solve the scenario from start to end. Gives the time of each state, how long it lasts, and `read(time_s)`.

        Times are in seconds. A steady scenario has one state, and the last always lasts 0.
        """
        for each in self.audited_states(read):
            self._refuse_breaches()
            yield each

    def _refuse_breaches(self) -> None:
        if self.audit.breaches:
            raise breach_error(self.loading.network, self.fitted.own_breaches(self.audit.breaches))

    def audit_time_zero(self, *, warm: bool = False) -> None:
        """Solve at time zero, and leave what could not be mended in `audit`."""
        self.shut_off_emitters(np.zeros_like(self.shut_emitters))
        converged = False
        with suppress(SingularError):
            converged = self.try_run(warm=warm)
        self.audit_state(0, converged=converged)

    def audited_states(self, read: Callable[[int], T], *, save: bool = False) -> Iterator[tuple[int, int, T]]:
        """Like `states`, leaving the breaches of each state in `audit`. `save` keeps the flows for `qualities`."""
        network, scenario, whole = self.loading.network, self.loading.scenario, self.fitted.loading
        if not scenario.duration_h:
            self.audit_time_zero()
            yield 0, 0, read(0)
            return
        self.shut_off_emitters(np.zeros_like(self.shut_emitters))
        self.engine.call("initH", FRESH_FLOWS + save)
        ledger, before = Ledger(whole.network, self.auditor.network, whole.supplied), None
        time_s, most = 0, 10 * planned_steps(network, scenario) + scenario.duration_s // 4 + 10_000
        for _ in range(most):
            self.audit_state(time_s, converged=self._converges(network.options.trials))
            state, breaches, values = self.audit.state, self.audit.breaches, read(time_s)
            breaches += ledger.step_breaches(before, state) if before else []
            step_s = self._advance()
            if last := not step_s or time_s + step_s > scenario.duration_s:
                breaches += ledger.closing_breaches()
            yield time_s, min(step_s, scenario.duration_s - time_s), values
            if last:
                while save and step_s:  # the saved flows must reach the end
                    self._converges(network.options.trials)
                    step_s = self.engine.ask("nextH", kind=ctypes.c_long)
                return
            time_s, before = time_s + step_s, state
        raise SolveError(
            f"Tanks or controls switched so often that {most:,} steps reached only {clock(time_s)} h. "
            "Check for very small tanks, and for controls whose two levels are close."
        )

    def _advance(self) -> int:
        """Go on to the next state, and return the seconds to it.

        EPANET 2.2 keeps what a tank spills in the volume that mixes, so the water there would never be renewed. The
        flows saved for quality therefore take the spill out through a pipe. That changes no head in the network.
        """
        spillways, arrays, state = self.fitted.spillways, self.auditor.network, self.audit.state
        if len(spillways):
            surplus_lps = arrays.net_inflow_lps(state.flow_lps).clip(min=0) * arrays.full_and_empty(state)[0]
            spill_lps = surplus_lps[self.fitted.node_owner[spillways]]
            spillways = spillways[spill_lps > 0]
            for node, flow_lps in zip(spillways.tolist(), spill_lps[spill_lps > 0].tolist(), strict=True):
                self.draw(node, flow_lps)
        if len(spillways):
            self._converges(self.loading.network.options.trials)
        step_s = self.engine.ask("nextH", kind=ctypes.c_long)
        for node in spillways.tolist():
            self.draw(node, 0.0)
        return step_s

    def _converges(self, trials: int) -> bool:
        with suppress(SingularError):
            return self.balance(trials)
        return False

    @np.errstate(invalid="ignore", over="ignore")  # a solver that diverges may give any number
    def audit_state(self, time_s: int, *, converged: bool) -> None:
        """Audit the flows as they stand, and solve them again in other ways for as long as they are wrong."""
        trials = self.loading.network.options.trials
        retries = list(_RETRIES) if converged or trials >= _FEWEST_TRIALS_TO_RETRY else []
        ever_converged, emitter_rounds, options = converged, 0, _RETRIES[0]
        while True:
            found = self.read_state(time_s)
            self.audit = self.auditor.audit(found)
            faults = {each.fault for each in self.audit.breaches}
            if converged and (faults <= {Fault.CUT_OFF} or faults & _BEYOND_ITERATION):
                return
            if converged and emitter_rounds < _MOST_EMITTER_ROUNDS and self._switch_emitters(found):
                emitter_rounds += 1
            elif retries:
                options = retries.pop(0)
                self._restart_stuck_links()
            else:
                break
            with self.options(**{"trials": max(trials, _RETRY_TRIALS)} | options):
                began_wild, converged = not converged, self._converges(max(trials, _RETRY_TRIALS))
                if began_wild and converged:  # level controls fire within a second of the last flows, however wild
                    converged = self._converges(max(trials, _RETRY_TRIALS))
            ever_converged |= converged
        whole = self.fitted.loading
        is_finite = np.isfinite(np.r_[found.head_m[whole.supplied], found.flow_lps[whole.included]]).all()
        if not (is_finite and (ever_converged or self._stands_unconverged())):
            raise self._unsettled(time_s)

    def _stands_unconverged(self) -> bool:
        """Whether a state that EPANET's own test never passed is worth keeping.

        One that obeys physics is, unless a control by pressure is what kept switching. So is one whose breaches
        can be named.
        """
        network = self.loading.network
        if network.options.trials < _FEWEST_TRIALS_TO_RETRY:
            return False
        if self.audit.breaches:
            return True
        junctions = set(network.nodes["id"][network.is_junction])
        watched = (words[5] for section, words in network.statements if section == "CONTROLS" and words[3] == "IF")
        return not any(getattr(node, "id", None) in junctions for node in watched)

    def _switch_emitters(self, state: State) -> bool:
        """Shut the emitters that suck water in, open those that have pressure again, and say whether any changed."""
        arrays = self.auditor.network
        if arrays.options.emitter_backflow or not arrays.emitter.any():
            return False
        pressure_m = arrays.pressure_m(state)
        shut = (arrays.emitter > 0) & (pressure_m < np.where(self.shut_emitters, HEAD_TOLERANCE_M / 2, 0))
        if np.array_equal(shut, self.shut_emitters):
            return False
        follows_quality = self.loading.scenario.duration_h and quality_of(self.loading.network) != "none"
        self.shut_off_emitters(shut, share=_SHUT_EMITTER_SHARE if follows_quality else 0.0)
        return True

    def _restart_stuck_links(self) -> None:
        """A pump given by its power never leaves zero flow in EPANET 2.2, nor a valve the state `cannot deliver`."""
        setting = self.audit.state.setting
        rows = np.array([each.row for each in self.audit.breaches if each.fault in _RESTARTED], np.intp)
        rows = rows[np.isfinite(setting[rows]) & ~self.audit.state.switched_off[rows]]
        self.restart_links(rows, setting[rows])

    def _unsettled(self, time_s: int) -> SolveError:
        """An error that names where the flows would not settle."""
        if not self.loading.scenario.duration_h:
            self.engine.call("initH", FRESH_FLOWS)
        self.engine.call("clearreport")
        self.engine.call("setreport", b"MESSAGES YES")
        self.engine.call("setstatusreport", _FULL_REPORT)
        with suppress(SingularError):
            self.engine.ask("runH", kind=ctypes.c_long)
        self.engine.call("setstatusreport", 0)
        self.engine.call("setreport", b"MESSAGES NO")
        telling = [line for line in self.engine.report() if re.search("maximum|switched|ill-conditioned", line)]
        return SolveError(
            Text(
                "The flows did not converge in {trials} trials at {time} h. Check the valves, pumps, controls and very "
                "narrow pipes named here, or raise trials under [hydraulics].\n{details}",
                trials=self.loading.network.options.trials,
                time=clock(time_s),
                details="\n".join(dict.fromkeys(telling[-8:])),
            )
        )

    def qualities(self) -> Iterator[tuple[int, int, Floats]]:
        """Like `states`, for the quality at each node, once they have all been saved. It ends the solver's use."""
        self.engine.call("closeH")
        self.engine.call("openQ")
        self.engine.call("initQ", 0)
        end_s, step_s = self.loading.scenario.duration_s, 1
        try:
            while step_s:
                time_s, quality = self.engine.ask("runQ", kind=ctypes.c_long), self.nodes("quality")
                step_s = self.engine.ask("nextQ", kind=ctypes.c_long)
                if time_s <= end_s:
                    yield time_s, min(step_s, end_s - time_s), quality
        finally:
            self.engine.call("closeQ")
