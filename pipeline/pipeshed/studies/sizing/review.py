"""A design solved again in EPANET and judged: its cost, the limits that it misses, and the head that it needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from pipeshed.base.arrays import Bools, Floats
from pipeshed.base.errors import SolveError
from pipeshed.hydraulics.solve import Solved
from pipeshed.hydraulics.solver import Solver
from pipeshed.network.network import Network
from pipeshed.network.solution import Solution
from pipeshed.network.verdict import Verdict, broken_at
from pipeshed.studies.sizing.cases import STILL_LPS, Case

_TOLERANCE_M, _TOLERANCE_MPS = 5e-4, 5e-5  # as the check columns round
_MOST_RISE_M = 5000.0


@dataclass(frozen=True)
class Governing:
    """The case and the junction that need most of the source, and the state in which they just get it."""

    case: int
    node: int
    solution: Solution
    source: int | None = None
    """The one source, if raising it can serve every junction. Otherwise the state is as designed."""


class Review:
    """Arrays have cases on their first axis."""

    def __init__(self, network: Network, cases: list[Case], narrowest_mm: float = 0.0) -> None:
        self.network, self.cases = network, cases
        self.solved = [case.solve(network) for case in cases]
        self.head_m, self.pressure_m, self.flow_lps, velocity = (
            np.array([getattr(each.solution, name) for each in self.solved])
            for name in ("head_m", "pressure_m", "flow_lps", "velocity_mps")
        )
        links, joints = network.links, (0, len(network.nodes) - len(cases[0].min_head_m))
        self.velocity_mps = np.where(network.is_pipe & (links["action"] != "omitted"), velocity, np.nan)
        self.min_head_m = np.array([np.pad(case.min_head_m, joints, constant_values=-np.inf) for case in cases])
        self.max_head_m = np.array([np.pad(case.max_head_m, joints, constant_values=np.inf) for case in cases])
        self.spare_m = np.where(np.isfinite(self.min_head_m), self.head_m - self.min_head_m, np.nan)
        fastest = np.fmin([[case.max_velocity_mps] for case in cases], links["max_velocity_mps"].to_numpy())
        slowest = np.array([[case.min_velocity_mps] for case in cases]) * (np.abs(self.flow_lps) > STILL_LPS)
        self.low = self.spare_m < -_TOLERANCE_M
        self.high = self.head_m > self.max_head_m + _TOLERANCE_M
        self.fast = self.velocity_mps > fastest + _TOLERANCE_MPS
        could_narrow = links["action"].isin(["new", "replaced"]) & (links["diameter_mm"] > narrowest_mm)
        self.slow = (self.velocity_mps < slowest - _TOLERANCE_MPS) & could_narrow.to_numpy()

    @property
    def link_cost(self) -> Floats:
        return (self.network.links["price_per_m"] * self.network.links["length_m"]).to_numpy(float)

    @property
    def unserved(self) -> Bools:
        return (self.low | self.high).any(axis=0)

    @property
    def bad_pipes(self) -> Bools:
        return (self.fast | self.slow).any(axis=0)

    @cached_property
    def verdict(self) -> Verdict:
        nodes, links = (
            np.broadcast_to(frame["id"].to_numpy(), (len(self.cases), len(frame)))
            for frame in (self.network.nodes, self.network.links)
        )
        return Verdict(
            broken_at("min_pressure", nodes[self.low], self.pressure_m[self.low])
            + broken_at("max_pressure", nodes[self.high], self.pressure_m[self.high])
            + broken_at("max_velocity", links[self.fast], self.velocity_mps[self.fast])
            + broken_at("min_velocity", links[self.slow], self.velocity_mps[self.slow])
        )

    @property
    def feasible(self) -> bool:
        return self.verdict.feasible

    @property
    def cut_off(self) -> Bools:
        """Junctions that ask for water in a case in which no source reaches them."""
        asking = [(each.loading.asked_lps() > 0) | (each.loading.emitter > 0) for each in self.solved]
        return (np.isnan(self.head_m) & asking).any(axis=0)

    @cached_property
    def governing(self) -> Governing:
        raised = [_just_enough(each, case, self.min_head_m[case]) for case, each in enumerate(self.solved)]
        if all(raised) and len({each.source for each in raised if each}) == 1:
            return max(filter(None, raised), key=lambda each: each.solution.head_m[each.source])
        case, node = np.unravel_index(np.nanargmin(self.spare_m), self.spare_m.shape)
        return Governing(int(case), int(node), self.solved[case].solution)


def _just_enough(solved: Solved, case: int, min_head_m: Floats) -> Governing | None:
    """Raise or lower the only source until the worst junction has its lowest pressure."""
    network = solved.loading.network
    live = solved.loading.included & ~solved.loading.closed
    sources = np.intersect1d(np.flatnonzero(~network.is_junction), np.r_[network.start[live], network.end[live]])
    if len(sources) != 1:
        return None
    with Solver(solved.loading) as solver:
        level = solver.nodes("elevation_m", sources)

        def spare_m(rise_m: float) -> float:
            solver.set_nodes("elevation_m", sources, level + rise_m)
            solver.run()
            return float(np.nanmin(solver.nodes("head_m") - min_head_m))

        try:
            now = spare_m(0)
            far = -1.01 * now - np.copysign(0.01, now)
            while abs(far) < _MOST_RISE_M and spare_m(far) * now > 0:
                far *= 2
            if abs(far) >= _MOST_RISE_M:
                return None
            spare_m(brentq(spare_m, 0, far, xtol=1e-5))
        except SolveError:
            return None
        solution = solver.solution()
    return Governing(case, int(np.nanargmin(solution.head_m - min_head_m)), solution, int(sources[0]))
