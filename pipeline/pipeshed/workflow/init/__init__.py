"""`pipeshed init`: from a folder of GIS files to a commented project file."""
