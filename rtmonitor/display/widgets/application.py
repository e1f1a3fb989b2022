"""The Qt application, and the frame that every screen shares."""

import sys
from collections.abc import Callable

from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap, QResizeEvent
from PySide6.QtWidgets import QApplication, QWidget

from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.help import HelpOverlay
from rtmonitor.display.widgets.icons import draw_icon
from rtmonitor.display.widgets.keys import command
from rtmonitor.display.widgets.panel import rescale
from rtmonitor.live.memory import short_collections

LEAST_SIZE = (720, 400)  # what a desktop leaves of a screen of 800 x 480
DECORATION = 64  # pixels of height that a title bar and borders may take
POLL_MS = 100  # Python runs its signal handlers only when Qt calls into it


def application() -> QApplication:
    """The one application, in the monitor's colours."""
    app = QApplication.instance()
    if not isinstance(app, QApplication):
        app = QApplication(sys.argv[:1])
    if not app.property("themed"):
        app.setProperty("themed", True)
        app.setApplicationDisplayName("rtmonitor")
        app.setStyle("Fusion")
        palette = QPalette(QColor(theme.RAISED), QColor(theme.CHASSIS))
        palette.setColor(QPalette.ColorRole.PlaceholderText, QColor(theme.DIM))
        app.setPalette(palette)
        app.setFont(theme.font(13))
        app.setWindowIcon(_icon())
    return app


def run(window: QWidget, done: Callable[[], bool]) -> None:
    """Show a window until it is closed, or `done` says so."""
    try:
        with short_collections():
            wait(window, done)
    finally:
        window.close()


def wait(window: QWidget, done: Callable[[], bool]) -> None:
    """Like `run`, but a window that the user has not closed stays on the screen."""
    app = application()
    timer = QTimer(window, interval=POLL_MS)
    timer.timeout.connect(lambda: app.exit() if done() else None)
    timer.start()
    if window.height() + DECORATION > window.screen().availableSize().height():
        window.showMaximized()
    else:
        window.show()
    for other in app.topLevelWidgets():
        if isinstance(other, Frame) and other.stands_in:
            other.close()
    try:
        app.exec()
    finally:
        timer.stop()


class Frame(QWidget):
    """A top-level window that scales its contents, with help, full screen and quit."""

    stands_in = False
    """It is only on the screen until the next window opens."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.setObjectName("window")
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.setMinimumSize(*LEAST_SIZE)
        room = self.screen().availableSize()
        zoom = max(0.8 * min(room.width() / 1280, room.height() / 720), 1)
        self.resize(min(round(1280 * zoom), room.width()), min(round(720 * zoom), room.height()))
        self._layout_for = (0.0, False)
        self.overlay = HelpOverlay(self)
        self.help = command(self, "Help", ["?", "F1"], self.overlay.toggle, "This help", "help")
        command(self, "Full screen", ["F11"], self._toggle_full_screen)
        command(self, "Quit", ["Ctrl+Q"], self.close)

    def resizeEvent(self, event: QResizeEvent) -> None:
        zoom, small = theme.scale_of(self), theme.is_small(self)
        if (zoom, small) != self._layout_for:
            self._layout_for = zoom, small
            self.setStyleSheet(theme.style_sheet(zoom))
            rescale(self)
        self.overlay.cover()

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)


def _icon() -> QIcon:
    pixmap = QPixmap(128, 128)
    pixmap.fill(QColor(theme.CHASSIS))
    with QPainter(pixmap) as painter:
        draw_icon(painter, QRectF(12, 12, 104, 104), "sweep", theme.ECG)
    return QIcon(pixmap)
