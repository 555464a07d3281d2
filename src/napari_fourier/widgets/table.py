"""A compact table of numbers."""

from collections.abc import Sequence

from magicgui.widgets import Table
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QAbstractItemView, QHeaderView, QStyledItemDelegate, QTableWidgetItem

from .parts import fix_height


def number_table(height: int, tooltip: str) -> Table:
    table = Table(tooltip=tooltip)
    view = table.native
    fix_height(table, height)
    view.setItemDelegate(QStyledItemDelegate(view))  # magicgui's own would reformat the numbers
    view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
    view.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
    view.verticalHeader().setDefaultSectionSize(22)
    view.verticalHeader().hide()
    return table


def fill(
    table: Table, header: Sequence[str], rows: Sequence[Sequence[float]], editable: int = 0
) -> None:
    """Show `rows` without emitting anything. The first `editable` columns can be typed in."""
    view = table.native
    view.blockSignals(True)
    view.setRowCount(len(rows))
    view.setColumnCount(len(header))
    view.setHorizontalHeaderLabels(header)
    for r, values in enumerate(rows):
        for c, value in enumerate(values):
            if (item := view.item(r, c)) is None:
                view.setItem(r, c, item := QTableWidgetItem())
            item.setText(f"{value:.4g}")
            if c >= editable:
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
    view.blockSignals(False)
