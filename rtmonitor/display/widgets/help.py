"""The overlay that lists the keys of whatever is on show."""

import math

from PySide6.QtCore import QEvent, QRectF, Qt
from PySide6.QtGui import QAction, QKeyEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QWidget

from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.keys import key_name
from rtmonitor.display.widgets.panel import Panel
from rtmonitor.display.widgets.theme import CENTRE, DIM, write

HEADER_CLEARANCE = 70  # at the top: the alarm banner stays in view
LINE, COLUMN = 29, 420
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

    def cover(self) -> None:
        """Fit the overlay over the window, below the header."""
        top = round(HEADER_CLEARANCE * theme.scale_of(self))
        self.setGeometry(self.window().rect().adjusted(0, top, 0, 0))

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            event.accept()  # as a ShortcutOverride, this keeps it from the screen beneath
            if event.type() == QEvent.Type.KeyPress:
                self.hide()
            return True
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.hide()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        actions = self._actions()
        rows = math.ceil(len(actions) / 2)
        card = QRectF(0, 0, 2 * COLUMN + 50, rows * LINE + 130)
        card.moveCenter(box.center())
        painter.fillRect(box, theme.tint(theme.BLACK, 0.55))
        theme.plate(painter, card, theme.PANEL, theme.LINE)
        left = card.left() + 28
        write(painter, QRectF(left, card.top() + 16, 300, 30), "Keys", 20, bold=True)
        for index, action in enumerate(actions):
            x, y = left + index // rows * COLUMN, card.top() + 58 + index % rows * LINE
            theme.plate(painter, QRectF(x, y, 64, 23), theme.RAISED, theme.LINE)
            write(painter, QRectF(x, y, 64, 23), key_name(action), 12, align=CENTRE, bold=True)
            write(painter, QRectF(x + 76, y, COLUMN - 84, 23), action.toolTip(), 13)
        for index, line in enumerate(LEGEND):
            y = card.bottom() - 60 + 22 * index
            write(painter, QRectF(left, y, 2 * COLUMN, 20), line, 12, DIM)

    def _actions(self) -> list[QAction]:
        window = self.window()
        owners = [widget for widget in window.findChildren(QWidget) if widget.isVisible()]
        return [a for owner in (window, *owners) for a in owner.actions() if a.parent() is owner]
