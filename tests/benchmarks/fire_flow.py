"""Fire flow against a bisection through WNTR, and on Kitchener: python tests/benchmarks/fire_flow.py [NODES]"""

import json
import sys
import tempfile
import time
from pathlib import Path

from measure import PIPESHED, ROOT, measure, verdict

sys.path.insert(0, str(ROOT / "tests"))
sys.path.insert(0, str(ROOT / "pipeline"))
from network_peers import Bisection, kitchener, run_study
from support import SHARED, write_project


def timed(work):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    return work(), time.perf_counter() - wall_s, time.process_time() - cpu_s


def against_wntr(folder, count):
    inp = SHARED / "data/ky4/ky4.inp"
    project = write_project(folder, model={"path": inp}, fire_flow={})
    findings, wall_s, cpu_s = timed(lambda: run_study(project, "fire_flow"))
    ours = findings.layers["junctions"].frame.set_index("id")["available_flow_lps"]
    sample, peer = ours[ours > 0].sample(count, random_state=0), Bisection(inp, folder)
    theirs, peer_wall_s, peer_cpu_s = timed(lambda: [peer.flow_lps(name) for name in sample.index])
    gap = (sample / theirs - 1).abs().max()
    speed = min(peer_wall_s / wall_s, peer_cpu_s / cpu_s) * len(ours) / count
    print(f"ky4, all {len(ours)} junctions: {wall_s:.1f} s wall, {cpu_s:.1f} s CPU")
    print(f"WNTR, {count} of them: {peer_wall_s:.1f} s wall, {peer_cpu_s:.1f} s CPU")
    print(f"largest difference {gap:.2%}; at most 1 % is {verdict(gap <= 0.01)}")
    print(f"{speed:.0f} times as fast per node, by the worse of wall and CPU; at least 30 is {verdict(speed >= 30)}")


def on_kitchener(folder):
    tables = kitchener(SHARED / "data/kitchener", fire_flow={})
    tables["hydrants"]["reach_m"] = 500  # three stand beyond the default reach
    cost = measure(*PIPESHED, "run", write_project(folder, **tables), "--no-report")
    found = json.loads((folder / "results/summary.json").read_text("utf-8"))["studies"]["fire_flow"]
    passed = cost.wall_s < 60 and found["sites"] == 1035 and not found["without_result"]
    print(f"Kitchener, whole run with {found['sites']:,} hydrants: {cost}; under 60 s is {verdict(passed)}")


def main(count=20):
    with tempfile.TemporaryDirectory() as scratch:
        on_kitchener(Path(scratch, "kitchener"))
        against_wntr(Path(scratch, "ky4"), count)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
