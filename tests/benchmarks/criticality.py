"""Kitchener's criticality study, and its segments against WNTR's: python tests/benchmarks/criticality.py"""

import json
import sys
import tempfile
from pathlib import Path

import pyogrio
from measure import PIPESHED, ROOT, measure, verdict

sys.path.insert(0, str(ROOT / "tests"))
sys.path.insert(0, str(ROOT / "pipeline"))
import pipeshed
from network_peers import kitchener, same_partition, wntr_segments
from support import SHARED, write_project


def main():
    with tempfile.TemporaryDirectory() as scratch:
        project = write_project(scratch, **kitchener(SHARED / "data/kitchener", criticality={}))
        cost = measure(*PIPESHED, "run", project, "--no-report")
        found = json.loads(Path(scratch, "results/summary.json").read_text("utf-8"))["studies"]["criticality"]
        nodes, pipes = (
            pyogrio.read_dataframe(Path(scratch, "results/results.gpkg"), layer=f"criticality_{name}")["segment_id"]
            for name in ("nodes", "pipes")
        )
        network = pipeshed.build(project).network
    theirs = [
        segment
        for segment, published in zip(wntr_segments(network), [*[True] * len(nodes), *network.is_pipe], strict=True)
        if published
    ]
    passed = cost.wall_s < 60 and not found["not_converged"]
    print(f"Kitchener, whole run with {found['shutdowns']:,} segments: {cost}; under 60 s is {verdict(passed)}")
    print(f"every node and pipe in the same segment as in WNTR: {verdict(same_partition([*nodes, *pipes], theirs))}")


if __name__ == "__main__":
    main()
