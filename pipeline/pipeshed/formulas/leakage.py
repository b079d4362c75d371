"""Water losses: the IWA balance, emitters, and the unavoidable level of leakage."""

from pipeshed.formulas.friction import Values


def non_revenue_percent(supplied: Values, billed: Values) -> Values:
    """The share of the system input that is not billed (IWA). Both are in one unit, of volume or of flow."""
    return 100 * (1 - billed / supplied)


def supplied_lps(billed_lps: Values, percent: Values) -> Values:
    """The input that leaves `billed_lps` after `percent` of it is lost. Holds below 100 %."""
    return billed_lps / (1 - percent / 100)


def emitter_coefficient(leakage_lps: Values, pressure_m: Values, exponent: float) -> Values:
    """K of q = K p^N, in L/s at 1 m. N is about 0.5 for rigid holes and 1.5 for cracks in plastic pipe (FAVAD)."""
    return leakage_lps / pressure_m**exponent


def unavoidable_losses_m3_per_day(
    mains_m: Values, connections: Values, service_pipes_m: Values, pressure_m: Values
) -> Values:
    """The IWA's unavoidable real losses: (18 Lm + 0.8 Nc + 25 Lp) P litres a day, with lengths in kilometres.

    Lp runs from the property line to the meter. Meant for systems of some thousands of connections, above 25 m.
    """
    return (18 * mains_m / 1000 + 0.8 * connections + 25 * service_pipes_m / 1000) * pressure_m / 1000
