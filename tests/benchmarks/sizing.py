"""Least-cost sizing of five classic looped networks, each checked in WNTR.

python tests/benchmarks/sizing.py [--problems hanoi modena] [--seeds 1 2 3] [--time-limit-s 30] [--jobs 2]
"""

import argparse
import sys
import tempfile
import time
import warnings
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
NEW_YORK_FT = dict.fromkeys(range(2, 21), 255) | {16: 260, 17: 272.8}


def limits(problem, data, folder):
    """The statement of each problem. Nothing here steers the search."""
    if problem == "new-york":
        (folder / "heads.csv").write_text(
            "id,min_head_ft\n" + "".join(f"{n},{h}\n" for n, h in NEW_YORK_FT.items()), "utf-8"
        )
        return {"node_limits": "heads.csv", "new": list(range(101, 122))}
    if problem == "modena":
        return {"min_pressure_m": 20, "max_velocity_mps": 2, "node_limits": data / "MOD_Pressure.csv"}
    return {"min_pressure_m": 20 if problem == "balerma" else 30}


def checked(problem, data, folder):
    """The cost from the price list, and the worst miss of any limit when WNTR solves the original file again."""
    import geopandas as gpd
    import numpy as np
    import pandas as pd
    import wntr

    warnings.simplefilter("ignore")
    file, prices, *_ = PROBLEMS[problem]
    model, (size, price) = wntr.network.WaterNetworkModel(str(data / file)), pd.read_csv(data / prices).to_numpy().T
    size_mm = size * (1 if problem in ("modena", "balerma") else 25.4)
    price_per_m = price / (0.3048 if problem == "new-york" else 1)
    pipes, cost = gpd.read_file(folder / "results/results.gpkg", layer="sizing_pipes").query("action != 'kept'"), 0
    for name, diameter_mm in zip(pipes["id"], pipes["diameter_mm"], strict=True):
        model.get_link(name).diameter = diameter_mm / 1000
        cost += model.get_link(name).length * price_per_m[np.isclose(size_mm, diameter_mm)].item()
    model.options.time.duration = 0
    solved = wntr.sim.EpanetSimulator(model).run_sim(str(folder / "check"))
    head, pressure = (solved.node[name].iloc[0][model.junction_name_list] for name in ("head", "pressure"))
    misses = [(20 if problem in ("modena", "balerma") else 30) - pressure.min()]
    if problem == "new-york":
        misses = [feet * 0.3048 - head[str(node)] for node, feet in NEW_YORK_FT.items()]
    if problem == "modena":
        highest = pd.read_csv(data / "MOD_Pressure.csv").to_numpy()
        misses += [pressure[f"{node:.0f}"] - limit for node, limit in highest]
        misses.append(solved.link["velocity"].iloc[0].max() - 2)
    return cost, max(0, *misses)


def solve(problem, seed, time_limit_s, data):
    import pipeshed
    from support import write_project

    model, prices, target, allowed_s = PROBLEMS[problem]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        limit_s = min(time_limit_s, allowed_s - 5)
        sizing = {"catalogue": data / prices, "seed": seed, "time_limit_s": limit_s} | limits(problem, data, folder)
        project = write_project(folder, model={"path": data / model}, sizing=sizing)
        wall, cpu = time.perf_counter(), time.process_time()
        found = pipeshed.run(project, folder / "results", report=False).summary["studies"]["sizing"]
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        cost, gap_m = checked(problem, data, folder)
    met = (
        found["feasible"]
        and gap_m < 0.005
        and abs(cost - found["cost"]) < 1
        and round(cost) <= target
        and wall <= allowed_s
    )
    print(
        f"{problem:9} seed {seed}: {found['cost']:12,.0f}  wall {wall:5.1f} s  CPU {cpu:5.1f} s  "
        f"{found['stopped_by']:10}  WNTR finds it short by {gap_m:.4f} m  {'met' if met else 'MISSED'}",
        flush=True,
    )
    return met


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3, 4, 5])
    parser.add_argument("--time-limit-s", type=float, default=25)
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
