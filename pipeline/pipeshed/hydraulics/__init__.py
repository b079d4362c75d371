"""A network and a scenario in, arrays out. The only package that knows EPANET."""
