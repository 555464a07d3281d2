"""The preview and the spectrum as layers, and their places on the canvas."""
