"""What the studies of a water scheme share: the town, the route, catalogues, valves and drawings."""
