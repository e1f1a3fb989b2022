"""The overlay that lists the keys of whatever is on show."""

import math

from PySide6.QtCore import QEvent, QRectF, Qt
from PySide6.QtGui import QAction, QHideEvent, QKeyEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QWidget

from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.keys import key_name
from rtmonitor.display.widgets.panel import Panel
from rtmonitor.display.widgets.theme import CENTRE, DIM, write

HEADER_CLEARANCE = 70  # at the top: the alarm banner stays in view
LINE, COLUMN = 29, 420
CAP, WIDE_CAP, CAP_LETTERS = 58, 100, 7  # a key's width, and that for a name of more letters
MARGINS = 112  # of the height: the title above the keys, and the legend below
LEGEND = (
    "Beats:  N normal    S supraventricular    V ventricular    F fusion    Q paced or unreadable",
    "Alarms:  *** high    ** medium    * low.     On a still strip, drag to measure.",
)


class HelpOverlay(Panel):
    """Closes on Escape, a click or its own key. Every other key goes on working."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.hide()

    def toggle(self) -> None:
        """Show or hide the overlay."""
        self.setVisible(not self.isVisible())
        if self.isVisible():
            self.cover()
            self.raise_()
            self.setFocus()

    def hideEvent(self, event: QHideEvent) -> None:
        self.clearFocus()  # Qt leaves the focus on a hidden widget if no other can take it

    def cover(self) -> None:
        """Fit the overlay over the window, below the header."""
        top = round(HEADER_CLEARANCE * theme.scale_of(self))
        self.setGeometry(self.window().rect().adjusted(0, top, 0, 0))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape and self.isVisible():
            event.accept()  # as a ShortcutOverride, this keeps it from the screen beneath
            if event.type() == QEvent.Type.KeyPress:
                self.hide()
            return True
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.hide()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        actions = self._actions()
        columns = 2 if math.ceil(len(actions) / 2) * LINE + MARGINS <= box.height() else 3
        rows = math.ceil(len(actions) / columns)
        height = min(LINE, (box.height() - MARGINS) / rows)
        width = min(COLUMN, (box.width() - 44) / columns)
        card = QRectF(0, 0, columns * width + 36, rows * height + MARGINS - 6)
        card.moveCenter(box.center())
        painter.fillRect(box, theme.tint(theme.BLACK, 0.55))
        theme.plate(painter, card, theme.PANEL, theme.LINE)
        left = card.left() + 22
        write(painter, QRectF(left, card.top() + 10, 300, 30), "Keys", 20, bold=True)
        for index, action in enumerate(actions):
            x, y = left + index // rows * width, card.top() + 46 + index % rows * height
            cap = QRectF(x, y, WIDE_CAP if len(key_name(action)) > CAP_LETTERS else CAP, height - 5)
            theme.plate(painter, cap, theme.RAISED, theme.LINE)
            write(painter, cap, key_name(action), 12, align=CENTRE, bold=True)
            meaning = QRectF(cap.right() + 8, y, width - cap.width() - 14, cap.height())
            write(painter, meaning, action.toolTip(), 13)
        for index, line in enumerate(LEGEND):
            y = card.bottom() - 52 + 21 * index
            write(painter, QRectF(left, y, columns * width, 20), line, 12, DIM)

    def _actions(self) -> list[QAction]:
        window = self.window()
        owners = [widget for widget in window.findChildren(QWidget) if widget.isVisible()]
        actions = [a for owner in (window, *owners) for a in owner.actions() if a.parent() is owner]
        return [action for action in actions if action.isVisible() and action.shortcuts()]
