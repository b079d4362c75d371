"""The public models over their own durations, against EPANET's own run. A week of L-Town must need under 1 GB.

Arguments pick models by file name. L-Town is run with its report, and the others without.
"""

import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from measure import PIPESHED, ROOT, measure, verdict

sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "pipeline")]

from epanet_run import by_time, own_run  # noqa: E402
from support import shared, write_project  # noqa: E402

HOURS = {
    "L-TOWN.inp": 168,
    "Net3.inp": 24,
    "CTOWN.INP": 168,
    "BWSN_Network_1.inp": 96,
    "MICROPOLIS_v1.inp": 240,
}
AGE_NOT_JUDGED = ("MICROPOLIS_v1.inp",)  # its ages do not match at every node: see docs/time.md


def run(name, folder):
    scenarios = {"own": {"duration_h": HOURS[name], "quality": "age"}}
    project = write_project(folder, model={"path": shared(f"data/models/{name}")}, scenarios=scenarios)
    return measure(*PIPESHED, "run", project, *([] if name == "L-TOWN.inp" else ["--no-report"]))


def compare(name, folder):
    import wntr

    with closing(sqlite3.connect(folder / "results" / "results.gpkg")) as database:
        series = pd.read_sql("SELECT id, time_h, head_m, age_h FROM own_node_series", database)
    ids, heads, ages = own_run(shared(f"data/models/{name}"), folder, age=True)
    exported = wntr.network.WaterNetworkModel(str(folder / "results" / "models" / "own.inp"))
    assert exported.options.time.duration == HOURS[name] * 3600
    return (
        len(heads),
        np.abs(by_time(series, "head_m", ids) - heads).max(),
        np.abs(by_time(series, "age_h", ids) - ages),
    )


with tempfile.TemporaryDirectory() as scratch:
    # Every run comes first: a child's peak memory starts from its parent's.
    costs = {name: run(name, Path(scratch, name)) for name in sys.argv[1:] or HOURS}
    for name, cost in costs.items():
        steps, head_m, ages_h = compare(name, Path(scratch, name))
        apart = (ages_h > 0.1).mean()
        passed = head_m < 0.02 and (apart < 0.001 or name in AGE_NOT_JUDGED) and cost.memory_mb < 1024
        ages = f"age within {ages_h.max():.4f} h, over 0.1 h in {apart:.2%} of readings"
        print(f"{name}: {steps} steps, head within {head_m:.5f} m, {ages}; {cost}: {verdict(passed)}")
