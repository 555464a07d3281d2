"""A seeded random user. WALK_ACTIONS and WALK_SEED make a longer or another walk."""

import gc
import os
import random
import weakref

import numpy as np
import pytest
from driving import close_panel, layers, open_panel, pending, settle
from napari.layers import Image
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractButton, QApplication, QComboBox, QSlider, QTableWidget
from reference import noise, wave

import napari_fourier as nf
from napari_fourier.files.formats import read_image
from napari_fourier.viewer.canvas.stacking import other_channels
from napari_fourier.viewer.history import recipe_of
from napari_fourier.viewer.roles import images, is_helper, notes
from napari_fourier.viewer.workspace import Workspace
from napari_fourier.widgets.panels.base import TITLES
from napari_fourier.widgets.panels.preview_base import PreviewPanel

PANELS = [*TITLES, *["Paint notches"] * 3]
TICKS = Qt.CheckState.Checked, Qt.CheckState.Unchecked
SHAPES = [(40, 52), (150, 131), (5, 33, 48), (36, 40, 3), (2, 6, 32, 35)]


class User:
    def __init__(self, viewer, seed, folder):
        self.viewer, self.random, self.folder = viewer, random.Random(seed), folder
        self.saves = 0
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

    def act_select_results(self):
        results = layers(self.viewer, "result", live=False)
        if chosen := self.random.sample(results, min(len(results), self.random.choice([1, 2]))):
            self.viewer.layers.selection.clear()
            self.viewer.layers.selection.update(chosen)

    def act_add_channels(self):
        if len(images(self.viewer)) < 3:
            channels = self.viewer.add_image(self.pixels((2, 44, 50)), channel_axis=0)
            self.viewer.layers.selection.update(channels)

    def act_resize(self):
        self.viewer.window.resize(*self.random.choice([(1366, 768), (900, 1000), (1700, 700)]))

    def act_undo_step(self):
        for panel in self.panels:
            for button in self.one_of([panel.steps.undo, panel.steps.undo, panel.steps.redo]):
                if button.native.isVisible():
                    button.native.click()

    def act_preview_eye(self):
        for preview in self.one_of(layers(self.viewer, "result", live=True)):
            preview.visible = not preview.visible

    def act_edit_in_place(self):
        for layer in self.one_of(layers(self.viewer, "result", live=False)):
            layer.data[..., 1:3, 1:3] = self.random.randrange(2)
            layer.refresh()
            if not layer.visible:  # then napari tells nobody
                layer.events.set_data()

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

    def act_tick(self):
        for table in self.controls(QTableWidget):
            for item in self.one_of(table.item(row, 0) for row in range(table.rowCount())):
                if item.data(Qt.ItemDataRole.CheckStateRole) is not None:
                    item.setCheckState(self.random.choice(TICKS))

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
    act_apply_again = act_apply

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
        panel, lead = in_view[0], image.layers[-1]
        beside = [x for x in other_channels(image) if x not in image.layers]
        top = [x for x in pictures if x not in beside][-1]
        assert bool(pending(panel)) == bool(
            panel.workspace.pending
            and (panel.workspace.pending.entries or image.editing is not None)
        )
        if top is lead:
            stepping = isinstance(panel, PreviewPanel) and panel.previewed
            assert not stepping or panel.message.value
            return
        assert notes(top)["source"] == lead.unique_id
        expected = image.snapshot.plane_of(self.expected(panel, image))
        np.testing.assert_allclose(top.data.reshape(expected.shape), expected, 1e-3, 0.05)

    def expected(self, panel, image):
        """From the original's pixels, by the steps so far and the panel's own settings."""
        history, layer = image.histories[-1], image.layers[-1]
        assert panel.previewed in ([], panel.entries())
        previewed = image.dealt(panel.previewed)[-1]

        def run(pixels, entries):
            spacing = image.snapshot.pixel.sizes
            return nf.apply(pixels, recipe_of(entries), spacing=spacing, rgb=layer.rgb)

        before = given = layer.data
        if image.editing is not None:
            before = given = run(history.original.data, history.entries[: image.editing])
        if not panel.previewed and image.editing is None:
            before = history.original.data
        stepped = run(given, previewed)
        modes = {"original": before, "removed": before - stepped.astype(float)}
        return modes.get(panel.mode.value, run(stepped, image.later_entries))

    def save(self):
        """The file has the canvas's pixels, and those of its own recipe run on the original."""
        for panel in self.panels:
            image = panel.image
            if image is None or image.obstacle or panel.on_canvas().figures:
                continue
            shown = self.on_canvas(image)
            panel.save_image(path := self.folder / f"{self.saves}.tif")
            settle()
            if not path.exists():
                assert panel.message.value
                continue
            self.saves += 1
            originals = [history.original.data for history in panel.image.histories]
            file, axis = read_image(path), image.lead.ndim - 2
            pixels = np.asarray(file.data)
            if image.lead.rgb and "S" not in file.axes:  # float colour is stored as a composite
                by_layer = pixels.reshape(len(shown), -1, *pixels.shape[-2:])
                pixels = np.moveaxis(by_layer, 1, -1).squeeze()
            elif len(shown) > 1:
                pixels = np.moveaxis(pixels, file.axes.index("C"), axis)
            channels = np.moveaxis(pixels, axis, 0) if len(shown) > 1 else [pixels]
            for channel, seen in zip(channels, shown, strict=True):
                plane = image.snapshot.plane_of(channel)
                np.testing.assert_allclose(plane, seen.reshape(plane.shape), 1e-3, 0.05)
            if file.recipe:
                recipe, options = nf.Recipe.from_json(file.recipe), {"rgb": image.lead.rgb}
                given = originals[0]
                if len(shown) > 1:
                    given, options["channel_axis"] = np.stack(originals, axis), axis
                again = nf.apply(given, recipe, spacing=image.snapshot.pixel.sizes, **options)
                np.testing.assert_allclose(pixels, again, 1e-3, 0.05)
            else:
                unfiltered = [
                    not x.recipe.stages or x.original.altered for x in panel.image.histories
                ]
                assert any(unfiltered) or panel.mode.value != "result"

    def on_canvas(self, image):
        previews = {notes(x)["source"]: x for x in layers(self.viewer, "result", live=True)}
        seen = (previews.get(x.unique_id, x) for x in image.layers)
        return [
            np.array(top.data if top.visible and top is not x else image.snapshot.plane_of(x.data))
            for top, x in zip(seen, image.layers, strict=True)
        ]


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
@pytest.mark.filterwarnings("ignore::napari_fourier.SettingsWarning")
def test_random_walk(viewer, tmp_path):
    before = listeners(viewer)
    user = User(viewer, int(os.environ.get("WALK_SEED", 0)), tmp_path)
    viewer.add_image(user.pixels(SHAPES[2]))
    open_panel(viewer, "Paint notches")
    for _ in range(int(os.environ.get("WALK_ACTIONS", 100))):
        user.step()
        user.check()
        if user.random.random() < 0.15:
            user.save()
    assert user.saves
    for panel in user.panels:
        close_panel(viewer, panel)
    assert not Workspace.open
    assert listeners(viewer) == before
    assert not [x for x in viewer.layers if isinstance(x, Image) and x not in images(viewer)]
    viewer.layers.clear()
    for _ in range(2):  # a painting is let go only when its image has been collected
        settle()
        gc.collect()
    assert len(user.seen) <= 2, f"kept alive: {[layer.name for layer in user.seen]}"
