"""Valves and short pipes that make EPANET treat a tank as it is built. They are in EPANET's model, not in results.

EPANET joins every link to a tank's floor, and closes it for a whole time step once the tank is full or empty. It
misses that moment where the link comes from another source or loses almost no head. Each link of a tank that needs
more is therefore joined to it through this chain, whose gates are worked by ordinary level controls:

    link -- top inlet -- damper -- full gate -- empty gate -- tank

A check valve beside each gate lets water leave a full tank, and enter an empty one. The top inlet is a sustaining
valve at the highest level. The damper is a loss in proportion to flow, which makes the
step from one level to the next implicit, so that neighbouring tanks come to rest. Two valves lead from the inlets
around the tank to its outlets. One holds the floor's head while the tank is empty, so that what arrives runs through.
The other is the float valve: it holds the full tank's head, so that the inflow equals what is drawn.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Bools, Ints
from pipeshed.hydraulics.audit.tanks import TankShapes
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.period.schedule import quality_of
from pipeshed.hydraulics.tank_inlets import find_inlets, links_at
from pipeshed.network.graph import label_components
from pipeshed.network.network import (
    Network,
    Ref,
    Statement,
    append_rows,
    make_links,
    make_nodes,
    unique_ids,
    unused_name,
)
from pipeshed.network.solution import Breach

GATES, DAMPING_S = "gates", "damping_s"
"""Optional node columns: the kind of gates that a tank needs, and the time step that its dampers suit."""
NO_GATES, USUAL_GATES, EARLY_GATES = 0, 1, 2

_LENGTH_M = 0.01
_ROUGHNESS = {"hazen-williams": 150.0, "darcy-weisbach": 0.0015, "chezy-manning": 0.009}
_PUMP_BORE_MM = 300.0
_SPILLWAY_DROP_M = 1000.0
"""So low that the spill has its required pressure in any pressure-driven run."""
_FASTEST_MPS = {USUAL_GATES: 3.0, EARLY_GATES: 30.0}
"""The gates' levels are set for the flow that a tank's links would carry at this velocity."""
_MARGINS_S, _LEAST_MARGIN_M = (2.0, 0.6), 0.001
"""The gates close this long before the tank is full, and before it is empty.

EPANET's steps are whole seconds, and it rounds the last second of filling up into new water.
"""
_MOST_MARGIN = {USUAL_GATES: 0.02, EARLY_GATES: 0.1}
"""As a share of the working depth."""
_BAND_S, _BAND_SHARES = 60.0, (0.02, 0.2)
"""A gate opens again once the level has moved back by this many seconds of flow, within these shares of the depth."""


class _Switching(NamedTuple):
    """The side and the level at which a gate closes, and those at which it opens."""

    closes: tuple[str, float]
    opens: tuple[str, float]


_LevelControl = tuple[int, str, int, str, float]
"""A link, its new status or setting, a tank, and the side and the level at which it acts."""


@dataclass(frozen=True)
class Fitted:
    """A loading with fittings. Its rows start with those of the loading that it was made from."""

    loading: Loading
    node_owner: Ints
    """For each node, itself or else the tank that it was added to."""
    link_owner: Ints
    """For each link, the node that it was added to; -1 for the network's own links."""
    full_gates: Ints
    empty_gates: Ints
    spillways: Ints
    """In a run with water quality, the nodes that take what each tank spills."""
    controls: Sequence[_LevelControl] = ()
    """Those that work the fittings, which the loading's network also has as statements."""

    def own_breaches(self, breaches: Iterable[Breach]) -> list[Breach]:
        """The breaches by the network's own rows. One at a fitting goes to its tank."""
        owners = ((each, (self.link_owner if each.at_link else self.node_owner)[each.row]) for each in breaches)
        return [each if owner < 0 else each._replace(at_link=False, row=int(owner)) for each, owner in owners]


def column_or(network: Network, name: str, blank: Any) -> Any:
    """An optional node column, with `blank` where it has no value."""
    column = network.nodes.get(name)
    return np.full(len(network.nodes), blank) if column is None else column.fillna(blank).to_numpy(type(blank))


def gates_of(network: Network) -> Ints:
    """The kind of gates at each node. A top inlet or a float valve always brings gates."""
    built = network.nodes["top_inlet"].to_numpy(bool) | network.nodes["float_valve"].to_numpy(bool)
    return np.maximum(built * USUAL_GATES, column_or(network, GATES, NO_GATES))


def with_fittings(loading: Loading) -> Fitted:
    """The loading as EPANET gets it. Most loadings need nothing, and are returned as they are."""
    network = loading.network
    builder = _Builder(loading)
    if len(tanks := np.flatnonzero(gates_of(network) * loading.supplied)):
        shapes = TankShapes(network, tanks)
        for tank, area_m2 in zip(tanks.tolist(), shapes.area_m2.tolist(), strict=True):
            builder.fit_tank(tank, area_m2)
    if loading.scenario.duration_h and quality_of(network) != "none":
        for tank in np.flatnonzero(network.nodes["overflow"] & loading.supplied).tolist():
            builder.add_spillway(tank)
    for valve in _sole_sustaining_valves(loading).tolist():
        builder.add_link(network.start[valve], network.end[valve], network.start[valve], closed=True)
    return builder.finish()


def closed_at_start(fitted: Fitted) -> Bools:
    """The links that are closed once the fittings' controls have acted on the tanks' starting levels."""
    closed, level_m = fitted.loading.closed, fitted.loading.network.nodes["level_m"].to_numpy(float)
    for link, action, tank, side, at_m in fitted.controls:
        if level_m[tank] >= at_m if side == "ABOVE" else level_m[tank] <= at_m:
            closed[link] = action == "CLOSED"
    return closed


def _sole_sustaining_valves(loading: Loading) -> Ints:
    """Those that are the only way to a piece. EPANET 2.2 has no equation for its heads until a closed pipe adds one."""
    network = loading.network
    sustains = (network.links["valve_type"] == "psv").to_numpy() & loading.included
    if not sustains.any():
        return np.flatnonzero(sustains)
    others = loading.included & ~sustains
    piece = label_components(len(network.nodes), network.start[others], network.end[others])
    return np.flatnonzero(sustains & ~np.isin(piece[network.end], piece[~network.is_junction]))


class _Builder:
    """Gathers the added nodes, links, curves and controls, and the links whose ends move."""

    def __init__(self, loading: Loading) -> None:
        self._loading, self._network = loading, loading.network
        self._nodes: list[dict[str, Any]] = []
        self._links: list[dict[str, Any]] = []
        self._curves = dict(loading.network.curves)
        self._controls: list[_LevelControl] = []
        self._moved: list[tuple[int, int, int]] = []
        self._full_gates: list[int] = []
        self._empty_gates: list[int] = []
        self._spillways: list[int] = []
        self._bore_mm = _PUMP_BORE_MM

    def add_node(self, owner: int, height_m: float = 0.0) -> int:
        self._nodes.append({"owner": owner, "height_m": height_m})
        return len(self._network.nodes) + len(self._nodes) - 1

    def add_link(self, start: int, end: int, owner: int, **columns: Any) -> int:
        usual = {"kind": "valve" if "valve_type" in columns else "pipe", "valve_type": "", "setting": np.nan}
        usual |= {"curve": "", "closed": False, "check_valve": False, "diameter_mm": self._bore_mm}
        self._links.append(usual | columns | {"start": start, "end": end, "owner": owner})
        return len(self._network.links) + len(self._links) - 1

    def fit_tank(self, tank: int, area_m2: float) -> None:
        network, own, links = self._network, self._network.nodes.iloc[tank], links_at(self._loading, tank)
        if not len(links):
            return
        bores_mm = network.links["diameter_mm"].iloc[links].fillna(_PUMP_BORE_MM).to_numpy()
        self._bore_mm = bores_mm.max()
        at_full, at_empty = _gate_levels(network, tank, np.pi / 4 * np.sum((bores_mm / 1000) ** 2) / area_m2)
        ends = []
        for _ in links:
            end = self._gate(tank, tank, at_empty, inwards=True)
            if own["float_valve"] or not own["overflow"]:
                end = self._gate(tank, end, at_full, inwards=False)
            if damping_s := column_or(network, DAMPING_S, 0.0)[tank]:
                end = self._damper(tank, end, damping_s * max(len(links) / 2, 1) / area_m2)
            ends.append(end)
        throttles = own["float_valve"] and quality_of(network) == "none"  # around the tank, water would not mix or age
        if len(links) > 1:
            self._bypass(tank, ends, at_empty, at_full if throttles else None)
        if own["top_inlet"]:
            for at, (is_inlet, only_fills) in enumerate(zip(*find_inlets(self._loading, tank), strict=True)):
                ends[at] = self._top_inlet(tank, ends[at], only_fills=only_fills) if is_inlet else ends[at]
        self._moved += [(link, tank, end) for link, end in zip(links.tolist(), ends, strict=True)]

    def add_spillway(self, tank: int) -> None:
        self._spillways.append(self.add_node(tank, -_SPILLWAY_DROP_M))
        self.add_link(tank, self._spillways[-1], tank)

    def _gate(self, tank: int, inner: int, levels: _Switching, *, inwards: bool) -> int:
        outer = self.add_node(tank)
        gate = self.add_link(inner, outer, tank)
        self.add_link(*((outer, inner) if inwards else (inner, outer)), tank, check_valve=True)
        self._controls += [(gate, "OPEN", tank, *levels.opens), (gate, "CLOSED", tank, *levels.closes)]
        (self._empty_gates if inwards else self._full_gates).append(gate)
        return outer

    def _damper(self, tank: int, inner: int, m_per_m3ps: float) -> int:
        name = unused_name(f"damper_{len(self._curves)}", self._curves)
        self._curves[name] = np.array([[0.0, 0.0], [1000.0, m_per_m3ps]])
        outer = self.add_node(tank)
        self.add_link(inner, outer, tank, valve_type="gpv", curve=name)
        return outer

    def _bypass(self, tank: int, ends: list[int], at_empty: _Switching, at_full: _Switching | None) -> None:
        """The way from a tank's inlets to its outlets while it is empty, and while it is full if `at_full` is given."""
        own, gravity = self._network.nodes.iloc[tank], self._network.options.specific_gravity
        inlet, outlet = (self.add_node(tank, -1.0) for _ in range(2))  # lower, so that no setting is 0
        for end in ends:
            self.add_link(end, inlet, tank, check_valve=True)
            self.add_link(outlet, end, tank, check_valve=True)
        for kind, level_m, levels in (
            ("psv", own["min_level_m"] - _LEAST_MARGIN_M, at_empty),
            ("prv", own["max_level_m"] + _LEAST_MARGIN_M, at_full),
        ):
            if levels:
                setting_m = float((level_m + 1.0) * gravity)
                valve = self.add_link(inlet, outlet, tank, valve_type=kind, setting=setting_m, closed=True)
                self._controls += [
                    (valve, "CLOSED", tank, *levels.opens),
                    (valve, repr(setting_m), tank, *levels.closes),
                ]
        self.add_link(inlet, outlet, tank, closed=True)  # as beside any sole sustaining valve

    def _top_inlet(self, tank: int, inner: int, *, only_fills: bool) -> int:
        lip = self.add_node(tank, self._network.nodes["max_level_m"].iloc[tank])
        self.add_link(lip, inner, tank, valve_type="psv", setting=0.0)
        if not only_fills:
            self.add_link(inner, lip, tank, check_valve=True)
        return lip

    def finish(self) -> Fitted:
        loading, network = self._loading, self._network
        node_owner = np.r_[network.nodes.index, [node["owner"] for node in self._nodes]].astype(np.intp)
        link_owner = np.r_[np.full(len(network.links), -1), [link["owner"] for link in self._links]].astype(np.intp)
        full, empty, spillways = (
            np.array(rows, np.intp) for rows in (self._full_gates, self._empty_gates, self._spillways)
        )
        gates = full, empty, spillways
        if not self._links:
            return Fitted(loading, node_owner, link_owner, *gates)
        fitted = self._extended(node_owner[len(network.nodes) :])
        added = {"node": fitted.nodes.index[len(network.nodes) :], "pattern": "", "base_lps": 0.0}
        loading = replace(
            loading,
            network=fitted,
            held_closed=np.pad(loading.held_closed, (0, len(self._links))),
            supplied=loading.supplied[node_owner],
            demands=append_rows(loading.demands, pd.DataFrame(added | {"is_loss": False, "is_consumption": False})),
            emitter=np.pad(loading.emitter, (0, len(self._nodes))),
        )
        return Fitted(loading, node_owner, link_owner, *gates, self._controls)

    def _extended(self, owners: Ints) -> Network:
        network = self._network
        places = network.nodes.iloc[owners].reset_index(drop=True)
        heights_m = [node["height_m"] for node in self._nodes]
        more = make_nodes(x=places["x"], y=places["y"], elevation_m=places["elevation_m"] + heights_m)
        nodes = append_rows(network.nodes, more)
        nodes = nodes.assign(id=unique_ids(nodes["id"], "fitting_"))

        columns, xy = pd.DataFrame(self._links).drop(columns="owner"), nodes[["x", "y"]].to_numpy(float)
        geometry = shapely.linestrings(np.nan_to_num(xy[columns[["start", "end"]].to_numpy()]))
        pipe = {"length_m": _LENGTH_M, "roughness": _ROUGHNESS[network.options.headloss], "geometry": geometry}
        links = append_rows(network.links, make_links(**columns, **pipe))
        start, end = links["start"].to_numpy(copy=True), links["end"].to_numpy(copy=True)
        for link, tank, node in self._moved:
            (start if start[link] == tank else end)[link] = node
        links = links.assign(id=unique_ids(links["id"], "fitting_"), start=start, end=end)

        controls = (
            (
                "LINK",
                Ref("link", links["id"][link]),
                action,
                "IF",
                "NODE",
                Ref("node", nodes["id"][tank]),
                side,
                repr(float(level_m)),
            )
            for link, action, tank, side, level_m in self._controls
        )
        statements = (*network.statements, *(Statement("CONTROLS", words) for words in controls))
        return replace(network, nodes=nodes, links=links, curves=self._curves, statements=statements)


def _gate_levels(network: Network, tank: int, bore_per_plan: float) -> tuple[_Switching, _Switching]:
    """When a tank's full gates and empty gates switch. `bore_per_plan` is its links' area over its own."""
    own, gates = network.nodes.iloc[tank], gates_of(network)[tank]
    low_m, high_m, rise_mps = own["min_level_m"], own["max_level_m"], _FASTEST_MPS[gates] * bore_per_plan
    commands = (each.words for each in network.statements if each.section in ("CONTROLS", "RULES"))
    watched = any(Ref("node", own["id"]) in words for words in commands)  # they may wait for the very limit
    most_m = 0.0 if watched else _MOST_MARGIN[gates] * (high_m - low_m)
    top_m, bottom_m = (min(max(time_s * rise_mps, _LEAST_MARGIN_M), most_m) for time_s in _MARGINS_S)
    band_m = np.clip(_BAND_S * rise_mps, *np.multiply(_BAND_SHARES, high_m - low_m))
    return (
        _Switching(("ABOVE", high_m - top_m), ("BELOW", high_m - top_m - band_m)),
        _Switching(("BELOW", low_m + bottom_m), ("ABOVE", low_m + bottom_m + band_m)),
    )
