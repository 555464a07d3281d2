"""One workspace for each viewer, and its layers. Nothing here draws a widget."""
