"""The Recipes panel: keep what was done, and do it again."""

from pathlib import Path

from magicgui.types import FileDialogMode
from magicgui.widgets import FileEdit, Widget
from napari.layers import Image
from napari.viewer import Viewer
from qtpy.QtWidgets import QApplication

from ..files.batch import Report, run_batch
from ..files.recipes import Recipe
from ..filtering.engine.chain import BINS, Stage
from ..filtering.filters.painted import Painting
from ..filtering.parameters import Frequency, Length, describe
from ..viewer.layers import images, is_from, recipe_of
from .paint import PaintPanel
from .panel import Panel, Task
from .parts import Box, Menu, Note, TextBox, ask_path, button, labelled, row

KIND = "Recipes (*.json)"


class RecipesPanel(Panel):
    needs_image = False

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self.recipe = Recipe(())
        self.origin = Note("Select a filtered layer to see its steps, or load a recipe.")
        self.steps, self.report = TextBox(150), TextBox(90)
        self.edit_button = button(
            "Edit its painting", self.edit_painting, "Open it in Paint notches, on the image above."
        )
        self.inputs = FileEdit(
            mode=FileDialogMode.EXISTING_DIRECTORY,
            tooltip="A folder of images. A pattern such as *.tif works too.",
        )
        self.outputs = FileEdit(
            mode=FileDialogMode.EXISTING_DIRECTORY,
            tooltip="Where results go. Inputs are never overwritten.",
        )
        self.existing = Menu(
            {"": "Report it", "resume": "Skip it (resume)", "overwrite": "Replace it"},
            "What to do about a result that is already there.",
        )
        self.layer_task = Task(self, button("Apply to the image", self.apply, "Make a new layer."))
        self.folder_task = Task(
            self, button("Apply to the folder", self.run_folder, "Filter every image in it.")
        )
        self._needs_recipe: list[Widget] = [
            button("Save…", self._ask_save, "Save the recipe as a JSON file."),
            button("Copy as Python", self.copy_python, "Put a script on the clipboard."),
        ]
        load = button("Load…", self._ask_load, "Open a saved recipe.")
        self._on_layer = Box(self.layer_task, self.edit_button)
        self.body.extend([self.origin, self.steps, row(load, *self._needs_recipe), self._on_layer])
        self.body.extend([labelled("Folder", self.inputs), labelled("Results to", self.outputs)])
        self.body.extend([labelled("If one exists", self.existing), self.folder_task, self.report])
        self.report.hide()
        self.inputs.choose_btn.text = self.outputs.choose_btn.text = "Browse…"
        self._needs_recipe += [self._on_layer, self.folder_task]
        layers = self.viewer.layers
        self.life.listen(layers.selection.events.active, self._follow_selection)
        self._show(self.recipe, self.origin.value)
        self.start()
        self.activate()

    def preferred_image(self) -> Image | None:
        """The image that the selected result began as: running its steps twice is rarely meant."""
        layer = super().preferred_image()
        while layer is not None and recipe_of(layer).stages:
            parents = [image for image in images(self.viewer) if is_from(layer, image)]
            if not parents:
                break
            layer = parents[0]
        return layer

    def list_layers(self, layers: dict[Image, str]) -> None:
        self._on_layer.visible = bool(layers)

    def activate(self) -> None:
        """Take the selected layer's steps or, unless a file is loaded, the newest result's."""
        self._follow_selection(fall_back=not self.origin.value.startswith("Loaded"))

    def save(self, path: Path) -> None:
        try:
            self.recipe.save(path)
        except ValueError as error:
            self.message.complain(error)
        else:
            self.message.say(f"Saved {path}.")

    def load(self, path: Path) -> None:
        try:
            self._show(Recipe.load(path), f"Loaded from {path.name}:")
        except ValueError as error:
            self.message.complain(error)

    def copy_python(self) -> None:
        if (clipboard := QApplication.clipboard()) is not None:
            clipboard.setText(self.recipe.to_python())
            self.message.say("The script is on the clipboard.")

    def apply(self) -> None:
        if self.source is not None and self.source.alive:
            self.layer_task.apply(self.source, self.recipe)

    def edit_painting(self) -> None:
        if self.source is not None and (painting := self._painting()) is not None:
            _, panel = self.viewer.window.add_plugin_dock_widget("napari-fourier", "Paint notches")
            assert isinstance(panel, PaintPanel)
            panel.picker.offer({x: x.name for x in images(self.viewer)})
            panel.picker.value = self.source.layer
            panel.come_forward()
            panel.load(painting)

    def run_folder(self) -> None:
        inputs, outputs = (
            edit.line_edit.value.strip().strip('"') for edit in (self.inputs, self.outputs)
        )
        if not (inputs and outputs):
            self.message.complain("Choose both an input folder and an output folder.")
            return
        task, recipe, existing = self.folder_task, self.recipe, self.existing.value

        def job() -> Report:
            return run_batch(
                recipe,
                [Path(inputs).expanduser()],
                Path(outputs).expanduser(),
                overwrite=existing == "overwrite",
                resume=existing == "resume",
                progress=lambda share, _: task.worker.report(task.progress, share),
            )

        task.begin()
        task.worker.submit(job, self._on_report)

    def _on_report(self, report: Report) -> None:
        self.folder_task.end()
        *details, totals = report.summary.splitlines()
        self.report.say("\n".join(details))
        self.report.visible = bool(details)
        self.message.say(totals, error=not report.ok)

    def _ask_save(self) -> None:
        if path := ask_path(self, "Save the recipe", KIND, "recipe.json"):
            self.save(path)

    def _ask_load(self) -> None:
        if path := ask_path(self, "Load a recipe", KIND):
            self.load(path)

    def _follow_selection(self, fall_back: bool = False) -> None:
        layers = self.viewer.layers
        candidates = [*(layers if fall_back else []), *layers.selection]
        if made := [layer for layer in candidates if recipe_of(layer).stages]:
            self._show(recipe_of(made[-1]), f"The steps that made “{made[-1].name}”:")

    def _show(self, recipe: Recipe, origin: str) -> None:
        self.recipe = recipe
        self.origin.say(origin)
        self.message.say()
        lines = (
            f"{number}. {_words(stage)}" for number, stage in enumerate(recipe.stages, start=1)
        )
        self.steps.say("\n".join(lines))
        self.edit_button.visible = self._painting() is not None
        for widget in self._needs_recipe:
            widget.enabled = bool(recipe.stages)

    def _painting(self) -> Painting | None:
        steps = (stage.step for stage in reversed(self.recipe.stages))
        return next((step for step in steps if isinstance(step, Painting)), None)


def _words(stage: Stage) -> str:
    step, length = stage.step, stage.units if stage.physical else "px"
    units = {
        Frequency: " bins" if stage.units == BINS else f" cycles/{length}",
        Length: f" {length}",
    }
    values = step.values()
    parts = [
        f"{name} {describe(values[name])}"
        + "".join(u for k, u in units.items() if isinstance(parameter, k))
        for name, parameter in step.parameters.items()
        if parameter.applies(values) and values[name] is not None and name != "mask"
    ]
    if isinstance(step, Painting):
        parts.insert(
            0, f"{step.mask.sum()} bins painted on {' × '.join(map(str, step.mask.shape))}"
        )
    parts += [f"{stage.boundary} boundary"] if stage.boundary else []
    parts += ["3-D"] if len(stage.axes or ()) == 3 else []
    parts += [f"output {stage.dtype}"] if stage.dtype else []
    return f"{step.title}: {', '.join(parts)}" if parts else step.title
