"""From files to layers, and back."""
