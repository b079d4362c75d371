"""What makes the GeoPackage open styled in QGIS. Nothing here needs QGIS, or any drawing library."""
