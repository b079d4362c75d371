"""An EPANET input file as a `Network` in SI units. Coordinates stay as they are in the file, or NaN."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.base.text import Text
from pipeshed.hydraulics.inp.controls import read_controls
from pipeshed.hydraulics.inp.demands import with_demands
from pipeshed.hydraulics.inp.emitters import read_emitters
from pipeshed.hydraulics.inp.file import InpFile, Record, by_id
from pipeshed.hydraulics.inp.links import apply_statuses, read_links
from pipeshed.hydraulics.inp.nodes import read_nodes, report_unconnected
from pipeshed.hydraulics.inp.options import (
    convergence_statements,
    option_lines,
    read_options,
    read_times_s,
    time_statements,
)
from pipeshed.hydraulics.inp.sections import is_number
from pipeshed.hydraulics.inp.statements import energy_and_quality
from pipeshed.hydraulics.inp.valves import check_valve_joints
from pipeshed.network.network import LINK_COLUMNS, NODE_COLUMNS, Network


def read_inp(path: Path, encoding: str | None = None, log: ProblemLog | None = None) -> Network:
    """Read a file as the version of EPANET that wrote it would. Doubts go to `log`, and a faulty line is raised.

    The file's demand multiplier goes into its demands, so that a demand factor of 1 is the file as it stands.
    """
    file = InpFile(path, encoding, ProblemLog() if log is None else log)
    if not file.sections["JUNCTIONS"] or not (file.sections["RESERVOIRS"] or file.sections["TANKS"]):
        raise InputError(f"{path.name}: has no [JUNCTIONS], or no reservoir or tank. Export it from EPANET as .inp.")
    stated, times_s = option_lines(file), read_times_s(file)
    options = read_options(file, stated, times_s)
    file.nodes = by_id(read_nodes(file))
    file.links = by_id(read_links(file, options.headloss))
    if not file.links:
        raise InputError(Text("{file}: has no pipes, pumps or valves. Export it from EPANET as .inp.", file=path.name))
    check_valve_joints(file)
    report_unconnected(file)
    apply_statuses(file)
    options = read_emitters(file, options)
    statements = (
        *read_controls(file),
        *energy_and_quality(file, stated),
        *time_statements(times_s),
        *convergence_statements(file, stated),
    )
    for node, x, y in _places(file, "COORDINATES", file.nodes):
        node.update(x=x, y=y)
    nodes, shares = with_demands(_frame(file.nodes, NODE_COLUMNS), file, stated)
    links = _frame(file.links, LINK_COLUMNS)
    return Network(
        nodes,
        links.assign(geometry=_lines(nodes, links, file)),
        options=options,
        patterns=file.patterns,
        curves=file.curves,
        statements=statements,
        demand_shares=shares,
    )


def _frame(records: dict[str, Record], defaults: Record) -> pd.DataFrame:
    return pd.DataFrame([defaults | record for record in records.values()], columns=list(defaults))


def _places(file: InpFile, section: str, records: dict[str, Record]) -> Iterator[tuple[Record, float, float]]:
    """The points of a section of the drawing, each with the node or link that it belongs to."""
    for line in file.sections[section]:
        if not (is_number(line.word(1, "")) and is_number(line.word(2, ""))):
            file.note(line, "inp_unused_line", Text("this is not a point, so it is left out of the drawing."))
        elif line.word(0) in records:
            yield records[line.word(0)], float(line.words[1]), float(line.words[2])


def _lines(nodes: pd.DataFrame, links: pd.DataFrame, file: InpFile) -> Any:
    bends = np.array([(link["row"], x, y) for link, x, y in _places(file, "VERTICES", file.links)]).reshape(-1, 3)
    xy = nodes[["x", "y"]].to_numpy(float)
    owner = np.r_[links.index, bends[:, 0], links.index].astype(np.intp)
    order = np.argsort(owner, kind="stable")
    points = np.nan_to_num(np.vstack([xy[links["start"]], bends[:, 1:], xy[links["end"]]]))
    return shapely.linestrings(points[order], indices=owner[order])
