"""The bar that shows Python warnings in the window, since its user may see no terminal."""

import time
from collections.abc import Callable, Collection

from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QMouseEvent, QPainter

from rtmonitor.display.unseen import UNSEEN_WARNINGS
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.panel import Panel, sized

HEIGHT = 24
POLL_MS = 250
MESSAGE_MS = 15_000
KEPT = 100


class Cautions(Panel):
    """The newest warning, until it is clicked away. With none, it takes no room."""

    def __init__(self, shown_elsewhere: Callable[[], Collection[str]] = tuple) -> None:
        super().__init__()
        self._shown_elsewhere = shown_elsewhere
        self._waiting: list[tuple[str, str]] = []  # the time of day, and the words
        self._message = ""
        self._expiry = QTimer(self, interval=MESSAGE_MS, singleShot=True)
        self._expiry.timeout.connect(self._drop_message)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        sized(self, height=HEIGHT).hide()
        timer = QTimer(self, interval=POLL_MS)
        timer.timeout.connect(self._collect)
        timer.start()

    def tell(self, message: str) -> None:
        """Show a message that is no warning, for `MESSAGE_MS`."""
        self._message = message
        self._expiry.start()
        self._present()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if not self._message:
            del self._waiting[-1:]
        self._drop_message()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        if self._message:
            theme.plate(painter, box, theme.PANEL, theme.ACCENT)
            line = box.adjusted(10, 0, -10, 0)
            theme.write(
                painter, line, self._message, max(theme.fitting(self._message, 13, line), 9)
            )
        if self._message or not self._waiting:
            return
        theme.plate(painter, box, theme.PANEL, theme.NOTICE)
        line, earlier = box.adjusted(10, 0, -10, 0), len(self._waiting) - 1
        hint = f"click for {earlier} more" if earlier else "click to dismiss"
        width = theme.write(painter, line, hint, 11, theme.DIM, theme.RIGHT)
        clock, warning = self._waiting[-1]
        line.setRight(line.right() - width - 12)
        # The remedy comes last, after a path that may be long.
        size = max(theme.fitting(said := f"{clock}  Warning: {warning}", 13, line), 9)
        theme.write(painter, line, said, size)

    def _collect(self) -> None:
        # A window that has closed leaves them for the next.
        while UNSEEN_WARNINGS and self.window().isVisible():
            if (warning := UNSEEN_WARNINGS.popleft()) not in self._shown_elsewhere():
                others = [old for old in self._waiting[-KEPT:] if old[1] != warning]
                self._waiting = [*others, (time.strftime("%H:%M"), warning)]
                self._drop_message()

    def _drop_message(self) -> None:
        self._message = ""
        self._present()

    def _present(self) -> None:
        self.setVisible(bool(self._waiting or self._message))
        self.update()
