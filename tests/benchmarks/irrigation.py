"""The sweep and the random sets of the Loja sample: python tests/benchmarks/irrigation.py"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "pipeline"))

import numpy as np
from measure import verdict

from irrigation_support import branches
from pipeshed.studies.irrigation import open_sets
from pipeshed.studies.irrigation.design_flows import clement_flows_lps
from pipeshed.studies.irrigation.heads import solve_in_epanet
from pipeshed.studies.irrigation.settings import Irrigation
from pipeshed.studies.irrigation.sweep import sweep

SETS, SAMPLE = 10_000, 200


def judged(name, value, limit, unit, more=""):
    print(f"{name}: {value:.3f} {unit}{more}; limit {limit:g} {unit}: {verdict(value < limit)}")
    return value < limit


def timed(name, work, limit_s):
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    return result, judged(
        name, time.perf_counter() - wall, limit_s, "s", f" wall, {time.process_time() - cpu:.3f} s CPU"
    )


def main():
    sectors, guarantees = branches(), Irrigation().sweep_guarantees_percent
    cases, quick = timed("Sweep", lambda: sum(len(sweep(each, guarantees, None, 20)) for each in sectors.values()), 2)
    print(f"  of {cases} cases")
    first = sectors[1]
    passed = [
        quick,
        cases == 576,
        timed(f"{SETS:,} sets on B1", lambda: open_sets.simulate(first, SETS, 0, 90, 20), 5)[1],
    ]

    is_open = np.hstack(list(open_sets.random_sets(first, SETS, 0)))[:, :: SETS // SAMPLE]
    draws = np.column_stack([first.at_nodes(first.allocation_lps * each) for each in is_open.T])
    gap_m = np.abs(open_sets.solve_open(first, is_open).head_m - solve_in_epanet(first, draws).head_m).max()
    passed.append(judged(f"Largest gap to EPANET in {SAMPLE} of them", gap_m, 0.25, "m"))

    for sector in sectors.values():
        clement = clement_flows_lps(sector, [90])[sector.sources[0], 0]
        simulated = open_sets.simulate(sector, SETS, 0, 90, 20).inlet_flow_lps
        name = f"90 % flow of {sector.name}, {simulated:.2f} L/s against Clément's {clement:.2f}"
        passed.append(judged(name, 100 * abs(simulated / clement - 1), 3, "%"))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
