from .history import fingerprint

__all__ = ["fingerprint"]
