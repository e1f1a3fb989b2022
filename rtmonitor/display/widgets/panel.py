"""Widgets that are laid out and painted at the design's size, whatever the window's."""

from typing import TypeVar

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QBoxLayout, QLabel, QLayout, QWidget

from rtmonitor.display.widgets import theme

GAP = 6
W = TypeVar("W", bound=QWidget)


class Panel(QWidget):
    """A custom-painted widget. `draw` works in design units: pixels of a 1280 x 720 window."""

    _state: object = None

    def draw(self, painter: QPainter, box: QRectF) -> None:
        """Paint the widget, whose whole area is `box`, in design units."""
        raise NotImplementedError

    def repaint_if_new(self, *state: object) -> None:
        """Repaint only if what the drawing depends on has changed."""
        if state != self._state:
            self._state = state
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        zoom = theme.scale_of(self)
        with QPainter(self) as painter:
            painter.scale(zoom, zoom)
            self.draw(painter, QRectF(0, 0, self.width() / zoom, self.height() / zoom))


def sized(widget: W, *, width: int = 0, height: int = 0, small: float = 1.0) -> W:
    """Fix a widget's width or height in design units, and return it. 0 leaves a side free.

    In a small window, the sides are multiplied by `small`.
    """
    widget.setProperty("small_factor", small)
    widget.setProperty("design_width", width)
    widget.setProperty("design_height", height)
    return widget


def rescale(parent: QWidget) -> None:
    """Give the `sized` widgets their size for the present window."""
    scale, small = theme.scale_of(parent), theme.is_small(parent)
    for widget in parent.findChildren(QWidget):
        zoom = scale * ((widget.property("small_factor") or 1) if small else 1)
        if width := widget.property("design_width"):
            widget.setFixedWidth(round(width * zoom))
        if height := widget.property("design_height"):
            widget.setFixedHeight(round(height * zoom))


def column(*parts: QWidget | QLayout, grows: int = -1, gap: int = GAP) -> QBoxLayout:
    """Parts from top to bottom; the one at index `grows` takes the spare room."""
    return _line(QBoxLayout.Direction.TopToBottom, parts, grows, gap)


def row(*parts: QWidget | QLayout, grows: int = -1, gap: int = GAP) -> QBoxLayout:
    """Parts from left to right."""
    return _line(QBoxLayout.Direction.LeftToRight, parts, grows, gap)


def label(text: str = "", style: str = "") -> QLabel:
    """Plain text, whatever it holds, in a style of `theme`."""
    widget = QLabel(text, textFormat=Qt.TextFormat.PlainText)
    widget.setObjectName(style)
    return widget


def _line(
    direction: QBoxLayout.Direction, parts: tuple[QWidget | QLayout, ...], grows: int, gap: int
) -> QBoxLayout:
    layout = QBoxLayout(direction)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(gap)
    for index, part in enumerate(parts):
        if isinstance(part, QWidget):
            layout.addWidget(part, int(index == grows))
        else:
            layout.addLayout(part, int(index == grows))
    return layout
