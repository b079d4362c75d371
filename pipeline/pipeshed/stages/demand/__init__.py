"""People and their water go to the junctions that serve them."""
