"""Checks of a solution against physics. They know no solver: a network and a claimed state in, breaches out."""
