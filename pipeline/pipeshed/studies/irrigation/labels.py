"""What people call the study's columns, keys and codes."""

from collections.abc import Iterable

from pipeshed.base.index_labels import INDEX_LABELS
from pipeshed.base.text import Text
from pipeshed.studies.irrigation.design_flows import flow_column
from pipeshed.studies.irrigation.open_sets import CURVE_PERCENTS
from pipeshed.studies.irrigation.settings import GuaranteeValue

LABELS: dict[str, str] = {
    "source": Text("Source"),
    "hydrant": Text("Hydrant"),
    "hydrants": Text("Hydrants"),
    "area_ha": Text("Irrigated area"),
    "allocation_lps": Text("Allocation"),
    "all_open_lps": Text("Flow with all open"),
    "open_percent": Text("Time open"),
    "guarantee": Text("Guarantee"),
    "guarantee_percent": Text("Guarantee"),
    "graded": Text("Graded"),
    "inlet_flow_lps": Text("Inlet flow"),
    "simulated_inlet_flow_lps": Text("Simulated inlet flow"),
    "design_flow_lps": Text("Design flow"),
    "simulated_flow_lps": Text("Simulated flow"),
    "low_pressure_hydrants": Text("Hydrants short of pressure"),
    "low_pressure_hydrant_ids": Text("Ids of the hydrants short of pressure"),
    "unsupplied_hydrants": Text("Hydrants with no supply"),
    "critical_hydrant": Text("Hydrant with the least pressure"),
    "reliability_percent": Text("Reliability"),
    "satisfied_percent": Text("Sets with every hydrant satisfied"),
    "source_head_m": Text("Head of the source"),
    **{f"head_for_{share}_percent_m": Text("Head for {share} % of the sets", share=share) for share in CURVE_PERCENTS},
    "turn": Text("Turn"),
    "turn_pressure_m": Text("Pressure in its turn"),
    "diameters": Text("Choice of bores"),
    "existing": Text("As drawn"),
    "economic": Text("Economic diameter"),
    "least-cost": Text("Least cost"),
    "velocity": Text("Velocity"),
    "feasible": Text("Within the limits"),
    "cost": Text("Cost"),
    "economic_diameter_mm": Text("Economic diameter"),
    "nominal_mm": Text("Nominal size"),
    "static_pressure_m": Text("Static pressure"),
    "inlet_pressure_m": Text("Inlet pressure"),
    "outlet_pressure_m": Text("Outlet pressure"),
    "surge_m": Text("Surge"),
    "peak_pressure_m": Text("Peak pressure"),
    "rating_m": Text("Pipe rating"),
    "over_rating": Text("Above its rating"),
    "no_hydrants": Text("Feeds no hydrant"),
    "high_velocity_pipes": Text("Pipes that run too fast"),
    "low_velocity_pipes": Text("Pipes that run too slowly"),
    "over_rating_pipes": Text("Pipes above their rating"),
    **INDEX_LABELS,
    "resilience_drop_percent": Text("Resilience lost to ageing"),
    "ageing_step": Text("Step of ageing"),
    "index": Text("Index"),
    "least": Text("Least"),
    "mean": Text("Mean"),
    "greatest": Text("Greatest"),
    "aged_mean": Text("Mean when most aged"),
    "x_index": Text("Index on x"),
    "y_index": Text("Index on y"),
    "degree": Text("Degree"),
    "r_squared": Text("R²"),
    "aic": Text("AIC"),
    "x_centre": Text("Origin of x"),
    **{f"c{power}": Text("Coefficient of power {power}", power=power) for power in range(4)},
    "duty_lps_per_ha": Text("Duty"),
    "crop_duty_lps_per_ha": Text("Duty from the crops"),
    "month": Text("Month"),
    "peak_month": Text("Peak month"),
    "eto_mm_per_day": Text("Reference evapotranspiration"),
    "rain_mm": Text("Rain"),
    "effective_rain_mm": Text("Effective rain"),
    "need_mm": Text("Irrigation need"),
    "water_mm": Text("Depth of water"),
    "irrigated_percent": Text("Land under irrigation"),
    "crop": Text("Crop"),
    "sowing": Text("Sowing"),
    "season_days": Text("Season"),
    "area_percent": Text("Share of the land"),
    "kc_initial": Text("Initial Kc"),
    "kc_mid": Text("Mid-season Kc"),
    "kc_end": Text("Kc at harvest"),
    "evapotranspiration_mm": Text("Evapotranspiration"),
    "peak_mm_per_day": Text("Peak evapotranspiration"),
    "watering_mm": Text("Depth of one watering"),
    "interval_days": Text("Time between waterings"),
}


def flow_labels(guarantees: Iterable[GuaranteeValue]) -> dict[str, str]:
    return {
        flow_column(each): Text("Graded flow") if each == "graded" else Text("Flow at {share:g} %", share=each)
        for each in guarantees
    }
