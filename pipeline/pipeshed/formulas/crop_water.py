"""The water that crops need, after FAO Irrigation and Drainage Paper 56 (Allen et al., 1998).

Monthly arguments are arrays of twelve, from January. Latitude is negative in the south.
"""

import numpy as np

from pipeshed.formulas.friction import Values

DAYS_IN_MONTH = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
DAYS_BEFORE_MONTH = np.cumsum(DAYS_IN_MONTH) - DAYS_IN_MONTH
_MID_MONTH = DAYS_BEFORE_MONTH + 15


def vapour_pressure_kpa(mean_temperature_c: Values, humidity_percent: Values) -> Values:
    """Actual vapour pressure, from saturation at the mean temperature, as in the CROPWAT tables of Loja (2016)."""
    from refet import calcs

    return calcs.sat_vapor_pressure(mean_temperature_c) * humidity_percent / 100


def daylight_h(latitude_deg: float) -> Values:
    """The hours from sunrise to sunset in the middle of each month."""
    from refet import calcs

    return 24 / np.pi * calcs.sunset_hour_angle(np.radians(latitude_deg), calcs.declination(_MID_MONTH))


def solar_radiation_mj_per_m2_day(sunshine_h: Values, latitude_deg: float) -> Values:
    """Monthly radiation at the ground by Ångström's formula, with the coefficients 0.25 and 0.50."""
    from refet import calcs

    bright = np.minimum(sunshine_h / np.maximum(daylight_h(latitude_deg), 1e-9), 1)
    return (0.25 + 0.5 * bright) * calcs.ra_daily(np.radians(latitude_deg), _MID_MONTH)


def reference_et_mm_per_day(
    min_temperature_c: Values,
    max_temperature_c: Values,
    vapour_kpa: Values,
    radiation_mj_per_m2_day: Values,
    wind_mps: Values,
    *,
    latitude_deg: float,
    elevation_m: float,
    wind_height_m: float = 2.0,
) -> Values:
    """Monthly evapotranspiration of grass by Penman-Monteith.

    ASCE's daily short reference, which `refet` computes, is the equation of FAO-56. It takes no heat into the soil,
    so the monthly flux of FAO-56, 0.07 times the warming from the month before to the month after, is set here.
    """
    from refet import Daily

    with np.errstate(invalid="ignore", divide="ignore"):  # in a polar night
        weather = Daily(
            tmin=min_temperature_c,
            tmax=max_temperature_c,
            ea=vapour_kpa,
            rs=radiation_mj_per_m2_day,
            uz=wind_mps,
            zw=wind_height_m,
            elev=float(elevation_m),
            lat=float(latitude_deg),
            doy=_MID_MONTH,
            method="asce",
        )
    weather.g = 0.07 * (np.roll(weather.tmean, -1) - np.roll(weather.tmean, 1))
    return np.where(weather.ra > 0, np.maximum(weather.eto(), 0), 0)


def effective_rain_mm(rain_mm: Values) -> Values:
    """The part of a month's rain that crops can count on, by FAO's dependable-rain rule."""
    return np.maximum(np.where(np.less_equal(rain_mm, 70), 0.6 * rain_mm - 10, 0.8 * rain_mm - 24), 0)


def available_water_mm_per_m(field_capacity_percent: float, wilting_point_percent: float, bulk_density: float) -> float:
    """What a metre of soil holds for roots. The moistures are by weight, and the density is relative to water."""
    return 10 * (field_capacity_percent - wilting_point_percent) * bulk_density


def crop_coefficient(day: Values, stage_days: Values, initial: float, mid: float, end: float) -> Values:
    """Kc on a day counted from 1 at sowing, over the initial, development, mid-season and late stages."""
    return np.interp(day, np.cumsum(stage_days), [initial, mid, mid, end])


def duty_lps_per_ha(need_mm: Values, days: Values) -> Values:
    """The unbroken flow that lays a depth of water on a hectare within some days."""
    return need_mm / (8.64 * days)
