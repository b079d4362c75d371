"""Profiles, characteristic curves, and the indices against guarantee, ageing and each other."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeshed.base.text import Text
from pipeshed.formulas.trend import best_trend
from pipeshed.network.findings import Chart, Mark, Series
from pipeshed.studies.irrigation.assess import Assessment
from pipeshed.studies.irrigation.crops import WaterNeed
from pipeshed.studies.irrigation.labels import LABELS
from pipeshed.studies.irrigation.open_sets import CURVE_PERCENTS
from pipeshed.studies.irrigation.sweep import TREND_PAIRS

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#555555")
"""One for each sector that is drawn. The tables hold them all."""
_SHOWN_GUARANTEES = 5


def network_charts(found: Sequence[Assessment], guarantee: str, min_pressure_m: float) -> dict[str, Chart]:
    """Charts of one sector are numbered as the sectors are listed."""
    largest = sorted(range(len(found)), key=lambda row: -len(found[row].hydrants))[: len(_COLOURS)]
    charts = {}
    for row in sorted(largest):
        each = found[row]
        if len(each.cases):
            charts[f"profile_{row + 1}"] = _profile(each, min_pressure_m)
        if len(each.curves):
            charts[f"curves_{row + 1}"] = _curves(each)
        if len(each.cases) and each.cases["ageing_step"].any() and each.cases["resilience"].notna().any():
            charts[f"ageing_{row + 1}"] = _ageing(each)
    if cases := [found[row].cases for row in sorted(largest) if len(found[row].cases)]:
        charts |= {f"{index}_by_guarantee": _bars(cases, index) for index in ("resilience", "deficit_m")}
        scatters = {f"{y}_on_{x}": _scatter(cases, guarantee, x, y) for x, y in TREND_PAIRS}
        charts |= {name: chart for name, chart in scatters.items() if chart.series}
    return charts


def water_chart(need: WaterNeed) -> Chart:
    months = need.months
    series = [Series(LABELS[name], months["month"], months[name], "bars") for name in ("effective_rain_mm", "need_mm")]
    return Chart(Text("Rain and irrigation need"), "month", "water_mm", series)


def _profile(found: Assessment, min_pressure_m: float) -> Chart:
    """From the source to the hydrant with the least pressure."""
    sector = found.sector
    worst = int(found.hydrants["pressure_m"].to_numpy().argmin())
    nodes, name = sector.tree.path(sector.at[worst]), sector.hydrants["id"].iloc[worst]
    links, values = sector.network.links.iloc[sector.tree.link[nodes[1:]]], found.nodes.iloc[nodes]
    station, head = np.r_[0, links["length_m"].cumsum()], values["head_m"].to_numpy()
    ground = pd.Series(sector.elevation_m[nodes]).fillna(head[0]).to_numpy()
    per_m = 1 / sector.network.options.specific_gravity
    static = np.r_[head[0], (ground + values["static_pressure_m"].to_numpy() * per_m)[1:]]
    series = [
        Series(Text("Pipe, at its nodes"), station, ground, "ground"),
        Series(Text("Head at the design flows"), station, head),
        Series(Text("Head at rest"), station, static, "dashed"),
        Series(Text("Head that a hydrant needs"), station, ground + min_pressure_m * per_m, "dashed"),
    ]
    devices = np.flatnonzero(links["kind"] != "pipe")
    marks = [Mark(links["id"].iloc[row], station[row + 1], ground[row + 1]) for row in devices]
    title = Text("Profile from {source} to hydrant {hydrant}", source=sector.name, hydrant=name)
    return Chart(title, "station_m", "head_m", series, [*marks, Mark(name, station[-1], ground[-1])])


def _curves(found: Assessment) -> Chart:
    curves, flow = found.curves, found.curves["inlet_flow_lps"]
    names = [f"head_for_{share}_percent_m" for share in CURVE_PERCENTS]
    series = [Series(LABELS[name], flow, curves[name]) for name in names]
    series.append(Series(LABELS["source_head_m"], flow, curves["source_head_m"], "dashed"))
    design = [Mark(Text("Design flow"), found.inlet_flow_lps, curves["source_head_m"].iloc[0])]
    title = Text("Characteristic curves of {source}", source=found.sector.name)
    return Chart(title, "inlet_flow_lps", "head_m", series, design if len(found.cases) else ())


def _ageing(found: Assessment) -> Chart:
    groups = list(found.cases.groupby("guarantee", sort=False))
    shown = np.unique(np.linspace(0, len(groups) - 1, _SHOWN_GUARANTEES).round().astype(int))
    series = [
        Series(_guarantee(name), cases["roughness"], cases["resilience"])
        for name, cases in (groups[row] for row in shown)
    ]
    return Chart(Text("Resilience of {source} as it ages", source=found.sector.name), "roughness", "resilience", series)


def _guarantee(name: str) -> str:
    return LABELS.get(name, f"{name} %")


def _bars(cases: Sequence[pd.DataFrame], index: str) -> Chart:
    series = [
        Series(today["source"].iloc[0], list(map(_guarantee, today["guarantee"])), today[index], "bars", colour)
        for today, colour in zip((each[each["ageing_step"] == 0] for each in cases), _COLOURS, strict=False)
    ]
    return Chart(Text("{index} by guarantee", index=LABELS[index]), "guarantee", index, series)


def _scatter(cases: Sequence[pd.DataFrame], guarantee: str, x: str, y: str) -> Chart:
    """The states of ageing at the design guarantee, for the sectors that have a trend."""
    series = []
    for states, colour in zip((each[each["guarantee"] == guarantee] for each in cases), _COLOURS, strict=False):
        if trend := best_trend(states[x].to_numpy(), states[y].to_numpy()):
            along = np.linspace(states[x].min(), states[x].max(), 40)
            label = Text("Degree {degree}, R² {fit:.4f}", degree=len(trend.coefficients) - 1, fit=trend.r_squared)
            series.append(Series(states["source"].iloc[0], states[x], states[y], "points", colour))
            series.append(Series(label, along, trend.at(along), "line", colour))
    return Chart(Text("{y} against {x}, with ageing", y=LABELS[y], x=LABELS[x]), x, y, series)
