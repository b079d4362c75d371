"""From layers to a model, one stage at a time."""
