"""Gravel prefilters and chlorine, as the El Chaparral study (Nicaragua, 2024) works them."""

import numpy as np

from pipeshed.formulas.friction import Values


def filter_coefficient_per_m(rate_m_per_h: Values, grain_mm: Values) -> Values:
    """λ = 1 / (v^0.40 d^0.45), with d in cm. Empirical, for horizontal flow through gravel at 0.5 to 1 m/h."""
    return 1 / (rate_m_per_h**0.4 * (grain_mm / 10) ** 0.45)


def remaining_share(coefficient_per_m: Values, length_m: Values) -> Values:
    """Turbidity or colour left after each of some layers in series, exp(-Σ λ L)."""
    return np.exp(-np.cumsum(coefficient_per_m * length_m))


def filter_run_h(length_m: Values, removed_ntu: Values, rate_m_per_h: Values) -> Values:
    """Time until the gravel must be washed, 10,000 L / (ΔT v). Empirical."""
    return 10_000 * length_m / (removed_ntu * rate_m_per_h)


def breakpoint_dose_mgl(ammonia_mgl: Values, iron_mgl: Values, manganese_mgl: Values) -> Values:
    """Calcium hypochlorite used up before any chlorine stays free: 1.5 moles to a mole of ammonia, and not just 1."""
    return oxidation_dose_mgl(1.5 * ammonia_mgl, iron_mgl, manganese_mgl)


def oxidation_dose_mgl(ammonia_mgl: Values, iron_mgl: Values, manganese_mgl: Values) -> Values:
    """Calcium hypochlorite used up by ammonia, iron and manganese."""
    return 4.21 * ammonia_mgl + 2.58 * iron_mgl + 2.6 * manganese_mgl


def kill_rate_per_min(temperature_c: Values) -> Values:
    """Logs of ten killed per minute by 1 mg/L, 0.1 × 1.07^(T - 20)."""
    return 0.1 * 1.07 ** (temperature_c - 20)


def disinfection_dose_mgl(log_removal: Values, temperature_c: Values, contact_min: Values) -> Values:
    """Chick-Watson with an exponent of 1, log10(N0/N) / (K t). It does not hold for protozoan cysts."""
    return log_removal / (kill_rate_per_min(temperature_c) * contact_min)
