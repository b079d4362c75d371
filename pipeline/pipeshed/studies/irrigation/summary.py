"""The study's figures and sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pipeshed.base.settings.scenario import Limits
from pipeshed.base.text import Text
from pipeshed.network.findings import Step
from pipeshed.studies.irrigation.assess import Assessment
from pipeshed.studies.irrigation.checks import Checked
from pipeshed.studies.irrigation.crops import WaterNeed
from pipeshed.studies.irrigation.settings import Irrigation

_BY_SOURCE = ("simulated_inlet_flow_lps", "resilience", "deficit_m", "hydraulic_performance", "resilience_drop_percent")
_VULNERABLE = 0.5


def source_table(found: Sequence[Assessment], checked: Checked) -> pd.DataFrame:
    rows = []
    for each in found:
        hydrants = checked.hydrants.loc[each.hydrants.index]
        row = {
            "source": each.sector.name,
            "hydrants": len(hydrants),
            "area_ha": hydrants["area_ha"].sum(min_count=1),
            "all_open_lps": hydrants["allocation_lps"].sum(),
            "open_percent": 100 * each.sector.probability,
            "inlet_flow_lps": each.inlet_flow_lps,
            "min_pressure_m": hydrants["pressure_m"].min(),
            "low_pressure_hydrants": (hydrants["check"] == "low_pressure").sum(),
        }
        if each.simulation:
            row["simulated_inlet_flow_lps"] = round(each.simulation.inlet_flow_lps, 2)
            row["satisfied_percent"] = each.simulation.satisfied_percent
        rows.append(row | each.indices)
    return pd.DataFrame(rows)


def summarise(
    sources: pd.DataFrame,
    checked: Checked,
    settings: Irrigation,
    duty: float | None,
    need: WaterNeed | None,
    method: str,
) -> dict[str, Any]:
    """Headline figures first. Those of each source are mappings by its id."""
    by_source, hydrants, links = sources.set_index("source"), checked.hydrants, checked.links
    supplied, short = hydrants[hydrants["source"].notna()], hydrants[hydrants["check"] == "low_pressure"]
    summary: dict[str, Any] = {
        "guarantee_percent": settings.guarantee_percent,
        "inlet_flow_lps": by_source["inlet_flow_lps"].round(2).to_dict(),
        "hydrants": len(supplied),
        "low_pressure_hydrants": by_source["low_pressure_hydrants"].to_dict(),
        "low_pressure_hydrant_ids": {name: rows["id"].tolist() for name, rows in short.groupby("source")},
        "unsupplied_hydrants": len(hydrants) - len(supplied),
        "area_ha": supplied["area_ha"].sum(min_count=1),
        "duty_lps_per_ha": duty,
        "diameters": method,
        **({"cost": links["cost"].sum()} if "cost" in links else {}),
        "high_velocity_pipes": int(links["too_fast"].sum()),
        "low_velocity_pipes": int((links["check"] == "low_velocity").sum()),
        "over_rating_pipes": int((links["check"] == "over_rating").sum()) if "rating_m" in links else None,
    }
    if need:
        summary |= {"crop_duty_lps_per_ha": need.peak["duty_lps_per_ha"], "peak_month": int(need.peak["month"])}
    return summary | {name: by_source[name].to_dict() for name in _BY_SOURCE if name in by_source}


def notes(
    sources: pd.DataFrame, found: Sequence[Assessment], settings: Irrigation, limits: Limits, need: WaterNeed | None
) -> list[str]:
    """The verdict, and then what it rests on."""
    counts = {
        "short": sources["low_pressure_hydrants"].sum(),
        "all": sources["hydrants"].sum(),
        "lowest": limits.min_pressure_m,
    }
    said: list[str] = [
        Text("{short} of {all} supplied hydrants have under {lowest:g} m at the design flows.", **counts)
        if counts["short"]
        else Text(
            "All {all} supplied hydrants have at least {lowest:g} m at the design flows.",
            all=counts["all"],
            lowest=counts["lowest"],
        )
    ]
    if weak := [each.sector.name for each in found if not each.indices.get("resilience", 1) >= _VULNERABLE]:
        said.append(
            Text("Resilience is under 0.5, which is classed as vulnerable, for {sources}.", sources=", ".join(weak))
        )
    if any(each.sector.loop is None for each in found):
        said.append(Text("Each pipe carries its own Clément flow, so the design flows do not add up at junctions."))
    if looped := [each.sector.name for each in found if each.sector.loop is not None]:
        said.append(
            Text(
                "Clément's method does not hold for {sources}, where pipes form loops or join sources. The flows and "
                "pressures there are those of the random sets at the guarantee, or else of the turns.",
                sources=", ".join(looped),
            )
        )
    if settings.random_sets:
        said.append(Text("Reliability is from {sets} random sets of open hydrants.", sets=settings.random_sets))
    if need and settings.duty_lps_per_ha:
        said.append(
            Text("The given duty is used. The crops would need {duty:.2f} L/s/ha.", duty=need.peak["duty_lps_per_ha"])
        )
    if need and not settings.duty_lps_per_ha:
        said.append(
            Text("The duty takes {share:g} % of the water to reach the roots.", share=settings.efficiency_percent)
        )
    if not any("rating_m" in each.links for each in found):
        said.append(Text("Surge and pipe ratings are not checked. Set catalogue under [irrigation] to check them."))
    return said


def steps(found: Sequence[Assessment]) -> list[Step]:
    """Each inlet's flow, to check by hand."""
    return [
        Step(
            Text("Design flow out of {source}", source=each.sector.name),
            "Q = min(S1, p S1 + U sqrt(p (1 - p) S2)) + B",
            {
                "S1": (each.sector.allocation_lps.sum(), "L/s"),
                "S2": (np.square(each.sector.allocation_lps).sum(), "(L/s)²"),
                "p": (each.sector.probability, ""),
                "U": (ndtri(each.guarantee_percent / 100), ""),
                "B": (each.sector.steady_lps.sum(), "L/s"),
            },
            each.inlet_flow_lps,
            "L/s",
        )
        for each in found
        if each.sector.loop is None and each.guarantee_percent < 100
    ]
