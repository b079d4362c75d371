"""Files in, clean frames out: formats, encodings, coordinate systems, units and terrain."""
