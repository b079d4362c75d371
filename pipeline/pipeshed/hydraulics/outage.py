"""Who is cut off, and who is left short, when links are shut."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeshed.base.arrays import Bools, Floats, first_per_group
from pipeshed.hydraulics.loading import Loading, load
from pipeshed.hydraulics.newton_solver import NewtonSolver
from pipeshed.hydraulics.state_results import closed_links
from pipeshed.hydraulics.trial_solver import TrialSolver
from pipeshed.hydraulics.trials import EitherSolver, TrialSolvers
from pipeshed.network.graph import Supply, controlled_links, label_components, one_way_links, two_way_links
from pipeshed.network.network import Options, Ref
from pipeshed.network.tree import links_in_loops


@dataclass(frozen=True)
class Outage:
    """The state of each node while some links are shut."""

    supplied: Bools
    met: Floats | None
    """The share of each consumer's demand that is delivered. `None` if the flows did not converge."""


@dataclass(frozen=True)
class Closure:
    """How some links are shut in an open model."""

    live: Bools
    """The nodes that a source still reaches."""
    dead: Bools
    """The nodes that lose their source."""
    closing: Bools
    """The links that are closed in the model."""
    needs_own_model: bool
    only_removes_branches: bool


def always_closed(loading: Loading) -> Bools:
    """The links that stay closed whatever happens."""
    return loading.held_closed | (loading.closed & ~controlled_links(loading.network))


def share_met(options: Options, pressure_m: Floats) -> Floats:
    """The share of a pressure-driven demand that is delivered at each pressure."""
    share = (pressure_m - options.minimum_pressure_m) / (options.required_pressure_m - options.minimum_pressure_m)
    return np.minimum(np.fmax(share, 0), 1) ** options.pressure_exponent


class Outages:
    """Shuts links of a pressure-driven loading. No demand is ever drawn through a closed link.

    Newton's method shuts any link in its open model, and EPANET plain pipes and valves. For others EPANET gets a new
    model without the dead part: it will not close a check valve, forgets a closed control valve's setting, and lets
    controls reopen links.
    """

    def __init__(self, loading: Loading) -> None:
        self._loading = loading
        network = loading.network
        links, self._start, self._end = network.links, network.start, network.end
        controlled = controlled_links(network)
        self.closed = always_closed(loading)
        self._open = loading.included & ~self.closed
        plain = links["valve_type"].isin(["", "isolation", "tcv"]).to_numpy() & ~one_way_links(links) & ~controlled
        self._special = self._open & ~plain
        self._throttle = links["setting"].where(links["valve_type"] == "tcv").to_numpy(float)
        is_tank = (network.nodes["kind"] == "tank").to_numpy()
        self._may_close = np.flatnonzero(self._special | (self._open & (is_tank[self._start] | is_tank[self._end])))
        controls = (statement for statement in network.statements if statement.section == "CONTROLS")
        named = {word.id for each in controls for word in each.words if isinstance(word, Ref) and word.kind == "node"}
        self._is_junction = network.is_junction
        self._is_sensor = network.nodes["id"].isin(named).to_numpy() & self._is_junction
        asked_lps = loading.asked_lps()
        self._is_source = ~self._is_junction | (asked_lps < 0)
        self._is_consumer = asked_lps > 0
        self._supply, self._in_loops = Supply(network), links_in_loops(network, self._open & two_way_links(network))
        with TrialSolvers(loading) as solvers:
            (self.intact,) = solvers.try_batch([self.closed], partial(self._read, live=loading.supplied))

    def shut(self, solver: EitherSolver, links: Bools) -> Outage:
        """The outage with `links` shut, as a trial of `try_each` on the intact loading."""
        links = links & self._open
        if not links.any():
            return self.intact
        closure = self.closure(links)
        if closure.only_removes_branches:  # which lowers no pressure
            return Outage(closure.live & self.intact.supplied, self.intact.met)
        if isinstance(solver, NewtonSolver):
            solver.shut(links, closure.live)
            return self._read(solver, links, closure.live)
        if closure.needs_own_model:
            return self._solve_anew(links)
        with self.applied(solver, closure):
            outage = self._read(solver, links, closure.live)
        return outage if outage.met is not None else self._solve_anew(links)

    def closure(self, links: Bools) -> Closure:
        """What it takes to shut `links`."""
        links = links & self._open
        if np.count_nonzero(links) == 1 and (links & self._in_loops).any():  # which cuts nothing off
            live = self._loading.supplied
            return Closure(live, np.zeros_like(live), links, bool((links & self._special).any()), False)
        live = self._supply.reached(self.closed | links)
        dead = self._loading.supplied & ~live
        touched = links | (self._open & (dead[self._start] | dead[self._end]))
        own_model = bool((touched & self._special).any() or (dead & (self._is_source | self._is_sensor)).any())
        closing = self._to_close(links, dead)
        return Closure(live, dead, closing, own_model, not (own_model or closing.any() or self._is_sensor.any()))

    @contextmanager
    def applied(self, solver: TrialSolver, closure: Closure) -> Iterator[None]:
        """Keep a closure that needs no model of its own in the open model, for a while."""
        rows = np.flatnonzero(closure.closing)
        solver.set_links("starts_open", rows, 0)
        solver.set_drawing(closure.dead, False)
        yield
        solver.set_links("starts_open", rows, 1)
        throttles = rows[np.isfinite(self._throttle[rows])]
        solver.set_links("setting", throttles, self._throttle[throttles])
        solver.set_drawing(closure.dead, True)

    def _to_close(self, links: Bools, dead: Bools) -> Bools:
        """Each dead piece hangs on by one link, which carries nothing. Adrift, it would make the matrix singular."""
        start, end = self._start, self._end
        inside = self._open & dead[start] & dead[end]
        closing = links & ~inside
        if (border := np.flatnonzero(closing & (dead[start] | dead[end]))).size:
            piece = label_components(len(dead), start[inside], end[inside])
            closing[border[first_per_group(piece[np.where(dead[start], start, end)[border]])]] = False
        return closing

    def _solve_anew(self, links: Bools) -> Outage:
        loading = load(self._loading.network, self._loading.scenario, self._loading.held_closed | links)
        if not loading.supplied[self._is_consumer].any():
            return Outage(loading.supplied, np.zeros(len(loading.supplied)))
        with TrialSolver(loading) as solver:
            return self._read(solver, links, loading.supplied)

    def _read(self, solver: EitherSolver, links: Bools, live: Bools) -> Outage:
        """Solve. Links that close by themselves, as at an empty tank, may cut off more nodes."""
        if not (solver.settle() and solver.passes_audit()):
            return Outage(live, None)
        pressure_m = solver.auditor.network.pressure_m(solver.audit.state)[: len(live)]
        met = share_met(self._loading.network.options, pressure_m) * self._is_consumer
        shut_now = self.closed | links
        shut_now[self._may_close] |= closed_links(solver.fitted, solver.auditor.network, solver.audit)[self._may_close]
        if (shut_now != self.closed | links).any():
            live = live & self._supply.reached(shut_now)
        return Outage(live, met * live)
