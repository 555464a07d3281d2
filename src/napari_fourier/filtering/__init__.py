"""Arrays in, arrays out. Nothing here knows of napari, Qt or files."""
