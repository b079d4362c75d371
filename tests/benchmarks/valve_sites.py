"""Three valves for Jipijapa with no sites given: at least 14.75 L/s saved, 10 m everywhere, within 30 s."""

import json
import sys
import tempfile
from pathlib import Path

from measure import PIPESHED, ROOT, measure, verdict

sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "pipeline")]

from jipijapa import published  # noqa: E402
from support import write_project  # noqa: E402

with tempfile.TemporaryDirectory() as folder:
    scenarios = {"average": {}, "peak": {"demand_factor": 2.15}, "night": {"demand_factor": 0.4}}
    tables = published(scenarios=scenarios, pressure_management={"min_pressure_m": 10, "max_valves": 3})
    cost = measure(*PIPESHED, "run", write_project(folder, **tables), "--no-report")
    found = json.loads(Path(folder, "results", "summary.json").read_text("utf-8"))["studies"]["pressure_management"]
print(f"Saves {found['saving_lps']:.2f} L/s, with {found['min_pressure_m']:.2f} m or more, at {found['sites']}")
print(f"{cost}: {verdict(found['saving_lps'] >= 14.75 and found['min_pressure_m'] >= 10 and cost.wall_s < 30)}")
