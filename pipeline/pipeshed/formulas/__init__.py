"""Pure functions on numbers and arrays. Only the names in `__all__` are offered to other programs."""

from pipeshed.formulas.friction import darcy_weisbach_loss_m, friction_factor, hazen_williams_loss_m, velocity_mps
from pipeshed.formulas.growth import growth_factor

__all__ = ["darcy_weisbach_loss_m", "friction_factor", "growth_factor", "hazen_williams_loss_m", "velocity_mps"]
