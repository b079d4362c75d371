"""From a crop pattern and a climate to each month's need, and the duty of the peak month."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Floats, ratio
from pipeshed.base.bundled import CATALOGUES
from pipeshed.base.problems import ProblemLog
from pipeshed.base.settings.layers import TableSource
from pipeshed.base.text import Text, fold
from pipeshed.formulas import crop_water
from pipeshed.formulas.crop_water import DAYS_BEFORE_MONTH, DAYS_IN_MONTH
from pipeshed.gis.layer import read_table
from pipeshed.gis.layer_spec import layer_spec
from pipeshed.network.network import Network
from pipeshed.studies.irrigation.climate import read_climate
from pipeshed.studies.irrigation.dates import day_of_year
from pipeshed.studies.irrigation.settings import Irrigation, Soil

_KC = ["kc_initial", "kc_mid", "kc_end"]
_STAGES = ["initial_days", "development_days", "mid_days", "late_days"]
_ROOTS = ["root_depth_m", "depletion_percent"]
_YEAR = 365
_MONTH_OF_DAY = np.repeat(np.arange(12), DAYS_IN_MONTH)
_PERIOD_STARTS = (DAYS_BEFORE_MONTH[:, None] + [0, 10, 20]).ravel()


@dataclass(frozen=True)
class WaterNeed:
    months: pd.DataFrame
    crops: pd.DataFrame

    @property
    def peak(self) -> pd.Series:
        return self.months.loc[self.months["duty_lps_per_ha"].idxmax()]


def water_need(settings: Irrigation, network: Network, log: ProblemLog) -> WaterNeed | None:
    """Need is evapotranspiration less effective rain, in periods of ten days. The year repeats, so seasons wrap."""
    if not (settings.climate and settings.crops):
        return None
    months, crops = read_climate(settings.climate, network, log), _read_crops(settings.crops, log)
    kc, growing = _calendar(crops)
    share = crops["area_percent"].to_numpy() / 100
    if (most := (share @ growing).max()) > 1.015:
        message = Text(
            "{file}: the crops cover {most:.0f} % of the land at one time. Check their dates and area_percent.",
            file=settings.crops.path.name,
            most=most * 100,
        )
        log.add("warning", "crops_overlap", message)
    used = kc * months["eto_mm_per_day"].to_numpy()[_MONTH_OF_DAY]
    rain = growing * (months["effective_rain_mm"].to_numpy() / DAYS_IN_MONTH)[_MONTH_OF_DAY]
    need = np.maximum(np.add.reduceat(used - rain, _PERIOD_STARTS, axis=1), 0).reshape(-1, 12, 3).sum(axis=2)
    irrigated = np.minimum(share @ (need > 0), 1)
    net = crop_water.duty_lps_per_ha(share @ need, DAYS_IN_MONTH)
    months = months.assign(
        need_mm=share @ need,
        irrigated_percent=irrigated * 100,
        duty_lps_per_ha=ratio(net, irrigated) * 100 / settings.efficiency_percent,
    )
    shown = crops[["crop", "sowing", "season_days", "area_percent", *_KC]].assign(
        evapotranspiration_mm=used.sum(axis=1), need_mm=need.sum(axis=1), peak_mm_per_day=used.max(axis=1)
    )
    if settings.soil:
        depth_mm = _watering_depth_mm(crops, settings.soil)
        shown = shown.assign(watering_mm=depth_mm, interval_days=ratio(depth_mm, used.max(axis=1), np.nan))
    return WaterNeed(months, shown)


def _watering_depth_mm(crops: pd.DataFrame, soil: Soil) -> Floats:
    """The water that each crop can take from its root zone without stress."""
    held = crop_water.available_water_mm_per_m(
        soil.field_capacity_percent, soil.wilting_point_percent, soil.bulk_density
    )
    return (held * crops["root_depth_m"].clip(upper=soil.depth_m) * crops["depletion_percent"] / 100).to_numpy()


def _calendar(crops: pd.DataFrame) -> tuple[Floats, Floats]:
    """For each crop and day of the year, its coefficient and whether it is in the ground."""
    kc, growing = np.zeros((2, len(crops), _YEAR))
    rows = zip(crops["first_day"], crops["season_days"], crops[_STAGES].to_numpy(), crops[_KC].to_numpy(), strict=True)
    for row, (first, days, stages, coefficients) in enumerate(rows):
        age = np.arange(days)
        curve = crop_water.crop_coefficient(age + 1, stages * days / stages.sum(), *coefficients)
        np.maximum.at(kc[row], (first + age) % _YEAR, curve)
        growing[row, (first + age) % _YEAR] = 1
    return kc, growing


def _read_crops(source: TableSource, log: ProblemLog) -> pd.DataFrame:
    crops, file = read_table("irrigation.crops", source, log, layer_spec("crops")), source.path.name
    log.raise_errors()
    crops = _with_catalogue(crops, file, log)
    first, last = (np.array([day_of_year(text) for text in crops[name]], float) for name in ("sowing", "harvest"))
    message = Text("{file}: a date cannot be read. Write the day and then the month, such as 15/03.", file=file)
    unread = np.isnan(first) | (np.isnan(last) & (crops["harvest"] != ""))
    log.add("error", "crop_date_unreadable", message, crops.loc[unread, "crop"])
    log.raise_errors()
    days = np.where(np.isnan(last), crops[_STAGES].sum(axis=1), (last - first) % _YEAR + 1)
    days = np.where(last == first, _YEAR, np.ceil(days))
    if 0 < crops["area_percent"].max() <= 1 and crops["area_percent"].sum() < 5:
        message = Text("{file}: the crops cover almost no land. Give area_percent from 0 to 100.", file=file)
        log.add("warning", "crop_shares_small", message)
    return crops.assign(first_day=first.astype(int), season_days=days.astype(int))


def _with_catalogue(crops: pd.DataFrame, file: str, log: ProblemLog) -> pd.DataFrame:
    """Blanks filled from the bundled crops, by name in any of its languages."""
    known = pd.read_csv(CATALOGUES / "crops-fao56.csv", encoding="utf-8")
    rows = {
        fold(name) + plural: row
        for row, names in enumerate(known["crop"] + "|" + known["aliases"])
        for name in names.split("|")
        for plural in ("", "s", "es")
    }
    usual = known.reindex([rows.get(fold(name), -1) for name in crops["crop"]]).set_axis(crops.index)
    filled = crops.fillna(usual[[*_KC, *_STAGES, *_ROOTS]])
    # With one coefficient throughout and a harvest date, the stages do not matter.
    level = filled[_KC].nunique(axis=1).eq(1) & (filled["harvest"] != "")
    filled.loc[level, _STAGES] = filled.loc[level, _STAGES].fillna(1)
    message = Text(
        "{file}: the crop is not in the catalogue. Give its {fields}, or name one of: {known}.",
        file=file,
        fields=", ".join([*_KC, *_STAGES]),
        known=", ".join(known["crop"]),
    )
    lacking = filled[[*_KC, *_STAGES]].isna().any(axis=1) | (filled[_STAGES].sum(axis=1) == 0)
    log.add("error", "crop_unknown", message, crops.loc[lacking, "crop"])
    message = Text("{file}: the crop takes typical FAO-56 values. Give local ones if you have them.", file=file)
    borrowed = crops[[*_KC, *_STAGES]].isna().any(axis=1) & usual["crop"].notna()
    log.add("info", "crop_from_catalogue", message, crops.loc[borrowed, "crop"].unique())
    return filled
