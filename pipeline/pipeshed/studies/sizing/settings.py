"""The table `[sizing]`. Its class stands with the code that irrigation shares."""

from pipeshed.design.least_cost.settings import Sizing

__all__ = ["Sizing"]
