"""What is worked out for the current plane, off the GUI thread."""
