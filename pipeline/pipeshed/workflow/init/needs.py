"""What the network's layers lack, and the units that only their place in the network shows."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.units import FACTORS
from pipeshed.formulas.friction import velocity_mps
from pipeshed.gis.layer import Layer
from pipeshed.workflow.init.columns import is_known_material, is_stated
from pipeshed.workflow.init.draft import GUESS, MISSING, Table, listed
from pipeshed.workflow.init.reading import Draft

_LARGEST_ROUGHNESS_MM = 20
_PUMPED_MPS = (0.3, 3.0)


def _count(layer: Layer, lacking: np.ndarray) -> str:
    return f"{lacking.sum():,} of {len(lacking):,} {layer.name}"


def review_pipes(draft: Draft) -> None:
    table, layer = draft.tables["pipes"], draft.layers["pipes"]
    pipes = layer.located
    if (blank := pipes["diameter"].isna()).any():
        text = f"the diameter of {_count(layer, blank)} (first: {listed(pipes['label'][blank][:3])})."
        columns = (
            "" if "diameter" in layer.columns else f" If one of {listed(layer.attributes)} holds it, name it in fields."
        )
        table.offer("defaults", text + columns, MISSING, "{ diameter = ... }")
    if pipes["roughness"].median() <= _LARGEST_ROUGHNESS_MM:
        why = f"column {layer.columns['roughness']} is too small for Hazen-Williams C, so it is taken as millimetres."
        draft.table("hydraulics").guess("headloss", "darcy-weisbach", why)
    if (unknown := pipes["roughness"].isna() & ~is_known_material(pipes["material"])).any():
        names = sorted(set(pipes["material"][unknown]) - {""})
        text = (
            f"{_count(layer, unknown)} have no roughness and no known material{f' ({listed(names)})' if names else ''}"
        )
        table.remark(f"{text}, and get a general roughness. A roughness under defaults replaces it.", "defaults", GUESS)


def settle_length(table: Table, layer: Layer) -> None:
    """A length column counts only if it agrees with the drawing in some unit."""
    pipes, unit = layer.located, table.values.get("length_unit", "m")
    ratio = (
        pipes["length"] / FACTORS["length"][unit] / np.maximum(shapely.length(pipes["geometry"].to_numpy()), 1e-9)
    ).median()
    if "length" not in layer.columns:
        return
    fitting = [unit for unit, metres in FACTORS["length"].items() if 0.9 < ratio * metres < 1.1]
    if fitting:
        table.guess("length_unit", fitting[0], f"in this unit {layer.columns['length']} agrees with the drawing.")
        return
    table.values["fields"]["length"] = ""
    table.remark(f"column {layer.columns['length']} disagrees with the drawing, and is turned off.", "fields", GUESS)
    table.values.pop("length_unit", None)
    table.remarks.pop("length_unit", None)


def review_sources(draft: Draft) -> None:
    tanks, reservoirs = draft.layers.get("tanks"), draft.layers.get("reservoirs")
    if tanks and (dry := tanks.located[["level", "max_level"]].isna().all(axis=1)).any():
        text = f"the depth of water in {_count(tanks, dry)}."
        draft.tables["tanks"].offer("defaults", text, MISSING, "{ level = ... }")
    if reservoirs:
        table, unknown = draft.tables["reservoirs"], reservoirs.located[["head", "elevation", "level"]].isna()
        if (headless := unknown.all(axis=1)).any():
            text = f"the head of {_count(reservoirs, headless)}: a head, or the level of the water above the terrain."
            table.offer("defaults", text, MISSING, "{ level = ... }")
        elif unknown["head"].any():
            table.remark("with no head, the water stands at the elevation plus any level.", "fields", GUESS)
        if headless.all() and tanks:
            table.leave_out("it has no heads, and the tanks can feed the network.")
            del draft.layers["reservoirs"]
    if not {"tanks", "reservoirs"} & {name for name, table in draft.tables.items() if table.active}:
        table = draft.tables["reservoirs"] = Table("reservoirs")
        table.active = False
        table.remark("a source: a layer of points with the head of each, or [tanks] with their levels.", mark=MISSING)
        table.offer("path")


def review_devices(draft: Draft, pipes: shapely.STRtree) -> None:
    if layer := draft.layers.get("pumps"):
        table, pumps = draft.tables["pumps"], layer.located
        _settle_pump_flow(draft, pipes)
        for key, unit in (("head_unit", "ft"), ("power_unit", "hp")):
            if draft.has_us_units and not is_stated(table, key) and table.values[key] in ("m", "kw"):
                table.guess(key, unit, "the pipes are in feet and inches.")
        if (named := pumps["curve"] != "").any():
            text = f"the [flow, head] points of the curves {listed(pumps['curve'][named].unique())}."
            table.offer("curves", text, MISSING, "{ ... = [[..., ...]] }")
        if (blank := ~named & pumps["power"].isna() & pumps[["flow", "head"]].isna().any(axis=1)).any():
            table.offer(
                "defaults", f"the design point of {_count(layer, blank)}.", MISSING, "{ flow = ..., head = ... }"
            )
    if layer := draft.layers.get("valves"):
        valves, kinds = layer.located, ["prv", "psv", "pbv", "fcv"]
        if (unset := valves[["type", "function"]].isin(kinds).any(axis=1) & valves["setting"].isna()).any():
            text = f"{unset.sum():,} control valves have no setting (first: {listed(valves['label'][unset][:3])})"
            draft.tables["valves"].remark(f"{text}, and stand fully open until a column gives one.", "fields", GUESS)


def _settle_pump_flow(draft: Draft, pipes: shapely.STRtree) -> None:
    """The unit in which the design flows make a usual velocity in the pumps' pipes."""
    table, pumps = draft.tables["pumps"], draft.layers["pumps"].located
    if is_stated(table, "flow_unit"):
        return
    diameter_mm = draft.layers["pipes"].located["diameter"].to_numpy()[pipes.nearest(pumps["geometry"].to_numpy())]
    written = pumps["flow"] / FACTORS["flow"][table.values["flow_unit"]]
    per_lps = pd.Series(velocity_mps(written.to_numpy(), diameter_mm)).median()
    for unit in (*(["gpm"] if draft.has_us_units else []), "lps", "m3/h", "m3/s", "gpm", "m3/day"):
        if _PUMPED_MPS[0] <= (velocity := per_lps * FACTORS["flow"][unit]) <= _PUMPED_MPS[1]:
            other = "" if unit == "lps" else f"; as lps it would be {per_lps:.2g} m/s"
            table.guess("flow_unit", unit, f"so the design flows make about {velocity:.2g} m/s in their pipes{other}.")
            break
