"""A network held open in EPANET, addressed by its own rows, to be changed and balanced many times."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.hydraulics.audit.state import State
from pipeshed.hydraulics.engine import LINK_CODES, NODE_CODES, OPTION_CODES, Engine
from pipeshed.hydraulics.fittings import gates_of
from pipeshed.hydraulics.inp.writer import inp_text, link_section_of
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.names import generated_names, restore_ids
from pipeshed.hydraulics.open_model import OVERDRAW_LPS_PER_M, OpenModel
from pipeshed.network.graph import controlled_links
from pipeshed.network.network import Network

FRESH_FLOWS, _LAST_FLOWS = 10, 0
_ITERATIONS, _RELATIVE_ERROR, _FLOW_CHANGE = 0, 1, 3
_CLOSED, _ACTIVE = 2, 4
"""States of a link. Those below the first are closed too: for want of a pump's head, or by a full or empty tank."""
_STILL_TRIALS, _QUIET_TRIALS = 25, 4
_QUIET_LPS, _QUIET_M = 0.05, 0.01
_AUDITED_LINK_VALUES = ("diameter_mm", "length_m", "roughness", "minor_loss")


def _engine_indices(kept: Bools, section: Ints) -> Ints:
    """EPANET numbers things in the order of the file. Rows that are left out get 0."""
    indices = np.zeros(len(kept), np.intp)
    rows = np.flatnonzero(kept)
    indices[rows[np.argsort(section[rows], kind="stable")]] = np.arange(1, len(rows) + 1)
    return indices


def _plain_pipes(network: Network) -> Bools:
    """Links whose closing changes nothing else in the model."""
    return network.is_pipe & ~network.links["check_valve"].to_numpy(bool) & ~controlled_links(network)


class EpanetModel(OpenModel):
    """Nothing here is audited: use `Solver`, whose `try_run` is the shortcut for searches."""

    name = "epanet"

    def __init__(self, loading: Loading) -> None:
        super().__init__(loading)
        whole, network = self.fitted.loading, self.fitted.loading.network
        arrays, reservoir = self.auditor.network, (network.nodes["kind"] == "reservoir").to_numpy()
        self._node_index = _engine_indices(whole.supplied, np.select([arrays.is_junction, reservoir], [0, 1], 2))
        self._link_index = _engine_indices(whole.included, link_section_of(network.links))
        self.node_index = self._node_index[: len(loading.supplied)]
        self.link_index = self._link_index[: len(loading.held_closed)]
        self._starts_closed = whole.closed
        self._setting = network.links["setting"].to_numpy(float, copy=True)
        self._setting[arrays.pumps] = network.links["speed"].to_numpy(float)[arrays.pumps]
        self._extra_category: dict[int, int] = {}
        self.shut_emitters = np.zeros(len(whole.supplied), bool)
        self.engine = Engine(inp_text(whole, generated_names(network)), self._users_words)
        self.engine.call("setreport", b"MESSAGES NO")

    def close(self) -> None:
        self.engine.close()

    def _users_words(self, message: str) -> str:
        """A message of the engine with the user's ids, in which a fitting goes by the id of its tank."""
        network, node_owner, link_owner = self.fitted.loading.network, self.fitted.node_owner, self.fitted.link_owner
        ids = network.nodes["id"].to_numpy()
        named = network.with_nodes(id=ids[node_owner])
        return restore_ids(message, named.with_links(id=np.where(link_owner < 0, network.links["id"], ids[link_owner])))

    def can_reload(self, loading: Loading) -> bool:
        """Whether both loadings are steady, and differ only at junctions and in which plain pipes are closed."""
        mine, network, shape = self.loading, loading.network, ["node", "pattern", "is_loss"]
        fixed = ~network.is_junction | bool(network.statements)  # controls hold heads
        switched = mine.held_closed != loading.held_closed
        gated = gates_of(network)
        return (
            not (mine.scenario.duration_h or loading.scenario.duration_h)
            and np.array_equal(mine.supplied, loading.supplied)
            and (not switched.any() or (_plain_pipes(network)[switched].all() and not gated.any()))
            and mine.demands[shape].equals(loading.demands[shape])
            and not self._moved(loading)[fixed].any()
            and np.array_equal(gates_of(mine.network), gated)
            and mine.network.nodes["overflow"].equals(network.nodes["overflow"])
            and mine.network.curves.keys() == network.curves.keys()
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

    @contextmanager
    def options(self, **values: float) -> Iterator[None]:
        """Some of `OPTION_CODES`, changed for a while."""
        before = {name: self.engine.ask("getoption", OPTION_CODES[name]) for name in values}
        for name, value in values.items():
            self.set_option(name, value)
        try:
            yield
        finally:
            for name, value in before.items():
                self.set_option(name, value)

    def set_nodes(self, name: str, rows: Ints, values: Any) -> None:
        """Change one of `NODE_CODES` until it is changed again."""
        self._set("nodevalue", self._node_index[rows], NODE_CODES[name], values)
        if name == "elevation_m":
            self.auditor.network.elevation_m[rows] = values
        elif name == "emitter":
            self.auditor.network.emitter[rows], self.shut_emitters[rows] = values, False
            self.loading = replace(self.loading, emitter=self.auditor.network.emitter[: len(self.node_index)].copy())

    def set_links(self, name: str, rows: Any, values: Any) -> None:
        """Change one of `LINK_CODES` until it is changed again.

        EPANET refuses `starts_open` on a check valve, and a control valve loses its setting by it.
        """
        self._set("linkvalue", self._link_index[rows], LINK_CODES[name], values)
        if name in _AUDITED_LINK_VALUES:
            getattr(self.auditor.network, name)[rows] = values
        elif name == "setting":
            self._setting[rows], self._starts_closed[rows] = values, False
        elif name == "starts_open":
            self._starts_closed[rows] = np.equal(values, 0)

    def draw(self, node: int, flow_lps: float) -> None:
        """Set a flow at a junction, on top of its demand, that no factor or pattern multiplies."""
        if not (index := int(self._node_index[node])):
            return
        if node not in self._extra_category:
            self.engine.call("adddemand", index, 0.0, b"", b"")
            self._extra_category[node] = self.engine.ask("getnumdemands", index, kind=ctypes.c_int)
        self.engine.call("setbasedemand", index, self._extra_category[node], float(flow_lps / self.loading.multiplier))
        self._drawn_lps[node] = flow_lps

    def shut_off_emitters(self, shut: Bools, *, share: float = 0.0) -> None:
        """Leave these emitters only a `share` of their size, and open all others. The audit keeps their true sizes."""
        if not len(rows := np.flatnonzero(shut != self.shut_emitters)):
            return
        sizes = self.auditor.network.emitter[rows] * np.where(shut[rows], share, 1.0)
        self._set("nodevalue", self._node_index[rows], NODE_CODES["emitter"], sizes)
        self.shut_emitters = shut

    def restart_links(self, rows: Ints, settings: Floats) -> None:
        """Close pumps or valves and open them again, which makes EPANET forget the state that it is stuck in."""
        self._set("linkvalue", self._link_index[rows], LINK_CODES["open"], 0.0)
        self._set("linkvalue", self._link_index[rows], LINK_CODES["current_setting"], settings)

    def _set(self, function: str, index: Ints, code: int, values: Any) -> None:
        kept = np.atleast_1d(index) > 0
        self.engine.set(
            function, np.atleast_1d(index)[kept], code, np.broadcast_to(values, kept.shape)[kept].astype(float)
        )

    def nodes(self, name: str, rows: Any = slice(None)) -> Floats:
        """One of `NODE_CODES` for the network's own nodes, as it now stands."""
        return self._get("node", self.node_index[rows], NODE_CODES[name])

    def links(self, name: str, rows: Any = slice(None)) -> Floats:
        """One of `LINK_CODES` for the network's own links, as it now stands."""
        return self._get("link", self.link_index[rows], LINK_CODES[name])

    def _get(self, what: str, index: Ints, code: int) -> Floats:
        values = np.full(len(index), np.nan)
        values[index > 0] = self.engine.get(what, index[index > 0], code)
        return values

    def read_state(self, time_s: int) -> State:
        """EPANET's answer as it now stands, with the fittings."""
        arrays, asked_lps, nodes, links = (
            self.auditor.network,
            self.asked_lps(time_s),
            self._node_index,
            self._link_index,
        )
        delivered_lps, emitted_lps = np.where(nodes > 0, asked_lps, 0), np.zeros(len(nodes))
        if self.loading.pressure_driven:
            rows = np.flatnonzero(delivered_lps > 0)
            delivered_lps[rows] -= self._get("node", nodes[rows], NODE_CODES["deficit_lps"]).clip(0, asked_lps[rows])
        if len(rows := np.flatnonzero((arrays.emitter > 0) & ~self.shut_emitters & (nodes > 0))):
            emitted_lps[rows] = self._get("node", nodes[rows], NODE_CODES["outflow_lps"]) - delivered_lps[rows]
        flow_lps = self._get("link", links, LINK_CODES["flow_lps"])
        status = np.where((links == 0) & self._starts_closed, _CLOSED, np.inf)
        status[flow_lps == 0] = self._get("link", links[flow_lps == 0], LINK_CODES["state"])
        setting, self_acting = self._settings_now()
        switched_off = (status == _CLOSED) & ~self_acting
        head_m = self._get("node", nodes, NODE_CODES["head_m"])
        flows = asked_lps, delivered_lps, emitted_lps, flow_lps
        state = State(time_s, self.loading.pressure_driven, head_m, *flows, status <= _CLOSED, switched_off, setting)
        if not state.pressure_driven:
            return state
        spare_m = np.fmax(arrays.pressure_m(state) - arrays.options.required_pressure_m, 0)
        return replace(state, overdrawn_lps=OVERDRAW_LPS_PER_M * spare_m * ((delivered_lps > 0) & (emitted_lps == 0)))

    @cached_property
    def _worked(self) -> tuple[Ints, Bools, Bools]:
        """The pumps and valves that controls work; all check valves; and all reducing and sustaining valves."""
        network = self.fitted.loading.network
        links = network.links
        has_setting = ~network.is_pipe & (links["valve_type"] != "gpv").to_numpy() & (self._link_index > 0)
        worked = has_setting & controlled_links(network) & ~self.fitted.loading.held_closed
        return (
            np.flatnonzero(worked),
            links["check_valve"].to_numpy(bool),
            links["valve_type"].isin(["prv", "psv"]).to_numpy(),
        )

    def _settings_now(self) -> tuple[Floats, Bools]:
        """The speeds and settings, and the valves that open and close by the heads around them."""
        worked, check_valves, pressure_valves = self._worked
        setting, on = self._setting.copy(), ~self._starts_closed
        if len(worked):
            now = self._get("link", self._link_index[worked], LINK_CODES["current_setting"])
            # EPANET gives 0 both for a valve that is fixed open or closed, and for one that is set to 0.
            active = self._get("link", self._link_index[worked], LINK_CODES["state"]) == _ACTIVE
            setting[worked], on[worked] = np.where((now != 0) | active, now, np.nan), True
        return setting, on & (check_valves | (pressure_valves & np.isfinite(setting)))

    def try_run(self, *, warm: bool = False) -> bool:
        """Balance the flows at time zero, unaudited, and say whether they converged. `warm` starts from the last."""
        self.engine.call("initH", _LAST_FLOWS if warm else FRESH_FLOWS)
        trials = self.loading.network.options.trials
        if not self.loading.scenario.demand_factor and trials > _STILL_TRIALS:
            with self.options(trials=_STILL_TRIALS):  # still water would use them all up on rounding noise
                if self.balance(_STILL_TRIALS):
                    return True
        return self.balance(trials)

    def balance(self, trials: int) -> bool:
        """Go on from the present flows, and say whether they converged within `trials`.

        Past its trials EPANET freezes every valve and goes on, which balances a state that may be false.
        """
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
        with self.options(**free, accuracy=0.1, flow_change_lps=_QUIET_LPS):
            before, calm = self.nodes("head_m"), 0
            for _ in range(6):
                self.engine.ask("runH", kind=ctypes.c_long)
                head = self.nodes("head_m")
                calm = calm + 1 if self._is_quiet() and np.nanmax(np.abs(head - before)) <= _QUIET_M else 0
                before = head
                if calm == 3:
                    return True
        return False
