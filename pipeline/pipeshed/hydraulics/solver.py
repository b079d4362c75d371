"""A network held open in EPANET, to be changed and solved many times."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints, ratio
from pipeshed.base.errors import SolveError
from pipeshed.base.graph import controlled_links
from pipeshed.base.network import Network
from pipeshed.base.settings.scenario import Scenario
from pipeshed.base.solution import Solution
from pipeshed.hydraulics.clock import clock
from pipeshed.hydraulics.engine import LINK_CODES, NODE_CODES, OPTION_CODES, Engine
from pipeshed.hydraulics.inp_writer import inp_text, link_section_of
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.names import generated_names, restore_ids
from pipeshed.hydraulics.period.schedule import planned_steps

_FRESH_FLOWS, _LAST_FLOWS = 10, 0
_ITERATIONS, _RELATIVE_ERROR, _FLOW_CHANGE = 0, 1, 3
_FULL_REPORT = 2
_STILL_TRIALS, _QUIET_TRIALS = 25, 4
_QUIET_LPS, _QUIET_M = 0.05, 0.01

T = TypeVar("T")


def _engine_indices(kept: Bools, section: Ints) -> Ints:
    """EPANET numbers things in the order of the file. Rows that are left out get 0."""
    indices = np.zeros(len(kept), np.intp)
    rows = np.flatnonzero(kept)
    indices[rows[np.argsort(section[rows], kind="stable")]] = np.arange(1, len(rows) + 1)
    return indices


def _plain_pipes(network: Network) -> Bools:
    """Links whose closing changes nothing else in the model."""
    return network.is_pipe & ~network.links["check_valve"].to_numpy(bool) & ~controlled_links(network)


class Solver:
    """Addresses nodes and links by their rows in the network. Unsupplied rows read as NaN and ignore changes.

    Use it as a context manager. One solver serves one thread; several can run at once.
    """

    def __init__(self, loading: Loading) -> None:
        network = loading.network
        if not (loading.supplied & network.is_junction).any():
            raise SolveError("No source reaches any junction. Check the sources, and what is closed.")
        self.loading = loading
        self._junction, self._reservoir = network.is_junction, (network.nodes["kind"] == "reservoir").to_numpy()
        self._pump = (network.links["kind"] == "pump").to_numpy()
        self.node_index = _engine_indices(loading.supplied, np.select([self._junction, self._reservoir], [0, 1], 2))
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
        """Whether both loadings are steady, and differ only at junctions and in which plain pipes are closed."""
        mine, network, shape = self.loading, loading.network, ["node", "pattern", "is_loss"]
        fixed = ~self._junction | bool(network.statements)  # controls hold heads
        switched = mine.held_closed != loading.held_closed
        return (
            not (mine.scenario.duration_h or loading.scenario.duration_h)
            and np.array_equal(mine.supplied, loading.supplied)
            and (not switched.any() or _plain_pipes(network)[switched].all())
            and mine.demands[shape].equals(loading.demands[shape])
            and not self._moved(loading)[fixed].any()
        )

    def _moved(self, loading: Loading) -> Bools:
        mine, theirs = (each.network.nodes["elevation_m"].to_numpy() for each in (self.loading, loading))
        return (mine != theirs) & loading.supplied

    def reload(self, loading: Loading) -> None:
        """Take the demands, emitters, elevations and closures of another loading, for which `can_reload` holds."""
        demands, options = loading.demands, loading.network.options
        index, base = self.node_index[demands["node"]], demands["base_lps"].to_numpy()
        changed = (index > 0) & (base != self.loading.demands["base_lps"].to_numpy())
        category = demands.groupby("node").cumcount().to_numpy() + 1
        self.engine.set("basedemand", index[changed], category[changed], base[changed])
        leaks = np.flatnonzero(loading.emitter != self.loading.emitter)
        self.set_nodes("emitter", leaks, loading.emitter[leaks])
        moved = np.flatnonzero(self._moved(loading))
        self.set_nodes("elevation_m", moved, loading.network.nodes["elevation_m"].to_numpy()[moved])
        if len(switched := np.flatnonzero(loading.held_closed != self.loading.held_closed)):
            self.set_links("starts_open", switched, ~loading.closed[switched])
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
        trials = self.loading.network.options.trials
        if not self.loading.scenario.demand_factor and trials > _STILL_TRIALS:
            with self._options(trials=_STILL_TRIALS):  # still water would use them all up on rounding noise
                if self._balance(_STILL_TRIALS):
                    return True
        return self._balance(trials)

    def _balance(self, trials: int) -> bool:
        """Past its trials EPANET freezes every valve and goes on, which balances a state that may be false."""
        self.engine.ask("runH", kind=ctypes.c_long)
        error, iterations = (self.engine.ask("getstatistic", code) for code in (_RELATIVE_ERROR, _ITERATIONS))
        if error <= self.loading.network.options.accuracy and iterations <= trials:
            return True
        return trials > _QUIET_TRIALS and self._is_quiet() and self._stays_quiet()

    def _is_quiet(self) -> bool:
        return self.engine.ask("getstatistic", _FLOW_CHANGE) <= _QUIET_LPS

    def _stays_quiet(self) -> bool:
        """Whether flows and heads hold still while every valve is free to move.

        EPANET's test is relative to the total flow, so rounding noise fails it for ever when almost nothing flows.
        """
        free = {"trials": _QUIET_TRIALS, "extra_trials": 0, "check_every": 1, "check_until": _QUIET_TRIALS}
        with self._options(**free, accuracy=0.1, flow_change_lps=_QUIET_LPS):
            before, calm = self.nodes("head_m"), 0
            for _ in range(6):
                self.engine.ask("runH", kind=ctypes.c_long)
                head = self.nodes("head_m")
                calm = calm + 1 if self._is_quiet() and np.nanmax(np.abs(head - before)) <= _QUIET_M else 0
                before = head
                if calm == 3:
                    return True
        return False

    @contextmanager
    def _options(self, **values: float) -> Iterator[None]:
        before = {name: self.engine.ask("getoption", OPTION_CODES[name]) for name in values}
        for name, value in values.items():
            self.set_option(name, value)
        try:
            yield
        finally:
            for name, value in before.items():
                self.set_option(name, value)

    def run(self) -> None:
        """Solve at time zero, or raise an error that names where the solution would not settle."""
        if not self.try_run():
            self.engine.call("initH", _FRESH_FLOWS)
            raise self._unsettled("")

    def _unsettled(self, when: str) -> SolveError:
        self.engine.call("clearreport")
        self.engine.call("setreport", b"MESSAGES YES")
        self.engine.call("setstatusreport", _FULL_REPORT)
        self.engine.ask("runH", kind=ctypes.c_long)
        self.engine.call("setstatusreport", 0)
        telling = [line for line in self.engine.report() if "maximum" in line or "switched" in line]
        return SolveError(
            f"The flows did not converge in {self.loading.network.options.trials} trials{when}. Check the valves, "
            "pumps and very narrow pipes named here, or raise trials under [hydraulics].\n"
            + "\n".join(dict.fromkeys(telling[-8:]))
        )

    def states(self, read: Callable[[int], T], *, save: bool = False) -> Iterator[tuple[int, int, T]]:
        """Solve the scenario from start to end. Gives the time of each state, how long it lasts, and `read(time_s)`.

        Times are in seconds. A steady scenario has one state, and the last always lasts 0.
        `save` keeps the flows for `qualities`.
        """
        network, scenario = self.loading.network, self.loading.scenario
        if not scenario.duration_h:
            self.run()
            yield 0, 0, read(0)
            return
        self.engine.call("initH", _FRESH_FLOWS + save)
        time_s, most = 0, 10 * planned_steps(network, scenario) + 10_000
        for _ in range(most):
            if not self._balance(network.options.trials):
                raise self._unsettled(f" at {clock(time_s)} h")
            state = read(time_s)
            step_s = self.engine.ask("nextH", kind=ctypes.c_long)
            if time_s <= scenario.duration_s:
                yield time_s, min(step_s, scenario.duration_s - time_s), state
            if not step_s:
                return
            time_s += step_s
        raise SolveError(
            f"Tanks or controls switched so often that {most:,} steps reached only {clock(time_s)} h. "
            "Check for very small tanks, and for controls whose two levels are close."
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

    def closed(self, rows: Any = slice(None)) -> Bools:
        """The links that are shut in the state just solved, of the `rows` that may be."""
        closed = (self.link_index == 0) & self.loading.closed
        closed[rows] |= self.links("open", rows) == 0
        return closed

    def solution(self, time_s: int = 0) -> Solution:
        """Everything about the state just solved."""
        loading, network = self.loading, self.loading.network
        junction = self._junction
        head, outflow, unknown = self.nodes("head_m"), np.zeros(len(junction)), ~junction | (loading.emitter > 0)
        outflow[unknown] = self.nodes("outflow_lps", unknown)
        asked, losses = loading.asked_lps(time_s), loading.asked_lps(time_s, losses=True)
        met = np.where(loading.supplied, 1.0, 0.0)
        if loading.pressure_driven:
            met -= np.clip(ratio(np.nan_to_num(self.nodes("deficit_lps")), asked + losses), 0, 1)
        used = np.where(loading.supplied, asked * met, np.nan)
        leakage = np.where(junction & (loading.emitter > 0), outflow - used, losses * met)
        depth = np.where(self._reservoir, 0 * head, head - network.nodes["elevation_m"].to_numpy())
        flow, drop = self.links("flow_lps"), head[network.start] - head[network.end]
        closed = self.closed(flow == 0)
        return Solution(
            scenario=loading.scenario,
            head_m=head,
            pressure_m=depth * network.options.specific_gravity,
            demand_lps=np.where(junction, used, outflow),
            leakage_lps=np.where(loading.supplied, leakage, np.nan),
            shortfall_lps=asked * (1 - met),
            flow_lps=flow,
            velocity_mps=self.links("velocity_mps"),
            headloss_m=np.where(self._pump, drop, np.abs(drop)) * ~closed,
            closed=closed,
        )
