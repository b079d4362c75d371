"""A model open in EPANET for many small changes, each solved from the flows of the last."""

import ctypes
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.base.errors import SolveError
from pipeshed.hydraulics.engine import OPTION_CODES
from pipeshed.hydraulics.epanet_model import FRESH_FLOWS
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.solver import Solver

_WORST_HEAD_ERROR = 2  # a statistic
_HEAD_ERROR_M = 0.005
_LEAST_TRIALS = 200
_LOOSEST_ACCURACY = 0.001
_DAMP_LIMIT = 0.1
_STALLED_LPS = 0.01


class TrialSolver(Solver):
    """A solver that can be trusted after a warm start.

    EPANET's own test weighs the change in flows against the flow of the whole network, so in a city it passes while
    one street is still wrong. Here every link's head loss must balance too.
    """

    def __init__(self, loading: Loading) -> None:
        network = loading.network
        options = replace(
            network.options, trials=max(network.options.trials, _LEAST_TRIALS), accuracy=_LOOSEST_ACCURACY
        )
        super().__init__(replace(loading, network=replace(network, options=options)))
        self.set_option("head_error_m", _HEAD_ERROR_M)
        self._accuracy = min(network.options.accuracy, _LOOSEST_ACCURACY)
        self._damp_limit = self.engine.ask("getoption", OPTION_CODES["damp_limit"])
        self.set_option("accuracy", self._accuracy)
        self._warm = self._stalled = False
        self._power_pumps = np.flatnonzero(network.links["power_kw"].notna() & (network.links["curve"] == ""))
        self._elevation_m = network.nodes["elevation_m"].to_numpy(float)
        self._emitter = loading.emitter
        self._leaky = np.flatnonzero(loading.supplied & (loading.emitter > 0))
        self._base_lps = loading.demands["base_lps"].to_numpy()
        self._demand_node = loading.demands["node"].to_numpy()
        self._category = loading.demands.groupby("node").cumcount().to_numpy() + 1
        self._idle = np.zeros(len(self.shut_emitters), bool)

    def forget(self) -> None:
        """Start the next solve as if it were the first."""
        self._warm = self._stalled = False

    def pressures_m(self, rows: Ints | slice) -> Floats:
        return (self.nodes("head_m", rows) - self._elevation_m[rows]) * self.loading.network.options.specific_gravity

    def asked_lps(self, time_s: int) -> Floats:
        return np.where(self._idle, 0, super().asked_lps(time_s))

    def set_drawing(self, nodes: Bools, drawing: bool) -> None:
        """Stop the demands and emitters of supplied nodes, or give them back."""
        rows = np.flatnonzero(nodes[self._demand_node] & (self._base_lps != 0))
        index = self.node_index[self._demand_node[rows]]
        self.engine.set("basedemand", index, self._category[rows], self._base_lps[rows] * drawing)
        self._idle[np.flatnonzero(nodes)] = not drawing
        if (leaky := self._leaky[nodes[self._leaky]]).size:
            self.set_nodes("emitter", leaky, self._emitter[leaky] * drawing)

    def settle(self) -> bool:
        """Solve, unaudited, and say whether it converged. Emitters under suction are shut."""
        self.shut_off_emitters(np.zeros_like(self.shut_emitters))
        while (solved := self._converge()) and len(self._leaky) and not self.loading.network.options.emitter_backflow:
            shut = self.shut_emitters.copy()
            shut[self._leaky] |= self.pressures_m(self._leaky) < 0
            if np.array_equal(shut, self.shut_emitters):
                break
            self.shut_off_emitters(shut)
        return solved

    def passes_audit(self) -> bool:
        """Audit what `settle` found, mend it if need be, and say whether it now obeys physics."""
        self.audit_state(0, converged=True)
        return not self.audit.breaches

    def try_period(self) -> Iterator[tuple[int, bool]]:
        """Step through the period, unaudited. Gives the time of each state in seconds, and whether it converged."""
        self.engine.call("initH", FRESH_FLOWS)
        time_s, step_s = 0, 1
        with self.options(head_error_m=0.0):  # the tanks' flows are the large ones, which EPANET's own test settles
            while step_s:
                yield time_s, self._converges(self.loading.network.options.trials)
                step_s = self.engine.ask("nextH", kind=ctypes.c_long)
                time_s += step_s

    def _converge(self) -> bool:
        if self._stalled and self._attempt_stalled():
            return True
        self._warm = (self._warm and self._attempt(warm=True)) or self._attempt(warm=False) or self._attempt_damped()
        self._stalled = not self._warm and self._attempt_stalled()
        return self._warm or self._stalled

    def _attempt(self, *, warm: bool, head_error_m: float = _HEAD_ERROR_M) -> bool:
        with suppress(SolveError):  # an ill-conditioned matrix
            return self.try_run(warm=warm) and self.engine.ask("getstatistic", _WORST_HEAD_ERROR) <= head_error_m
        return False

    def _attempt_damped(self) -> bool:
        """For valves that flap, and for flows so small that rounding keeps them from a finer accuracy."""
        self.set_option("damp_limit", _DAMP_LIMIT)
        self.set_option("accuracy", _LOOSEST_ACCURACY)
        solved = self._attempt(warm=False)
        self.set_option("damp_limit", self._damp_limit)
        self.set_option("accuracy", self._accuracy)
        return solved

    def _attempt_stalled(self) -> bool:
        """A constant-power pump with no outlet has no head that balances, so only EPANET's own test can apply."""
        self.set_option("head_error_m", 0.0)
        solved = self._attempt(warm=False, head_error_m=np.inf)
        self.set_option("head_error_m", _HEAD_ERROR_M)
        running = self._power_pumps[self.links("open", self._power_pumps) == 1]
        return solved and bool((self.links("flow_lps", running) < _STALLED_LPS).any())
