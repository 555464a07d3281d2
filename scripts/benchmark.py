"""Run the speed benchmarks, beside the peers. Keep the machine otherwise idle."""

from bootstrap import PYTHON, ROOT, check, display, install

if __name__ == "__main__":
    with display():
        install("pyqt6", "dev", "peers")
        for name in ("arrays", "deblurring", "folder", "window"):
            check(PYTHON, ROOT / "benchmarks" / f"{name}.py")
