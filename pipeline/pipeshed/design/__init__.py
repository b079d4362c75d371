"""What the studies share: the base case, the town's flows, least-cost sizes, and a main's line and profile."""
