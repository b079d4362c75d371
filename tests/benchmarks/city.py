"""Speed and memory of `pipeshed run` on made-up cities: python tests/benchmarks/city.py [PART ...] [--runs N]

The cities and the baseline come from `../shared/tools`.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import PIPESHED, TOOLS, alternate, measure, median_cost, rounds, verdict

VARIANTS = Path(__file__).with_name("city_variants.py")  # apart, so that this process stays small
PART_TIME = Path(__file__).with_name("part_time.py")


def city(folder, pipes, variant=None):
    path = folder / f"{variant or 'plain'}{pipes}"
    measure(sys.executable, TOOLS / "make_city.py", pipes, path)
    if variant:
        measure(sys.executable, VARIANTS, variant, path)
    return path


def run(path):
    return [*PIPESHED, "run", path, "--no-report"]


def baseline(folder, runs):
    for pipes, wanted in ((10_000, 2), (100_000, 4)):
        path = city(folder, pipes)
        ours, peer = alternate([run(path), [sys.executable, TOOLS / "peer.py", path, path / "peer"]], runs)
        measure(sys.executable, VARIANTS, "compare", path)
        gap_m, speed = float((path / "head_gap_m").read_text()), peer.wall_s / ours.wall_s
        passed = speed >= wanted and ours.memory_mb <= peer.memory_mb and gap_m <= 0.01
        print(f"{pipes:,} pipes: pipeshed {ours}; baseline {peer}")
        print(f"  {speed:.2f} times the speed, heads within {gap_m:.4f} m:", verdict(passed))


def audit(folder, runs):
    """The audit reads only what the results need anyway, so its cost is that of its own arithmetic."""
    path = city(folder, 100_000)
    (cost,) = alternate([[sys.executable, PART_TIME, "audit", path / "audit_s", "run", path, "--no-report"]], runs)
    audit_s = median(map(float, (path / "audit_s").read_text().split()))
    print(
        f"the audit takes {audit_s:.3f} s of {cost}: {audit_s / cost.wall_s:.1%}:", verdict(audit_s < cost.wall_s / 20)
    )


def growth(folder, runs):
    """EPANET works beside other stages, so its share is taken out of the CPU time. Its memory stays in."""
    for variant in (None, "unsplit", "customers"):
        paths = [city(folder, pipes, variant) for pipes in (30_000, 300_000)]
        commands = [
            [sys.executable, PART_TIME, "epanet", path / "epanet_s", "run", path, "--no-report"] for path in paths
        ]
        costs, rest_s = rounds(commands, runs), []
        for path, each in zip(paths, costs, strict=True):
            epanet_s = map(float, (path / "epanet_s").read_text().split())
            rest_s.append(median(cost.cpu_s - spent for cost, spent in zip(each, epanet_s, strict=True)))
            print(f"{path.name}: {median_cost(each)}; {rest_s[-1]:.2f} s CPU without EPANET")
        small, large = map(median_cost, costs)
        time, memory = rest_s[1] / rest_s[0], large.memory_mb / small.memory_mb
        print(f"  time grows {time:.1f}-fold, memory {memory:.1f}-fold:", verdict(max(time, memory) <= 13))


def dem(folder, runs):
    small, huge = alternate([run(city(folder, 1000)), run(city(folder, 1000, "huge-dem"))], runs)
    added = huge.memory_mb - small.memory_mb
    print(f"a 40,000 by 40,000 cell DEM: {huge}, which adds {added:.0f} MB:", verdict(added < 200))


def start(folder, runs):
    (cost,) = alternate([[*PIPESHED, "--help"]], 3 * runs)
    print(f"--help: {cost}:", verdict(cost.wall_s < 0.4))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (baseline, audit, growth, dem, start)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts or parts:
            parts[name](Path(scratch), options.runs)
