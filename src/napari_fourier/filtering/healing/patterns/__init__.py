"""Interference that is no plane wave. Each module finds and fits one family."""
