"""A network held open in EPANET, to be changed and solved many times."""

import ctypes
from dataclasses import replace
from typing import Any, Self

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints, ratio
from pipeshed.base.errors import SolveError
from pipeshed.base.network import Network
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.solution import Solution
from pipeshed.hydraulics.engine import LINK_CODES, NODE_CODES, OPTION_CODES, Engine
from pipeshed.hydraulics.inp_writer import inp_text, link_section_of
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.names import generated_names, restore_ids

_FRESH_FLOWS, _LAST_FLOWS = 10, 0
_ITERATIONS, _RELATIVE_ERROR = 0, 1
_FULL_REPORT = 2


def _engine_indices(kept: Bools, section: Ints) -> Ints:
    """EPANET numbers things in the order of the file. Rows that are left out get 0."""
    indices = np.zeros(len(kept), np.intp)
    rows = np.flatnonzero(kept)
    indices[rows[np.argsort(section[rows], kind="stable")]] = np.arange(1, len(rows) + 1)
    return indices


class Solver:
    """Addresses nodes and links by their rows in the network. Unsupplied rows read as NaN and ignore changes.

    Use it as a context manager. One solver serves one thread; several can run at once.
    """

    def __init__(self, loading: Loading) -> None:
        network = loading.network
        if not (loading.supplied & network.is_junction).any():
            raise SolveError("No source reaches any junction. Check the sources, and what is closed.")
        self.loading = loading
        kinds = np.select([network.is_junction, network.nodes["kind"] == "reservoir"], [0, 1], 2)
        self.node_index = _engine_indices(loading.supplied, kinds)
        self.link_index = _engine_indices(loading.included, link_section_of(network.links))
        self.engine = Engine(inp_text(loading, generated_names(network)), lambda text: restore_ids(text, network))
        self.engine.call("setreport", b"MESSAGES NO")

    @classmethod
    def open(cls, network: Network, scenario: Scenario | None = None) -> Self:
        return cls(load(network, scenario or Scenario()))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.engine.close()

    def can_reload(self, loading: Loading) -> bool:
        """Whether `loading` differs from the open one only in its demands and emitters."""
        mine, shape = self.loading, ["node", "pattern", "is_loss"]
        return (
            np.array_equal(mine.supplied, loading.supplied)
            and np.array_equal(mine.held_closed, loading.held_closed)
            and mine.demands[shape].equals(loading.demands[shape])
        )

    def reload(self, loading: Loading) -> None:
        """Take the demands and emitters of another loading, for which `can_reload` holds."""
        demands, options = loading.demands, loading.network.options
        index, base = self.node_index[demands["node"]], demands["base_lps"].to_numpy()
        changed = (index > 0) & (base != self.loading.demands["base_lps"].to_numpy())
        category = demands.groupby("node").cumcount().to_numpy() + 1
        self.engine.set("basedemand", index[changed], category[changed], base[changed])
        leaks = np.flatnonzero(loading.emitter != self.loading.emitter)
        self.set_nodes("emitter", leaks, loading.emitter[leaks])
        self.set_option("demand_multiplier", loading.multiplier)
        pressures = (options.minimum_pressure_m, options.required_pressure_m, options.pressure_exponent)
        self.engine.call("setdemandmodel", int(loading.pressure_driven), *map(float, pressures))
        self.loading = loading

    def set_option(self, name: str, value: float) -> None:
        self.engine.call("setoption", OPTION_CODES[name], float(value))

    def set_nodes(self, name: str, rows: Any, values: Any) -> None:
        """Change one of `NODE_CODES` until it is changed again."""
        self._set("nodevalue", self.node_index[rows], NODE_CODES[name], values)
        if name == "emitter":
            emitter = self.loading.emitter.copy()
            emitter[rows] = values
            self.loading = replace(self.loading, emitter=emitter)

    def set_links(self, name: str, rows: Any, values: Any) -> None:
        """Change one of `LINK_CODES` until it is changed again.

        EPANET refuses `starts_open` on a check valve, and a control valve loses its setting by it.
        """
        self._set("linkvalue", self.link_index[rows], LINK_CODES[name], values)

    def _set(self, function: str, index: Ints, code: int, values: Any) -> None:
        kept = np.atleast_1d(index) > 0
        self.engine.set(
            function, np.atleast_1d(index)[kept], code, np.broadcast_to(values, kept.shape)[kept].astype(float)
        )

    def nodes(self, name: str, rows: Any = slice(None)) -> Floats:
        """One of `NODE_CODES`, as it now stands."""
        return self._get("node", self.node_index[rows], NODE_CODES[name])

    def links(self, name: str, rows: Any = slice(None)) -> Floats:
        """One of `LINK_CODES`, as it now stands."""
        return self._get("link", self.link_index[rows], LINK_CODES[name])

    def _get(self, what: str, index: Ints, code: int) -> Floats:
        values = np.full(len(index), np.nan)
        values[index > 0] = self.engine.get(what, index[index > 0], code)
        return values

    def try_run(self, *, warm: bool = False) -> bool:
        """Solve at time zero, and say whether it converged. `warm` starts from the last flows."""
        self.engine.call("initH", _LAST_FLOWS if warm else _FRESH_FLOWS)
        self.engine.ask("runH", kind=ctypes.c_long)
        return self.converged()

    def converged(self) -> bool:
        """Past its trials EPANET freezes every valve and goes on, which balances a state that may be false."""
        options = self.loading.network.options
        error, iterations = (self.engine.ask("getstatistic", code) for code in (_RELATIVE_ERROR, _ITERATIONS))
        return error <= options.accuracy and iterations <= options.trials

    def run(self) -> None:
        """Solve at time zero, or raise an error that names where the solution would not settle."""
        if self.try_run():
            return
        self.engine.call("clearreport")
        self.engine.call("setreport", b"MESSAGES YES")
        self.engine.call("setstatusreport", _FULL_REPORT)
        self.try_run()
        telling = [line for line in self.engine.report() if "maximum" in line or "switched" in line]
        raise SolveError(
            f"The flows did not converge in {self.loading.network.options.trials} trials. Check the valves, pumps "
            "and very narrow pipes named here, or raise trials under [hydraulics].\n"
            + "\n".join(dict.fromkeys(telling[-8:]))
        )

    def solution(self, time_s: int = 0) -> Solution:
        """Everything about the state just solved."""
        loading, network = self.loading, self.loading.network
        junction = network.is_junction
        head, outflow = self.nodes("head_m"), self.nodes("outflow_lps")
        asked, losses = loading.asked_lps(time_s), loading.asked_lps(time_s, losses=True)
        met = np.where(loading.supplied, 1.0, 0.0)
        if loading.pressure_driven:
            met -= np.clip(ratio(np.nan_to_num(self.nodes("deficit_lps")), asked + losses), 0, 1)
        used = np.where(loading.supplied, asked * met, np.nan)
        leakage = np.where(junction & (loading.emitter > 0), outflow - used, losses * met)
        depth = np.where(network.nodes["kind"] == "reservoir", 0 * head, head - network.nodes["elevation_m"].to_numpy())
        flow, drop = self.links("flow_lps"), head[network.start] - head[network.end]
        closed = np.where(loading.included, self.links("open") == 0, loading.closed)
        is_pump = (network.links["kind"] == "pump").to_numpy()
        return Solution(
            scenario=loading.scenario,
            head_m=head,
            pressure_m=depth * network.options.specific_gravity,
            demand_lps=np.where(junction, used, outflow),
            leakage_lps=np.where(loading.supplied, leakage, np.nan),
            shortfall_lps=asked * (1 - met),
            flow_lps=flow,
            velocity_mps=self.links("velocity_mps"),
            headloss_m=np.where(is_pump, drop, np.abs(drop)) * ~closed,
            closed=closed,
        )
