"""The Recipes panel: keep what was done, and do it again."""

from contextlib import suppress
from pathlib import Path

from magicgui.widgets import Widget
from napari.viewer import Viewer
from qtpy.QtWidgets import QApplication

from ...files.provenance import load_recipe
from ...files.recipes import Recipe
from ...viewer.history import Entry, entries_in, joined_entries, recipe_of
from ...viewer.working_image import WorkingImage
from ..controls.dialogs import ask_to_open, ask_to_save
from ..controls.parts import Fold, Note, button, row
from ..forms.wording import quoted, words_for
from ..sections.folder_run import FolderRun
from .preview_base import PreviewPanel

KIND = "Recipes (*.json)"
HAD_THEM = "This image has had these steps. Open the original to change them."
NONE_YET = "Apply a step in another panel, or load a recipe."


class RecipesPanel(PreviewPanel, title="Recipes"):
    """It holds the steps of the last result that was selected, or those of a file."""

    needs_image = False
    why_idle = "None of these steps is for the selected channels."
    apply_words = "Apply to the image"

    def __init__(self, napari_viewer: Viewer) -> None:
        super().__init__(napari_viewer)
        self._entries: list[Entry] = []
        #: The workspace's steps that were last taken, or passed over for a file.
        self._taken: list[tuple[Entry, ...]] = []
        self.origin, self.listing = Note(NONE_YET), Note()
        self.folder = FolderRun(self.life, self.message, lambda: self.recipe)
        self._recorded = button(
            "Use the recipe in this image's file", self.load_recorded, "The steps that made it."
        )
        self._needs_recipe: list[Widget] = [
            button("Save recipe…", self._ask_save_recipe, "Save the steps as a JSON file."),
            button("Copy as Python", self.copy_python, "Put a script on the clipboard."),
        ]
        load = button(
            "Load…", self._ask_load, "Open a saved recipe, or take that of a saved result."
        )
        over_folder = Fold("Run it over a folder", self.folder)
        over_folder.unfold()
        self.body.extend([self.origin, self.listing, row(load, *self._needs_recipe)])
        self.body.extend([self._recorded, over_folder])
        self._recorded.hide()
        self._needs_recipe += [self.folder.task, self.apply_button]
        self._hold([], NONE_YET)
        self.start()

    @property
    def recipe(self) -> Recipe:
        return recipe_of(self._entries)

    @property
    def _recorded_text(self) -> str | None:
        return self.image.header.recipe if self.image and self.image.header else None

    def attach(self, image: WorkingImage) -> None:
        super().attach(image)
        self._recorded.visible = bool(self._recorded_text)
        histories = self.workspace.last_histories
        if (taken := [history.entries for history in histories]) and not _same(taken, self._taken):
            self._taken = taken
            self._hold(
                joined_entries(histories), f"The steps of {quoted(x.name for x in histories)}:"
            )

    def entries(self) -> list[Entry]:
        return self._entries

    def is_applied(self, entries: list[Entry]) -> bool:
        with suppress(ValueError):
            if entries and Recipe.from_json(self._recorded_text or "") == recipe_of(entries):
                return True
        return super().is_applied(entries)

    def show_pending(self) -> None:
        super().show_pending()
        applied = self.image is not None and self._entries == joined_entries(self.image.histories)
        listed_below = applied or bool(self.previewed)
        self.listing.visible = bool(self._entries) and not listed_below
        self.origin.visible = not (self._entries and applied)

    def save(self, path: Path) -> None:
        with self.message.catching():
            self.recipe.save(path)
            self.message.say(f"Saved {path}.")

    def load(self, path: Path) -> None:
        with self.message.catching():
            self._hold(entries_in(load_recipe(path)), f"Loaded from {path.name}:")
            self.message.say()
            self.workspace.dismiss()
            self.on_front()
            self.refresh()

    def load_recorded(self) -> None:
        """To use on other images. This one has had them."""
        if text := self._recorded_text:
            with self.message.catching():
                self._hold(entries_in(Recipe.from_json(text)), "The steps that made its file:")
                self.workspace.dismiss()
                self.refresh()
                self.message.say(HAD_THEM)

    def copy_python(self) -> None:
        if (clipboard := QApplication.clipboard()) is not None:
            clipboard.setText(self.recipe.to_python())
            self.message.say("The script is on the clipboard.")

    def _ask_save_recipe(self) -> None:
        if chosen := ask_to_save(self, "Save the recipe", "recipe", [KIND]):
            self.save(chosen[0])

    def _ask_load(self) -> None:
        if path := ask_to_open(self, "Load a recipe", f"{KIND};;Results that record one (*)"):
            self.load(path)

    def _hold(self, entries: list[Entry], origin: str) -> None:
        self._entries = entries
        self.origin.say(origin)
        self.listing.say("\n".join(f"{n}. {words_for(x)}" for n, x in enumerate(entries, start=1)))
        for widget in self._needs_recipe:
            widget.enabled = bool(entries)


def _same(first: list[tuple[Entry, ...]], second: list[tuple[Entry, ...]]) -> bool:
    return list(map(id, first)) == list(map(id, second))
