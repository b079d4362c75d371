"""Reducing valves: where to put them, how low to set them, which size to buy, and what they save."""
