"""A main that flows by gravity."""
