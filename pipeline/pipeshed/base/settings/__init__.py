"""The tables of a project file, as validated, frozen objects."""
