"""The choice of pipe sizes at least cost, for sizing and irrigation alike."""
