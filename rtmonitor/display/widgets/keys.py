"""Commands. Each is one QAction, which gives its shortcut, its soft key and its line of help."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QToolButton, QWidget

from rtmonitor.display.widgets import theme
from rtmonitor.display.widgets.icons import draw_icon
from rtmonitor.display.widgets.panel import sized
from rtmonitor.display.widgets.scale import Scale

KEY_HEIGHT, LEAST_KEY_WIDTH, KEY_GAP = 52, 78, 4
WIDE_KEY = 104  # from this width, a modifier can be spelt out beside the icon
KEY_NAMES = {"Left": "←", "Right": "→", "Up": "↑", "Down": "↓", "Return": "Enter"}


def command(
    owner: QWidget,
    name: str,
    keys: Sequence[str],
    act: Callable[[], object],
    description: str = "",
    icon: str = "",
) -> QAction:
    """A command that works while `owner` is on show."""
    action = QAction(name, owner)
    action.setShortcuts([QKeySequence(key) for key in keys])
    action.setToolTip(description or name)
    action.setData(icon)
    action.triggered.connect(lambda: act())
    owner.addAction(action)
    return action


def scale_commands(owner: QWidget, scale: Scale, changed: Callable[[], object]) -> list[QAction]:
    """The commands for paper speed and gain, which are named after their present values."""

    def step(change: Callable[[], None]) -> None:
        change()
        speed.setText(scale.speed_name)
        gain.setText(scale.gain_name)
        changed()

    next_speed, next_gain = partial(step, scale.next_speed), partial(step, scale.next_gain)
    speed = command(owner, scale.speed_name, ["W"], next_speed, "12.5, 25 or 50 mm/s", "sweep")
    gain = command(owner, scale.gain_name, ["G"], next_gain, "Automatic or fixed gain", "gain")
    return [speed, gain]


def key_name(action: QAction) -> str:
    """Its first shortcut, as the keyboard spells it."""
    name = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    return KEY_NAMES.get(name, name)


def engage(action: QAction, engaged: bool) -> None:
    """Light a command's soft key while its mode is on."""
    action.setCheckable(True)
    action.setChecked(engaged)


class SoftKey(QToolButton):
    """A command's button: icon, name and shortcut, or if `small` the icon alone."""

    def __init__(self, action: QAction, *, small: bool = False) -> None:
        super().__init__()
        self._small = small
        self.setDefaultAction(action)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        across = QSizePolicy.Policy.Fixed if small else QSizePolicy.Policy.Ignored
        self.setSizePolicy(across, QSizePolicy.Policy.Expanding)

    def minimumSizeHint(self) -> QSize:
        return QSize(1, 1)

    def paintEvent(self, event: QPaintEvent) -> None:
        action, zoom = self.defaultAction(), theme.scale_of(self)
        box = QRectF(0, 0, self.width() / zoom, self.height() / zoom)
        on = self.isChecked() or self.isDown()
        colour = theme.TEXT if self.isEnabled() else "#4a586a"
        edge = theme.ACCENT if on or (self.underMouse() and self.isEnabled()) else theme.LINE
        with QPainter(self) as painter:
            painter.scale(zoom, zoom)
            theme.plate(painter, box, "#17406f" if on else theme.RAISED, edge)
            if self._small:
                icon = QRectF(box.center().x() - 8, box.center().y() - 8, 16, 16)
                draw_icon(painter, icon, action.data(), colour)
                return
            draw_icon(painter, QRectF(box.center().x() - 10, 8, 20, 20), action.data(), colour)
            name = QRectF(2, 30, box.width() - 4, 18)
            theme.write(painter, name, action.text(), 12, colour, theme.CENTRE)
            corner = QRectF(0, 3, box.width() - 4, 13)
            shortcut = key_name(action)
            if box.width() < WIDE_KEY:
                shortcut = shortcut.replace("Ctrl+", "^").replace("Shift+", "⇧")
            theme.write(painter, corner, shortcut, 9, theme.DIM, theme.RIGHT)


class KeyBar(QWidget):
    """A row of soft keys. If they do not all fit, a More key turns to the next page of them."""

    def __init__(
        self, first: Sequence[QAction], paged: Sequence[QAction], last: Sequence[QAction]
    ) -> None:
        """The `first` and the `last` are on every page."""
        super().__init__()
        more = QAction("More", self)
        more.setData("more")
        more.triggered.connect(self._turn_page)
        self._page = 0
        self._first, self._last = [*map(SoftKey, first)], [*map(SoftKey, last)]
        self._paged, self._more = [*map(SoftKey, paged)], SoftKey(more)
        for key in (*self._first, *self._paged, self._more, *self._last):
            key.setParent(self)
            key.defaultAction().visibleChanged.connect(self._arrange)
        sized(self, height=KEY_HEIGHT)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _turn_page(self) -> None:
        self._page += 1
        self._arrange()

    def _arrange(self) -> None:
        slots = int(self.width() / theme.scale_of(self) / LEAST_KEY_WIDTH)
        first, paged, last = (
            [key for key in keys if key.defaultAction().isVisible()]
            for keys in (self._first, self._paged, self._last)
        )
        middle: list[SoftKey | None] = [*paged]
        if len(middle) > (room := slots - len(first) - len(last)):
            room = max(room - 1, 1)
            self._page %= math.ceil(len(middle) / room)
            middle = middle[self._page * room :][:room]
            middle += [*[None] * (room - len(middle)), self._more]  # More stays under the finger
        keys = [*first, *middle, *last]
        for optional in (*self._first, *self._paged, self._more, *self._last):
            optional.setVisible(optional in keys)
        pitch = (self.width() + KEY_GAP) / len(keys)
        for index, key in enumerate(keys):
            if key is not None:
                left, right = round(index * pitch), round((index + 1) * pitch) - KEY_GAP
                key.setGeometry(left, 0, right - left, self.height())


def soft_keys(*actions: QAction) -> QWidget:
    """The row of buttons along the bottom of a screen."""
    return KeyBar((), actions, ())
