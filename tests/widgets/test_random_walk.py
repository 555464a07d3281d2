"""A seeded random user. WALK_ACTIONS and WALK_SEED make a longer or another walk."""

import gc
import os
import random
import weakref

import numpy as np
import pytest
from driving import close_panel, layers, open_panel, settle
from napari.layers import Image
from qtpy.QtWidgets import QAbstractButton, QApplication, QComboBox, QSlider
from reference import noise, wave

import napari_fourier as nf
from napari_fourier.viewer.history import recipe_of
from napari_fourier.viewer.roles import images, is_helper, notes
from napari_fourier.viewer.workspace import Workspace
from napari_fourier.widgets.panels.preview_base import PreviewPanel

PANELS = [
    "Paint notches"
] * 4 + "Spectrum Low-pass High-pass Band Notch Stripes Sharpen Kernel Deblur Recipes".split()  # noqa: SIM905
SHAPES = [(40, 52), (150, 131), (5, 33, 48), (36, 40, 3), (2, 6, 32, 35)]


class User:
    def __init__(self, viewer, seed):
        self.viewer, self.random = viewer, random.Random(seed)
        self.seen = weakref.WeakSet()

    @property
    def panels(self):
        return list(self.viewer.window.dock_widgets.values())

    def one_of(self, items):
        return [self.random.choice(items)] if (items := list(items)) else []

    def pixels(self, shape):
        ripple = 40 * wave(shape[-2:], 0.21, 0.13)
        return (noise(shape, self.random.randrange(99)) / 3 + ripple).astype(np.float32)

    def controls(self, kind):
        found = (x for p in self.panels for x in p.native.findChildren(kind) if x.isVisible())
        return self.one_of(x for x in found if x.isEnabled())

    def act_add_image(self):
        if len(images(self.viewer)) < 4:
            self.viewer.add_image(self.pixels(self.random.choice(SHAPES)))

    def act_open(self):
        if len(self.panels) < 3:
            self.viewer.window.add_plugin_dock_widget("napari-fourier", self.random.choice(PANELS))

    def act_close(self):
        for panel in self.one_of(self.panels) if self.random.random() < 0.5 else []:
            self.viewer.window.remove_dock_widget(panel.native)

    def act_raise(self):
        for panel in self.one_of(self.panels):
            panel.come_forward()

    def act_paint(self):
        for notches in self.one_of(layers(self.viewer, "notches")):
            # No mouse can reach a layer while the sliders are far beyond its image.
            at = np.abs(notches.world_to_data(self.viewer.dims.point))
            in_reach = (at[np.equal(notches.data.shape, 1)] < 0.5).all()
            if self.viewer.dims.ndisplay == 2 and notches.visible and in_reach:
                notches.paint(
                    [self.random.randrange(n) for n in notches.data.shape],
                    self.random.choice([0, 1, 1, 2]),
                )

    def act_undo(self):
        for notches in self.one_of(layers(self.viewer, "notches")):
            self.random.choice([notches.undo, notches.redo])()

    def act_rename(self):
        for layer in self.one_of(self.viewer.layers):
            layer.name = self.random.choice(["same", "<i>", "=1+1"])

    def act_delete(self):
        for layer in self.one_of(self.viewer.layers):
            self.viewer.layers.remove(layer)
        for layer in images(self.viewer)[4:]:
            self.viewer.layers.remove(layer)

    def act_reorder(self):
        if count := len(self.viewer.layers):
            self.viewer.layers.move(self.random.randrange(count), self.random.randrange(count))

    def act_select(self):
        for layer in self.one_of(self.viewer.layers):
            self.viewer.layers.selection.active = layer

    def act_swap_data(self):
        for layer in self.one_of(x for x in images(self.viewer) if not x.rgb):
            layer.data = self.pixels(
                [n + self.random.choice([0, 0, 5]) * (n < 200) for n in layer.data.shape]
            )

    def act_move_plane(self):
        axis = self.random.randrange(self.viewer.dims.ndim)
        self.viewer.dims.set_current_step(
            axis, self.random.randrange(self.viewer.dims.nsteps[axis])
        )

    def act_axes(self):
        dims = self.viewer.dims
        self.random.choice(
            [dims.roll, dims.transpose, lambda: setattr(dims, "order", range(dims.ndim))]
        )()

    def act_three_d(self):
        self.viewer.dims.ndisplay = self.random.choice([2] * 6 + [3])

    def act_grid(self):
        self.viewer.canvas.grid.enabled = self.random.random() < 0.15

    def act_select_all(self):
        self.viewer.layers.select_all()

    def act_apply(self):
        for panel in self.panels:
            if isinstance(panel, PreviewPanel) and panel.apply_button.native.isVisible():
                panel.apply_button.native.click()

    def act_step(self):
        for panel in self.panels:
            buttons = panel.steps.native.findChildren(QAbstractButton)
            for button in self.one_of(x for x in buttons if x.isVisible()):
                button.click()

    def act_slider(self):
        for slider in self.controls(QSlider):
            slider.setValue(self.random.randint(slider.minimum(), slider.maximum()))

    def act_menu(self):
        for menu in self.controls(QComboBox):
            menu.setCurrentIndex(self.random.randrange(max(menu.count(), 1)))

    def act_button(self):
        for button in self.controls(QAbstractButton):
            if not button.text().endswith("…"):  # those open a dialog
                button.click()

    act_button_again = act_button_once_more = act_button
    act_paint_again = act_paint

    def step(self):
        for _ in range(self.random.choice([1, 1, 1, 3])):  # some come in mid-computation
            name = self.random.choice([name for name in dir(self) if name.startswith("act_")])
            print(name, end=" ")
            getattr(self, name)()
            self.seen.update(self.viewer.layers)
            QApplication.processEvents()

    def check(self):
        """The top picture is the front panel's result on the working image, for each channel."""
        settle()
        in_view = [panel for panel in self.panels if panel.native.isVisible()]
        assert len(in_view) <= 1
        image = in_view[0].image if in_view else None
        if image is None or image.obstacle:
            assert not any(map(is_helper, self.viewer.layers))
            return
        selected = [x for x in images(self.viewer) if x in self.viewer.layers.selection]
        assert all(x in image.layers or notes(x).get("role") == "view" for x in selected[-1:])
        pictures = [
            x
            for x in self.viewer.layers
            if isinstance(x, Image) and x.visible
            if notes(x).get("role") not in ("spectrum", "filter", "view") or x in image.layers
        ]
        panel, top = in_view[0], pictures[-1]
        if not layers(self.viewer, "result", live=True):
            assert not isinstance(panel, PreviewPanel) or panel.message.value
            assert top is image.layers[-1]
            return
        assert notes(top)["source"] == image.layers[-1].unique_id
        expected = image.snapshot.plane_of(self.expected(panel, image))
        np.testing.assert_allclose(top.data.reshape(expected.shape), expected, 1e-3, 0.05)

    def expected(self, panel, image):
        """From the original's pixels, by the steps so far and the panel's own settings."""
        history, layer = image.histories[-1], image.layers[-1]
        assert panel.previewed in ([], panel.entries())

        def run(pixels, entries):
            spacing = image.snapshot.pixel.sizes
            return nf.apply(pixels, recipe_of(entries), spacing=spacing, rgb=layer.rgb)

        before = given = run(history.original.data, history.entries[: image.editing])
        if not panel.previewed and image.editing is None:
            before = history.original.data
        stepped = run(given, panel.previewed)
        modes = {"original": before, "removed": before - stepped.astype(float)}
        return modes.get(panel.mode.value, run(stepped, image.later_entries))


def listeners(viewer):
    emitters = [
        viewer.dims.events.point,
        viewer.cursor.events.position,
        viewer.layers.events.removed,
    ]
    ours = [
        c for e in emitters for c in e.callbacks if "napari_fourier" in getattr(c, "__module__", "")
    ]
    return len(ours) + len(viewer.mouse_drag_callbacks) + len(viewer.keymap)


@pytest.mark.filterwarnings("ignore:.*were clipped")  # from the check, when integers are chosen
def test_random_walk(viewer):
    before = listeners(viewer)
    user = User(viewer, int(os.environ.get("WALK_SEED", 0)))
    viewer.add_image(user.pixels(SHAPES[2]))
    open_panel(viewer, "Paint notches")
    for _ in range(int(os.environ.get("WALK_ACTIONS", 100))):
        user.step()
        user.check()
    for panel in user.panels:
        close_panel(viewer, panel)
    assert not Workspace.open
    assert listeners(viewer) == before
    assert not [x for x in viewer.layers if isinstance(x, Image) and x not in images(viewer)]
    viewer.layers.clear()
    settle()
    gc.collect()
    assert len(user.seen) <= 2, "layers are being kept alive"
