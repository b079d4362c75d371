"""Extended periods: a scenario's schedule, its run through time, and what is reported of it."""
