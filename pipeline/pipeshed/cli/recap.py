"""The few lines that end a run."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeshed.base.problems import Problem, digest
from pipeshed.base.text import Text
from pipeshed.publish.quantities import summary_in_units
from pipeshed.publish.wording import Wording

_MOST_WARNINGS = 12
_MOST_STUDY_LINES = 40
_TO_ASCII = str.maketrans("\u00a0−–", " --")


def recap(summary: Mapping[str, Any], problems: Sequence[Problem], folder: Path, units: str = "si") -> str:
    words = Wording(us=units == "us")
    network, people, lines = summary["network"], summary["population"], [""]
    if network["nodes"]:
        length = words.amount(network["length_m"] / 1000, "length_km", 2)
        lines.append(
            f"Network: {network['nodes']:,} nodes, {network['pipes']:,} pipes, {length}, "
            f"in {network['components']:,} connected piece(s)."
        )
    if people["census"]:
        lines.append(
            f"People: {people['served']:,.0f} served and {people['unserved']:,.0f} unserved; "
            f"{people['projected']:,.0f} served in the design year."
        )
    lines += [_scenario_line(name, figures, words) for name, figures in summary["scenarios"].items()]
    for name, figures in summary_in_units(summary["studies"], units).items():
        lines += [f"{name}:", *list(_figure_lines(figures, "  "))[:_MOST_STUDY_LINES]]
    warnings = digest(problem for problem in problems if problem.severity != "info")
    lines += [f"Warning: {line}" for line in warnings[:_MOST_WARNINGS]]
    counts = summary["problems"]
    lines.append(f"Problems: {counts['warning']:,} warnings and {counts['info']:,} notes, all in the problems layer.")
    return "\n".join([*lines, f"Results are in {folder}"]).translate(_TO_ASCII)


def _scenario_line(name: str, figures: Mapping[str, Any], words: Wording) -> str:
    def span(quantity: str, decimals: int) -> str:
        low, high = figures[f"min_{quantity}"], figures[f"max_{quantity}"]
        return f"{words.value(low, quantity, decimals)} to {words.amount(high, quantity, decimals)}"

    floor = words.amount(figures["limits"].get("min_pressure_m", 0), "pressure_m")
    low = f" ({figures['low_pressure_nodes']:,} under {floor})" if figures["low_pressure_nodes"] else ""
    broken = (
        f"{figures['nodes_outside_limits']:,} nodes{low} and {figures['pipes_outside_limits']:,} pipes outside limits"
    )
    if not (figures["limits"] or figures["nodes_outside_limits"]):
        broken = "no limits set"
    if figures["physics_breaches"]:
        broken = Text("BREAKS PHYSICS, and cannot be trusted")
    inflow = words.amount(figures["inflow_lps"], "inflow_lps", 2)
    return f"{name}: {inflow}, pressure {span('pressure_m', 1)}, velocity {span('velocity_mps', 2)}; {broken}."


def _figure_lines(figures: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in figures.items():
        if isinstance(value, Mapping):
            yield f"{indent}{key}:"
            yield from _figure_lines(value, indent + "  ")
        else:
            yield f"{indent}{key}: {_shown(value)}"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value[:8])) + (f" and {len(value) - 8} more" if len(value) > 8 else "") or "none"
    if isinstance(value, float):
        return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.5g}"
    return "none" if value is None else str(value)


def fails_strictly(summary: Mapping[str, Any]) -> bool:
    broken = any(each["nodes_outside_limits"] or each["pipes_outside_limits"] for each in summary["scenarios"].values())
    return broken or bool(summary["problems"]["warning"] or summary["problems"]["error"])
