"""Twenty made-up towns on two workers against one: python tests/benchmarks/batch.py [PIPES] [RUNS]"""

import sys
import tempfile
from pathlib import Path

from measure import PIPESHED, TOOLS, alternate, measure, verdict

TOWNS, WANTED = 20, 1.6


def main(pipes=10_000, runs=3):
    with tempfile.TemporaryDirectory() as scratch:
        towns = [Path(scratch, f"town{seed}") for seed in range(TOWNS)]
        for seed, town in enumerate(towns):
            measure(sys.executable, TOOLS / "make_city.py", pipes, town, seed)
        projects = [next(town.glob("*.toml")) for town in towns]
        batch = [*PIPESHED, "batch", *projects, "--no-report", "-o", Path(scratch, "out")]
        one, two = alternate([[*batch, "--no-resume", "--jobs", jobs] for jobs in (1, 2)], runs)
        resumed = measure(*batch, "--jobs", 2)
    speed = one.wall_s / two.wall_s
    print(f"{TOWNS} towns of {pipes:,} pipes, median of {runs}")
    print(f"one worker: {one}\ntwo workers: {two}\nresumed, with nothing to do: {resumed}")
    print(f"two workers are {speed:.2f} times as fast; at least {WANTED} is {verdict(speed >= WANTED)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
