"""Plane waves, each of which is one sharp peak: find them, fit them and subtract them."""
