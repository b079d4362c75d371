"""The summary table of a batch: a row for each project."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pipeshed.workflow.batch.jobs import Ending

Row = dict[str, Any]


def summary_row(ending: Ending) -> Row:
    """Flows and pressures are the extremes over the project's scenarios."""
    summary = ending.summary
    network, people = summary.get("network", {}), summary.get("population", {})

    def over_scenarios(pick: Any, key: str) -> Any:
        figures = [scenario.get(key) for scenario in summary.get("scenarios", {}).values()]
        return pick((figure for figure in figures if figure is not None), default=None)

    row = {
        "name": ending.job.name,
        "status": ending.status,
        "pipes": network.get("pipes"),
        "length_m": network.get("length_m"),
        "served": people.get("served"),
        "unserved": people.get("unserved"),
        "max_inflow_lps": over_scenarios(max, "inflow_lps"),
        "min_pressure_m": over_scenarios(min, "min_pressure_m"),
        "max_pressure_m": over_scenarios(max, "max_pressure_m"),
        "nodes_outside_limits": over_scenarios(max, "nodes_outside_limits"),
        "warnings": summary["problems"]["warning"] + len(ending.job.notes) if summary else None,
        "time_s": ending.time_s,
        "project": str(ending.job.project),
        "message": " ".join([ending.message, *ending.job.notes]).strip(),
    }
    return {key: round(value, 3) if isinstance(value, float) else value for key, value in row.items()}


def write_table(rows: Sequence[Row], path: Path) -> None:
    """With a byte-order mark, and no text that a spreadsheet would take for a formula."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(rows[0])
        writer.writerows([_inert(value) for value in row.values()] for row in rows)


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value
