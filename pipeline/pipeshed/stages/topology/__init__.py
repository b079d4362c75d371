"""Lines become a network."""
