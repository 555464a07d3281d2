"""Run every test, those of the real window included. Arguments go to pytest."""

import os
import sys

from bootstrap import PYTHON, ROOT, check, display, install

if __name__ == "__main__":
    with display():
        install("pyqt6", "dev")
        os.chdir(ROOT)
        check(PYTHON, "-m", "pytest", *sys.argv[1:])
