"""A single pipeline from a source to a tank, whether by gravity or pumped."""
