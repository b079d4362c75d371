"""The network as columns. Nodes and links are addressed by row; their ids are for people."""

from collections.abc import Callable, Collection, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from pipeshed.base.arrays import Bools, Floats, Ints, Objects

NODE_COLUMNS: dict[str, Any] = {
    "id": "",  # unique
    "asset_id": "",  # as the user wrote it
    "kind": "junction",  # or reservoir, tank
    "x": np.nan,
    "y": np.nan,
    "zone": "",
    "elevation_m": np.nan,
    "population": 0.0,
    "demand_lps": 0.0,  # consumption at demand factor 1
    "loss_lps": 0.0,  # an allowance for losses, which does not depend on pressure
    "emitter": 0.0,  # L/s at 1 m of pressure
    "suction": False,  # a junction on a pump's suction pipe, where nobody draws and nothing leaks
    "named": False,  # by from_node or to_node, so that only that name joins it
    "added": False,  # a junction that is there only to carry a valve, a pump or a hydrant
    "pattern": "",  # of a junction's demand or a reservoir's head
    "head_m": np.nan,  # reservoirs
    "level_m": np.nan,  # tanks, from here on
    "min_level_m": np.nan,
    "max_level_m": np.nan,
    "tank_diameter_m": np.nan,
    "size_assumed": False,  # the user gave no diameter, capacity or outline
    "min_volume_m3": 0.0,
    "curve": "",
    "overflow": False,
    "top_inlet": False,  # water falls in from above the highest level
    "float_valve": False,  # it throttles the inlet of a full tank, where otherwise the inlet shuts
}

LINK_COLUMNS: dict[str, Any] = {
    "id": "",  # unique
    "asset_id": "",  # as the user wrote it; the pieces of one feature share it
    "kind": "pipe",  # or pump, valve
    "feature": -1,  # row in the attributes of the layer that it came from
    "start": -1,
    "end": -1,
    "geometry": None,  # a line from start to end
    "length_m": 0.0,
    "diameter_mm": np.nan,
    "roughness": np.nan,  # C, or millimetres with Darcy-Weisbach
    "minor_loss": 0.0,
    "closed": False,
    "check_valve": False,
    "material": "",
    "year": np.nan,
    "valve_type": "",  # prv, psv, pbv, fcv, tcv, gpv, check or isolation
    "setting": np.nan,  # metres, L/s or a loss coefficient, by type; without one a valve stands open
    "curve": "",  # of a pump or a gpv
    "curve_start_lps": np.nan,  # the first flow of a maker's pump curve, below which the curve is an estimate
    "power_kw": np.nan,
    "speed": 1.0,
    "pattern": "",  # of a pump's speed
}


class Ref(NamedTuple):
    """A mention of part of the network inside a statement."""

    kind: Literal["node", "link", "pattern", "curve"]
    id: str


class Statement(NamedTuple):
    """A control, a rule or another instruction that passes to the engine as words, in SI units."""

    section: str
    words: tuple[str | Ref, ...]


@dataclass(frozen=True)
class Options:
    """Physics and numerics of a network."""

    headloss: str = "hazen-williams"
    specific_gravity: float = 1.0
    viscosity: float = 1.0
    emitter_exponent: float = 0.5
    emitter_backflow: bool = False
    """Whether water may enter by an emitter under suction. Only an EPANET file can say so."""
    pressure_driven: bool = False
    minimum_pressure_m: float = 0.0
    required_pressure_m: float = 10.0
    pressure_exponent: float = 0.5
    losses_peak: bool = False
    mean_demands: bool = False
    """Whether consumption is the mean of its patterns, which then act only in an extended period."""
    solver: str = "auto"
    trials: int = 200
    accuracy: float = 1e-4
    pattern_step_s: int = 3600
    pattern_start_s: int = 0


def _repeated(value: Any, count: int) -> Any:
    if isinstance(value, str):
        return pd.array(pa.repeat(pa.scalar(value, pa.large_string()), count), dtype="str")
    return np.full(count, value)


def _frame(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> pd.DataFrame:
    frame = pd.DataFrame(given).reset_index(drop=True)
    filled = {name: frame[name] if name in frame else _repeated(blank, len(frame)) for name, blank in defaults.items()}
    return pd.DataFrame(filled | dict(frame.items()), copy=False)


def make_nodes(**columns: Any) -> pd.DataFrame:
    """A node frame, with defaults in the columns that are not given."""
    return _frame(NODE_COLUMNS, columns)


def make_links(**columns: Any) -> pd.DataFrame:
    """A link frame, with defaults in the columns that are not given."""
    return _frame(LINK_COLUMNS, columns)


def append_rows(frame: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([frame, more], ignore_index=True) if len(more) else frame


def _made_once(make: Callable[[], pd.DataFrame]) -> Callable[[], pd.DataFrame]:
    first = cache(make)
    return lambda: first().copy(deep=False)


def _no_rows(**dtypes: Any) -> Callable[[], pd.DataFrame]:
    return _made_once(lambda: pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in dtypes.items()}))


@dataclass(frozen=True)
class Network:
    """Nodes, links and what refers to them. Coordinates are true metres in `crs`. Missing text is `""`."""

    nodes: pd.DataFrame = field(default_factory=_made_once(make_nodes))
    links: pd.DataFrame = field(default_factory=_made_once(make_links))
    crs: Any = None
    """The working CRS; `None` on a site grid."""
    output_crs: Any = None
    """The CRS of the user's pipes."""
    options: Options = field(default_factory=Options)
    schematic: bool = False
    """Whether the model had no coordinates, so that its places mean nothing."""
    patterns: Mapping[str, Floats] = field(default_factory=dict)
    curves: Mapping[str, Floats] = field(default_factory=dict)
    """Rows of (x, y): flow in L/s against metres or percent, or level in metres against cubic metres."""
    statements: tuple[Statement, ...] = ()
    demand_shares: pd.DataFrame = field(default_factory=_no_rows(node=int, pattern=str, share=float, inflow_lps=float))
    """For junctions whose demand follows several patterns: the share of `demand_lps` that follows each.

    Where a junction both draws and gives water, `demand_lps` is what it draws, and each inflow is a row with no share.
    """
    hydrants: pd.DataFrame = field(
        default_factory=_no_rows(id=str, asset_id=str, feature=int, node=int, x=float, y=float)
    )
    hydrants_left_out: int = 0
    """Those that are too far from any pipe."""
    isolation_valves: pd.DataFrame = field(
        default_factory=_no_rows(id=str, asset_id=str, feature=int, node=int, link=int, x=float, y=float)
    )
    """Open valves, each between a link and the node at one of its ends. Closed ones are links."""

    @property
    def xy(self) -> Floats:
        return np.column_stack([self.nodes["x"].to_numpy(float), self.nodes["y"].to_numpy(float)])

    @property
    def points(self) -> Objects:
        return shapely.points(self.xy)

    @property
    def start(self) -> Ints:
        return self.links["start"].to_numpy(np.intp)

    @property
    def end(self) -> Ints:
        return self.links["end"].to_numpy(np.intp)

    @property
    def is_junction(self) -> Bools:
        return (self.nodes["kind"] == "junction").to_numpy(bool)

    @property
    def is_pipe(self) -> Bools:
        return (self.links["kind"] == "pipe").to_numpy(bool)

    @property
    def water_level_m(self) -> Floats:
        """The head of each reservoir and the starting head of each tank, with NaN at the junctions."""
        nodes = self.nodes
        return nodes["head_m"].fillna(nodes["elevation_m"] + nodes["level_m"]).mask(self.is_junction).to_numpy(float)

    def with_nodes(self, **columns: Any) -> "Network":
        return replace(self, nodes=self.nodes.assign(**columns))

    def with_links(self, **columns: Any) -> "Network":
        return replace(self, links=self.links.assign(**columns))


def unique_ids(wanted: Iterable[str], prefix: str) -> Objects:
    """Ids that differ: blanks become `prefix` and a number, and repeats get `.1`, `.2` and so on."""
    ids = pd.Series(wanted, dtype="str").reset_index(drop=True)
    blank = ids == ""
    own = ~blank & ~ids.duplicated(keep=False)
    if own.all():
        return ids.to_numpy(object)
    count = pd.Series(pa.array(ids.groupby(ids, sort=False).cumcount() + 1).cast(pa.string()), dtype="str")
    made = ids.where(own, (ids + ".").where(~blank, prefix) + count)
    first = np.argsort(~own.to_numpy(), kind="stable")
    while not blank.all() and (clash := made.iloc[first].duplicated().sort_index()).any():
        made = made.where(~clash, made + "_")
    return made.to_numpy(object)


def fresh_ids(taken: Collection[str], wanted: Iterable[str], prefix: str) -> Objects:
    """Ids for new rows: those `wanted`, or `prefix` and a number in place of one that is taken."""
    old, new = pd.Series(taken, dtype="str"), pd.Series(wanted, dtype="str")
    return unique_ids(pd.concat([old, new.mask(new.isin(old), "")]), prefix)[len(old) :]


def unused_name(wanted: str, taken: Container[str]) -> str:
    """The name for a new pattern or curve: `wanted`, with as many underscores after it as make it differ."""
    while wanted in taken:
        wanted += "_"
    return wanted
