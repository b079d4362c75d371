"""Roughness of ky4 from 20 noisy gauges: each determined group within 5 %, in under 30 s. Arguments are seeds."""

import json
import sys
import tempfile
from pathlib import Path

from measure import PIPESHED, ROOT, measure, verdict

sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "pipeline")]

from ky4_survey import TRUE_C, survey  # noqa: E402

for seed in map(int, sys.argv[1:] or ["0"]):
    with tempfile.TemporaryDirectory() as folder:
        cost = measure(*PIPESHED, "run", survey(folder, seed), "--no-report")
        found = json.loads(Path(folder, "results", "summary.json").read_text("utf-8"))["studies"]["calibration"]
    misses = []
    for name, group in found["roughness"].items():
        interval = f"{group['low']:.1f} to {group['high']:.1f}" if group["low"] else "no interval"
        print(f"{name}: true {TRUE_C[name]:g}, fitted {group['value']:.1f} ({interval}), {group['check']}")
        misses += [abs(group["value"] / TRUE_C[name] - 1)] * (group["check"] == "determined")
    print(f"RMS error of the readings kept aside: {found['pressure_rmse_holdout_m']:.3f} m")
    print(f"Seed {seed}: worst miss {max(misses):.1%}; {cost}: {verdict(max(misses) <= 0.05 and cost.wall_s < 30)}")
