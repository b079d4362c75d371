"""Least-cost pipe diameters, and the hydraulic calculation of fire systems."""
