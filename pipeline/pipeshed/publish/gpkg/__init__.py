"""Writing layers and tables to a GeoPackage."""
