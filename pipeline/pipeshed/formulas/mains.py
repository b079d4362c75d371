"""Diameters of a single main, and its pipes in series."""

import numpy as np

from pipeshed.formulas.friction import Values


def exact_diameter_mm(flow_lps: Values, length_m: Values, loss_m: Values, coefficient: Values) -> Values:
    """The bore that loses `loss_m`, by the hand form of Hazen-Williams: 1.626 L^0.205 Q^0.38 / (C^0.38 hf^0.205).

    Its rounded exponents put it within 0.5 % of the true inverse for bores of 20 to 600 mm.
    """
    return 1626 * (length_m / loss_m) ** 0.205 * (flow_lps / 1000 / coefficient) ** 0.38


def larger_pipe_length_m(loss_m: Values, length_m: Values, larger_gradient: Values, smaller_gradient: Values) -> Values:
    """How much of the larger of two pipes makes them lose `loss_m` together. Gradients are metres lost per metre."""
    return (length_m * smaller_gradient - loss_m) / (smaller_gradient - larger_gradient)


def series_equivalent(length_m: Values, values: Values) -> float:
    """The one wave speed or bore area that stands for pipes in series, L / Σ(Li / xi)."""
    return float(np.sum(length_m) / np.sum(np.divide(length_m, values)))


def economic_diameter_mm(flow_lps: Values) -> Values:
    """The bore of a rising main that balances pipe against energy, 0.9 Q^0.45 in SI (a form of Bresse's rule)."""
    return 900 * (flow_lps / 1000) ** 0.45


def diameter_for_velocity_mm(flow_lps: Values, velocity_mps: Values) -> Values:
    return np.sqrt(4000 * flow_lps / (np.pi * velocity_mps))
