"""The demands of an EPANET file, with consumption told apart from inflows."""

import numpy as np
import pandas as pd

from pipeshed.base.arrays import sum_by
from pipeshed.hydraulics.inp.file import InpFile
from pipeshed.hydraulics.inp.sections import Line
from pipeshed.network.network import unused_name


def with_demands(nodes: pd.DataFrame, file: InpFile, options: dict[str, Line]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The nodes with their demands and patterns, and the network's `demand_shares`."""
    entries = _without_negative_multipliers(_entries(file, options), file)
    flowing = entries[entries["lps"] != 0]
    node, lps = flowing["node"].to_numpy(np.intp), flowing["lps"].to_numpy(float)
    drawn, given = (sum_by(node, part, len(nodes)) for part in (lps.clip(min=0), lps.clip(max=0)))
    total = np.where(drawn > 0, drawn, given)
    apart = (lps < 0) & (drawn[node] > 0)
    shares = flowing[["node", "pattern"]].assign(share=np.where(apart, 0, lps / total[node]), inflow_lps=-lps * apart)
    pattern = pd.concat([flowing[~apart], entries]).drop_duplicates("node").set_index("node")["pattern"]
    nodes = nodes.assign(demand_lps=total, pattern=pattern.reindex(nodes.index).fillna(nodes["pattern"]))
    return nodes, shares[shares.duplicated("node", keep=False)]


def _entries(file: InpFile, options: dict[str, Line]) -> pd.DataFrame:
    """A junction's entries in `[DEMANDS]` replace its demand in `[JUNCTIONS]`. The demand multiplier is applied."""
    multipliers = [(line, 2) for name, line in options.items() if name == "DEMAND MULTIPLIER"]
    listed: list[tuple[Line, int]] = []
    for line in file.sections["DEMANDS"]:
        is_multiplier = line.starts("MULT") and line.word(0) not in file.nodes
        (multipliers if is_multiplier else listed).append((line, 1))
    factor = file.units.flow
    if multipliers:
        line, at = max(multipliers)
        factor *= line.not_negative(at)
    default = options["PATTERN"].word(1) if "PATTERN" in options else "1"
    fallback = default if default in file.patterns else ""
    replaced = {line.word(0) for line, _ in listed}
    own = [(line, 2) for line in file.sections["JUNCTIONS"] if line.word(0) not in replaced]
    rows = [
        (
            node["row"],
            line.optional(at + 1, file.patterns) or fallback,
            line.number(at, 0 if at == 2 else None) * factor,
        )
        for line, at in own + listed
        if (node := file.node(line, 0))["kind"] == "junction"
    ]
    return pd.DataFrame(rows, columns=["node", "pattern", "lps"])


def _without_negative_multipliers(entries: pd.DataFrame, file: InpFile) -> pd.DataFrame:
    """The same flows, such that the sign of a base demand tells whether it is consumption or an inflow.

    A pattern with negative multipliers is parted into two new ones, of its positive and of its negative values.
    """
    for name in [name for name in entries["pattern"].unique() if name and file.patterns[name].min() < 0]:
        follows = entries["pattern"] == name
        own, parts = entries[follows], [entries[~follows]]
        for sign, suffix in ((1, "positive"), (-1, "negative")):
            if (values := (sign * file.patterns[name]).clip(min=0)).any():
                part = unused_name(f"{name}_{suffix}", file.patterns)
                file.patterns[part] = values
                parts.append(own.assign(pattern=part, lps=sign * own["lps"]))
        entries = pd.concat(parts, ignore_index=True)
    return entries
