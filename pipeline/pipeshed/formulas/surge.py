"""Water hammer in a single pipe."""

import numpy as np

from pipeshed.formulas.friction import GRAVITY_MPS2, Values

WATER_BULK_MODULUS_PA = 2.07e9


def allievi_celerity_mps(diameter_mm: Values, wall_mm: Values, material_k: Values) -> Values:
    """Wave speed, 9900 / sqrt(48.3 + k D/e) (Allievi). `material_k` is 1e10 over the wall's modulus in kgf/m²."""
    return 9900 / np.sqrt(48.3 + material_k * diameter_mm / wall_mm)


def elastic_celerity_mps(diameter_mm: Values, wall_mm: Values, modulus_pa: Values) -> Values:
    """Wave speed in a thin elastic wall, sqrt(K/ρ) / sqrt(1 + K D / (E e)) (Korteweg)."""
    return np.sqrt(WATER_BULK_MODULUS_PA / 1000 / (1 + WATER_BULK_MODULUS_PA * diameter_mm / (modulus_pa * wall_mm)))


def joukowsky_surge_m(celerity_mps: Values, velocity_mps: Values) -> Values:
    """Head rise, c v / g, for a closure within one wave period 2L/c."""
    return celerity_mps * velocity_mps / GRAVITY_MPS2


def closure_surge_m(celerity_mps: Values, velocity_mps: Values, length_m: Values, closure_s: Values) -> Values:
    """Head rise for any closure time: Michaud's 2 L v / (g t), which Joukowsky's caps."""
    return joukowsky_surge_m(np.minimum(celerity_mps, 2 * length_m / np.maximum(closure_s, 1e-9)), velocity_mps)


def pump_stopping_s(length_m: float, velocity_mps: float, head_m: float) -> float:
    """How long the water takes to stop after a power cut, C + K L v / (g H) (Mendiluce)."""
    steepness_s = np.interp(head_m / length_m, [0.2, 0.3, 0.4], [1, 0.6, 0])
    inertia = np.interp(length_m, [450, 550, 1450, 1550], [2, 1.5, 1.5, 1])
    return float(steepness_s + inertia * length_m * velocity_mps / (GRAVITY_MPS2 * head_m))
