"""Ways round faults of napari. Each names the version that needs it, so that it can go."""
