"""Results and findings as files."""
