"""Quick routes to a spectrum and back."""
