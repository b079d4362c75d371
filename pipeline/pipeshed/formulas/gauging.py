"""The flow of a spring or a stream, from field measurements."""

from pipeshed.formulas.friction import Values


def salt_dilution_flow_lps(injected_lps: Values, background: Values, brine: Values, mixed: Values) -> Values:
    """Stream flow from brine injected at a constant rate, q (C1 - C2) / (C2 - C0).

    The three conductivities share any one unit. Holds once the brine is fully mixed and the reading is steady.
    """
    return injected_lps * (brine - mixed) / (mixed - background)
