"""A loaded network as the text of an EPANET input file, in litres per second and metres."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeshed.hydraulics.active_statements import ActiveStatements
from pipeshed.hydraulics.clock import clock
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.names import FLAT_PATTERN, Names
from pipeshed.network.network import Ref

HEADLOSS_WORDS = {"hazen-williams": "H-W", "darcy-weisbach": "D-W", "chezy-manning": "C-M"}
_STATEMENT_SECTIONS = ("CONTROLS", "RULES", "ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING")
_PIPE_COLUMNS = ["kind", "start", "end", "length_m", "diameter_mm", "roughness", "minor_loss", "closed", "check_valve"]
_CHECK_VALVE_LENGTH_M = 0.01  # EPANET has check valves only as pipes


def rows(*columns: Any) -> str:
    """Columns of numbers or words as lines. The first is an Arrow array; a string repeats."""
    if not len(columns[0]):
        return ""
    words = [column if isinstance(column, str) else _words(column) for column in columns]
    lines = pc.binary_join_element_wise(*words, " ")
    return pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")[0].as_py() + "\n"


def _words(column: Any) -> pa.Array:
    array = column if isinstance(column, pa.Array) else pa.array(np.asarray(column))
    return array.cast(pa.string())


def inp_text(loading: Loading, names: Names) -> str:
    """The whole file, with no title and no drawing."""
    return "".join(inp_parts(model_sections(loading, names)))


def inp_parts(sections: Mapping[str, str]) -> Iterator[str]:
    """The text of a file of these sections, in parts, so that it can be written without a copy of the whole."""
    for name, body in sections.items():
        yield from (f"[{name}]\n", body, "\n")
    yield "[END]\n"


def model_sections(loading: Loading, names: Names, title: str = "") -> dict[str, str]:
    """The lines of each section that EPANET needs, by its name."""
    statements = list(_statements(loading, names))
    said = {section: "".join(f"{text}\n" for at, text in statements if at == section) for section, _ in statements}
    sections = {
        "TITLE": f"{title}\n",
        **_node_sections(loading, names),
        **_link_sections(loading, names),
        "PATTERNS": "".join(_pattern_lines(loading, names)),
        "CURVES": "".join(
            f"{names.curves[name]} {x!r} {y!r}\n"
            for name, curve in loading.network.curves.items()
            for x, y in curve.tolist()
        ),
        **{section: said.get(section, "") for section in _STATEMENT_SECTIONS},
        "TIMES": said.get("TIMES", "") + _times(loading),
        "REPORT": "STATUS NO\nSUMMARY NO\n",
        "OPTIONS": _options(loading) + said.get("OPTIONS", ""),
    }
    return {name: body for name, body in sections.items() if body}


def _lookup(column: pd.Series, names: dict[str, str], blank: str = "") -> Any:
    return column.map(names).fillna(blank).to_numpy(object) if names else blank


def _node_sections(loading: Loading, names: Names) -> dict[str, str]:
    nodes, supplied = loading.network.nodes.assign(emitter=loading.emitter), loading.supplied
    junctions = nodes[["elevation_m", "emitter"]][supplied & loading.network.is_junction]
    reservoirs, tanks = (nodes[supplied & (nodes["kind"] == kind)] for kind in ("reservoir", "tank"))
    leaky = junctions[junctions["emitter"] > 0]
    patterns = names.patterns if loading.network.patterns else {}
    demands = loading.demands[loading.supplied[loading.demands["node"]]]
    first, several = demands.drop_duplicates("node"), demands[demands.duplicated("node", keep=False)]

    def ids(index: Any) -> pa.Array:
        return names.nodes.take(np.asarray(index))

    sizes = ("elevation_m", "level_m", "min_level_m", "max_level_m", "tank_diameter_m", "min_volume_m3")
    curve = _lookup(tanks["curve"], names.curves)
    spill = np.where(tanks["overflow"], np.where(tanks["curve"] == "", "* YES", "YES"), "")
    head_patterns = {name: word for name, word in patterns.items() if name != FLAT_PATTERN}
    return {
        "JUNCTIONS": rows(
            ids(junctions.index), junctions["elevation_m"], first["base_lps"], _lookup(first["pattern"], patterns)
        ),
        "RESERVOIRS": rows(ids(reservoirs.index), reservoirs["head_m"], _lookup(reservoirs["pattern"], head_patterns)),
        "TANKS": rows(ids(tanks.index), *(tanks[size] for size in sizes), curve, spill),
        "DEMANDS": rows(ids(several["node"]), several["base_lps"], _lookup(several["pattern"], patterns)),
        "EMITTERS": rows(ids(leaky.index), leaky["emitter"]),
    }


def link_section_of(links: pd.DataFrame) -> Any:
    """0 for what EPANET holds as a pipe, 1 for a pump and 2 for a valve: the order in which they are written."""
    return np.select([(links["kind"] == "pipe") | links["check_valve"], links["kind"] == "pump"], [0, 1], 2)


def _link_sections(loading: Loading, names: Names) -> dict[str, str]:
    links = loading.network.links.assign(closed=loading.closed, held=loading.held_closed)
    section = np.where(loading.included, link_section_of(links), -1)
    pipes, pumps, valves = links[_PIPE_COLUMNS][section == 0], links[section == 1], links[section == 2]

    def ends(part: pd.DataFrame) -> list[pa.Array]:
        nodes = (names.nodes.take(part[side].to_numpy()) for side in ("start", "end"))
        return [names.links.take(part.index.to_numpy()), *nodes]

    state = pa.array(["Open", "CV", "Closed"]).take(np.where(pipes["closed"], 2, pipes["check_valve"].astype(int)))
    length = pipes["length_m"].where(pipes["kind"] == "pipe", _CHECK_VALVE_LENGTH_M)
    by_curve = valves["valve_type"] == "gpv"
    setting = np.where(by_curve, _lookup(valves["curve"], names.curves), valves["setting"].fillna(0).map(repr))
    fixed = links[
        (section > 0) & (links["closed"] | ((section == 2) & links["setting"].isna() & (links["curve"] == "")))
    ]
    return {
        "PIPES": rows(*ends(pipes), length, pipes["diameter_mm"], pipes["roughness"], pipes["minor_loss"], state),
        "PUMPS": rows(*ends(pumps), _pump_words(pumps, names)),
        "VALVES": rows(
            *ends(valves),
            valves["diameter_mm"],
            valves["valve_type"].replace("isolation", "tcv").str.upper(),
            setting,
            valves["minor_loss"],
        ),
        "STATUS": rows(ends(fixed)[0], np.where(fixed["closed"], "Closed", "Open")),
    }


def _pump_words(pumps: pd.DataFrame, names: Names) -> list[str]:
    return [
        (f"HEAD {names.curves[curve]}" if curve else f"POWER {power!r}")
        + (f" SPEED {speed!r}" if speed != 1 else "")
        + (f" PATTERN {names.patterns[pattern]}" if pattern and not held else "")
        for curve, power, speed, pattern, held in zip(
            *(pumps[name].tolist() for name in ("curve", "power_kw", "speed", "pattern", "held")), strict=True
        )
    ]


def _pattern_lines(loading: Loading, names: Names) -> Iterator[str]:
    patterns = loading.network.patterns
    for name, values in ({**patterns, FLAT_PATTERN: np.ones(1)} if patterns else {}).items():
        for at in range(0, len(values), 6):
            yield f"{names.patterns[name]} {' '.join(map(repr, values[at : at + 6].tolist()))}\n"


def _statements(loading: Loading, names: Names) -> Iterator[tuple[str, str]]:
    """The section and the text of each statement that is in force."""
    network = loading.network
    if not network.statements:
        return
    words = {
        "node": dict(
            zip(network.nodes["id"][loading.supplied], names.nodes.filter(loading.supplied).to_pylist(), strict=True)
        ),
        "link": dict(
            zip(network.links["id"][loading.included], names.links.filter(loading.included).to_pylist(), strict=True)
        ),
        "pattern": names.patterns,
        "curve": names.curves,
    }
    for section, kept in ActiveStatements(loading).statements:
        text = " ".join(words[word.kind][word.id] if isinstance(word, Ref) else word for word in kept)
        yield section, text.replace(" \n ", "\n")


def _times(loading: Loading) -> str:
    options = loading.network.options
    step, start = clock(options.pattern_step_s), clock(options.pattern_start_s)
    return f"DURATION {clock(loading.scenario.duration_s)}\nPATTERN TIMESTEP {step}\nPATTERN START {start}\n"


def _options(loading: Loading) -> str:
    options = loading.network.options
    values = {
        "UNITS": "LPS",
        "HEADLOSS": HEADLOSS_WORDS[options.headloss],
        "SPECIFIC GRAVITY": options.specific_gravity,
        "VISCOSITY": options.viscosity,
        "TRIALS": options.trials,
        "ACCURACY": options.accuracy,
        "UNBALANCED": "CONTINUE 10",
        "DEMAND MULTIPLIER": loading.multiplier,
        "EMITTER EXPONENT": options.emitter_exponent,
    }
    if loading.pressure_driven:
        values |= {
            "DEMAND MODEL": "PDA",
            "MINIMUM PRESSURE": options.minimum_pressure_m,
            "REQUIRED PRESSURE": options.required_pressure_m,
            "PRESSURE EXPONENT": options.pressure_exponent,
        }
    return "".join(f"{key} {value}\n" for key, value in values.items())
