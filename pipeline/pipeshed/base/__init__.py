"""Values that every other package shares. Imports nothing else of pipeshed."""
