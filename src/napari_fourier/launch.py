"""Open napari with the painter ready or, with no display, write a picture instead."""

import itertools
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from . import samples
from .files.formats import read_image
from .filtering.analysis.measure import grey
from .filtering.analysis.spectrum import spectrum
from .filtering.healing import remove_periodic_noise
from .filtering.units import LENGTHS


def launch(path: Path | None) -> int:
    """Show a file, or the ripple sample. Returns the exit code."""
    try:
        data, options = _layer_of(path) if path else samples.ripple()[0][:2]
        if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & _set_variables():
            print(
                "There is no display, so the viewer cannot open. Cleaning the image here instead."
            )
            picture = _write_picture(data, options.get("rgb", False))
            print(f"Wrote {picture}: before, spectrum and after.")
            return 0
    except (ValueError, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    try:
        import qtpy  # noqa: F401
    except ImportError:
        print('napari needs a Qt binding. Run: pip install "napari[pyqt6]"', file=sys.stderr)
        return 1
    _show(data, options)
    return 0


def _show(data: Any, options: dict[str, Any]) -> None:
    import napari
    from qtpy.QtGui import QGuiApplication

    viewer = napari.Viewer(title="napari-fourier")
    if (screen := QGuiApplication.primaryScreen()) is not None:
        room = screen.availableGeometry()  # image and spectrum lie side by side, so go wide
        viewer.window.resize(min(room.width(), 1800), min(room.height(), 1000))
    viewer.add_image(data, **options)
    viewer.window.add_plugin_dock_widget("napari-fourier", "Paint notches")
    napari.run()


def _set_variables() -> set[str]:
    return {name for name, value in os.environ.items() if value}


def _layer_of(path: Path) -> tuple[Any, dict[str, Any]]:
    image = read_image(path)
    for note in image.notes:
        print(note)
    data, axes, sizes = image.data, image.axes, list(image.spacing)
    if axes.endswith("S") and not image.rgb:  # samples that are no colours go on a slider
        data, axes, sizes = np.moveaxis(data, -1, 0), "S" + axes[:-1], [1.0, *sizes[:-1]]
    axes = axes[: data.ndim - image.rgb]
    options = {"name": path.stem, "rgb": image.rgb, "axis_labels": tuple(axes.lower())}
    if image.unit:
        options["scale"] = sizes[: len(axes)]
    if image.unit in LENGTHS:
        options["units"] = [image.unit if axis in "ZYX" else "pixel" for axis in axes]
    return data, options


def _write_picture(data: Any, rgb: bool) -> Path:
    """The middle plane, its spectrum and the cleaned plane, under a name that is still free."""
    from matplotlib.figure import Figure

    before = np.asarray(data[tuple(n // 2 for n in data.shape[: data.ndim - 2 - rgb])], float)
    before = before[..., :3] if rgb else before
    after = remove_periodic_noise(before)
    low, high = np.nanmin(before), np.nanmax(before)
    peaks = np.nan_to_num(spectrum(grey(before), border="periodic"))
    floor = np.percentile(peaks, 20)
    pictures = {
        "Before": (before - low) / (high - low or 1),
        "Spectrum": (peaks - floor) / (0.7 * (peaks.max() - floor) or 1),
        "After": (after - low) / (high - low or 1),
    }
    figure = Figure(figsize=(16, 5.7), layout="constrained")
    for number, (title, picture) in enumerate(pictures.items(), start=1):
        axes = figure.add_subplot(1, 3, number, title=title)
        axes.imshow(picture.clip(0, 1), cmap="gray", vmin=0, vmax=1)
        axes.set_axis_off()
    names = (f"napari-fourier-demo{f'-{n}' if n > 1 else ''}.png" for n in itertools.count(1))
    target = next(path for name in names if not (path := Path(name).absolute()).exists())
    figure.savefig(target, dpi=100)
    return target
