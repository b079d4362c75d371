"""Engineering studies: each is one function from a model and its settings to findings."""
