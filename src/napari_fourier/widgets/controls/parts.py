"""Small pieces that every panel is built from."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from magicgui.widgets import (
    CheckBox,
    ComboBox,
    Container,
    Label,
    PushButton,
    RadioButtons,
    TextEdit,
    Widget,
)
from psygnal import Signal
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import (
    QComboBox,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QTextEdit,
    QWidget,
)

LABEL_WIDTH = 88
#: Readable on both of napari's themes.
ERROR_COLOUR = "#e5533d"


def tip(text: str) -> str:
    """Qt never wraps a plain tooltip."""
    return textwrap.fill(text, 60)


def set_quietly(control: Any, value: object) -> None:
    """Without emitting `changed`, which is for what the user does."""
    with control.changed.blocked():
        control.value = value


class Box(Container[Any]):
    """A column or row with no margins."""

    def __init__(self, *widgets: Widget, across: bool = False, **options: Any) -> None:
        layout = "horizontal" if across else "vertical"
        super().__init__(widgets=widgets, layout=layout, labels=False, **options)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(4)

    def reset_choices(self, *_: Any) -> None:
        """Lists are filled by their owners, so magicgui must not reset them."""


def row(*widgets: Widget) -> Box:
    return Box(*widgets, across=True)


def labelled(text: str, *widgets: Widget, tooltip: str = "") -> Box:
    """A row whose first item is its label."""
    label = Label(value=text, tooltip=tip(tooltip))
    label.native.setFixedWidth(LABEL_WIDTH)
    label.native.setWordWrap(True)
    return row(label, *widgets)


def holding(native: QWidget) -> Box:
    """A plain Qt widget among magicgui's."""
    box = Box()
    box.native.layout().addWidget(native)
    return box


class Note(Label):
    """Wrapped text that is never read as markup, and takes no room when empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__(value=text)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setWordWrap(True)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy.setHeightForWidth(True)
        self.native.setSizePolicy(policy)
        if not text:
            self.hide()

    def say(self, text: object = "", *, error: bool = False) -> None:
        if (words := str(text or "")) != self.value:
            self.value = words
            self.native.setStyleSheet(f"color: {ERROR_COLOUR}" if error else "")
            self.native.setVisible(bool(self.value))

    def complain(self, error: object) -> None:
        """A MemoryError has no words of its own."""
        self.say(str(error) or "There is not enough memory. Try a smaller image.", error=True)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """A ValueError ends the block, and is shown here."""
        try:
            yield
        except ValueError as error:
            self.complain(error)


class TextBox(TextEdit):
    """Several lines of plain text, which scroll."""

    def __init__(self, height: int, editable: bool = False) -> None:
        super().__init__()
        self.read_only = not editable
        self.native.setAcceptRichText(False)
        # It would otherwise spread the rows round it apart.
        self.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.native.setFixedHeight(height)

    def use_columns(self) -> None:
        self.native.setStyleSheet("font-family: monospace, Menlo, Consolas")
        self.native.setLineWrapMode(QTextEdit.LineWrapMode.NoWrap)

    def say(self, text: str) -> None:
        self.native.setPlainText(text)


def button(text: str, action: Callable[[], object], tooltip: str) -> PushButton:
    made = PushButton(text=text, tooltip=tip(tooltip))
    made.clicked.connect(lambda: action())
    return made


def small_button(text: str, action: Callable[[], object], tooltip: str) -> PushButton:
    """A button that is no wider than its words."""
    made = button(text, action, tooltip)
    made.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    made.native.setStyleSheet("QPushButton { padding: 2px 7px; min-height: 0 }")
    return made


def tick_box(text: str, value: bool, tooltip: str) -> CheckBox:
    return CheckBox(text=text, value=value, tooltip=tip(tooltip))


def radios(options: Mapping[str, str], tooltip: str) -> RadioButtons:
    pairs = [(words, value) for value, words in options.items()]
    made = RadioButtons(choices=pairs, orientation="horizontal")
    made.value = pairs[0][1]
    made.tooltip = tip(tooltip)
    made.native.layout().setContentsMargins(0, 0, 0, 0)
    made.native.setStyleSheet("QGroupBox { border: none; margin: 0; padding: 0 }")
    return made


class Menu(ComboBox):
    """A drop-down list that keeps its value while its options change.

    Options are a mapping from each value to its words, or else just words.
    """

    def __init__(self, options: Iterable[Any], tooltip: str, value: Any = None) -> None:
        super().__init__(tooltip=tip(tooltip))
        self.native.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.native.setMinimumContentsLength(8)
        self.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self._offered: list[tuple[str, Any]] = []
        self.by_hand = False
        self.changed.connect(lambda: setattr(self, "by_hand", True))
        self.offer(options, value)

    def suggest(self, value: Any) -> None:
        """Choose for a user who has not, without emitting `changed`."""
        if not self.by_hand:
            set_quietly(self, value)

    def offer(self, options: Iterable[Any], value: Any = None) -> None:
        """Change the options, and perhaps the value, without emitting `changed`."""
        options = options if isinstance(options, Mapping) else {x: x for x in options}
        pairs = [(words, option) for option, words in options.items()]
        value = self.value if value is None else value
        with self.changed.blocked():
            if pairs != self._offered:
                self._offered = pairs
                self.native.clear()
                self.choices = pairs
            if pairs:
                self.value = value if value in options else pairs[0][1]

    def keep_ends_in_view(self) -> None:
        """For names that differ at their ends: those too long to fit lose their beginning."""
        self.native.view().setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.native.installEventFilter(_EndPainter(self.native))

    def reset_choices(self, *_: Any) -> None:
        """See `Box.reset_choices`."""


class _EndPainter(QObject):
    def eventFilter(self, menu: QObject | None, event: QEvent | None) -> bool:
        if not isinstance(menu, QComboBox) or event is None or event.type() != QEvent.Type.Paint:
            return False
        painter, option, style = QStylePainter(menu), QStyleOptionComboBox(), menu.style()
        if style is None:
            return False
        menu.initStyleOption(option)
        control = QStyle.ComplexControl.CC_ComboBox
        room = style.subControlRect(control, option, QStyle.SubControl.SC_ComboBoxEditField, menu)
        option.currentText = menu.fontMetrics().elidedText(
            option.currentText, Qt.TextElideMode.ElideLeft, room.width()
        )
        painter.drawComplexControl(control, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        return True


class Fold(Box):
    """A section that stays folded away until it is wanted."""

    toggled = Signal()

    def __init__(self, title: str, *widgets: Widget) -> None:
        self.title, self.body = title, Box(*widgets)
        self.header = PushButton(text=f"▸ {title}", tooltip="Show or hide this section.")
        self.header.native.setStyleSheet(
            "text-align: left; background: transparent; padding: 3px 0"
        )
        super().__init__(self.header, self.body)
        self.unfolded = False
        self.body.hide()
        self.header.clicked.connect(lambda: self.unfold(not self.unfolded))

    def unfold(self, unfolded: bool = True) -> None:
        self.unfolded = self.body.visible = unfolded
        self.header.text = f"{'▾' if unfolded else '▸'} {self.title}"
        self.toggled.emit()
