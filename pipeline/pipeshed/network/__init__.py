"""A network, the values that carry one, and all that is done to it without a solver."""
