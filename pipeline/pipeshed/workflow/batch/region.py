"""The layers of a project, dealt out to its parts so that every person and every litre is in exactly one."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from pipeshed.base.arrays import Floats, Ints, Objects, first_per_group, ratio, sum_by
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog, digest
from pipeshed.base.settings.project import DEMAND_LAYERS, NETWORK_LAYERS, ProjectSettings
from pipeshed.base.settings.table import unknown_key
from pipeshed.gis.columns import choose_columns
from pipeshed.gis.crs import Site, reproject, resolve_crs, transform_xy
from pipeshed.gis.fields import FieldReader
from pipeshed.gis.layer import Layer, read_features
from pipeshed.gis.layer_spec import find_column, layer_spec
from pipeshed.gis.values import as_text
from pipeshed.stages.demand.census import census_areas
from pipeshed.workflow.batch.territory import Territory

_MOST_PARTS = 2000


@dataclass(frozen=True)
class Dealt:
    """The features of a layer as they will be written, each with its part."""

    frame: gpd.GeoDataFrame
    part: Ints


class Region:
    """All the layers of a project, on one grid of metres."""

    def __init__(self, settings: ProjectSettings, by: str) -> None:
        self.settings, self.log = settings, ProblemLog()
        tables = [table for table in (*NETWORK_LAYERS, *DEMAND_LAYERS) if getattr(settings, table)]
        self.raw = {table: self._read(table) for table in tables}
        self.grid = _grid_around(self.raw["pipes"])
        self.shapes = {table: self._on_grid(table) for table in tables}
        self.pipe_part, self.values = self._pipe_values(by)
        self.notes: list[list[str]] = [[] for _ in self.values]
        lines, blank = self.shapes["pipes"], self.pipe_part < 0
        self.pipe_part[blank] = Territory(lines[~blank], self.pipe_part[~blank]).nearest(lines[blank])
        for part, number in zip(*np.unique(self.pipe_part[blank], return_counts=True), strict=True):
            self.notes[part].append(f"{number} pipe(s) with no {by} are nearest to it, and are in it.")
        self.territory = Territory(lines, self.pipe_part)
        self._note_ties()

    def _read(self, table: str) -> gpd.GeoDataFrame:
        source = getattr(self.settings, table)
        raw = read_features(source, table, layer_spec(table), self.log)
        on_the_map = len(raw) and "local" not in (source.crs, getattr(self.settings.pipes, "crs", None))
        crs = resolve_crs(source.crs, raw.crs, source.path.name, table) if on_the_map else None
        return raw.set_crs(crs, allow_override=True)

    def _on_grid(self, table: str) -> Objects:
        shapes = shapely.force_2d(np.asarray(self.raw[table].geometry.array, object))
        shapes = reproject(shapes, self.raw[table].crs, self.grid) if self.grid else shapes
        return np.where(np.isfinite(shapely.bounds(shapes)).all(axis=1), shapes, np.array(None))

    def _pipe_values(self, by: str) -> tuple[Ints, list[str]]:
        """Values that differ only in case or in spaces around them are one."""
        pipes = self.raw["pipes"]
        columns = [column for column in pipes.columns if column != pipes.geometry.name]
        if not (column := find_column([by], columns)):
            raise InputError(f"--by: the pipes have an {unknown_key(by, columns, 'column')}.")
        text = as_text(pipes[column]).str.strip()
        part, distinct = pd.factorize(text.str.casefold().mask(text == ""), sort=True)
        if not 0 < len(distinct) <= _MOST_PARTS:
            raise InputError(f"--by: column {column} has {len(distinct):,} values. Use one with 1 to {_MOST_PARTS:,}.")
        return part.copy(), list(text[part >= 0].groupby(part[part >= 0]).first())

    def _note_ties(self) -> None:
        ends = shapely.boundary(np.where(_are_lines(self.shapes["pipes"]), self.shapes["pipes"], np.array(None)))
        met = self.territory.in_reach(ends, max(self.settings.topology.snap_m, 0.001))
        pairs = np.column_stack([self.pipe_part[met["row"]], met["part"]])
        pairs = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0)
        for part, notes in enumerate(self.notes):
            if others := [self.values[other] for other in pairs[pairs[:, 0] == part, 1] if other != part]:
                notes.append(f"Its pipes meet those of {', '.join(others)}; the flow between them is left out.")

    def _fields(self, table: str) -> pd.DataFrame:
        source, spec = getattr(self.settings, table), layer_spec(table)
        raw = pd.DataFrame(self.raw[table].drop(columns=self.raw[table].geometry.name))
        columns = choose_columns(spec, source, raw, table)
        return FieldReader(table, spec, source, raw, columns, self.log).read()

    def deal(self, table: str) -> Dealt:
        raw, shapes = self.raw[table], self.shapes[table]
        if table == "census":
            return self._deal_census()
        if table in ("reservoirs", "tanks"):
            pairs = self.territory.reached_or_nearest(shapes, getattr(self.settings, table).reach_m)
        elif table in ("zones", "service_area"):
            pairs = self.territory.in_reach(shapes, self.settings.demand.service_distance_m)
        else:
            return Dealt(raw, self.pipe_part if table == "pipes" else self.territory.nearest(shapes))
        pairs = pairs.sort_values("row")
        return Dealt(raw.iloc[pairs["row"]], pairs["part"].to_numpy())

    def _deal_census(self) -> Dealt:
        source, demand, raw = self.settings.census, self.settings.demand, self.raw["census"]
        assert source
        frame, before = self._fields("census").assign(geometry=self.shapes["census"]), len(self.log)
        site = Site(self.grid, raw.crs, tuple(shapely.total_bounds(self.shapes["pipes"])))
        areas = census_areas(Layer("census", source.path.name, frame, frame[[]], {}, site), source, self.log)
        self.notes[0] += digest(problem for problem in self.log[before:] if problem.severity == "warning")
        whole = areas["geometry"].to_numpy()
        shares = self.territory.share_areas(whole, demand.service_distance_m, by_served_part=demand.all_in_served_part)
        if "customers" in self.raw:
            shares = self._share_by_customers(areas, shares)
        rows = areas.iloc[shares["row"]]
        columns = {
            "id": rows["label"],
            "population": rows["population"] * shares["share"].to_numpy(),
            "rate": rows["rate"],
        }
        pieces = shares["geometry"].to_numpy()
        pieces = gpd.array.from_shapely(reproject(pieces, self.grid, raw.crs) if self.grid else pieces, raw.crs)
        return Dealt(gpd.GeoDataFrame(columns, geometry=pieces), shares["part"].to_numpy())

    def _customer_weights(self) -> Floats:
        customers = self._fields("customers")
        return customers["population"].fillna(customers["weight"]).fillna(1).to_numpy()

    def _share_by_customers(self, areas: pd.DataFrame, by_area: pd.DataFrame) -> pd.DataFrame:
        """An area's people live at its customers, so it goes whole to their parts, each with its share of people."""
        whole, homes = areas["geometry"].to_numpy(), self.shapes["customers"]
        row, home = shapely.STRtree(shapely.point_on_surface(homes)).query(whole, predicate="intersects")
        first = first_per_group(home, shapely.area(whole)[row], areas["population"].to_numpy()[row])
        row, home = row[first], home[first]
        weight = self._customer_weights()[home]
        share = ratio(weight, sum_by(row, weight, len(areas))[row])
        shares = pd.DataFrame({"row": row, "part": self.territory.nearest(homes[home]), "share": share})
        shares = shares[share > 0].groupby(["row", "part"], as_index=False).sum()
        return pd.concat([shares.assign(geometry=whole[shares["row"]]), by_area[~by_area["row"].isin(shares["row"])]])

    def share_totals(self, dealt: dict[str, Dealt]) -> tuple[dict[str, Floats], str]:
        """Each part's share of the totals under `[demand]`, and what they are shared by."""
        totals = {key: total for key in ("population", "total_lps") if (total := getattr(self.settings.demand, key))}
        if not totals:
            return {}, ""
        if "census" in dealt:
            table, basis, weight = "census", "people", dealt["census"].frame["population"].to_numpy()
        elif "customers" in dealt:
            table, basis, weight = "customers", "customers", self._customer_weights()
        else:
            table, basis, weight = "pipes", "pipe length", np.nan_to_num(shapely.length(self.shapes["pipes"]))
        shares = sum_by(dealt[table].part, weight, len(self.values)) / weight.sum()
        return {key: total * shares for key, total in totals.items()}, basis


def _are_lines(shapes: Objects) -> Any:
    kinds = shapely.GeometryType
    return np.isin(shapely.get_type_id(shapes), [kinds.LINESTRING, kinds.MULTILINESTRING])


def _grid_around(pipes: gpd.GeoDataFrame) -> Any:
    """A region may be too wide for true lengths, but only nearness matters here."""
    corners = pipes.bounds[["minx", "miny"]].dropna().to_numpy()
    if pipes.crs is None or not len(corners):
        return None
    lon, lat = transform_xy(np.median(corners, axis=0)[None], pipes.crs, CRS("EPSG:4326"))[0]
    return CRS(proj="aeqd", lon_0=round(lon), lat_0=round(lat), datum="WGS84")
