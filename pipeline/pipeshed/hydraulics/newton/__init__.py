"""The steady state of a network by the global gradient method, on whole columns. `gradient.py` has the equations.

It shares no formula with the audit, which checks it as it checks EPANET.
"""
