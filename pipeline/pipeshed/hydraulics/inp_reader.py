"""An EPANET input file as a `Network` in SI units. Coordinates stay as they are in the file, or NaN."""

from collections import defaultdict
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.arrays import Floats, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.network import LINK_COLUMNS, NODE_COLUMNS, Network, Options, Ref, Statement
from pipeshed.hydraulics.inp_sections import FileUnits, Line, Sections, file_units, is_number, read_sections
from pipeshed.hydraulics.inp_statements import Restater, read_options

Record = dict[str, Any]
_VALVE_TYPES = ("prv", "psv", "pbv", "fcv", "tcv", "gpv")


def read_inp(path: Path, encoding: str | None = None) -> Network:
    """The file's demand multiplier goes into its demands, so that a demand factor of 1 is the file as it stands."""
    sections = read_sections(path, encoding)
    if not sections["JUNCTIONS"] or not (sections["RESERVOIRS"] or sections["TANKS"]):
        raise InputError(f"{path.name}: has no [JUNCTIONS], or no reservoir or tank. Export it from EPANET as .inp.")
    if sections["LEAKAGE"]:
        raise sections["LEAKAGE"][0].fault("EPANET 2.2 has no [LEAKAGE]; use emitters")
    units = file_units(sections["OPTIONS"])
    options = read_options(sections, units)
    patterns, curves = _series(sections["PATTERNS"]), _series(sections["CURVES"], 2)
    nodes = _by_id(_nodes(sections, units, patterns, curves))
    links = _by_id(_links(sections, units, options, nodes, patterns, curves))
    _apply_statuses(sections["STATUS"], links, units)
    for line in sections["EMITTERS"]:
        _known(line, 0, nodes)["emitter"] = line.number(1) * units.flow / units.pressure**options.emitter_exponent
    for line in sections["COORDINATES"]:
        nodes.get(line.word(0), {}).update(x=line.number(1), y=line.number(2))
    known = {
        "node": {name: node["kind"] for name, node in nodes.items()},
        "link": {name: link.get("valve_type", link["kind"]) for name, link in links.items()},
        "pattern": dict.fromkeys(patterns, ""),
        "curve": dict.fromkeys(curves, ""),
    }
    statements = tuple(Restater(units, known).statements(sections))
    node_frame, shares = _with_demands(_frame(nodes, NODE_COLUMNS), _demands(sections, units, nodes, patterns), path)
    link_frame = _frame(links, LINK_COLUMNS)
    return Network(
        node_frame,
        link_frame.assign(geometry=_lines(node_frame, link_frame, sections["VERTICES"])),
        options=options,
        patterns=patterns,
        curves=_used_curves(curves, node_frame, link_frame, statements, units),
        statements=statements,
        demand_shares=shares,
    )


def _series(lines: list[Line], width: int | None = None) -> dict[str, Floats]:
    values: dict[str, list[float]] = defaultdict(list)
    for line in lines:
        values[line.word(0)] += [line.number(at + 1) for at in range(width or len(line.words) - 1)]
    return {name: np.array(numbers or [1.0]) for name, numbers in values.items()}


def _by_id(records: Iterator[tuple[Line, Record]]) -> dict[str, Record]:
    found: dict[str, Record] = {}
    for line, record in records:
        if line.word(0) in found:
            raise line.fault("this id is used twice")
        found[line.word(0)] = record | {"id": line.word(0), "asset_id": line.word(0), "row": len(found)}
    return found


def _frame(records: dict[str, Record], defaults: Record) -> pd.DataFrame:
    return pd.DataFrame([defaults | record for record in records.values()], columns=list(defaults))


def _known(line: Line, at: int, records: dict[str, Record]) -> Record:
    return records[_named(line, at, records) or line.word(at)]


def _named(line: Line, at: int, names: Container[str]) -> str:
    """The id at a place in the line, or blank if there is none."""
    name = line.word(at, "*")
    if name != "*" and name not in names:
        raise line.fault(f"{name!r} is not defined")
    return "" if name == "*" else name


def _nodes(
    sections: Sections, units: FileUnits, patterns: Container[str], curves: Container[str]
) -> Iterator[tuple[Line, Record]]:
    for line in sections["JUNCTIONS"]:
        yield line, {"kind": "junction", "elevation_m": line.number(1, 0) * units.length}
    for line in [*sections["RESERVOIRS"], *sections["TANKS"]]:
        base_m = line.number(1) * units.length
        if len(line.words) <= 3:
            yield (
                line,
                {"kind": "reservoir", "elevation_m": base_m, "head_m": base_m, "pattern": _named(line, 2, patterns)},
            )
            continue
        sizes = ("level_m", "min_level_m", "max_level_m", "tank_diameter_m")
        tank: Record = {size: line.number(at) * units.length for at, size in enumerate(sizes, 2)}
        tank |= {"min_volume_m3": line.number(6, 0) * units.length**3, "curve": _named(line, 7, curves)}
        yield line, tank | {"kind": "tank", "elevation_m": base_m, "overflow": line.word(8, "").upper() == "YES"}


def _links(
    sections: Sections,
    units: FileUnits,
    options: Options,
    nodes: dict[str, Record],
    patterns: Container[str],
    curves: Container[str],
) -> Iterator[tuple[Line, Record]]:
    def ends(line: Line, kind: str) -> Record:
        return {"kind": kind, "start": _known(line, 1, nodes)["row"], "end": _known(line, 2, nodes)["row"]}

    roughness = units.length if options.headloss == "darcy-weisbach" else 1.0
    for line in sections["PIPES"]:
        has_loss = is_number(line.word(6, ""))
        status = line.word(7 if has_loss else 6, "OPEN").upper()
        if status not in ("OPEN", "CLOSED", "CV"):
            raise line.fault(f"the status {status!r} is unknown")
        pipe: Record = {"length_m": line.number(3) * units.length, "diameter_mm": line.number(4) * units.diameter}
        pipe |= {"roughness": line.number(5) * roughness, "minor_loss": line.number(6) if has_loss else 0.0}
        if min(pipe["length_m"], pipe["diameter_mm"], pipe["roughness"]) <= 0:
            raise line.fault("length, diameter and roughness must be above 0")
        yield line, ends(line, "pipe") | pipe | {"closed": status == "CLOSED", "check_valve": status == "CV"}
    for line in sections["PUMPS"]:
        yield line, ends(line, "pump") | _pump(line, units, patterns, curves)
    for line in sections["VALVES"]:
        if (kind := line.word(4).lower()) not in _VALVE_TYPES:
            raise line.fault(f"EPANET 2.2 has no valve of type {kind!r}")
        valve: Record = {
            "valve_type": kind,
            "diameter_mm": line.number(3) * units.diameter,
            "minor_loss": line.number(6, 0),
        }
        valve |= (
            {"curve": _named(line, 5, curves)} if kind == "gpv" else {"setting": line.number(5) * units.setting(kind)}
        )
        yield line, ends(line, "valve") | valve


def _pump(line: Line, units: FileUnits, patterns: Container[str], curves: Container[str]) -> Record:
    place = {line.words[at].upper()[:4]: at + 1 for at in range(3, len(line.words), 2)}
    absent = len(line.words) + 1
    if "HEAD" not in place and "POWE" not in place:
        raise line.fault("a pump needs HEAD or POWER")
    return {
        "curve": _named(line, place.get("HEAD", absent), curves),
        "power_kw": line.number(place["POWE"]) * units.power if "POWE" in place else np.nan,
        "speed": line.number(place.get("SPEE", absent), 1),
        "pattern": _named(line, place.get("PATT", absent), patterns),
    }


def _apply_statuses(lines: list[Line], links: dict[str, Record], units: FileUnits) -> None:
    for line in lines:
        link, status = _known(line, 0, links), line.word(1).upper()
        if len(line.words) > 2:
            raise line.fault("ranges of ids are not supported")
        if status in ("OPEN", "CLOSED"):
            link.update(closed=status == "CLOSED", setting=np.nan)
            link["speed"] = 1.0 if status == "OPEN" else link.get("speed", 1.0)
        elif status != "ACTIVE" and link["kind"] == "pump":
            link.update(speed=line.number(1) or 1.0, closed=line.number(1) == 0)
        elif status != "ACTIVE" and link["kind"] == "valve":
            link.update(setting=line.number(1) * units.setting(link["valve_type"]), closed=False)


def _demands(sections: Sections, units: FileUnits, nodes: dict[str, Record], patterns: Container[str]) -> pd.DataFrame:
    """A junction's entries in `[DEMANDS]` replace its demand in `[JUNCTIONS]`."""
    default, factor = "1", units.flow
    for line in [*sections["DEMANDS"], *sections["OPTIONS"]]:
        if line in sections["OPTIONS"] and line.starts("PATT"):
            default = line.word(1, "1")
        elif line.starts("DEMA", "MULT") or line.words[0].upper() == "MULTIPLY":
            factor = units.flow * line.number(len(line.words) - 1)
    listed = [(line, 1) for line in sections["DEMANDS"] if line.words[0].upper() != "MULTIPLY"]
    replaced = {line.word(0) for line, _ in listed}
    entries = [(line, 2) for line in sections["JUNCTIONS"] if line.word(0) not in replaced] + listed
    fallback = default if default in patterns else ""
    rows = [
        (_known(line, 0, nodes)["row"], _named(line, at + 1, patterns) or fallback, line.number(at, 0) * factor)
        for line, at in entries
        if _known(line, 0, nodes)["kind"] == "junction"
    ]
    return pd.DataFrame(rows, columns=["node", "pattern", "lps"])


def _with_demands(nodes: pd.DataFrame, demands: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    drawn = demands[demands["lps"] != 0]
    total = sum_by(drawn["node"].to_numpy(), drawn["lps"].to_numpy(), len(nodes))
    several = drawn[drawn.duplicated("node", keep=False)]
    if len(cancelled := several.loc[total[several["node"]] == 0, "node"]):
        name = nodes["id"].iloc[cancelled.iloc[0]]
        raise InputError(f"{path.name}: the demands of {name} add up to 0. Move the inflow to a junction of its own.")
    pattern = pd.concat([drawn, demands]).drop_duplicates("node").set_index("node")["pattern"]
    shares = several[["node", "pattern"]].assign(share=several["lps"] / total[several["node"]])
    return nodes.assign(demand_lps=total, pattern=pattern.reindex(nodes.index).fillna(nodes["pattern"])), shares


def _lines(nodes: pd.DataFrame, links: pd.DataFrame, vertices: list[Line]) -> Any:
    row = dict(zip(links["id"], links.index, strict=True))
    bends = np.array([(row[line.word(0)], line.number(1), line.number(2)) for line in vertices if line.word(0) in row])
    bends, xy = bends.reshape(-1, 3), nodes[["x", "y"]].to_numpy(float)
    owner = np.r_[links.index, bends[:, 0], links.index].astype(np.intp)
    order = np.argsort(owner, kind="stable")
    points = np.nan_to_num(np.vstack([xy[links["start"]], bends[:, 1:], xy[links["end"]]]))
    return shapely.linestrings(points[order], indices=owner[order])


def _used_curves(
    curves: dict[str, Floats],
    nodes: pd.DataFrame,
    links: pd.DataFrame,
    statements: tuple[Statement, ...],
    units: FileUnits,
) -> dict[str, Floats]:
    """A curve's units follow from its use, so one that nothing uses cannot be converted and is left out."""
    mentioned = [
        word.id for each in statements for word in each.words if isinstance(word, Ref) and word.kind == "curve"
    ]
    factors = dict.fromkeys(mentioned, (units.flow, 1.0))
    factors |= dict.fromkeys(nodes["curve"], (units.length, units.length**3))
    factors |= dict.fromkeys(links["curve"], (units.flow, units.length))
    return {name: values.reshape(-1, 2) * factors[name] for name, values in curves.items() if name in factors}
