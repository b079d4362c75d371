"""Quantities and their cost."""
