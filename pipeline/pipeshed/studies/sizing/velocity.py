"""Plain sizing: each pipe gets the narrowest size that keeps its velocity limit, whatever the pressures."""

import numpy as np

from pipeshed.base.arrays import Ints
from pipeshed.base.errors import SolveError
from pipeshed.studies.sizing.bench import Bench
from pipeshed.studies.sizing.cases import Case
from pipeshed.studies.sizing.options import Options

_FREE_PASSES = 12


def has_velocity_limit(options: Options, cases: list[Case]) -> bool:
    return any(np.isfinite(options.capacity_lps(case.max_velocity_mps)).any() for case in cases)


def size_by_velocity(options: Options, cases: list[Case]) -> Ints:
    """In loops the flows follow the sizes, so it repeats. After a few passes pipes only grow, so that it ends."""
    choice, passes = options.count - 1, 0
    with Bench(options, cases, np.inf) as bench:
        while trial := bench.try_choice(choice):
            wanted = bench.slow_enough(np.abs(trial.flow_lps[:, options.link]))
            wanted = wanted if passes < _FREE_PASSES else np.maximum(wanted, choice)
            if np.array_equal(wanted, choice):
                return choice
            choice, passes = wanted, passes + 1
    raise SolveError('EPANET cannot solve the network when it is sized by velocity. Use method = "least-cost".')
