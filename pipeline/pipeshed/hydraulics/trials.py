"""Many small changes to one network, on several threads, by whichever solver suits it."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cached_property
from itertools import chain
from queue import SimpleQueue
from typing import TypeVar

from pipeshed.base.progress import counted
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.newton_solver import NewtonFailedError, NewtonSolver
from pipeshed.hydraulics.solver_choice import suits_newton
from pipeshed.hydraulics.trial_solver import TrialSolver

Case = TypeVar("Case")
Answer = TypeVar("Answer")
EitherSolver = NewtonSolver | TrialSolver

_BATCH = 32
_MOST_THREADS = 4  # part of each solve holds the GIL, so more would mostly wait


class TrialSolvers(ExitStack):
    """One thread's solvers of a loading. Use it as a context manager."""

    def __init__(self, loading: Loading) -> None:
        super().__init__()
        self._loading, self._newton, self._is_new_batch = loading, None, True
        if suits_newton(loading):
            with suppress(NewtonFailedError):
                newton = NewtonSolver(loading)
                newton.begin_trials()
                self._newton = newton

    @cached_property
    def _epanet(self) -> TrialSolver:
        return self.enter_context(TrialSolver(self._loading))

    def try_batch(self, cases: Sequence[Case], trial: Callable[[EitherSolver, Case], Answer]) -> list[Answer]:
        """Newton's method starts each case from the intact flows, and EPANET each batch from fresh ones."""
        self._is_new_batch = True
        return [self._try(case, trial) for case in cases]

    def _try(self, case: Case, trial: Callable[[EitherSolver, Case], Answer]) -> Answer:
        if self._newton:
            with suppress(NewtonFailedError):
                self._newton.forget()
                return trial(self._newton, case)
        if self._is_new_batch:
            self._epanet.forget()
        self._is_new_batch = False
        return trial(self._epanet, case)


def try_each(loading: Loading, cases: Sequence[Case], trial: Callable[[EitherSolver, Case], Answer]) -> list[Answer]:
    """`trial` of each case, which must undo its changes to EPANET. One that Newton's method fails goes to EPANET.

    The answers do not depend on the number of threads.
    """
    batches = [cases[at : at + _BATCH] for at in range(0, len(cases), _BATCH)]
    threads = max(1, min(len(batches), os.cpu_count() or 1, _MOST_THREADS))
    idle: SimpleQueue[TrialSolvers] = SimpleQueue()

    def run_batch(batch: Sequence[Case]) -> list[Answer]:
        solvers = idle.get()
        try:
            return solvers.try_batch(batch, trial)
        finally:
            idle.put(solvers)

    with ExitStack() as stack:
        for _ in range(threads):
            idle.put(stack.enter_context(TrialSolvers(loading)))
        pool = stack.enter_context(ThreadPoolExecutor(threads))
        return list(counted(chain.from_iterable(pool.map(run_batch, batches)), len(cases)))
