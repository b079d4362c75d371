"""Least-cost sizing of five classic looped networks, each checked in WNTR.

python tests/benchmarks/sizing.py [--problems hanoi modena] [--seeds 1 2 3] [--time-limit-s 30] [--jobs 2]
"""

import argparse
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[:0] = [str(ROOT / "pipeline"), str(ROOT / "tests")]

PROBLEMS = {  # model, prices, target cost, time allowed
    "two-loop": ("TLN.inp", "tln-design_problem.csv", 419_000, 60),
    "hanoi": ("HAN.inp", "han-design_problem.csv", 6_082_000, 60),
    "new-york": ("NYT.inp", "nyt-design_problem.csv", 38_650_000, 60),
    "modena": ("MOD.inp", "MOD_Cost.csv", 2_600_000, 300),
    "balerma": ("Balerma.inp", "balerma_Cost.csv", 2_000_000, 300),
}


def limits(problem, data, folder):
    """The statement of each problem. Nothing here steers the search."""
    if problem == "new-york":
        heads = dict.fromkeys(range(2, 21), 255) | {16: 260, 17: 272.8}
        (folder / "heads.csv").write_text("id,min_head_ft\n" + "".join(f"{n},{h}\n" for n, h in heads.items()), "utf-8")
        return {"node_limits": "heads.csv", "new": list(range(101, 122))}
    if problem == "modena":
        return {"min_pressure_m": 20, "max_velocity_mps": 2, "node_limits": data / "MOD_Pressure.csv"}
    return {"min_pressure_m": 20 if problem == "balerma" else 30}


def solve(problem, seed, time_limit_s, data):
    import geopandas as gpd

    import pipeshed
    from support import wntr_pressures, write_project

    model, prices, target, allowed_s = PROBLEMS[problem]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        limit_s = min(time_limit_s, allowed_s - 5)
        sizing = {"catalogue": data / prices, "seed": seed, "time_limit_s": limit_s} | limits(problem, data, folder)
        project = write_project(folder, model={"path": data / model}, sizing=sizing)
        wall, cpu = time.perf_counter(), time.process_time()
        found = pipeshed.run(project, folder / "results", report=False).summary["studies"]["sizing"]
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        ours = gpd.read_file(folder / "results/results.gpkg", layer="sizing_nodes").set_index("id")["min_pressure_m"]
        gap = (wntr_pressures(folder / "results/models/sizing.inp", folder) - ours).abs().max(skipna=False)
    met = found["feasible"] and gap < 0.005 and round(found["cost"]) <= target and wall <= allowed_s
    print(
        f"{problem:9} seed {seed}: {found['cost']:12,.0f}  wall {wall:5.1f} s  CPU {cpu:5.1f} s  "
        f"{found['stopped_by']:10}  WNTR within {gap:.4f} m  {'met' if met else 'MISSED'}",
        flush=True,
    )
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--time-limit-s", type=float, default=40)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data/sizing")
    given = parser.parse_args()
    if not given.data.is_dir():
        sys.exit(f"{given.data} is not here. Name the folder with --data.")
    with ProcessPoolExecutor(given.jobs, get_context("spawn")) as pool:
        runs = {
            problem: [
                pool.submit(solve, problem, seed, given.time_limit_s, given.data.resolve()) for seed in given.seeds
            ]
            for problem in given.problems
        }
    met = {problem: sum(run.result() for run in each) for problem, each in runs.items()}
    for problem, count in met.items():
        print(f"{problem:9} at most {PROBLEMS[problem][2]:,} on {count} of {len(given.seeds)} seeds")
    passed = min(met.values()) >= 0.8 * len(given.seeds)
    print("PASS" if passed else "FAIL")
    return not passed


if __name__ == "__main__":
    sys.exit(main())
