"""EPANET input files: reading them as their version does, and writing the model that EPANET solves."""
