"""Models of blur, and the ways to undo them."""
