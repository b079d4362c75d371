"""One steady loading after another, each by Newton's method where that suits it, and otherwise by EPANET."""

from contextlib import suppress
from typing import Self

from pipeshed.base.background import side_by_side
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.newton_solver import NewtonFailedError, NewtonSolver
from pipeshed.hydraulics.pieces import Part, divides_like, independent_parts, join_solutions, part_of
from pipeshed.hydraulics.solver import Solver
from pipeshed.hydraulics.solver_choice import epanet_repeats, suits_newton
from pipeshed.network.solution import Solution


class SteadySolvers:
    """Use it as a context manager. It keeps each solver's ordering for as long as the next loading fits it."""

    def __init__(self) -> None:
        self._newton: NewtonSolver | None = None
        self._epanet: dict[int, Solver] = {}
        self._divided: tuple[Loading | None, list[Part]] = None, []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self._epanet:
            self._epanet.popitem()[1].close()

    def solve(self, loading: Loading) -> Solution:
        """An audited solution. Only one of EPANET's can have breaches."""
        if suits_newton(loading):
            with suppress(NewtonFailedError):
                self._newton = NewtonSolver(loading, like=self._newton)
                self._newton.run()
                if epanet_repeats(loading, solution := self._newton.solution()):
                    return solution
        return self._by_epanet(loading)

    def _by_epanet(self, loading: Loading) -> Solution:
        last, parts = self._divided
        if not (last and divides_like(last, loading)):
            parts = independent_parts(loading)
            self._divided = loading, parts
        if not parts:
            return self._solve_part(0, loading)
        loadings = [part_of(loading, part) for part in parts]
        return join_solutions(parts, side_by_side(self._solve_part, range(len(parts)), loadings))

    def _solve_part(self, number: int, loading: Loading) -> Solution:
        solver = self._epanet.get(number)
        if (
            solver
            and solver.loading.network.links["id"].equals(loading.network.links["id"])
            and solver.can_reload(loading)
        ):
            solver.reload(loading)
        else:
            if solver:
                self._epanet.pop(number).close()
            solver = self._epanet[number] = Solver(loading)
        solver.audit_time_zero()
        return solver.solution()
