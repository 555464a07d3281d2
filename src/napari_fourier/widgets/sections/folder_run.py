"""Run a recipe over a folder."""

from collections.abc import Callable
from functools import partial

from magicgui.types import FileDialogMode
from magicgui.widgets import FileEdit

from ...files.batch import FORMATS, Report, run_batch
from ...files.recipes import Recipe
from ...filtering.engine.chain import DTYPE
from ...viewer.lifetime import Scope
from ..controls.parts import Box, Menu, Note, TextBox, button, labelled, tick_box, tip
from ..controls.task import Task

FORMAT_NAMES = {"imagej": "TIFF for ImageJ", "zarr": "OME-Zarr", "npy": "npy"}


def _folder(tooltip: str) -> FileEdit:
    edit = FileEdit(mode=FileDialogMode.EXISTING_DIRECTORY, tooltip=tip(tooltip))
    edit.choose_btn.text = "Browse…"
    return edit


class FolderRun(Box):
    def __init__(self, life: Scope, message: Note, recipe: Callable[[], Recipe]) -> None:
        self._recipe = recipe
        self.inputs = _folder("A folder of images. A pattern such as *.tif works too.")
        self.outputs = _folder("Where results go. Inputs are never overwritten.")
        formats = {name: FORMAT_NAMES.get(name, name.upper()) for name in FORMATS}
        self.format = Menu(
            {"": "As the input (TIFF for pictures)"} | formats, "The format of the results."
        )
        self.dtype = Menu({"": "As the recipe gives", **DTYPE.options}, DTYPE.help)
        self.existing = Menu(
            {"": "Report it", "resume": "Skip it (resume)", "overwrite": "Replace it"},
            "What to do about a result that is already there.",
        )
        self.stack = tick_box(
            "Its files are slices of one volume", False, "Read the folder as one stack."
        )
        run = button("Apply to the folder", self.run, "Filter every image in it.")
        self.task, self.report = Task(life, message, run), TextBox(90)
        super().__init__(
            labelled("Folder", self.inputs),
            self.stack,
            labelled("Results to", self.outputs),
            labelled("Format", self.format),
            labelled("Type", self.dtype),
            labelled("If one exists", self.existing),
            self.task,
            self.report,
        )
        self.report.hide()

    def run(self) -> None:
        edits = self.inputs, self.outputs
        inputs, outputs = (edit.line_edit.value.strip().strip('"') for edit in edits)
        if not (inputs and outputs):
            self.task.message.complain("Choose both an input folder and an output folder.")
            return
        batch = partial(
            run_batch,
            self._recipe(),
            [inputs],
            outputs,
            overwrite=self.existing.value == "overwrite",
            resume=self.existing.value == "resume",
            dtype=self.dtype.value or None,
            format=self.format.value or None,
            stack=self.stack.value,
        )
        self.task.run(lambda tell: batch(progress=lambda share, _: tell(share)), self._on_report)

    def _on_report(self, report: Report) -> None:
        *details, totals = report.summary.splitlines()
        self.report.say("\n".join(details))
        self.report.visible = bool(details)
        self.task.message.say(totals, error=not report.ok)
