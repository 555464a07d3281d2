"""Layers and live previews. Everything here runs on a viewer model and draws no widget."""
