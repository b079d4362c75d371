"""Census areas, with sound outlines and a count each."""

import numpy as np
import pandas as pd
import shapely

from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import Census
from pipeshed.base.text import Text
from pipeshed.gis.layer import Layer, read_table, report
from pipeshed.gis.values import as_keys
from pipeshed.stages.demand.overlay import overlapping_pairs
from pipeshed.stages.demand.repeated import share_out
from pipeshed.stages.shapes import valid_polygons


def census_areas(layer: Layer, settings: Census, log: ProblemLog) -> pd.DataFrame:
    """`label`, `geometry`, `population` and `rate`. People with no place keep their row, and count as unserved."""
    areas = layer.frame.assign(geometry=valid_polygons(layer, log)["geometry"])
    areas["geometry"] = areas["geometry"].where(areas["geometry"].notna(), None)
    if settings.table:
        areas = _join_counts(areas, read_table("census", settings.table, log), settings.table.path.name, log)
    blank = areas["population"].isna()
    if blank.all():
        message = Text(
            "{file}: no area has a population. "
            "Name its column with fields = {{ population = ... }}, or join a table, under [census].",
            file=layer.file,
        )
        log.add("error", "population_missing", message)
        log.raise_errors()
    message = Text("{file}: no population, so nobody is counted here. Fill it in.", file=layer.file)
    report(log, "warning", "population_missing", message, areas[blank])
    areas = areas.assign(population=areas["population"].fillna(0)).reset_index(drop=True)

    geometry, people = areas["geometry"].to_numpy(), areas["population"].to_numpy()
    one, other, shared = overlapping_pairs(geometry)
    sizes = shapely.area(geometry[[one, other]])
    copy = (shared > 0.999 * sizes.max(axis=0)) & (people[one] == people[other])
    message = Text(
        "{file}: the area is there twice, and its people are counted once. Delete the copy.", file=layer.file
    )
    report(log, "warning", "census_duplicate", message, areas.iloc[np.unique(other[copy])])
    message = Text(
        "{file}: the area overlaps another, and the people of both are counted. "
        "Check that they are not the same people.",
        file=layer.file,
    )
    report(
        log,
        "warning",
        "census_overlap",
        message,
        areas.iloc[np.unique(other[~copy & (shared > 0.01 * sizes.min(axis=0))])],
    )
    areas = areas.drop(index=other[copy]).reset_index(drop=True)
    if not settings.table:
        areas = _with_parts_counted_once(areas, layer.file, log)
    return areas[["label", "geometry", "population", "rate"]]


def _with_parts_counted_once(areas: pd.DataFrame, file: str, log: ProblemLog) -> pd.DataFrame:
    """An area that was split into its parts has its id and its whole count on each of them.

    If any areas with one id differ in their counts, the id is that of something larger, and equal counts are chance.
    """
    repeated = areas.duplicated(["label", "population"], keep=False) & (areas["population"] > 0)
    if not repeated.any():
        return areas
    if areas.groupby("label")["population"].nunique().max() > 1:
        message = Text(
            "{file}: several areas have this id and the same count, and each is counted. "
            "If they are parts of one area, merge them.",
            file=file,
        )
        report(log, "warning", "census_id_repeated", message, areas[repeated])
        return areas
    message = Text(
        "{file}: several areas have this id and the same count, so they are taken as parts of one, and share it. "
        "If each has that many people, give each its own id.",
        file=file,
    )
    report(log, "warning", "census_id_repeated", message, areas[repeated])
    size = np.nan_to_num(shapely.area(areas["geometry"].to_numpy()))
    return areas.assign(population=share_out(areas["population"].to_numpy(), pd.factorize(areas["label"])[0], size))


def _join_counts(areas: pd.DataFrame, table: pd.DataFrame, file: str, log: ProblemLog) -> pd.DataFrame:
    """Areas that share a code share its people by size."""
    table, key = table.assign(key=as_keys(table["id"])), as_keys(areas["id"])
    matched = table["key"].isin(key[key != ""])
    if not matched.any():
        message = Text(
            "{file}: no code matches a census area. Name the code's column with fields = {{ id = ... }} in both.",
            file=file,
        )
        log.add("error", "census_join_failed", message)
    message = Text("{file}: the code is in several rows. Keep one row for each area.", file=file)
    log.add("error", "census_code_repeated", message, table.loc[matched & table.duplicated("key"), "label"])
    log.raise_errors()
    message = Text(
        "{file}: no census area has this code, so its people are not counted. Check it if it is in town.", file=file
    )
    log.add("warning", "census_row_unmatched", message, table.loc[~matched & (table["population"] > 0), "label"])
    counts = table[matched].set_index("key").reindex(key).set_axis(areas.index)
    size = pd.Series(np.nan_to_num(shapely.area(areas["geometry"].to_numpy())), areas.index) + 1e-9
    share = size / size.groupby(key).transform("sum")
    return areas.assign(population=counts["population"] * share, rate=counts["rate"].fillna(areas["rate"]))
