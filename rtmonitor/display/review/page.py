"""What the review screen's pages share: their base class and their toolbar."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QAction, QColor, QMouseEvent, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QToolButton, QWidget

from rtmonitor.display.review.colours import CHOSEN
from rtmonitor.display.review.session import Session
from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.keys import key_name
from rtmonitor.display.widgets.panel import Panel, row, sized

BAR_HEIGHT = 26
CHARACTER_WIDTH = 7.2  # of a button's lettering, in design units


class Page(QWidget):
    """One view above the strip. It is brought up to date only while it is on show."""

    title = ""
    share = 58
    """Its percentage of the height that it shares with the strip."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.moment = 0.0
        """The middle of the strip, in seconds."""
        self._stale = True
        session.changed.connect(self._invalidate)
        session.selected.connect(self.update)

    def rebuild(self) -> None:
        """Take in the present labels."""

    def follow(self, moment: float) -> None:
        """The strip has moved."""
        self.moment = moment

    def step(self, across: int, down: int) -> bool:
        """Answer an arrow key, and return whether it meant anything here."""
        return False

    def turn(self, pages: int) -> bool:
        """Answer PgUp (-1) or PgDown (1), and return whether it meant anything here."""
        return False

    def back(self) -> bool:
        """Answer Esc, and return whether it meant anything here."""
        return False

    def enter(self) -> None:
        """The reader has turned to this page."""

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def _invalidate(self) -> None:
        self._stale = True
        if self.isVisible():
            self._catch_up()

    def _catch_up(self) -> None:
        if self._stale:
            self._stale = False
            self.rebuild()
            self.update()


class TextKey(QToolButton):
    """A command's low button: its name and its shortcut on one line."""

    def __init__(self, action: QAction) -> None:
        super().__init__()
        self.setDefaultAction(action)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        letters = len(action.text()) + len(key_name(action))
        sized(self, width=round(CHARACTER_WIDTH * letters) + 24, height=BAR_HEIGHT)

    def minimumSizeHint(self) -> QSize:
        return QSize(1, 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        action, zoom = self.defaultAction(), theme.scale_of(self)
        box = QRectF(0, 0, self.width() / zoom, self.height() / zoom)
        on = self.isChecked() or self.isDown()
        edge = theme.ACCENT if on or (self.underMouse() and self.isEnabled()) else theme.LINE
        with QPainter(self) as painter:
            painter.scale(zoom, zoom)
            theme.plate(painter, box, CHOSEN if on else theme.RAISED, edge)
            line = box.adjusted(8, 0, -7, 0)
            taken = theme.write(painter, line, key_name(action), 10, theme.DIM, theme.RIGHT)
            colour = theme.TEXT if self.isEnabled() else "#4a586a"
            theme.write(painter, line.adjusted(0, 0, -taken - 3, 0), action.text(), 12, colour)


class Caption(Panel):
    """A line of text."""

    text = ""

    def present(self, text: str) -> None:
        """Show another text."""
        self.text = text
        self.update()

    def draw(self, painter: QPainter, box: QRectF) -> None:
        painter.fillRect(box, QColor(theme.CHASSIS))
        theme.write(painter, box.adjusted(4, 0, -4, 0), self.text, 12, theme.DIM)


def toolbar(first: QWidget, actions: Sequence[QAction]) -> QWidget:
    """A widget that takes the spare width, and buttons to its right."""
    bar = sized(QWidget(), height=BAR_HEIGHT)
    bar.setLayout(row(first, *map(TextKey, actions), grows=0, gap=4))
    return bar


def design_box(widget: QWidget) -> QRectF:
    """A widget's area in design units."""
    zoom = theme.scale_of(widget)
    return QRectF(0, 0, widget.width() / zoom, widget.height() / zoom)


def design_point(widget: QWidget, event: QMouseEvent) -> tuple[float, float]:
    """Where a mouse event happened, in design units."""
    point = event.position() / theme.scale_of(widget)
    return point.x(), point.y()
