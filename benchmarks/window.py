"""How soon the real window has a new result, in FFT pairs."""

import sys
import time
from contextlib import contextmanager
from pathlib import Path

import napari
from qtpy.QtCore import QEventLoop, QRect
from qtpy.QtWidgets import QApplication
from timing import RNG, pair, race, rippled, row

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from driving import Mouse, layer, open_panel, press, settle


@contextmanager
def window(image):
    viewer = napari.Viewer()
    viewer.window.resize(1366, 768)
    viewer.add_image(image)
    yield viewer
    viewer.close()
    settle()


def until_new_data(result, action):
    """Seconds from an action until the layer has its new data, with the event loop running."""
    settle(quiet=0.05)
    loop, arrived = QEventLoop(), []

    def on_data():
        arrived.append(time.perf_counter())
        loop.quit()

    result.events.data.connect(on_data)
    start = time.perf_counter()
    action()
    if not arrived:
        loop.exec()
    result.events.data.disconnect(on_data)
    settle(quiet=0.05)
    return arrived[0] - start


@contextmanager
def not_drawing(viewer):
    """With no GPU, drawing the window takes every core."""
    whole = Mouse(viewer).canvas.window()
    whole.setUpdatesEnabled(False)
    yield
    whole.setUpdatesEnabled(True)


def dab(notches):
    notches.paint(RNG.integers(0, notches.data.shape), 1)


def latency(image, family):
    with window(image) as viewer:
        panel = open_panel(viewer, family)
        if family == "Paint notches":
            press(panel, "Cut")
            notches = layer(viewer, "notches")

            def act():
                dab(notches)
        else:
            slider = panel.form.field("cutoff").slider

            def act():
                slider.value = 200 + (slider.value + 37) % 300

        def undrawn():
            with not_drawing(viewer):
                return until_new_data(result, act)

        settle()
        result = layer(viewer, "result")
        times = race(
            15, drawn=lambda: until_new_data(result, act), undrawn=undrawn, pair=pair(image)
        )
    row(f"  {family} (target 1)", times["drawn"] / times["pair"])
    row("    with napari's drawing held back", times["undrawn"] / times["pair"])


def peer_latency(image):
    from napari_ft._widget import FourierTransformWidget

    with window(image) as viewer:
        widget = FourierTransformWidget(viewer)
        viewer.window.add_dock_widget(widget)
        widget.boxes = [QRect(800, 800, 400, 400)]
        widget._apply_filter()
        result = viewer.layers[-1]
        times = race(7, peer=lambda: until_new_data(result, widget._apply_filter), pair=pair(image))
    row("  napari-ft", times["peer"] / times["pair"])


def blocking(image):
    """The longest turn of the event loop, or call into the plugin, over a run of dabs."""
    with window(image) as viewer:
        open_panel(viewer, "Paint notches")
        notches = layer(viewer, "notches")

        def longest():
            turns = []
            with not_drawing(viewer):
                for turn in range(400):
                    start = time.perf_counter()
                    dab(notches) if turn % 10 == 0 and turn < 150 else QApplication.processEvents()
                    turns.append(time.perf_counter() - start)
                    time.sleep(0.004)
                settle()
            return max(turns)

        times = race(5, longest=longest, pair=pair(image))
    row(
        "  longest block of the GUI thread on 4096² (target 0.25)", times["longest"] / times["pair"]
    )


if __name__ == "__main__":
    print("\nFrom a stroke or a slider move to new data, 2048 × 2048")
    photo = rippled(2048)[0]
    for name in ("Paint notches", "Low-pass"):
        latency(photo, name)
    peer_latency(photo)
    blocking(rippled(4096)[0])
