"""Sources, pumps, valves, hydrants and surveyed nodes take their places on the pipes."""
