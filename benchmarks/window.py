"""How soon the real window has a new result, in FFT pairs."""

import sys
import time
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path

import napari
import numpy as np
from qtpy.QtCore import QEventLoop, QRect
from qtpy.QtWidgets import QApplication
from timing import RNG, many_peaks, pair, race, rippled, row

import napari_fourier as nf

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


def until(event, action):
    """Seconds from an action until an event, with the event loop running."""
    settle(quiet=0.05)
    loop, arrived = QEventLoop(), []

    def on_data():
        arrived.append(time.perf_counter())
        loop.quit()

    event.connect(on_data)
    start = time.perf_counter()
    action()
    if not arrived:
        loop.exec()
    event.disconnect(on_data)
    settle(quiet=0.05)
    return arrived[0] - start


@contextmanager
def not_drawing(viewer):
    """Leave napari's own drawing out."""
    whole = Mouse(viewer).canvas.window()
    whole.setUpdatesEnabled(False)
    yield
    whole.setUpdatesEnabled(True)


def dab(notches):
    notches.paint(RNG.integers(0, notches.data.shape), 1)


def painting(viewer):
    """Each action presses the mouse at a new place, or drags on by a brush's width."""
    press(open_panel(viewer, "Paint notches"), "Cut")
    mouse, notches = Mouse(viewer, waits=False), layer(viewer, "notches")
    dab(notches)  # the first stroke also makes the spectrum that later ones start from

    def stroke():
        while True:
            start = RNG.uniform(0.1, 0.8, 2) * notches.data.shape
            mouse.move(notches, start)
            yield partial(mouse.press, notches, start)
            for step in range(1, 4):
                yield partial(mouse.move, notches, end := start + step * notches.brush_size)
            mouse.release(notches, end)

    return stroke()


def healing():
    """Dab each of a small image's many peaks in turn, and then widen the last dab."""
    image, unit = many_peaks(), pair(rippled(2048)[0])
    places = iter([np.add(peak.frequency, 0.5) * image.shape for peak in nf.find_peaks(image)])
    with window(image) as viewer:
        finished = open_panel(viewer, "Paint notches").preview.finished
        notches = layer(viewer, "notches")

        def dab_at(place):
            return until(finished, partial(notches.paint, place, 1))

        new = race(19, ours=lambda: dab_at(next(places)), pair=unit)
        last, bins = next(places), count()
        wider = race(5, ours=lambda: dab_at(last + next(bins)), pair=unit)
    row("  one more peak in Heal, on 300² (target 3)", new["ours"] / new["pair"])
    row("  more paint on the same peaks (target 3)", wider["ours"] / wider["pair"])


def sliding(viewer):
    slider = open_panel(viewer, "Low-pass").form.field("cutoff").slider
    return (partial(setattr, slider, "value", 200 + 37 * turn % 300) for turn in count(1))


def latency(image, name, moves):
    with window(image) as viewer:
        actions = moves(viewer)
        settle()
        result = layer(viewer, "result")
        times = race(31, ours=lambda: until(result.events.data, next(actions)), pair=pair(image))
    row(f"  {name} (target 1)", times["ours"] / times["pair"])


def peer_latency(image):
    from napari_ft._widget import FourierTransformWidget

    with window(image) as viewer:
        widget = FourierTransformWidget(viewer)
        viewer.window.add_dock_widget(widget)
        widget.boxes = [QRect(800, 800, 400, 400)]
        widget._apply_filter()
        result = viewer.layers[-1]
        times = race(
            7, peer=lambda: until(result.events.data, widget._apply_filter), pair=pair(image)
        )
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
    latency(photo, "the brush, in Cut", painting)
    latency(photo, "a low-pass slider", sliding)
    peer_latency(photo)
    healing()
    blocking(rippled(4096)[0])
