"""A rising main and its pump."""
