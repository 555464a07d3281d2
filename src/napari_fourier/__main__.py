"""`python -m napari_fourier` is the `napari-fourier` command."""

from .cli import main

if __name__ == "__main__":
    main()
