"""Prefilter, pressure filters and chlorine."""
