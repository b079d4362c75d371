"""The yield and quality of the sources."""
