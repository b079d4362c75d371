"""A steady loading held open for Newton's method, to be changed, solved and audited many times."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pipeshed.base.arrays import Bools, Floats, Ints
from pipeshed.hydraulics.audit.state import State
from pipeshed.hydraulics.fittings import closed_at_start
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.newton.gradient import Draws, Equations, Estimate, Linearised, Tolerance
from pipeshed.hydraulics.newton.greatest_draw import GreatestDraw
from pipeshed.hydraulics.newton.iteration import at_rest, converge
from pipeshed.hydraulics.newton.outlets import Outlets
from pipeshed.hydraulics.newton.sensitivity import Sensitivity
from pipeshed.hydraulics.newton.statuses import CLOSED, OPEN, SWITCHED_OFF, UNSUPPLIED
from pipeshed.hydraulics.open_model import OVERDRAW_LPS_PER_M, OpenModel

_MOST_STEPS = 60
_FOR_RESULTS = Tolerance(head_m=1e-4, all_heads_m=1e-4, flow_lps=1e-3)
_FOR_TRIALS = Tolerance(head_m=0.01, all_heads_m=0.1, flow_lps=np.inf)
"""A fire or a shutdown is judged by its heads alone."""


class NewtonFailedError(Exception):
    """Newton's method did not converge, or its answer failed the audit. The caller hands the work to EPANET."""


class _Case(NamedTuple):
    """The loading as a trial has changed it, and its heads and flows as they stand."""

    supplied: Bools
    switched_off: Bools
    asked_lps: Floats
    draws: Draws
    estimate: Estimate


class NewtonSolver(OpenModel):
    """For a loading that `solver_choice` admits. Whatever it cannot solve raises `NewtonFailedError`.

    `run` solves the loading itself. A trial then changes it by `draw` or `shut`, is solved by `settle` from the flows
    that `begin_trials` found, and is undone by `forget`.
    """

    name = "newton"

    def __init__(self, loading: Loading, like: "NewtonSolver | None" = None) -> None:
        """If the solver that this one is `like` has the same links, its ordering is taken over and it is spent."""
        super().__init__(loading)
        whole, arrays = self.fitted.loading, self.auditor.network
        self._equations: Equations = Equations(whole.network, like._equations.matrix if like else None)
        self._most_steps = min(_MOST_STEPS, loading.network.options.trials)
        self._setting = whole.network.links["setting"].to_numpy(float, copy=True)
        self._setting[arrays.pumps] = whole.network.links["speed"].to_numpy(float)[arrays.pumps]
        switched_off = closed_at_start(self.fitted) | (arrays.is_pump & (self._setting <= 0))
        asked_lps = self.asked_lps(0)
        draws, head_m = _draws_of(whole, asked_lps), np.where(whole.supplied, _source_heads_m(whole), np.nan)
        status = self._equations.switches.first_statuses(whole.included, switched_off)
        estimate = at_rest(self._equations.laws.pumps, np.nan_to_num(head_m, nan=np.nanmax(head_m)), status, draws)
        self._now = self._intact = _Case(whole.supplied, switched_off, asked_lps, draws, estimate)

    def run(self) -> None:
        """Solve the loading, and audit the answer."""
        self._solve(_FOR_RESULTS)
        self.passes_audit()
        self._intact = self._now

    def begin_trials(self) -> None:
        """Solve the loading, and keep the factors of its matrix for the first step of each trial."""
        self.run()
        Linearised(self._equations, self._now.draws, self._now.estimate).factorise(keep=True)

    def forget(self) -> None:
        """Undo a trial."""
        self._now = self._intact

    def draw(self, node: int, flow_lps: float) -> None:
        """Set a fixed flow at a junction, on top of its demand, in a loading that is not pressure-driven."""
        asked_lps = self._now.asked_lps.copy()
        asked_lps[node] = self._intact.asked_lps[node] + flow_lps
        self._now = self._now._replace(asked_lps=asked_lps, draws=replace(self._now.draws, fixed_lps=asked_lps))

    def shut(self, links: Bools, live: Bools) -> None:
        """Close some of the network's own links, and take out the nodes that are then not `live`."""
        arrays, (supplied, switched_off, asked_lps, draws, estimate) = self.auditor.network, self._now
        switched_off, status = switched_off.copy(), estimate.status.copy()
        switched_off[: len(links)] |= links
        status[switched_off & (status != UNSUPPLIED)] = SWITCHED_OFF
        if (supplied[: len(live)] > live).any():
            supplied = supplied & live[self.fitted.node_owner]
            asked_lps, draws = asked_lps * supplied, replace(draws, at=draws.at & supplied)
            status[~(supplied[arrays.start] & supplied[arrays.end])] = UNSUPPLIED
        estimate = replace(estimate, status=status, flow_lps=estimate.flow_lps * (status < SWITCHED_OFF))
        self._now = _Case(supplied, switched_off, asked_lps, draws, estimate)

    def settle(self) -> bool:
        """Solve a trial, unaudited."""
        self._solve(_FOR_TRIALS)
        return True

    def draw_the_most(self, node: int, most_lps: float, watched: Ints, floor_m: Floats) -> tuple[float, int | None]:
        """Change the flow last drawn at a junction to the greatest that leaves the `watched` nodes their pressures.

        Returns that flow, and the place in `watched` of the node that limits it, or `None` if it reaches `most_lps`.
        """
        arrays, drawn_lps = self.auditor.network, self._now.asked_lps[node] - self._intact.asked_lps[node]
        heads_m = arrays.elevation_m[watched] + floor_m / arrays.options.specific_gravity
        greatest = GreatestDraw(self._now.draws, node, drawn_lps, most_lps, watched, heads_m)
        self._solve(_FOR_TRIALS, greatest)
        self.draw(node, greatest.flow_lps)
        return greatest.flow_lps, greatest.limiting

    def sensitivity(self) -> Sensitivity:
        """Of the state last solved."""
        return Sensitivity(self.fitted.loading.network, self._equations, self._now.draws, self._now.estimate)

    def _solve(self, tolerance: Tolerance, greatest: GreatestDraw | None = None) -> None:
        found = converge(self._equations, self._now.draws, self._now.estimate, tolerance, self._most_steps, greatest)
        if not found or self._equations.laws.pumps.below_curve(found.flow_lps, found.status == OPEN):
            raise NewtonFailedError
        self._now = self._now._replace(estimate=found)

    def passes_audit(self) -> bool:
        self.audit = self.auditor.audit(self._state())
        if self.audit.breaches:
            raise NewtonFailedError
        return True

    def _state(self) -> State:
        supplied, switched_off, asked_lps, draws, estimate = self._now
        by_pressure_lps, overdrawn_lps, emitted_lps = (
            estimate.outlet_lps.get(kind, np.zeros(len(supplied))) for kind in ("delivered", "overdrawn", "emitted")
        )
        return State(
            time_s=0,
            pressure_driven=self.loading.pressure_driven,
            head_m=self.nodes("head_m", slice(None)),
            asked_lps=asked_lps,
            delivered_lps=(draws.fixed_lps + by_pressure_lps) * supplied,
            emitted_lps=emitted_lps * supplied,
            flow_lps=self.links("flow_lps", slice(None)),
            closed=switched_off | (estimate.status == CLOSED),
            switched_off=switched_off,
            setting=self._setting,
            overdrawn_lps=overdrawn_lps,
        )

    def nodes(self, name: str, rows: Any) -> Floats:
        """`head_m` or `pressure_m`, as they now stand."""
        head_m, arrays = (
            np.where(self._now.supplied[rows], self._now.estimate.head_m[rows], np.nan),
            self.auditor.network,
        )
        return head_m if name == "head_m" else (head_m - arrays.elevation_m[rows]) * arrays.options.specific_gravity

    def links(self, name: str, rows: Any) -> Floats:
        """`flow_lps`, or else whether each is `open`, as they now stand."""
        status = self._now.estimate.status[rows]
        values = (status < CLOSED) * (self._now.estimate.flow_lps[rows] if name == "flow_lps" else 1.0)
        return np.where(status == UNSUPPLIED, np.nan, values)

    def pressures_m(self, rows: Ints | slice) -> Floats:
        return self.nodes("pressure_m", rows)


def _draws_of(loading: Loading, asked_lps: Floats) -> Draws:
    """Consumers overdraw as they do in EPANET, by a few parts in ten thousand, so that both give the same heads."""
    network, options = loading.network, loading.network.options
    at, gravity = loading.supplied & network.is_junction, options.specific_gravity
    elevation_m, outlets = np.where(at, network.nodes["elevation_m"], 0), {}
    by_pressure = at & (asked_lps > 0) & loading.pressure_driven
    if by_pressure.any():
        least_m, full_m = options.minimum_pressure_m / gravity, options.required_pressure_m / gravity
        full_lps, exponent = asked_lps * by_pressure, options.pressure_exponent
        sizes = full_lps / (full_m - least_m) ** exponent
        outlets["delivered"] = Outlets(elevation_m + least_m, sizes, exponent, full_lps)
        outlets["overdrawn"] = Outlets(elevation_m + full_m, np.where(by_pressure, OVERDRAW_LPS_PER_M, 0.0), 1.0)
    if loading.emitter.any():
        exponent = options.emitter_exponent
        outlets["emitted"] = Outlets(elevation_m, at * loading.emitter * gravity**exponent, exponent)
    return Draws(asked_lps * ~by_pressure, outlets, at)


def _source_heads_m(loading: Loading) -> Floats:
    """The head of each reservoir and tank at time zero, and NaN at the junctions."""
    network, head_m = loading.network, loading.network.water_level_m.copy()
    patterns = network.nodes["pattern"][network.nodes["kind"] == "reservoir"]
    head_m[patterns.index] *= patterns.map(loading.pattern_factors(0)).astype(float).fillna(1.0)
    return head_m
