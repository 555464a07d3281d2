"""A plane made ready for searching: its spectrum, the background under it, and its summits."""
