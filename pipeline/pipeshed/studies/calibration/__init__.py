"""Roughness, demand and leakage fitted to measured pressures and flows."""
