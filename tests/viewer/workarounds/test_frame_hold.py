"""Repaints are put off for a preview, and never lost."""

import weakref

import pytest
from driving import close_panel, layer, press, settle
from qtpy.QtCore import QCoreApplication, QEvent, QObject

from napari_fourier.viewer.workarounds import frame_hold
from napari_fourier.viewer.workarounds.frame_hold import FrameHold

FOREVER = 10**6


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr(frame_hold, "LONGEST", FOREVER)


@pytest.fixture
def frames(mouse):
    settle()
    drawn = []
    mouse.canvas.frameSwapped.connect(lambda: drawn.append("frame"))
    return drawn


def holding(canvas):
    hold = FrameHold()
    canvas.window().installEventFilter(hold)
    hold.hold()
    canvas.update()
    settle()
    return hold


def test_a_stroke_and_its_result_share_a_frame(patient, viewer, painter, frames):
    press(painter, "Cut")
    settle()
    frames.clear()
    layer(viewer, "result").events.data.connect(lambda _: frames.append("result"))
    layer(viewer, "notches").paint((20, 30), 1)
    settle()
    assert frames[:2] == ["result", "frame"]


def test_a_frame_comes_on_release_and_is_not_put_off_twice(patient, mouse, frames):
    hold = holding(mouse.canvas)
    assert not frames
    hold.release()
    hold.hold()
    settle()
    assert frames


def test_a_frame_does_not_wait_for_a_slow_preview(qtbot, mouse, frames):
    hold = holding(mouse.canvas)
    qtbot.waitUntil(lambda: bool(frames))
    hold.close()


def test_closing_the_panel_mid_stroke_leaves_the_window_drawing(
    patient, viewer, painter, mouse, frames
):
    layer(viewer, "notches").paint((20, 30), 1)
    close_panel(viewer, painter)
    frames.clear()
    mouse.canvas.update()
    settle()
    assert frames


def test_a_window_that_is_owed_a_frame_is_not_kept_alive(screen, qtbot):
    window, hold = QObject(), FrameHold()
    window.installEventFilter(hold)
    hold.hold()
    assert QCoreApplication.sendEvent(window, QEvent(QEvent.Type.UpdateRequest))
    left = weakref.ref(window)
    del window
    assert left() is None
    hold.release()
