"""Speed and memory of `pipeshed run` on made-up cities: python tests/benchmarks/city.py [PART ...] [--runs N]

The cities and the baseline come from `../shared/tools`.
"""

import argparse
import sys
import tempfile
from pathlib import Path
from statistics import median

from measure import FIRST_RELEASE, PIPESHED, ROOT, TOOLS, alternate, check_out, measure, verdict

VARIANTS = Path(__file__).with_name("city_variants.py")  # apart, so that this process stays small
ALTERED_RUN = Path(__file__).with_name("altered_run.py")


def city(folder, pipes, variant=None):
    path = folder / f"{variant or 'plain'}{pipes}"
    measure(sys.executable, TOOLS / "make_city.py", pipes, path)
    if variant:
        measure(sys.executable, VARIANTS, variant, path)
    return path


def run(path):
    return [*PIPESHED, "run", path, "--no-report"]


def baseline(folder, runs):
    for pipes, wanted in ((10_000, 2), (100_000, 5)):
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
    (cost,) = alternate([[sys.executable, ALTERED_RUN, "timed_audit", "run", path, "--no-report"]], runs)
    audit_s = median(map(float, (path / "audit_s").read_text().split()))
    print(
        f"the audit takes {audit_s:.3f} s of {cost}: {audit_s / cost.wall_s:.1%}:", verdict(audit_s < cost.wall_s / 20)
    )


def million(folder, runs):
    paths = [city(folder, pipes) for pipes in (100_000, 1_000_000)]
    small, large = alternate(list(map(run, paths)), runs)
    growth = large.wall_s / small.wall_s
    print(f"100,000 pipes: {small}; a million: {large}")
    print(f"  {growth:.1f} times as long:", verdict(growth <= 15 and large.memory_mb < 6000))


def growth(folder, runs):
    for variant in ("unsplit", "customers"):
        small, large = alternate([run(city(folder, pipes, variant)) for pipes in (30_000, 300_000)], runs)
        time, memory = large.wall_s / small.wall_s, large.memory_mb / small.memory_mb
        print(f"{variant}, 30,000 pipes: {small}; 300,000: {large}")
        print(f"  time grows {time:.1f}-fold, memory {memory:.1f}-fold:", verdict(max(time, memory) <= 13))


def first_release(folder, runs):
    trees = [ROOT, check_out(FIRST_RELEASE, folder / "first")]
    for pipes in (10_000, 100_000):
        now, then = alternate([run(city(folder, pipes))] * 2, runs, trees)
        passed = now.wall_s <= then.wall_s and now.memory_mb <= then.memory_mb
        print(f"{pipes:,} pipes: {now}; the first release {then}:", verdict(passed))


def tricks(folder, runs):
    """What each means of speed saves. One that saves under a tenth should go."""
    for pipes, variant, names in (
        (10_000, None, ("garbage_settings", "blas_setting")),
        (100_000, None, ("background", "bulk_insert", "packed_index")),
        (100_000, "scenarios", ("bulk_insert",)),
    ):
        whole = run(city(folder, pipes, variant))
        lacking = [[sys.executable, ALTERED_RUN, f"without_{name}", *whole[len(PIPESHED) :]] for name in names]
        ours, *others = alternate([whole, *lacking], runs)
        for name, other in zip(names, others, strict=True):
            wall, cpu = 1 - ours.wall_s / other.wall_s, 1 - ours.cpu_s / other.cpu_s
            print(f"{variant or 'plain'} {pipes:,}: {name} saves {wall:.0%} of wall time and {cpu:.0%} of CPU time")


def dem(folder, runs):
    small, huge = alternate([run(city(folder, 1000)), run(city(folder, 1000, "huge-dem"))], runs)
    added = huge.memory_mb - small.memory_mb
    print(f"a 40,000 by 40,000 cell DEM: {huge}, which adds {added:.0f} MB:", verdict(added < 200))


def start(folder, runs):
    (cost,) = alternate([[*PIPESHED, "--help"]], 3 * runs)
    print(f"--help: {cost}:", verdict(cost.wall_s < 0.4))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (baseline, first_release, million, growth, tricks, audit, dem, start)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.parts or parts:
            parts[name](Path(scratch), options.runs)
