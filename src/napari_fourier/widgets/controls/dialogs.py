"""Ask for a file."""

import re
from collections.abc import Sequence
from pathlib import Path

from magicgui.widgets import Widget
from napari.utils.history import get_save_history, update_save_history
from qtpy.QtWidgets import QFileDialog


def ask_to_open(parent: Widget, title: str, kind: str) -> Path | None:
    """None if the user backs out."""
    dialog = QFileDialog(parent.native, title, get_save_history()[0], kind)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _run(dialog)


def ask_to_save(
    parent: Widget, title: str, name: str, kinds: Sequence[str], folder: Path | None = None
) -> tuple[Path, str] | None:
    """A path, and which of the `kinds` was chosen. Each is like "CSV (*.csv)"."""
    dialog = QFileDialog(parent.native, title, str(folder or get_save_history()[0]))
    dialog.setNameFilters(kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(_suffix(kinds[0]))
    dialog.filterSelected.connect(lambda kind: dialog.setDefaultSuffix(_suffix(kind)))
    # Dots would hide the suffix, and the other marks cannot stand in a name everywhere.
    dialog.selectFile(re.sub(r'[.\\/:*?"<>|\s]+', " ", name).strip() + f".{_suffix(kinds[0])}")
    path = _run(dialog)
    return None if path is None else (path, dialog.selectedNameFilter())


def _suffix(kind: str) -> str:
    return str(re.findall(r"\*\.(\w+)", kind)[0])


def _run(dialog: QFileDialog) -> Path | None:
    chosen = dialog.selectedFiles() if dialog.exec() else []
    dialog.deleteLater()
    if not chosen:
        return None
    update_save_history(chosen[0])
    return Path(chosen[0])
