"""Open napari with a noisy sample, or with the file that is named, and the painter ready."""

import sys

from bootstrap import DESKTOP, PYTHON, check, headless, install, require_packages

if __name__ == "__main__":
    if not headless():
        require_packages(DESKTOP)
    install("pyqt6")
    check(PYTHON, "-m", "napari_fourier", *sys.argv[1:])
