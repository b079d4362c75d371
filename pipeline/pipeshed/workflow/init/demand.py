"""Where the demand can come from, and what is still needed to work it out."""

import re

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.units import FACTORS
from pipeshed.formulas.friction import velocity_mps
from pipeshed.gis.values import as_text
from pipeshed.workflow.init.columns import find_fields, is_stated
from pipeshed.workflow.init.draft import GUESS, MISSING, listed
from pipeshed.workflow.init.reading import Draft

_LPS_PER_KM = (0.01, 10.0)
_FAST_MPS = 3.0
_LPS_PER_CUSTOMER = (0.001, 0.05)


def review_demand(draft: Draft) -> None:
    drawing = [name for name in ("junctions", "customers", "large_users") if _has(draft, name, "demand")]
    for name in drawing:
        _settle_unit(draft, name)
    counted = _review_census(draft) or _has(draft, "customers", "population")
    table = draft.table("demand")
    if "junctions" in drawing and (not counted or _is_all_surveyed(draft)):
        table.remark("The demands in [junctions] win over those of people. Turn them off there to derive them instead.")
        table.offer("litres_per_person_day")
    elif counted and not ("customers" in drawing and draft.layers["customers"].frame["demand"].notna().all()):
        table.offer("litres_per_person_day", "the use of each person; or total_lps, or a standard.", MISSING)
        table.offer("total_lps")
        if "junctions" in drawing:
            table.remark("People add to the demands in [junctions], at the nodes that have none. Check for doubles.")
    elif "customers" in drawing:
        table.offer("losses_percent", "The demand is that of [customers]. Losses, as a share of it, come on top.")
    else:
        over = "the customers" if "customers" in draft.layers else "the served area"
        whole = " The customers' layer is counted whole, also where no pipe is." if "customers" in draft.layers else ""
        text = f"the demand, which is spread over {over}: population and litres_per_person_day, or else total_lps."
        table.offer("population", text + whole, MISSING)
        table.offer("litres_per_person_day")
        table.offer("total_lps")


def _has(draft: Draft, table: str, field: str) -> bool:
    return table in draft.layers and bool(draft.layers[table].frame[field].fillna(0).any())


def _is_all_surveyed(draft: Draft) -> bool:
    """Whether every pipe end has a surveyed demand, or is at a source."""
    nodes = draft.layers["junctions"].located
    others = [draft.layers[name].located["geometry"] for name in ("reservoirs", "tanks") if name in draft.layers]
    tree = shapely.STRtree(pd.concat([nodes["geometry"][nodes["demand"].notna()], *others]).to_numpy())
    ends = shapely.get_parts(shapely.boundary(draft.layers["pipes"].located["geometry"].to_numpy()))
    return len(set(tree.query(ends, predicate="dwithin", distance=0.5)[0])) == len(ends)


def _settle_unit(draft: Draft, name: str) -> None:
    """The first usual unit that gives a believable use for each customer, or for each kilometre of pipe."""
    table = draft.tables[name]
    if is_stated(table, "demand_unit"):
        return
    written = draft.layers[name].frame["demand"] / FACTORS["flow"][table.values["demand_unit"]]
    written = written[written > 0]
    if name == "customers":
        figure, (low, high) = written.median(), _LPS_PER_CUSTOMER
        units = ["lps", "m3/month", "m3/day", "m3/year", "lpd", "m3/s"]
    elif name == "junctions":
        length_km = shapely.length(draft.layers["pipes"].located["geometry"].to_numpy()).sum() / 1000
        widest_lps = _FAST_MPS / velocity_mps(1.0, draft.layers["pipes"].located["diameter"].max())
        figure, (low, high) = written.sum(), np.fmax(np.multiply(_LPS_PER_KM, length_km), [0, widest_lps])
        units = [*(["gpm"] if draft.has_us_units else []), "lps", "m3/s", "m3/day", "m3/month"]
    else:
        figure, (low, high), units = written.median(), (0.01, 50), ["lps", "m3/month", "m3/year", "m3/s"]
    unit = next((unit for unit in units if low <= figure * FACTORS["flow"][unit] <= high), "lps")
    total = f"in this unit the demands add up to {written.sum() * FACTORS['flow'][unit]:,.3g} L/s."
    table.guess(
        "demand_unit", unit, f"{total} Check that; it can also be {', '.join(sorted(set(FACTORS['flow']) - {unit}))}."
    )


def _review_census(draft: Draft) -> bool:
    """Whether there is a census with counts."""
    if "census" not in draft.layers:
        return False
    table, layer = draft.tables["census"], draft.layers["census"]
    if not _has(draft, "census", "population") and not _join_table(draft):
        table.leave_out(
            f"none of its columns ({listed(layer.attributes)}) is known as the population; name it in fields."
        )
        del draft.layers["census"]
        return False
    names = f"{table.values.get('layer', '')} {table.values['path']} {layer.columns.get('population', '')}"
    if year := re.search(r"(?<!\d)(19[5-9]\d|20[0-4]\d)(?!\d)", names):
        table.guess("year", int(year[0]), "from its name.")
    else:
        table.offer("year", "The year of the counts, which growth under [population] starts from.")
    return True


def _join_table(draft: Draft) -> bool:
    """Look for a plain table with people, and with a column of the areas' codes."""

    def codes(column: pd.Series) -> pd.Series:
        return as_text(column).str.strip().str.casefold().str.lstrip("0")

    table, areas = draft.tables["census"], draft.layers["census"].attributes
    for counts in (each for each in draft.survey.candidates if each.kind == "table"):
        raw = counts.attributes
        people = find_fields("census", raw)[0].get("population")
        keys = [column for column in raw if column != people and codes(raw[column]).is_unique] if people else []
        matches = {
            (own, key): codes(areas[own]).drop_duplicates().isin(codes(raw[key])).sum() for own in areas for key in keys
        }
        if matches and max(matches.values()) >= 0.8 * len(areas):
            own, key = max(matches, key=matches.__getitem__)
            table.set("fields", table.values.get("fields", {}) | {"id": own})
            table.set("table", counts.as_table("").values | {"fields": {"id": key, "population": people}})
            table.remark(f"the people are in column {people}, joined where {key} is the area's {own}.", "table", GUESS)
            draft.used.append(counts)
            return True
    return False
